"""Making a noisy image legible at every zoom.

The graphics card picks pixels and does not average them, so raw noise would hide everything.
napari shows a coarser copy when zoomed out, but has one pair of contrast limits for all copies.
So each copy is stretched until those limits suit it. The first level keeps the file's values.
"""

import math
from functools import partial
from typing import Any

import dask.array
import numpy as np

from napari_asocem.core.arrays import Array, Floats, Shape
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.outlines import blur

Limits = tuple[float, float]

# An image up to this side about fits a canvas, and needs no coarser copy.
_CANVAS_SIDE = 1024
_SMALLEST_SIDE = 256
_SAMPLED_SIDE = 200
_CONTRAST_PERCENTILES = (0.5, 50, 99.5)
# The dark limit lies at most this many times as far from the median as the bright one. Thick ice
# or gold would otherwise take up the grey scale, and leave the particles white on white.
_DARK_REACH = 2.0


def contrast_limits(*images: Array) -> Limits:
    step = Grid.with_side(images[0].shape, _SAMPLED_SIDE).factor
    sample = np.array([image[::step, ::step] for image in images], np.float64)
    finite = sample[np.isfinite(sample)] if np.isfinite(sample).any() else np.zeros(1)
    low, median, high = np.percentile(finite, _CONTRAST_PERCENTILES)
    if high > median > low:
        low = max(low, median - _DARK_REACH * (high - median))
    elif high == low:  # Nearly constant, as the solvent around a map is.
        low, high = finite.min(), finite.max()
    slack = 0 if high > low else max(abs(low), 1)
    return float(low - slack), float(high + slack)


def with_room(limits: Limits) -> Limits:
    """The limits, widened by their own span on each side."""
    low, high = limits
    return 2 * low - high, 2 * high - low


def image_levels(image: Array, limits: Limits) -> list[Array]:
    levels, halved = [image], image
    for _ in _halvings(image.shape):
        halved = _halve(halved, limits if halved is image else None)
        levels.append(_stretched(halved, limits))
    return levels


def stack_levels(stack: Any, limits: Limits) -> list[Any]:
    """Like `image_levels`, computed for a slice only when it is shown."""
    if not (halvings := _halvings(stack.shape[-2:])):
        return [stack]
    if isinstance(stack, np.ndarray):
        stack = dask.array.from_array(stack, chunks=(1, -1, -1), name=False)
    levels = [stack.astype(np.float32)]
    for count in halvings:
        chunks = (
            stack.chunks[0],
            *((side,) for side in Grid(stack.shape[1:], 2**count).cell_shape),
        )
        level = partial(_coarse_slices, count=count, limits=limits)
        levels.append(stack.map_blocks(level, chunks=chunks, meta=np.empty((0, 0, 0), np.float32)))
    return levels


def _halvings(shape: Shape) -> range:
    side = math.sqrt(math.prod(shape))
    return range(1, int(math.log2(side / _SMALLEST_SIDE)) + 1 if side > _CANVAS_SIDE else 1)


def _coarse_slices(slices: Array, count: int, limits: Limits) -> Floats:
    def coarse(image: Array) -> Floats:
        for step in range(count):
            image = _halve(image, contrast_limits(image) if step == 0 else None)
        return _stretched(image, limits)

    return np.stack([coarse(image) for image in slices])


def _halve(image: Array, limits: Limits | None) -> Floats:
    """With ``limits``, faulty pixels are tamed, which would otherwise grow at each level."""
    grid = Grid(image.shape, 2)
    with np.errstate(invalid="ignore", over="ignore"):
        means = grid.sums(image).astype(np.float32, copy=False)
    means /= grid.cell_sides(0).astype(np.float32)[:, None]
    means /= grid.cell_sides(1).astype(np.float32)
    if limits:
        means[np.isnan(means)] = sum(limits) / 2
        means.clip(*with_room(with_room(limits)), out=means)
    return means


def _stretched(image: Floats, limits: Limits) -> Floats:
    # napari shows a level with up to two of its pixels to one on screen, so little is lost.
    shown = blur(image)
    low, high = contrast_limits(shown)
    shown -= low
    shown *= (limits[1] - limits[0]) / (high - low)
    shown += limits[0]
    return shown
