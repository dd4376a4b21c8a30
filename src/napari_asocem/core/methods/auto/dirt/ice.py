"""Fitting the background: the intensity that the ice would have with nothing in it or on it.

A smooth surface fitted to all cells would sink into wide dirt, and so hide it. Wide dark patches
are therefore found first, and left out of the fit. There are two ways to find them: by the abrupt
step at their outline, and by how far they lie below the brighter half of the image.
"""

import numpy as np
from scipy import fft

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.methods.auto.evidence import MIN_ICE_SHARE
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import Pieces, dilate, erode, opening, share
from napari_asocem.core.numerics.robust import centre_and_spread, median, spread, thinned
from napari_asocem.core.numerics.smoothing import SurfaceFitter, smooth_within

# In standard deviations: a gradient or a depth beyond this does not belong to the background.
_OUTLIER = 2.5
# Steps are sought on the map grid binned by this factor.
_STEP_BINNING = 2
# In those binned cells: the σ over which the background's slope is taken as constant.
_SLOPE_SIGMA = 4.0
# In those binned cells: a step is a gradient that stands out from its mean over this σ.
_TREND_SIGMA = 4 * _SLOPE_SIGMA
# In map cells: a dark patch is wide if a disc of this radius fits into it.
_WIDE_RADIUS = 2
# In map cells: the bright fringe reaches about this far beyond a patch, and is left out with it.
_FRINGE = 3
# The background's spline has this many spans along a side. Ice varies no faster than that.
_SPANS = 10
# In spans: the length over which that spline is smoothed.
_STIFFNESS = 0.55
# At least this share of the usable area is taken to be ice. Bright fringes cover less, so they
# cannot pass for it.
_LEAST_ICE = 0.3
# In standard deviations: the ice's depths end this far beyond their median. With a lower value, the
# search for that end would stop inside them.
_ICE_REACH = 3.5
# After this many fits, each to the brighter half of the cells, a surface has risen out of the dirt.
_BRIGHT_FITS = 4
# Pale patches are dirt, and not uneven ice, if leaving them out cuts the scatter about the
# background to this share.
_SCATTER_DROP = 0.75
# That is tried only if the patches cover this share of the clean area, and the rest covers this
# share of the image.
_LEAST_REST = 0.1


def plain_ice(intensity: Floats, usable: Mask) -> tuple[Floats, Mask]:
    """Fit the background to the ice, leaving out wide dark patches.

    Parameters
    ----------
    intensity
        The image on the map grid.
    usable
        The cells that are off the film and its fringe.

    Returns
    -------
    background
        For every cell, in the units of ``intensity``.
    clean
        The usable cells without the wide patches and their fringes. Particles are among them.
    """
    cores = erode(_behind_steps(intensity, usable), _WIDE_RADIUS)
    clean = usable & ~dilate(cores, _WIDE_RADIUS + _FRINGE)
    if share(clean) < MIN_ICE_SHARE:
        clean = usable
    fitter = SurfaceFitter(intensity, np.sqrt(intensity.size) / _SPANS)

    def fitted_to(region: Mask) -> tuple[Floats, Mask, float]:
        """A background, the cells of ``region`` near it, and the spread of the depth there."""
        background = fitter.fit(region, _STIFFNESS)
        depth = smooth_within(background - intensity, usable, _WIDE_RADIUS)
        centre, scatter = centre_and_spread(depth[region])
        outliers = np.abs(depth - centre) > _OUTLIER * scatter
        return background, region & ~dilate(outliers, _WIDE_RADIUS), scatter

    background, inliers, scatter = fitted_to(clean)
    rest = clean & ~dilate(_under_the_brightest(intensity, clean), _FRINGE)
    if _LEAST_REST < share(rest) < (1 - _LEAST_REST) * share(clean):
        without = fitted_to(rest)
        if without[-1] < _SCATTER_DROP * scatter:
            (background, inliers, _), clean = without, rest
    if share(inliers) > MIN_ICE_SHARE:
        background = fitter.fit(inliers, _STIFFNESS)
    return background, clean


def _under_the_brightest(intensity: Floats, region: Mask) -> Mask:
    """A mask of the wide patches of ``region`` that lie far below a fit to its brighter half.

    This is for images that are half covered in dirt. Steep gradients are then so common that
    `_behind_steps` misses the outlines of pale patches.
    """
    grid = Grid(intensity.shape, 2 * _WIDE_RADIUS)
    coarse, known = grid.reduce_within(intensity, region)
    if not known.any():
        return np.zeros_like(region)
    fitter, brighter = SurfaceFitter(coarse, 2 * np.sqrt(coarse.size) / _SPANS), known
    for _ in range(_BRIGHT_FITS):
        depth = fitter.fit(brighter, _STIFFNESS) - coarse
        brighter = known & (depth <= median(depth[known]))
    return grid.expand(opening(known & (depth > _ice_depth_limit(depth[known])), 1))


def _behind_steps(intensity: Floats, usable: Mask) -> Mask:
    """A mask of the cells that are dark because an abrupt step leads down to them.

    Ice thickens gently, and dirt begins abruptly. So the steep gradients are replaced by the gentle
    ones around them, and the result is integrated again. That gives the image without its steps,
    against which dirt of any width stands out.
    """
    grid = Grid(intensity.shape, _STEP_BINNING)
    coarse, known = grid.reduce_within(intensity, usable)
    coarse = smooth_within(coarse, known, 1)
    slopes = [np.diff(coarse, axis=axis, append=coarse.take([-1], axis)) for axis in (0, 1)]
    inner = erode(known, 1)
    if not inner.any():
        return np.zeros_like(usable)
    sudden = np.stack([slope - smooth_within(slope, inner, _TREND_SIGMA) for slope in slopes])
    steep = (
        np.square(sudden).sum(axis=0)
        > (_OUTLIER * spread(sudden.reshape(2, -1).compress(inner.ravel(), 1))) ** 2
    )
    gentle = inner & ~dilate(steep, 1)
    depth = (
        _surface_with(*(smooth_within(slope, gentle, _SLOPE_SIGMA) for slope in slopes)) - coarse
    )
    # Film may part the image into holes, each with ice of its own thickness.
    holes = Pieces(known)
    limits = [_ice_depth_limit(depth[holes.index == hole + 1]) for hole in range(holes.count)]
    return np.asarray(grid.expand(depth > np.take([np.inf, *limits], holes.index)))


def _ice_depth_limit(depths: Floats) -> float:
    """The greatest of these ``depths`` that is still ice, even if most of them are dirt.

    The ice is the shallowest large peak of the histogram. Starting from the shallowest values, the
    group takes in all that lie within `_ICE_REACH` of its median, until it stops growing.
    """
    ascending = np.sort(thinned(depths))
    count = int(_LEAST_ICE * len(ascending))
    while True:
        # A sixth of a Gaussian lies over one standard deviation below its median. That is the
        # bright side, which dirt does not distort.
        lower, middle = ascending[[count // 6, count // 2]]
        limit = middle + _ICE_REACH * (middle - lower)
        if (within := int(np.searchsorted(ascending, limit))) <= count:
            return float(limit)
        count = within


def _surface_with(down: Floats, right: Floats) -> Floats:
    """Integrate a gradient: the surface whose forward differences are nearest to these.

    That least-squares problem is Poisson's equation, which the cosine transform solves.
    """
    divergence = np.zeros_like(down)
    for total, slope in ((divergence, down), (divergence.T, right.T)):
        total[:-1] += slope[:-1]
        total[1:] -= slope[:-1]
    rows, columns = (2 * np.cos(np.pi * np.arange(n, dtype=np.float32) / n) - 2 for n in down.shape)
    laplacian = rows[:, None] + columns
    laplacian[0, 0] = np.inf  # Differences do not fix the mean, so it is set to zero.
    return np.asarray(fft.idctn(fft.dctn(divergence) / laplacian), np.float32)
