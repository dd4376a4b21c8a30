"""Ice and dirt: every dark region is proposed, and one test decides on each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.methods.auto import weights
from napari_asocem.core.methods.auto.dirt.depth import Depth
from napari_asocem.core.methods.auto.dirt.ice import plain_ice
from napari_asocem.core.methods.auto.dirt.properties import Detail, measure_regions
from napari_asocem.core.methods.auto.odds import log_odds, passes
from napari_asocem.core.numerics.regions import NestedRegions

# The scales, as cells to a side: from a crumb to a pale sheet that noise hides in single cells.
FACTORS = (1, 2, 4)
# In standard deviations of the clean area: the depths at which outlines are drawn. They start
# where noise falls apart into separate spots, and end far beyond any particle.
THRESHOLDS = 1.6 * 1.45 ** np.arange(12, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Proposals:
    """The regions of one scale, and each property's value for each of them."""

    depth: Depth
    regions: NestedRegions
    properties: dict[str, Floats]


def propose_dirt(level: Floats, usable: Mask) -> Iterator[Proposals]:
    ice, clean = plain_ice(level, usable)
    detail, image_spread = None, float(level.std())
    for factor in FACTORS:
        depth = Depth.of(ice - level, usable, clean, factor)
        if depth is None:
            return
        detail = detail or Detail.of(depth)
        regions = NestedRegions(depth.values, THRESHOLDS, depth.known)
        if regions.count:
            properties = measure_regions(regions, THRESHOLDS, depth, detail, image_spread)
            yield Proposals(depth, regions, properties)


def find_dirt(level: Floats, usable: Mask, strictness: float) -> Mask:
    """The ``usable`` cells of the image ``level`` that lie in a region that passes the test."""
    dirt = np.zeros_like(usable)
    for scale in propose_dirt(level, usable):
        passed = passes(log_odds(scale.properties, weights.DIRT), strictness)
        if passed.any():
            dirt |= scale.depth.grid.expand(scale.regions.union(passed))
    return dirt & usable
