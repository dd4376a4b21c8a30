"""How far the image lies below the plain ice, seen at one scale."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.robust import centre_and_spread, spread
from napari_asocem.core.numerics.smoothing import gradient, smooth_within

# In a scale's own cells: the blur that wipes out its narrow things.
_WIDE_SIGMA = 2.5
# In standard deviations: what noise alone commonly reaches.
NOISE = 2.0
# In standard deviations: the blackest real dirt. A drawing without noise is taken to be no deeper.
_DEEPEST = 300.0
# Keeps a flat image from dividing by zero. The working image has a spread of 1.
_LEAST_UNIT = 1e-4


@dataclass(frozen=True, eq=False)
class Depth:
    """The depth in the ``known`` cells of ``grid``, smoothed by one of its cells.

    The ``clean`` area, which is ice with particles, is taken as Gaussian. ``values`` are in its
    standard deviations, and ``unit`` is one of those in the image's grey values.
    """

    grid: Grid
    known: Mask
    clean: Mask
    values: Floats
    unit: float

    @classmethod
    def of(cls, below_ice: Floats, usable: Mask, clean: Mask, factor: int) -> Self | None:
        """On cells of ``factor`` × ``factor``, or ``None`` if none of them is clean."""
        grid = Grid(below_ice.shape, factor)
        values, known = grid.reduce_within(below_ice, usable)
        clean = grid.sums(clean) > factor**2 / 2
        if not clean.any():
            return None
        values = smooth_within(values, known, 1)
        centre, unit = centre_and_spread(values[clean])
        unit = max(unit, float(values[known].max() - centre) / _DEEPEST, _LEAST_UNIT)
        return cls(grid, known, clean, (values - centre) / unit * known, unit)

    @cached_property
    def blurred(self) -> Floats:
        return smooth_within(self.values, self.known, _WIDE_SIGMA)

    @cached_property
    def steepness(self) -> Floats:
        """The gradient, in its own standard deviations."""
        down, right = gradient(self.values)
        return np.asarray(np.sqrt(down**2 + right**2) / max(spread(down[self.clean]), _LEAST_UNIT))

    @cached_property
    def roughness(self) -> Floats:
        """The variance of what the blur wipes out, over the clean area's. No edge counts much."""
        detail = self.values - self.blurred
        return np.minimum((detail / max(spread(detail[self.clean]), _LEAST_UNIT)) ** 2, NOISE**2)
