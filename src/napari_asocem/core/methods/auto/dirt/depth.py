"""How far the image lies below the plain ice, seen at several scales."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import dilate
from napari_asocem.core.numerics.robust import centre_and_spread, percentiles, spread
from napari_asocem.core.numerics.smoothing import gradient, smooth_within

# In a scale's own cells: what lies this near is one peak, and the blur that wipes out a peak.
_PEAK_RADIUS, _WIDE_SIGMA = 2, 2.5
# Of the peaks in the clean area, the upper ones are particles and the lower ones noise.
_SPECIMEN_PERCENTILE = 75
# The working image has a spread of 1. A drawing without noise has none in its clean area.
_LEAST_UNIT = 1e-4


@dataclass(frozen=True, eq=False)
class Depth:
    """The depth on ``grid``, smoothed by one of its cells.

    The clean area, which is ice with particles, is taken as Gaussian. ``values`` are in its
    standard deviations, and ``unit`` is one of those in the image's grey values. ``steepness`` is
    the gradient, in its own standard deviations. ``blurred`` is smoothed more widely.
    ``specimen`` is the depth that particles reach, or noise where none show.
    """

    grid: Grid
    known: Mask
    clean: Mask
    values: Floats
    unit: float
    steepness: Floats
    blurred: Floats
    specimen: float

    @classmethod
    def of(cls, below_ice: Floats, usable: Mask, clean: Mask, factor: int) -> Self | None:
        """On cells of ``factor`` × ``factor``, or ``None`` if too few of them are clean."""
        grid = Grid(below_ice.shape, factor)
        values, known = grid.reduce_within(below_ice, usable)
        clean = grid.sums(clean) > factor**2 / 2
        if min(grid.cell_shape) < 2 or not clean.any():
            return None
        values = smooth_within(values, known, 1)
        centre, unit = centre_and_spread(values[clean])
        unit = max(unit, _LEAST_UNIT)
        values = (values - centre) / unit * known
        down, right = gradient(values)
        steepness = np.sqrt(down**2 + right**2) / max(spread(down[clean]), _LEAST_UNIT)
        peaks = values[(values == dilate(values, _PEAK_RADIUS)) & clean]
        specimen = max(percentiles(peaks, _SPECIMEN_PERCENTILE)[0] if len(peaks) else 1, 0.5)
        blurred = smooth_within(values, known, _WIDE_SIGMA)
        return cls(grid, known, clean, values, unit, steepness, blurred, specimen)
