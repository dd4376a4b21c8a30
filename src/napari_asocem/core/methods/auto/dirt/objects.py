"""Ice and dirt: every dark region is proposed, and one test decides on each."""

from dataclasses import dataclass

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.methods.auto import weights
from napari_asocem.core.methods.auto.dirt.depth import Depth
from napari_asocem.core.methods.auto.dirt.ice import plain_ice
from napari_asocem.core.methods.auto.dirt.properties import measure_regions
from napari_asocem.core.methods.auto.odds import log_odds, passes
from napari_asocem.core.numerics.regions import NestedRegions
from napari_asocem.core.numerics.smoothing import smooth

# The scales, as cells to a side: from a crumb to a pale sheet that noise hides in single cells.
FACTORS = (1, 2, 4)
# In standard deviations of the clean area: the depths at which outlines are drawn. They start
# where noise falls apart into separate spots, and end far beyond any particle.
THRESHOLDS = 1.6 * 1.45 ** np.arange(12, dtype=np.float32)
# In a scale's own cells: the blur that rounds off the steps of an outline.
_OUTLINE_SIGMA = 0.6


@dataclass(frozen=True, eq=False)
class Proposals:
    """The regions of one scale, and each property's value for each of them."""

    depth: Depth
    regions: NestedRegions
    properties: dict[str, Floats]


def propose_dirt(level: Floats, usable: Mask) -> list[Proposals]:
    """The dark regions in the ``usable`` cells of the image ``level``, the finest scale first."""
    ice, clean = plain_ice(level, usable)
    depths = [depth for n in FACTORS if (depth := Depth.of(ice - level, usable, clean, n))]
    scales, image_spread = [], float(level.std())
    for depth in depths:
        regions = NestedRegions(depth.values, THRESHOLDS, depth.known)
        properties = measure_regions(regions, depth, depths[0], image_spread)
        scales.append(Proposals(depth, regions, properties))
    return scales


def find_dirt(level: Floats, usable: Mask, strictness: float) -> Mask:
    """The cells that lie in a region that passes the test."""
    dirt, scales = np.zeros_like(usable), propose_dirt(level, usable)
    for scale in scales:
        passed = passes(log_odds(scale.properties, weights.DIRT), strictness)
        if passed.any():
            region = smooth(scale.regions.union(passed), _OUTLINE_SIGMA)
            dirt |= scale.depth.grid.interpolate(region) > 0.5
    # A coarse outline also takes in ice, which the finest scale shows to be not dark at all.
    return np.asarray(dirt & usable & (smooth(scales[0].depth.values, 1) > 1))
