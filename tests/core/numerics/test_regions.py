"""`NestedRegions` against labelling each threshold by itself."""

import numpy as np
import pytest
from scipy import ndimage

from napari_asocem.core.numerics.regions import NestedRegions

THRESHOLDS = np.float32([0.2, 0.7, 1.3, 2.0, 50])


def one_by_one(values, known):
    for threshold in THRESHOLDS:
        labels, count = ndimage.label((values > threshold) & known)
        yield from (labels == number for number in range(1, count + 1))


def steps_out_of(region, known):
    outside = known & ~region
    pairs = [(region, outside), (outside, region), (region.T, outside.T), (outside.T, region.T)]
    return sum((first[1:] & second[:-1]).sum() for first, second in pairs)


@pytest.mark.parametrize("seed", range(12))
def test_every_region_is_measured_as_if_it_were_alone(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(4, 40, 2)
    values = ndimage.gaussian_filter(rng.normal(size=shape), rng.uniform(0, 1.5)).astype("f4")
    values = (values - values.mean()) / values.std()
    known, other = rng.random(shape) > rng.choice([0, 0.2]), rng.random(shape)
    regions, expected = NestedRegions(values, THRESHOLDS, known), list(one_by_one(values, known))

    assert regions.areas.tolist() == [each.sum() for each in expected]
    assert regions.perimeters.tolist() == [steps_out_of(each, known) for each in expected]
    assert regions.maxima(other).tolist() == [other[each].max() for each in expected]
    np.testing.assert_allclose(regions.means(other), [other[each].mean() for each in expected])
    for inner, parent in zip(expected, regions.parents, strict=True):
        assert parent < 0 or expected[parent][inner].all()
    wanted = rng.random(regions.count) < 0.3
    np.testing.assert_array_equal(regions.union(wanted), np.array(expected)[wanted].any(axis=0))


def test_a_map_under_every_threshold_has_no_regions():
    values = np.zeros((5, 7), np.float32)
    regions = NestedRegions(values, THRESHOLDS, values == 0)
    assert regions.count == len(regions.means(values)) == 0
    assert not regions.union(np.zeros(0, bool)).any()
