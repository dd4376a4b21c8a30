"""Replacing contamination with a draw from the clean ice's own Gaussian model.

Pickers learn the noise from the quietest patches, so the fill must have the spectrum of ice
without particles. White noise would mislead them.
"""

import zlib
from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from napari_asocem.core.arrays import Array, Floats, Mask, as_image, as_overlay
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.methods.auto.diameter import estimate_diameter
from napari_asocem.core.model.spectrum import Field
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import Box, dilate, erode
from napari_asocem.core.numerics.robust import centre_and_spread, percentiles, spread
from napari_asocem.core.numerics.smoothing import SurfaceFitter, smooth, smooth_within
from napari_asocem.core.numerics.threads import one_thread
from napari_asocem.core.numerics.working_image import GRID_SIDE, MIN_SIDE, prepare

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
# The spectrum is measured in so many tiles, of this many pixels a side. That resolves all that
# the ice's mean leaves, in a fifth of the time that a whole 4k image would take.
_TILES, _TILE_SIDE = 3, 1024
# In pixels: the image is filled in bands of this size, which stay in the processor's cache.
_BAND_PIXELS = 2**18


def erase(image: ArrayLike, mask: ArrayLike, *, invert: bool = False) -> Array:
    """Replace the masked pixels with noise that matches the clean ice.

    The noise has the mean and the power spectrum of the ice between the particles. The same input
    always gives the same noise.

    Parameters
    ----------
    image
        The 2-D micrograph.
    mask
        Of the image's shape, non-zero on the pixels to replace.
    invert
        True for an image in which matter is bright.

    Returns
    -------
    numpy.ndarray
        A copy of the image, of the same data type, in which only the masked pixels differ.

    Raises
    ------
    AsocemError
        If the shapes differ, or the mask leaves too little ice to learn from.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_asocem import erase, segment
    >>> from napari_asocem.simulate import Scene, simulate
    >>> image = simulate(Scene(crystals=3)).image
    >>> mask = segment(image).mask
    >>> erased = erase(image, mask)
    >>> np.array_equal(erased[~mask], image[~mask])
    True
    >>> bool(erased[mask].mean() > image[mask].mean())  # The dark crystals are gone.
    True
    """
    pixels = as_image(image)
    hole = as_overlay(mask, pixels.shape, "mask").astype(bool, copy=False)
    result = pixels.copy()
    if not hole.any():
        return result
    with one_thread():
        fill, offset, scale = _background(pixels, hole, invert)
    step = max(1, _BAND_PIXELS // pixels.shape[1])
    for top in range(0, len(pixels), step):
        band = slice(top, top + step)
        values = fill[band][hole[band]] * np.float64(scale) + offset
        if result.dtype.kind in "iu":
            limits = np.iinfo(result.dtype)
            values = np.clip(np.rint(values), limits.min, limits.max)
        result[band][hole[band]] = values
    return result


def _background(image: Array, hole: Mask, invert: bool) -> tuple[Floats, float, float]:
    """Plain ice for every pixel, and the offset and scale that bring it to the image's units."""
    grid = Grid.with_side(image.shape, GRID_SIDE)
    working = prepare(image, grid, invert=invert)
    cells = working.binned if working else grid.reduce(image)
    clean = (grid.sums(hole) == 0) & np.isfinite(cells)
    if clean.sum() < _MIN_CELLS or min(grid.cell_shape) < MIN_SIDE:
        raise AsocemError(
            "the mask leaves too little clean ice to model; discard this micrograph instead"
        )
    inside_border = np.zeros_like(clean)
    inside_border[working.window if working else ...] = True
    if (clean & inside_border).sum() >= _MIN_CELLS:
        clean &= inside_border
    offset, scale = centre_and_spread(cells[clean])
    if working is None or scale == 0:
        return np.zeros(image.shape, np.float32), offset, 0
    scale = -scale if invert else scale

    # The working image is free of hot pixels. Bring it to the same units as the residual.
    level = working.to_grid(working.values)
    centre, working_scale = centre_and_spread(level[clean])
    level = (level - centre) / (working_scale or 1.0) * clean
    ice = _without_particles(level, clean)
    mean = _fitter(level).fit(ice, _STIFFNESS)
    mean = np.clip(mean, mean[ice].min(), mean[ice].max())  # No wild slopes across wide film.
    inner_ice = erode(ice, 2 * _TAPER)
    weights = smooth(inner_ice if inner_ice.any() else ice, _TAPER) * ice

    samples = []
    for box in _tiles_with_most(weights, _TILE_SIDE // grid.factor):
        tile, pixels = grid.part(*box)
        residual = ((image[pixels] - np.float64(offset)) / scale).astype(np.float32)
        residual -= tile.interpolate(mean[box])
        residual[~np.isfinite(residual)] = 0
        limit = _HOT * spread(residual[tile.expand(ice[box])])
        samples.append((residual.clip(-limit, limit, out=residual), tile.interpolate(weights[box])))
    # Seeded by the image: the same every time, but not the same in every micrograph.
    noise = Field.fit(samples).draw(image.shape, np.random.default_rng(zlib.crc32(level.tobytes())))

    # Conditioning the draw on the ice around the hole removes the seam.
    coarse = (level - mean).clip(-limit, limit)
    correction = Field.fit([(coarse, weights)]).expected(coarse - grid.reduce(noise), ice)
    grid.interpolate(mean + correction, onto=noise)
    return noise, offset, scale


def _tiles_with_most(weights: Floats, side: int) -> Iterator[Box]:
    """Of the squares that cover the cells, those with the most weight."""
    spans = []
    for length in weights.shape:
        starts = np.linspace(0, max(length - side, 0), -(-length // side)).astype(int)
        spans.append([slice(start, min(start + side, length)) for start in starts.tolist()])
    boxes = sorted(product(spans[0], spans[1]), key=lambda box: -weights[box].sum())
    return (box for box in boxes[:_TILES] if weights[box].any())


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
