"""What is measured of each dark region, to tell dirt from particles, noise and uneven ice.

Each function here defines the properties that it returns, under their names in `weights.DIRT`. The
weights are fitted together, so one weight may only offset another, and its sign says little alone.

Depths are in standard deviations of the clean area, and lengths in cells of the region's scale. A
region's peak is its greatest depth.
"""

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Mask
from napari_asocem.core.methods.auto.dirt.depth import NOISE, Depth
from napari_asocem.core.numerics.morphology import dilate, share
from napari_asocem.core.numerics.regions import NestedRegions

# In cells of the scale: an object is narrow if a disc of this radius does not fit into it. A local
# maximum is the deepest cell within the same radius.
_NARROW = 2
# In cells of the scale: how far outside an outline its bright fringe is sought.
_FRINGE_REACH = 3
# Two areas or depths are alike if their logarithms differ by less than this: a factor of 1.28.
_ALIKE = 0.25
# Logarithms are taken of no less than this, so that they stay finite.
_TINY = 1e-3


def measure_regions(
    regions: NestedRegions, depth: Depth, finest: Depth, image_spread: float
) -> dict[str, Floats]:
    """Measure every region of one scale. No property depends on gain, offset or orientation.

    Four properties say how dark a region is, and the functions below add the others:

    depth
        The log of its mean depth. Dirt is mostly darker than particles. But ``contrast`` and
        ``steepness`` grow with the depth too, so this one's weight serves to balance theirs.
    contrast
        The log of its mean depth over the standard deviation of the whole image, at most 0. It is
        low for a faint mark in an image with a black film or crystal, where such marks are more
        often fringes than dirt.
    clutter
        The log of how much more the clean area varies at this scale than white noise would, going
        by the finest scale. It is the same for all regions of a scale. Where it is high, crowded
        particles or uneven ice form dark regions of their own.
    skirt
        The squared log of its threshold over its peak. It is high for an outline drawn far out on
        the slopes around a much darker object, and low for the object's own outline.

    Parameters
    ----------
    regions
        The regions of ``depth.values`` above each threshold.
    depth, finest
        The depth map at the regions' scale, and at the finest scale.
    image_spread
        The standard deviation of the intensity over the whole map grid.

    Returns
    -------
    dict
        For each property that `weights.DIRT` names, an array with an entry for each region.
    """
    mean, peak = regions.means(depth.values), regions.maxima(depth.values)
    return {
        "depth": _log(mean),
        "contrast": np.minimum(_log(mean * depth.unit / image_spread), 0),
        "clutter": np.full(regions.count, _log(depth.unit * depth.grid.factor / finest.unit)),
        "skirt": _log(regions.thresholds / peak) ** 2,
        **_lookalikes(regions, depth, peak),
        **_shape(regions, depth.known),
        **_interior(regions, depth, finest, mean),
        **_outline(regions, depth, finest, mean),
    }


def _lookalikes(regions: NestedRegions, depth: Depth, peak: Floats) -> dict[str, Floats]:
    """How many others resemble a region. Particles repeat one size and depth, and dirt does not.

    same_size
        The log count of the other regions at its threshold whose area is like its own.
    same_depth
        The log count of the other local maxima of the depth map that are about as deep as its peak.
    one_kind
        ``same_size`` times the share of all regions at its threshold that have its size. Even a few
        alike objects are likely to be particles if nothing else is as dark.
    none_paler
        By how much ``same_depth`` exceeds the log count of the maxima at about 0.6 of its peak, or
        0. Particles form a group of their own in depth, while dirt comes with paler dirt.
    """

    def log_count(others: Array) -> Floats:
        """log(1 + count), with the count scaled up as if no film hid a part of the image."""
        return np.asarray(np.log1p(np.maximum(others, 0) / share(depth.known)))

    sizes = np.log(regions.areas)
    # Each threshold gets its own offset, so that only regions of one threshold are compared.
    sizes += regions.layers * (sizes.max(initial=0) + 2 * _ALIKE)
    of_its_size = _count_near(sizes, sizes, _ALIKE)
    same_size = log_count(of_its_size - 1)
    is_maximum = (depth.values == dilate(depth.values, _NARROW)) & depth.known
    local_maxima = _log(depth.values[is_maximum])
    same_depth = log_count(_count_near(local_maxima, _log(peak), _ALIKE) - 1)
    paler = log_count(_count_near(local_maxima, _log(peak) - 2 * _ALIKE, _ALIKE))
    return {
        "same_size": same_size,
        "same_depth": same_depth,
        "one_kind": same_size * of_its_size / np.bincount(regions.layers)[regions.layers],
        "none_paler": np.maximum(same_depth - paler, 0),
    }


def _shape(regions: NestedRegions, known: Mask) -> dict[str, Floats]:
    """A region's shape and place. Dirt is a lump; filaments and rafts of particles are not.

    size
        The log of its area. Noise and single particles give small regions.
    compactness
        The log of its area over its squared perimeter, scaled to 0 for a square. It is low for the
        ragged outline of particles that touch.
    roundness
        The log of its area over that of a disc with the same second moment: 0 for a disc. It is low
        for something long or hollow, such as a filament or a membrane.
    along_film
        The share of its perimeter that runs along the film. Clean ice thickens towards the film,
        and so is dark there.
    along_border
        The share of its perimeter that runs along the image's border. The beam fades towards the
        corners, which darkens them.
    """
    areas = regions.areas
    y, x = np.divmod(regions.cells, known.shape[1])
    sides = (y == 0) | (y == known.shape[0] - 1), (x == 0) | (x == known.shape[1] - 1)
    along_film = regions.means(dilate(~known, 1)) * areas
    along_border = regions.sums(np.add(*sides, dtype=np.float32))
    perimeters = np.maximum(regions.perimeters, 1) + along_film + along_border
    # The mean squared distance of the cells from their centroid. Each cell's own extent adds 1/6.
    moments = (
        regions.sums(y * y + x * x) - (regions.sums(y) ** 2 + regions.sums(x) ** 2) / areas
    ) / areas
    return {
        "size": np.log(areas),
        "compactness": _log(16 * areas / perimeters**2),
        "roundness": _log(areas / (2 * np.pi * (moments + 1 / 6))),
        "along_film": along_film / perimeters,
        "along_border": along_border / perimeters,
    }


def _interior(
    regions: NestedRegions, depth: Depth, finest: Depth, mean: Floats
) -> dict[str, Floats]:
    """Whether a region is dark throughout, as dirt is, or is made of narrow things like particles.

    width
        The share of its mean depth that is left after a blur. A wide object keeps nearly all of it.
    solidity
        The share of its mean depth that is left after a grey-scale opening, which removes all that
        is narrow. A knot of particles or filaments keeps little, even if it is wide as a whole.
    roughness
        The variance of the fine detail inside it, over that of the clean area. A heap of particles
        has more detail than a smooth drop.
    """
    without_narrow = dilate(_shallowest(depth, _NARROW), _NARROW)
    return {
        "width": regions.means(depth.blurred) / mean,
        "solidity": regions.means(without_narrow) / mean,
        "roughness": regions.means(depth.grid.reduce_within(finest.roughness, finest.known)[0]),
    }


def _outline(
    regions: NestedRegions, depth: Depth, finest: Depth, mean: Floats
) -> dict[str, Floats]:
    """How a region ends. Dirt ends abruptly all round, in a bright fringe; thick ice fades out.

    steepness
        The log of the mean gradient along its outline, at the finest scale and in standard
        deviations of the gradient. It says whether the edge stands out from the noise.
    sharpness
        The log of the mean drop in depth across its outline, over its mean depth. It says whether
        the region reaches its depth within a short distance.
    gaps
        The share of its outline where the gradient is no steeper than noise. There the outline is
        only a contour of the threshold, and no edge of an object.
    fringe
        How far the brightest cells just outside it rise above the clean area, over its mean depth,
        from -1 to 1. It is negative if the surroundings are dark too.
    """

    def along(values: Floats) -> Floats:
        """Each region's mean of a map along its outline, from the cells on both sides of it."""
        return regions.outline_means((values.take(regions.inner) + values.take(regions.outer)) / 2)

    steps = depth.values.take(regions.inner) - depth.values.take(regions.outer)
    outside = regions.outline_means(_shallowest(depth, _FRINGE_REACH).take(regions.outer))
    return {
        "steepness": _log(along(depth.grid.reduce_within(finest.steepness, finest.known)[0])),
        "sharpness": _log(regions.outline_means(steps) / mean),
        "gaps": along((depth.steepness < NOISE).astype(np.float32)),
        "fringe": np.clip(-outside / mean, -1, 1),
    }


def _shallowest(depth: Depth, radius: float) -> Floats:
    """The least known depth within ``radius`` of each cell."""
    return -dilate(-np.where(depth.known, depth.values, depth.values.max()), radius)


def _count_near(values: Array, centres: Array, reach: float) -> Array:
    """For each centre, how many of the values lie within ``reach`` of it."""
    ascending = np.sort(values)
    return np.searchsorted(ascending, centres + reach) - np.searchsorted(ascending, centres - reach)


def _log(values: Array | float) -> Floats:
    return np.asarray(np.log(np.maximum(values, _TINY)))
