import numpy as np
import pytest
from scipy import fft

from napari_asocem import segment
from napari_asocem.core.flags.ice_ring import ice_ring_strength
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.simulate import Scene, simulate
from napari_asocem.simulate.fields import frequency_squared

SHAPE = (512, 512)
EVERYWHERE = np.ones(SHAPE, bool)


def noise_with_ring(pixel_size, spacing, height, width=0.004, oversampling=1):
    """White noise whose power is ``1 + height`` at ``spacing`` Å, sampled without a filter."""
    rng, shape = np.random.default_rng(0), tuple(oversampling * side for side in SHAPE)
    offset = np.sqrt(frequency_squared(shape)) * oversampling / pixel_size - 1 / spacing
    gain = np.sqrt(1 + height * oversampling**2 * np.exp(-0.5 * (offset / width) ** 2))
    image = fft.irfft2(fft.rfft2(rng.standard_normal(shape, np.float32)) * gain)
    return image[::oversampling, ::oversampling]


def strength(image, pixel_size, unmasked=EVERYWHERE):
    return ice_ring_strength(image, Grid(SHAPE), unmasked, pixel_size)


def test_the_ring_flags_a_micrograph_and_leaves_its_mask():
    simulation = simulate(Scene(SHAPE, crystals=1), seed=1)
    image = simulation.image + 0.4 * simulation.image.std() * noise_with_ring(1.3, 3.67, 20)
    without, known = segment(image), segment(image, pixel_size=1.3)
    assert (without.flags, known.flags) == (set(), {"crystalline"})
    assert known.mask.any()
    np.testing.assert_array_equal(known.labels, without.labels)


def test_simulated_crystalline_ice_has_the_ring():
    scene = Scene(SHAPE, 140, pixel_size=1.3, crystallinity=1)
    assert strength(simulate(scene).image, 1.3) > 1.5


@pytest.mark.parametrize("pixel_size", [1.1, 1.35, 1.43, 1.6])
def test_vitreous_ice_gold_and_graphene_have_none_even_where_they_alias(pixel_size):
    assert strength(noise_with_ring(pixel_size, 3.67, 2), pixel_size) > 1.6
    assert strength(noise_with_ring(pixel_size, 3.7, 0.3, width=0.03), pixel_size) < 1.2
    for spacing in (2.35, 2.13, 2.04):
        assert strength(noise_with_ring(pixel_size, spacing, 5, oversampling=2), pixel_size) < 1.2


def test_it_is_not_measured_where_it_cannot_be():
    image = noise_with_ring(1.3, 3.67, 2)
    for pixel_size in (None, 1.9, 0.01):
        assert strength(image, pixel_size) is None
    assert strength(image, 1.3, ~EVERYWHERE) is None
    assert strength(np.ones(SHAPE), 1.3) is None
    image[0, 0] = np.nan
    assert strength(image, 1.3) > 1.6
