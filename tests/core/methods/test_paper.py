import numpy as np
import pytest
from scipy import ndimage, stats

from napari_asocem import AsocemError, segment
from napari_asocem.core.methods.paper import split_in_two
from napari_asocem.core.model.level_set import advance, spherical_cap
from napari_asocem.core.model.region_model import Gaussian, RunningFit, cut_into_blocks


def two_processes(side=500):
    """White noise, and a disc of correlated noise with the same mean and variance."""
    rng = np.random.default_rng(0)
    y, x = np.ogrid[:side, :side]
    disc = np.hypot(y - 0.35 * side, x - 0.6 * side) < 0.22 * side
    correlated = ndimage.gaussian_filter(rng.standard_normal((side, side)), 1.0)
    image = rng.standard_normal((side, side))
    image[disc] = stats.zscore(correlated[disc])
    image[~disc] = stats.zscore(image[~disc])
    return image, disc


def test_it_separates_regions_that_differ_only_in_correlation():
    image, disc = two_processes()
    result = segment(image, 20, method="paper")
    assert (result.mask & disc).sum() / (result.mask | disc).sum() > 0.9
    assert result.converged
    assert set(np.unique(result.labels)) == {0, 2}


def test_it_says_when_it_stopped_at_the_step_limit():
    blocks = cut_into_blocks(two_processes()[0].astype(np.float32), 5)
    assert not split_in_two(blocks, max_steps=5)[1]


def test_it_keeps_only_what_is_larger_than_a_particle():
    image, disc = two_processes()
    assert not segment(image, 2 * np.sqrt(disc.sum()), method="paper").mask.any()


def test_singular_covariances_are_safe():
    image = np.zeros((200, 200))
    image[40:100, 50:120] = -1
    mask = segment(image, 10, method="paper").mask
    assert mask.shape == image.shape
    assert not mask[130:].any()


def test_a_region_may_empty():
    inside, converged = split_in_two(np.zeros((12, 12, 25), np.float32))
    assert converged
    assert not inside.any() or inside.all()


def test_it_needs_the_diameter():
    with pytest.raises(AsocemError, match="needs the particle diameter"):
        segment(two_processes()[0], method="paper")


def evolved(phi, gain=0.0, length_weight=0.0, area_weight=0.0):
    for _ in range(30):
        phi = advance(phi, np.full_like(phi, gain), length_weight, area_weight)
    return phi > 0


def test_the_length_term_removes_a_speck_and_keeps_a_straight_edge():
    phi = np.full((30, 30), -1, np.float32)
    phi[:, :10] = phi[15, 22] = 1
    assert np.array_equal(evolved(phi, length_weight=0.5), np.indices(phi.shape)[1] < 10)


def test_likelihood_grows_the_region_and_the_area_term_shrinks_it():
    cap = spherical_cap((40, 60))
    assert (cap > 0).mean() == pytest.approx(np.pi / 4, abs=0.01)
    assert evolved(cap, gain=1).all()
    assert not evolved(cap, gain=1, area_weight=2).any()


def test_log_density_is_scipys_up_to_the_shared_constant():
    samples = np.random.default_rng(0).normal(3, [1, 2, 4], (200, 3))
    model = Gaussian.fit(samples)
    expected = stats.multivariate_normal(model.mean, model.covariance).logpdf(samples)
    assert model.log_density(samples) == pytest.approx(expected + 1.5 * np.log(2 * np.pi), abs=2e-3)


def test_a_running_fit_equals_a_fresh_one():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(300, 4))
    running = RunningFit(samples)
    for _ in range(5):
        members = rng.random(300) < 0.5
        assert running.fit(members).covariance == pytest.approx(np.cov(samples[members].T, ddof=0))
