"""The maps in which contamination shows: intensity, local variance and gradient."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Array, Floats
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.robust import spread
from napari_asocem.core.numerics.smoothing import gradient, smooth

# The map grid has about this many cells a side, whatever the particles' size.
MAP_SIDE = 256
# With less ice than this share of the image, there is no background to compare with.
MIN_ICE_SHARE = 0.02
# In map cells: the σ of the blur before gradients are taken, about the width of a film's edge. The
# local variance is averaged over the same σ.
_EDGE_SIGMA = 1.3
# In map cells: variation that survives a blur of this σ is uneven ice, and is subtracted.
_TREND_SIGMA = 16.0
# In map cells: the local variance is that of the detail which a blur of this σ removes.
_DETAIL_SIGMA = 1
# Gradients are capped at this many standard deviations, so that a long faint edge outweighs a short
# black one.
_EDGE_CAP = 4.0
# Variances are held within this factor of the typical one, so that no edge passes for texture.
_VARIANCE_RANGE = 16.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """The maps that all stages read, each with a value for every cell of the map grid.

    Attributes
    ----------
    grid
        The map grid, laid over the working image.
    level
        The intensity: the mean of the working image in each cell.
    level_spread
        The standard deviation of the slightly blurred intensity about its slow trend. It is the
        unit in which steps of intensity are judged.
    log_grain
        The logarithm of the local variance, relative to the image's typical variance.
    darkening
        Minus the intensity's gradient, as the complex number x + iy, in standard deviations of the
        gradient. It points from bright to dark.
    """

    grid: Grid
    level: Floats
    level_spread: float
    log_grain: Floats
    darkening: Array

    @classmethod
    def of(cls, image: Floats) -> Self:
        """The maps of a working image."""
        grid = Grid.with_side(image.shape, MAP_SIDE)
        intensity = grid.reduce(image).astype(np.float32)
        blurred = smooth(intensity, _EDGE_SIGMA)
        scatter = spread(blurred - smooth(intensity, _TREND_SIGMA)) or float(intensity.std())
        return cls(grid, intensity, scatter, _log_grain(intensity), _darkening(blurred))


def _log_grain(intensity: Floats) -> Floats:
    """The logarithm of the local variance of the finest detail. About 0 in a typical cell."""
    detail = intensity - smooth(intensity, _DETAIL_SIGMA)
    variance = np.minimum((detail / (spread(detail) or 1.0)) ** 2, _VARIANCE_RANGE)
    return np.log(np.maximum(smooth(variance, _EDGE_SIGMA), 1 / _VARIANCE_RANGE))


def _darkening(blurred: Floats) -> Array:
    """Minus the gradient as x + iy, without its slow trend, and no longer than `_EDGE_CAP`."""
    down, right = gradient(-blurred)
    scale = spread(down - smooth(down, _TREND_SIGMA)) or float(down.std()) or 1.0
    right, down = (
        part - smooth(np.clip(part, -_EDGE_CAP, _EDGE_CAP), _TREND_SIGMA)
        for part in (right / scale, down / scale)
    )
    vector = right + 1j * down
    return vector * (_EDGE_CAP / np.maximum(np.abs(vector), _EDGE_CAP))
