"""The third region: how dark the specimen is, which is the yardstick for dirt."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.methods.auto.film.arcs import sample
from napari_asocem.core.numerics.morphology import dilate, pieces_touching
from napari_asocem.core.numerics.robust import percentiles
from napari_asocem.core.numerics.smoothing import smooth

# The Gaussian that responds most to a disc, in diameters.
PARTICLE_SIGMA = 0.33
# Of the local maxima of depth, the upper ones are particles and the lower ones noise.
PEAK_PERCENTILE = 75
# Two particles on top of each other reach twice their depth. Dirt starts above that.
SEED_DEPTH = 2.5
# Sparse particles are too few to reach that percentile. They show as a group of peaks within
# this factor of each other, with few peaks just below; the sizes of ice have no such gap.
_ALIKE, _MIN_GROUP, _GAP = 1.4, 5, 3
# Smoothed twice as widely, a particle keeps 0.37 of its depth and a filament 0.6.
_MAX_WIDE_DEPTH = 0.65
# Crowded particles put the percentile at about this share of their median depth.
_GROUP_TO_PERCENTILE = 0.8
# Where a filament is sampled on both sides of a peak, in diameters, and in how many directions.
_FILAMENT_SAMPLES = np.array([2, 2.5, 3, 3.5, 4, 5])
_FILAMENT_DIRECTIONS = 32
# Up to three filaments cross in a point.
CROSSING_DEPTH = 3.3
# Of the image's spread. An image without noise has no peaks to measure.
_LEAST_DEPTH = 1e-3


@dataclass(frozen=True, eq=False)
class Depth:
    """How far a smoothed image lies below the plain ice, and what its peaks commonly reach.

    ``clutter`` counts every peak, faint dirt too. ``specimen`` is the particles' depth, or the
    noise's where none show.
    """

    values: Floats
    clutter: float
    specimen: float

    @classmethod
    def measure(cls, values: Floats, clean: Mask, plateaus: Mask, diameter: float) -> Self:
        tops = peaks(values, diameter) & ~plateaus
        crowded = max(_crowded_depth(np.sort(values[tops & clean])), _LEAST_DEPTH)
        clutter = percentiles(values[tops], PEAK_PERCENTILE)[0] if tops.any() else 0.0
        return cls(
            values, max(clutter, crowded), max(crowded, sparse_depth(values, tops, diameter))
        )


def peaks(depth: Floats, diameter: float) -> Mask:
    """The cells that are the deepest within a particle's reach."""
    return np.asarray((depth == dilate(depth, max(1.5, 0.56 * diameter))) & (depth != 0))


def _crowded_depth(ascending: Floats) -> float:
    """The percentile of those peaks that are not dirt by its own measure.

    It is approached from the median, since in heavy ice the upper peaks are all dirt.
    """
    if not len(ascending):
        return 0.0
    depth = ascending[len(ascending) // 2]
    while True:
        count = np.searchsorted(ascending, SEED_DEPTH * depth, "right")
        higher = ascending[count * PEAK_PERCENTILE // 100]
        if not higher > depth:
            return float(depth)
        depth = higher


def sparse_depth(depth: Floats, at: Mask, diameter: float) -> float:
    """The specimen's depth from the deepest group of alike, particle-sized peaks, or 0."""
    wide = smooth(depth, PARTICLE_SIGMA * diameter * np.sqrt(3))
    depths = np.sort(depth[at & (depth > 0) & (wide < _MAX_WIDE_DEPTH * depth)])
    start, gap_start = (np.searchsorted(depths, depths / _ALIKE**power) for power in (1, 2))
    members = np.arange(1, len(depths) + 1) - start
    groups = np.flatnonzero(members >= _MIN_GROUP + _GAP * (start - gap_start))
    if not len(groups):
        return 0.0
    return _GROUP_TO_PERCENTILE * float(depths[(start[groups[-1]] + groups[-1]) // 2])


def without_filaments(seeds: Mask, scale: Depth, plateaus: Mask, diameter: float) -> Mask:
    """Drop seeds that a long straight ridge through them explains: crossings and bundles."""
    if not seeds.any():
        return seeds
    depth = scale.values * ~plateaus
    rows, columns = np.nonzero(seeds & peaks(depth * seeds, diameter))
    directions = np.exp(1j * np.pi * np.arange(_FILAMENT_DIRECTIONS) / _FILAMENT_DIRECTIONS)
    lines = directions[:, None] * np.concatenate([-_FILAMENT_SAMPLES, _FILAMENT_SAMPLES]) * diameter
    values, inside = sample(dilate(depth, 1), (columns + 1j * rows)[:, None, None] + lines)
    # A cell's leeway, and the second lowest sample: filaments bend and have thin spots.
    lowest = np.sort(np.where(inside, values, np.inf), axis=2)[..., 1]
    ridge = np.where(inside.sum(axis=2) >= len(_FILAMENT_SAMPLES), lowest, 0).max(axis=1)
    unexplained = np.zeros_like(seeds)
    unexplained[rows, columns] = (ridge < scale.clutter) | (
        depth[rows, columns] > CROSSING_DEPTH * ridge
    )
    return pieces_touching(seeds, unexplained)
