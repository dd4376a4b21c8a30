"""Replacing contamination with a draw from the clean ice's own Gaussian model.

Pickers learn the noise from the quietest patches, so the fill must have the spectrum of ice
without particles. White noise would mislead them.
"""

import zlib

import numpy as np
from numpy.typing import ArrayLike

from napari_asocem.core.arrays import Array, Floats, Mask, as_image, as_overlay
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.methods.auto.detect import GRID_SIDE
from napari_asocem.core.methods.auto.diameter import estimate_diameter
from napari_asocem.core.model.spectrum import Field
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import dilate, erode
from napari_asocem.core.numerics.robust import centre_and_spread, percentiles, spread
from napari_asocem.core.numerics.smoothing import SurfaceFitter, smooth, smooth_within
from napari_asocem.core.numerics.threads import one_thread
from napari_asocem.core.numerics.working_image import MIN_SIDE, prepare

# Cells of clean ice that a spectrum needs.
_MIN_CELLS = 200
# The ice's mean is a surface with this many spans along a side.
_SPANS, _STIFFNESS = 5, 0.5
# Particles lie this many standard deviations below the ice, and fringes above it. Noise
# seldom does, so leaving them out does not quieten it.
STANDS_OUT = 3.0
# In cells: the gaps in the ice are faded out over this distance.
_TAPER = 1.5
# Hot pixels are clipped at this many standard deviations.
_HOT = 6.0


def erase(image: ArrayLike, mask: ArrayLike, *, invert: bool = False) -> Array:
    """A copy of the image, of its type, with the masked pixels replaced by matching background.

    ``invert`` is for an image in which matter is bright.

    Raises
    ------
    AsocemError
        If the shapes differ, or the mask leaves too little ice to learn from.
    """
    pixels = as_image(image)
    hole = as_overlay(mask, pixels.shape, "mask").astype(bool, copy=False)
    result = pixels.copy()
    if not hole.any():
        return result
    with one_thread():
        if invert:
            fill = -_background(np.negative(pixels, dtype=np.result_type(pixels, np.float32)), hole)
        else:
            fill = _background(pixels, hole)
    if result.dtype.kind in "iu":
        limits = np.iinfo(result.dtype)
        fill = np.clip(np.rint(fill), limits.min, limits.max)
    result[hole] = fill
    return result


def _background(image: Array, hole: Mask) -> Floats:
    """Values for the pixels of the hole."""
    grid = Grid.with_side(image.shape, GRID_SIDE)
    cells = grid.reduce(image)
    clean = (grid.sums(hole) == 0) & np.isfinite(cells)
    if clean.sum() < _MIN_CELLS or min(grid.cell_shape) < MIN_SIDE:
        raise AsocemError(
            "the mask leaves too little clean ice to model; discard this micrograph instead"
        )
    working = prepare(image, grid)
    if working is None:
        return np.full(np.count_nonzero(hole), cells[clean][0])
    inside_border = np.zeros_like(clean)
    inside_border[working.window] = True
    if (clean & inside_border).sum() >= _MIN_CELLS:
        clean &= inside_border
    offset, scale = centre_and_spread(cells[clean])
    if scale == 0:
        return np.full(np.count_nonzero(hole), offset)

    # The working image is free of hot pixels. Bring it to the same units as the residual.
    level = working.to_grid(working.values)
    centre, working_scale = centre_and_spread(level[clean])
    level = (level - centre) / (working_scale or 1.0) * clean
    ice = _without_particles(level, clean)
    mean = _fitter(level).fit(ice, _STIFFNESS)
    mean = np.clip(mean, mean[ice].min(), mean[ice].max())  # No wild slopes across wide film.
    inner_ice = erode(ice, 2 * _TAPER)
    weights = smooth(inner_ice if inner_ice.any() else ice, _TAPER) * ice
    residual = ((image - np.float64(offset)) / scale).astype(np.float32) - grid.interpolate(mean)
    np.nan_to_num(residual, copy=False, posinf=0, neginf=0)
    limit = _HOT * spread(residual[grid.expand(ice)])
    field = Field.fit(residual.clip(-limit, limit, out=residual), grid.interpolate(weights))
    # Seeded by the image: the same every time, but not the same in every micrograph.
    noise = field.draw(np.random.default_rng(zlib.crc32(level.tobytes())))

    # Conditioning the draw on the ice around the hole removes the seam.
    coarse = (level - mean).clip(-limit, limit)
    mismatch = coarse - grid.reduce(noise)
    correction = Field.fit(coarse, weights).expected(mismatch, ice)
    return np.asarray(
        (noise + grid.interpolate(mean + correction))[hole] * np.float64(scale) + offset
    )


def _fitter(level: Floats) -> SurfaceFitter:
    return SurfaceFitter(level, np.sqrt(level.size) / _SPANS)


def _without_particles(level: Floats, clean: Mask) -> Mask:
    halves = Grid(level.shape, 2)
    usable = halves.reduce(clean) == 1
    diameter = halves.to_pixels(estimate_diameter(halves.reduce(level).astype("f4"), usable))
    smoothed, fitter, ice = smooth_within(level, clean, diameter / 6), _fitter(level), clean
    for _ in range(3):
        height = smoothed - fitter.fit(ice, _STIFFNESS)
        # The bright half of the distribution holds no particles.
        median, upper = percentiles(height[ice], 50, 84)
        stands_out = clean & (np.abs(height - median) > STANDS_OUT * (upper - median))
        quieter = clean & ~dilate(stands_out, diameter / 4)
        if erode(quieter, 2 * _TAPER).sum() < max(_MIN_CELLS, 0.05 * clean.sum()):
            break
        ice = quieter
    return ice
