"""The maps in which contamination shows: level, grain and edges."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Array, Floats
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.robust import spread
from napari_asocem.core.numerics.smoothing import gradient, smooth

# Contamination is sought on a grid of about this side, whatever the particles' size.
MAP_SIDE = 256
# With less ice than this share of the image, there is nothing to compare with.
MIN_ICE_SHARE = 0.02
# In cells: the width of a film's edge, and the scale from which a slope is uneven ice.
_EDGE_SIGMA, _SLOPE_SIGMA = 1.3, 16.0
# Gradients are capped at this many standard deviations, so that a long faint edge
# outweighs a short black one.
_EDGE_CAP = 4.0
# Variances are held within this factor of the typical one, so that no edge passes for grain.
_GRAIN_RANGE = 16.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """Maps on ``grid``, a coarser grid over the working image.

    ``level`` is the image. ``log_grain`` is the log of its local variance at the finest scale.
    ``darkening`` is minus the gradient, as x + iy, in standard deviations.
    """

    grid: Grid
    level: Floats
    level_spread: float
    log_grain: Floats
    darkening: Array

    @classmethod
    def of(cls, image: Floats) -> Self:
        grid = Grid.with_side(image.shape, MAP_SIDE)
        level = grid.reduce(image).astype(np.float32)
        blurred = smooth(level, _EDGE_SIGMA)
        level_spread = spread(blurred - smooth(level, _SLOPE_SIGMA)) or float(level.std())
        return cls(grid, level, level_spread, _log_grain(level), _darkening(blurred))


def _log_grain(level: Floats) -> Floats:
    detail = level - smooth(level, 1)
    variance = np.minimum((detail / (spread(detail) or 1.0)) ** 2, _GRAIN_RANGE)
    return np.log(np.maximum(smooth(variance, _EDGE_SIGMA), 1 / _GRAIN_RANGE))


def _darkening(blurred: Floats) -> Array:
    down, right = gradient(-blurred)
    scale = spread(down - smooth(down, _SLOPE_SIGMA)) or float(down.std()) or 1.0
    right, down = (
        part - smooth(np.clip(part, -_EDGE_CAP, _EDGE_CAP), _SLOPE_SIGMA)
        for part in (right / scale, down / scale)
    )
    vector = right + 1j * down
    return vector * (_EDGE_CAP / np.maximum(np.abs(vector), _EDGE_CAP))
