"""Replacing contamination with a random draw from a Gaussian model of the clean ice.

Particle pickers learn the noise from the quietest patches, so the fill must have the power spectrum
of ice without particles. White noise would mislead them.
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

# A spectrum needs this many working cells of clean ice.
_MIN_CELLS = 200
# The ice's mean intensity is a spline with this many spans along a side.
_SPANS = 5
# In spans: the length over which that spline is smoothed.
_STIFFNESS = 0.5
# In standard deviations: cells this far from the ice's mean are particles or their bright fringes.
# Noise seldom reaches it, so leaving them out does not lower the measured noise.
_OUTLIER = 3.0
# The mean is fitted and the outliers are left out this many times, each with a better estimate.
_ROUNDS = 3
# That stops early if it would leave less than this share of the clean area.
_LEAST_ICE_SHARE = 0.05
# In working cells: the σ over which the ice is faded out towards its gaps, whose sharp edges would
# otherwise add to the spectrum.
_TAPER = 1.5
# In standard deviations: hot pixels are clipped here.
_HOT = 6.0
# The spectrum is measured in this many tiles, which is much faster than in a whole 4k image.
_TILES = 3
# In pixels: a tile's side. It resolves all the variation that the ice's mean leaves.
_TILE_SIDE = 1024
# The image is filled in bands of this many pixels, which stay in the processor's cache.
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
    """Simulated ice for every pixel, with the offset and scale of the image's units.

    ``fill * scale + offset`` is what belongs in the ``hole``, which is the mask at full size.
    """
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

    # The mean is fitted to the working image, which is free of hot pixels. It is standardised on
    # the clean cells, as the tiles are below.
    intensity = working.to_grid(working.values)
    centre, working_scale = centre_and_spread(intensity[clean])
    intensity = (intensity - centre) / (working_scale or 1.0) * clean
    ice = _without_particles(intensity, clean)
    mean = _fitter(intensity).fit(ice, _STIFFNESS)
    # Under a wide mask the spline is extrapolated, so it is held to the range that the ice has.
    mean = np.clip(mean, mean[ice].min(), mean[ice].max())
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
    rng = np.random.default_rng(zlib.crc32(intensity.tobytes()))
    noise = Field.fit(samples).draw(image.shape, rng)

    # Conditioning the draw on the ice around the hole removes the seam.
    coarse = (intensity - mean).clip(-limit, limit)
    correction = Field.fit([(coarse, weights)]).expected(coarse - grid.reduce(noise), ice)
    grid.interpolate(mean + correction, onto=noise)
    return noise, offset, scale


def _tiles_with_most(weights: Floats, side: int) -> Iterator[Box]:
    """Cover the cells with tiles of ``side`` cells, and give the few with the most weight."""
    spans = []
    for length in weights.shape:
        starts = np.linspace(0, max(length - side, 0), -(-length // side)).astype(int)
        spans.append([slice(start, min(start + side, length)) for start in starts.tolist()])
    boxes = sorted(product(spans[0], spans[1]), key=lambda box: -weights[box].sum())
    return (box for box in boxes[:_TILES] if weights[box].any())


def _fitter(intensity: Floats) -> SurfaceFitter:
    return SurfaceFitter(intensity, np.sqrt(intensity.size) / _SPANS)


def _without_particles(intensity: Floats, clean: Mask) -> Mask:
    """The ``clean`` working cells that hold only ice: no particle, and no bright fringe."""
    halves = Grid(intensity.shape, 2)
    usable = halves.reduce(clean) == 1
    diameter = halves.to_pixels(estimate_diameter(halves.reduce(intensity).astype("f4"), usable))
    # The blur is about that of a matched filter for the particles.
    smoothed, fitter, ice = smooth_within(intensity, clean, diameter / 6), _fitter(intensity), clean
    for _ in range(_ROUNDS):
        height = smoothed - fitter.fit(ice, _STIFFNESS)
        # The standard deviation is read from the bright half, which holds no particles: a
        # Gaussian's 84th percentile lies that far above its median.
        median, upper = percentiles(height[ice], 50, 84)
        stands_out = clean & (np.abs(height - median) > _OUTLIER * (upper - median))
        quieter = clean & ~dilate(stands_out, diameter / 4)
        if erode(quieter, 2 * _TAPER).sum() < max(_MIN_CELLS, _LEAST_ICE_SHARE * clean.sum()):
            break
        ice = quieter
    return ice
