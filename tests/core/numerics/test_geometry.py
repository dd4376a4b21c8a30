"""The grid, the filters and the morphology, against slow and plain versions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from napari_asocem.core.methods.auto.film.arcs import Arc, sample
from napari_asocem.core.methods.auto.film.edge import Edge
from napari_asocem.core.metrics import Agreement, compare
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import dilate
from napari_asocem.core.numerics.smoothing import SurfaceFitter, smooth

shapes = st.tuples(st.integers(1, 40), st.integers(1, 40))


def noise(shape):
    return np.random.default_rng(shape).normal(size=shape)


@given(shapes, st.integers(1, 9))
def test_a_cell_is_the_mean_of_its_finite_pixels(shape, factor):
    image, grid = noise(shape), Grid(shape, factor)
    image[image > 1.5] = np.inf
    cell_of = grid.expand(np.arange(np.prod(grid.cell_shape)).reshape(grid.cell_shape))
    y, x = np.indices(shape)
    assert np.array_equal(cell_of, y // factor * grid.cell_shape[1] + x // factor)
    for cell, mean in enumerate(grid.reduce(image).ravel()):
        pixels = image[(cell_of == cell) & np.isfinite(image)]
        assert mean == pytest.approx(pixels.mean() if len(pixels) else np.nan, nan_ok=True)
    region = noise(grid.cell_shape) > 0
    assert grid.share(region) == pytest.approx(grid.expand(region).mean())


@pytest.mark.parametrize("factor", [1, 3])
def test_every_float16_is_reduced_as_its_float32(factor):
    halves = np.arange(2**16, dtype=np.uint16).view(np.float16).reshape(256, 256)
    grid = Grid(halves.shape, factor)
    with np.errstate(invalid="ignore"):
        assert np.array_equal(grid.reduce(halves), grid.reduce(halves.astype("f4")), equal_nan=True)


def test_interpolation_restores_a_ramp_between_the_outer_centres():
    ramp, grid = np.add.outer(np.arange(24.0), 3 * np.arange(32.0)), Grid((24, 32), 4)
    assert grid.interpolate(grid.reduce(ramp))[2:-2, 2:-2] == pytest.approx(ramp[2:-2, 2:-2])


@given(shapes, st.floats(0, 12))
def test_dilation_is_the_maximum_over_a_disc(shape, radius):
    y, x = np.indices((25, 25)) - 12
    disc = x**2 + y**2 <= radius**2
    for image in (noise(shape), noise(shape) > 2):
        expected = ndimage.maximum_filter(image, footprint=disc, mode="nearest")
        assert np.array_equal(dilate(image, radius), expected)


@pytest.mark.parametrize("sigma", [0.5, 1.3, 4.9, 5.0, 30])
@pytest.mark.parametrize("shape", [(7, 200), (150, 131)])
def test_smoothing_is_scipys_gaussian_filter(shape, sigma):
    expected = ndimage.gaussian_filter(noise(shape), sigma)
    assert smooth(noise(shape), sigma) == pytest.approx(expected, abs=1e-3)


def test_a_surface_bridges_a_gap_and_reaches_the_border():
    y, x = np.indices((200, 300), np.float32)
    plane, known = 0.02 * x - 0.01 * y, x < 180
    fitted = SurfaceFitter(np.where(known, plane, 99), 30).fit(known, 1.0)
    assert fitted == pytest.approx(plane, abs=0.05)


@given(st.floats(0, 7), st.floats(0.001, 0.01), st.floats(-60, 60), st.floats(-15, 15))
def test_an_edge_measures_the_distance_of_its_own_points(angle, curvature, along, outside):
    arc = Arc(np.complex64(100 + 90j), np.complex64(np.exp(1j * angle)), np.float32(curvature))
    edge = Edge(arc, np.array([-100.0, 100.0]), np.array([-5.0, 5.0]))
    point, normal = arc.at(np.array(along))
    distance = sample(edge.distance((180, 200), 20), point + (outside + along / 20) * normal)[0]
    assert distance == pytest.approx(outside, abs=0.8)  # The nearest cell is up to 0.71 away.


def test_agreement_has_the_papers_measures():
    truth, mask = np.array([[1, 1, 0, 0, 0, 0]], bool), np.array([[1, 0, 1, 0, 0, 0]], bool)
    assert compare(mask, truth) == Agreement(1 / 2, 3 / 4, 1 / 3)
    assert compare(~truth & truth, ~truth & truth) == Agreement(None, 1, None)
