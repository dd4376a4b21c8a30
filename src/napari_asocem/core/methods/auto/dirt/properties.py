"""What is measured of each dark region, to tell dirt from particles, noise and uneven ice."""

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Mask
from napari_asocem.core.methods.auto.dirt.depth import NOISE, Depth
from napari_asocem.core.numerics.morphology import dilate, share
from napari_asocem.core.numerics.regions import NestedRegions

# In a scale's own cells: the radius of a narrow thing, and how far outside an outline its bright
# fringe lies.
_NARROW, _FRINGE_REACH = 2, 3
# As a log ratio: areas or depths that differ by less than this are alike.
_ALIKE = 0.25
# Logarithms are taken of no less than this.
_TINY = 1e-3


def measure_regions(
    regions: NestedRegions, depth: Depth, finest: Depth, image_spread: float
) -> dict[str, Floats]:
    """The properties that `weights.DIRT` names, with an entry for each region of ``depth``.

    ``finest`` is the depth at the finest scale, and ``image_spread`` the standard deviation of the
    whole image. No property depends on the image's gain, offset or orientation.
    """
    mean, peak = regions.means(depth.values), regions.maxima(depth.values)
    return {
        "depth": _log(mean),
        # Beside a black film or crystal, faint marks are more often their fringes than dirt.
        "contrast": np.minimum(_log(mean * depth.unit / image_spread), 0),
        # Particles and uneven ice keep their contrast at a coarser scale, and noise does not.
        "clutter": np.full(regions.count, _log(depth.unit * depth.grid.factor / finest.unit)),
        # An object's own outline is not far below its peak.
        "skirt": _log(regions.thresholds / peak) ** 2,
        **_company(regions, depth, peak),
        **_shape(regions, depth.known),
        **_body(regions, depth, finest, mean),
        **_outline(regions, depth, finest, mean),
    }


def _company(regions: NestedRegions, depth: Depth, peak: Floats) -> dict[str, Floats]:
    """Particles come in numbers, with one size and one depth. Dirt comes in all of them."""

    def crowd(others: Array) -> Floats:
        """The log of a count, as it would be if no film hid a part of the image."""
        return np.asarray(np.log1p(np.maximum(others, 0) / share(depth.known)))

    sizes = np.log(regions.areas)
    sizes += regions.layers * (sizes.max(initial=0) + 2 * _ALIKE)  # Keeps the thresholds apart.
    of_its_size = _count_near(sizes, sizes, _ALIKE)
    same_size = crowd(of_its_size - 1)
    tops = _log(depth.values[(depth.values == dilate(depth.values, _NARROW)) & depth.known])
    same_depth = crowd(_count_near(tops, _log(peak), _ALIKE) - 1)
    paler = crowd(_count_near(tops, _log(peak) - 2 * _ALIKE, _ALIKE))
    return {
        "same_size": same_size,
        "same_depth": same_depth,
        # A few alike things are particles if nothing else is as dark, and nothing a little paler.
        "one_kind": same_size * of_its_size / np.bincount(regions.layers)[regions.layers],
        "none_paler": np.maximum(same_depth - paler, 0),
    }


def _shape(regions: NestedRegions, known: Mask) -> dict[str, Floats]:
    """Dirt is a lump; filaments, membranes and rafts of particles are not."""
    areas = regions.areas
    y, x = np.divmod(regions.cells, known.shape[1])
    sides = (y == 0) | (y == known.shape[0] - 1), (x == 0) | (x == known.shape[1] - 1)
    along_film = regions.means(dilate(~known, 1)) * areas
    along_border = regions.sums(np.add(*sides, dtype=np.float32))
    perimeters = np.maximum(regions.perimeters, 1) + along_film + along_border
    moments = (
        regions.sums(y * y + x * x) - (regions.sums(y) ** 2 + regions.sums(x) ** 2) / areas
    ) / areas
    return {
        "size": np.log(areas),
        "compactness": _log(16 * areas / perimeters**2),  # Zero for a square.
        "roundness": _log(areas / (2 * np.pi * (moments + 1 / 6))),  # Zero for a disc.
        # Ice thickens towards the film, and the beam fades towards the image's corners.
        "along_film": along_film / perimeters,
        "along_border": along_border / perimeters,
    }


def _body(regions: NestedRegions, depth: Depth, finest: Depth, mean: Floats) -> dict[str, Floats]:
    """Dirt is dark throughout; a knot of particles owes its darkness to narrow things."""
    without_narrow = dilate(_shallowest(depth, _NARROW), _NARROW)
    return {
        "width": regions.means(depth.blurred) / mean,
        "solidity": regions.means(without_narrow) / mean,
        "roughness": regions.means(depth.grid.reduce_within(finest.roughness, finest.known)[0]),
    }


def _outline(
    regions: NestedRegions, depth: Depth, finest: Depth, mean: Floats
) -> dict[str, Floats]:
    """Dirt ends abruptly all round, in a bright fringe; thick ice fades out."""

    def along(values: Floats) -> Floats:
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
