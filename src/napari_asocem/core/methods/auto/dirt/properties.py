"""What is measured of each dark region, to tell dirt from particles, noise and uneven ice."""

from dataclasses import dataclass

import numpy as np

from napari_asocem.core.arrays import Array, Floats
from napari_asocem.core.methods.auto.dirt.depth import Depth
from napari_asocem.core.numerics.morphology import dilate
from napari_asocem.core.numerics.regions import NestedRegions
from napari_asocem.core.numerics.robust import spread

# As a log ratio, about 3.3 times the specimen's depth. Deeper is no likelier to be dirt.
_PLAIN_EXCESS = 1.2
# As a log ratio: regions whose areas differ by less than this are alike.
_ALIKE = 0.5
# In standard deviations: a gradient or a detail that noise alone commonly gives.
_NOISE = 2.0
# In a scale's own cells: how far outside an outline its bright fringe lies.
_FRINGE_REACH = 3
# Logarithms are taken of no less than this.
_TINY = 1e-3


@dataclass(frozen=True, eq=False)
class Detail:
    """The finest scale, which also describes the regions of the coarser ones."""

    depth: Depth
    roughness: Floats

    @classmethod
    def of(cls, depth: Depth) -> "Detail":
        detail = depth.values - depth.blurred
        return cls(depth, np.minimum((detail / (spread(detail[depth.clean]) or 1)) ** 2, _NOISE**2))


def measure_regions(
    regions: NestedRegions, thresholds: Floats, depth: Depth, detail: Detail, image_spread: float
) -> dict[str, Floats]:
    """The properties that `weights.DIRT` names, with an entry for each region."""
    peak, mean = regions.maxima(depth.values), regions.means(depth.values)
    areas, layers = regions.areas, regions.layers

    def along_outline(values: Floats) -> Floats:
        return regions.outline_means((values.take(regions.inner) + values.take(regions.outer)) / 2)

    def from_detail(values: Floats) -> Floats:
        return depth.grid.reduce_within(values, detail.depth.known)[0]

    shallowest = -dilate(-np.where(depth.known, depth.values, peak.max()), _FRINGE_REACH)
    in_layer = np.bincount(layers, areas)[layers]
    return {
        # How dark it is.
        "excess": np.minimum(_log(peak / depth.specimen), _PLAIN_EXCESS),
        "depth": _log(mean / depth.specimen),
        "contrast": _log(mean * depth.unit / image_spread),
        "clutter": np.full(regions.count, _log(depth.unit * depth.grid.factor / detail.depth.unit)),
        # Whether it stands alone. Particles come in numbers, and in one size.
        "alike": _log(_count_alike(areas, layers)),
        "others": _log((in_layer - areas) / np.count_nonzero(depth.known)),
        # Its body.
        "roundness": _log(_roundness(regions)),
        "width": regions.means(depth.blurred) / mean,
        "roughness": regions.means(from_detail(detail.roughness)),
        # Its outline.
        "skirt": _log(thresholds[layers] / peak) ** 2,
        "steepness": _log(along_outline(from_detail(detail.depth.steepness))),
        "gaps": along_outline((depth.steepness < _NOISE).astype(np.float32)),
        "fringe": np.clip(-regions.outline_means(shallowest.take(regions.outer)) / mean, -1, 1),
    }


def _log(values: Array | float) -> Floats:
    return np.asarray(np.log(np.maximum(values, _TINY)))


def _count_alike(areas: Array, layers: Array) -> Array:
    """How many regions of the same threshold have about each one's area, itself included."""
    sizes = np.log(areas)
    keys = sizes + layers * (sizes.max() + 2 * _ALIKE)
    ascending = np.sort(keys)
    return np.searchsorted(ascending, keys + _ALIKE) - np.searchsorted(ascending, keys - _ALIKE)


def _roundness(regions: NestedRegions) -> Floats:
    """A disc's moment of inertia over that of each region: near zero for a filament or a ring."""
    y, x = np.indices(regions.shape)
    of_a_cell = 1 / 6
    moment = regions.means(y * y + x * x) - regions.means(y) ** 2 - regions.means(x) ** 2
    return np.asarray(regions.areas / (2 * np.pi * (moment + of_a_cell)))
