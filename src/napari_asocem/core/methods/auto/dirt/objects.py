"""Finding dirt: every dark region is proposed, and one test decides on each.

The proposals are the connected regions of the depth map above each of several thresholds, at each
of several scales. So one object is proposed many times, and is masked if any outline passes.
"""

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

# The scales, as the factors by which the map grid is binned. The finer shows crumbs, and the
# coarser shows pale drops that noise hides in single cells. At a still coarser one, patches of
# crowded particles pass for dirt.
FACTORS = (1, 2)
# In standard deviations of the clean area: the depths at which outlines are drawn. They start where
# noise falls apart into separate spots, and end far beyond any particle.
THRESHOLDS = 1.6 * 1.45 ** np.arange(12, dtype=np.float32)
# In cells of the scale: the σ of the blur that rounds off the stair steps of an outline.
_OUTLINE_SIGMA = 0.6
# In standard deviations: a cell is dirt only if it is this deep at the finest scale, after one more
# blur. That trims off the clean ice which a coarse outline takes in.
_LEAST_DEPTH = 1


@dataclass(frozen=True, eq=False)
class Proposals:
    """The dark regions of one scale. Each of the ``properties`` has an entry for each region."""

    depth: Depth
    regions: NestedRegions
    properties: dict[str, Floats]


def propose_dirt(intensity: Floats, usable: Mask) -> list[Proposals]:
    """The dark regions among the ``usable`` cells, for each scale from the finest on.

    ``intensity`` and ``usable`` are on the map grid.
    """
    background, clean = plain_ice(intensity, usable)
    below_ice = background - intensity
    depths = [depth for n in FACTORS if (depth := Depth.of(below_ice, usable, clean, n))]
    scales, image_spread = [], float(intensity.std())
    for depth in depths:
        regions = NestedRegions(depth.values, THRESHOLDS, depth.known)
        properties = measure_regions(regions, depth, depths[0], image_spread)
        scales.append(Proposals(depth, regions, properties))
    return scales


def find_dirt(intensity: Floats, usable: Mask, strictness: float) -> Mask:
    """A mask of the ``usable`` cells that lie in a region which passes the test.

    ``intensity``, ``usable`` and the result are on the map grid.
    """
    dirt, scales = np.zeros_like(usable), propose_dirt(intensity, usable)
    for scale in scales:
        passed = passes(log_odds(scale.properties, weights.DIRT), strictness)
        if passed.any():
            region = smooth(scale.regions.union(passed), _OUTLINE_SIGMA)
            dirt |= scale.depth.grid.interpolate(region) > 0.5
    return np.asarray(dirt & usable & (smooth(scales[0].depth.values, 1) > _LEAST_DEPTH))
