import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.picks import flip_rows, inside_image, near_contamination


@pytest.mark.parametrize(
    ("xy", "margin", "near"),
    [
        ((30.9, 10.9), 0, True),
        ((29.9, 10), 0, False),
        ((10, 30), 0, False),  # x is the column.
        ((33, 14), 5, True),
        ((33, 14), 4.99, False),
        ((35, 15), 5, False),  # The margin is round.
        ((0, 0), 1e300, True),
        ((-20, 10), 0, False),  # As an index, -20 would be column 30.
        ((-0.5, 10), 100, False),
        ((50, 10), 100, False),
        ((1e300, 10), 100, False),
    ],
)
def test_one_masked_pixel(xy, margin, near):
    mask = np.zeros((40, 50), np.uint8)
    mask[10, 30] = 2
    assert near_contamination(np.array([xy], float), mask, margin).tolist() == [near]


@given(
    shape=st.tuples(st.integers(1, 60), st.integers(1, 60)),
    factor=st.integers(1, 9),
    margin=st.floats(0, 30) | st.integers(0, 30),
    seed=st.integers(0, 1000),
)
def test_agrees_with_the_distance_transform_at_any_binning(shape, factor, margin, seed):
    rng, grid = np.random.default_rng(seed), Grid(shape, factor)
    cells = np.zeros(grid.cell_shape, bool)
    cells.flat[rng.integers(cells.size, size=2)] = True
    xy = rng.uniform(-5, 65, (300, 2))
    distance = ndimage.distance_transform_edt(~grid.expand(cells))
    expected = [
        0 <= x < shape[1] and 0 <= y < shape[0] and distance[int(y), int(x)] <= margin
        for x, y in xy
    ]
    assert near_contamination(xy, cells, margin, grid).tolist() == expected


def test_no_picks():
    assert near_contamination(np.empty((0, 2)), np.ones((5, 5)), 3).shape == (0,)


def test_flipping_moves_no_pick_across_the_border():
    xy = np.array([[3, 0], [3, 9], [3, 9.5], [3, -0.5], [3, 10]], float)
    flipped = flip_rows(xy, (10, 20))
    assert flipped[:3].tolist() == [[3, 9], [3, 0], [3, 0]]
    assert inside_image(flipped, (10, 20)).tolist() == [True, True, True, False, False]
