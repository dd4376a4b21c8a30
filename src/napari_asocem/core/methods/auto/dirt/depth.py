"""The depth map at one scale: how much darker than the background each cell is."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.robust import centre_and_spread, spread
from napari_asocem.core.numerics.smoothing import gradient, smooth_within

# In cells of the scale: the σ of a blur that removes narrow objects and leaves wide ones.
_WIDE_SIGMA = 2.5
# In standard deviations: what noise alone commonly reaches.
NOISE = 2.0
# In standard deviations: the depth of the blackest real dirt. In an image without noise, the unit
# is raised until nothing is deeper.
_DEEPEST = 300.0
# Keeps a flat image from dividing by zero. The working image has a standard deviation of 1.
_LEAST_UNIT = 1e-4


@dataclass(frozen=True, eq=False)
class Depth:
    """The depth at one scale: binned to ``grid``, blurred with a σ of one cell, and standardised.

    Attributes
    ----------
    grid
        The scale's cells, laid over the map grid. All the arrays are on it.
    known
        The cells in which dirt is sought: those off the film and its fringe.
    clean
        The known cells that hold only ice and particles, as far as is known before the search.
    values
        The depth, in standard deviations of the clean cells from their median. 0 where not known.
    unit
        That standard deviation, in the intensity of the working image.
    """

    grid: Grid
    known: Mask
    clean: Mask
    values: Floats
    unit: float

    @classmethod
    def of(cls, below_ice: Floats, usable: Mask, clean: Mask, factor: int) -> Self | None:
        """Bin ``below_ice``, which is the background minus the intensity, by ``factor``.

        The three arrays are on the map grid. Returns ``None`` if no binned cell is mostly clean.
        """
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
        """The depth with narrow objects blurred away."""
        return smooth_within(self.values, self.known, _WIDE_SIGMA)

    @cached_property
    def steepness(self) -> Floats:
        """The magnitude of the gradient, in standard deviations of the clean cells' gradient."""
        down, right = gradient(self.values)
        return np.asarray(np.sqrt(down**2 + right**2) / max(spread(down[self.clean]), _LEAST_UNIT))

    @cached_property
    def roughness(self) -> Floats:
        """The squared detail that `blurred` lacks, over its variance in the clean cells.

        It is capped, so that a strong edge counts no more than noise can.
        """
        detail = self.values - self.blurred
        return np.minimum((detail / max(spread(detail[self.clean]), _LEAST_UNIT)) ** 2, NOISE**2)
