"""The plain ice: the slowly varying level that the image would have with nothing on it."""

import numpy as np
from scipy import fft

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.methods.auto.evidence import MIN_ICE_SHARE
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import Pieces, dilate, erode, opening, share
from napari_asocem.core.numerics.robust import centre_and_spread, median, spread, thinned
from napari_asocem.core.numerics.smoothing import SurfaceFitter, smooth_within

# Beyond this many standard deviations, a gradient or a depth is not the ice's.
_OUTLIER = 2.5
# In pairs of cells: the length over which the ice's slope is taken as constant.
_SLOPE_SIGMA = 4.0
# In cells: what a disc of this radius fits into is too wide to leave in the ice's statistics,
# and its bright fringe reaches about this much further.
_WIDE, _FRINGE = 2, 3
# The ice's thickness varies no faster than over a tenth of the image.
_SPANS, _STIFFNESS = 10, 0.55
# At least this share of the usable area is taken to be ice; bright fringes cover less.
_LEAST_ICE = 0.3
# In standard deviations: where the ice's depths end. At less, the search stalls inside them.
_ICE_REACH = 3.5
# A surface that is fitted again to the brighter half this often has climbed onto the ice.
_CLIMBS = 4
# Pale patches are dirt, and not uneven ice, if the scatter falls to this share without them.
_MUCH_EVENER = 0.75
# That takes at least this share of patches, and as much ice beside them.
_LEAST_REST = 0.1


def plain_ice(level: Floats, usable: Mask) -> tuple[Floats, Mask]:
    """The ice's level in every cell, and the ``usable`` cells free of anything wide and dark."""
    clean = usable & ~dilate(erode(_behind_steps(level, usable), _WIDE), _WIDE + _FRINGE)
    if share(clean) < MIN_ICE_SHARE:
        clean = usable
    fitter = SurfaceFitter(level, np.sqrt(level.size) / _SPANS)

    def fitted_to(region: Mask) -> tuple[Floats, Mask, float]:
        """The surface, the cells of ``region`` that lie near it, and their scatter."""
        ice = fitter.fit(region, _STIFFNESS)
        depth = smooth_within(ice - level, usable, _WIDE)
        centre, scatter = centre_and_spread(depth[region])
        return ice, region & ~dilate(np.abs(depth - centre) > _OUTLIER * scatter, _WIDE), scatter

    ice, inliers, scatter = fitted_to(clean)
    rest = clean & ~dilate(_under_the_brightest(level, clean), _FRINGE)
    if _LEAST_REST < share(rest) < (1 - _LEAST_REST) * share(clean):
        without = fitted_to(rest)
        if without[-1] < _MUCH_EVENER * scatter:
            (ice, inliers, _), clean = without, rest
    return fitter.fit(inliers, _STIFFNESS) if share(inliers) > MIN_ICE_SHARE else ice, clean


def _under_the_brightest(level: Floats, region: Mask) -> Mask:
    """The wide patches of ``region`` that lie well below a surface through its brighter half.

    Where dirt covers half of the image, steps are the rule, and `_behind_steps` misses pale ones.
    """
    grid = Grid(level.shape, 2 * _WIDE)
    coarse, known = grid.reduce_within(level, region)
    if not known.any():
        return np.zeros_like(region)
    fitter, brighter = SurfaceFitter(coarse, 2 * np.sqrt(coarse.size) / _SPANS), known
    for _ in range(_CLIMBS):
        depth = fitter.fit(brighter, _STIFFNESS) - coarse
        brighter = known & (depth <= median(depth[known]))
    return grid.expand(opening(known & (depth > _deepest_ice(depth[known])), 1))


def _behind_steps(level: Floats, usable: Mask) -> Mask:
    """The cells that are dark because of a step, however wide they are.

    Ice thickens gently, and dirt begins abruptly. So a surface that has the image's gentle
    gradients, and none of its steep ones, passes under the dirt.
    """
    grid = Grid(level.shape, 2)
    coarse, known = grid.reduce_within(level, usable)
    coarse = smooth_within(coarse, known, 1)
    slopes = [np.diff(coarse, axis=axis, append=coarse.take([-1], axis)) for axis in (0, 1)]
    inner = erode(known, 1)
    if not inner.any():
        return np.zeros_like(usable)
    sudden = np.stack([slope - smooth_within(slope, inner, 4 * _SLOPE_SIGMA) for slope in slopes])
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
    limits = [_deepest_ice(depth[holes.index == hole + 1]) for hole in range(holes.count)]
    return np.asarray(grid.expand(depth > np.take([np.inf, *limits], holes.index)))


def _deepest_ice(depths: Floats) -> float:
    """Where the shallowest large group of depths ends, even if dirt covers most of the image."""
    ascending = np.sort(thinned(depths))
    count = int(_LEAST_ICE * len(ascending))
    while True:
        # The group's lower half holds no dirt, so it gives the standard deviation.
        lower, middle = ascending[[count // 6, count // 2]]
        limit = middle + _ICE_REACH * (middle - lower)
        if (within := int(np.searchsorted(ascending, limit))) <= count:
            return float(limit)
        count = within


def _surface_with(down: Floats, right: Floats) -> Floats:
    """The surface whose forward differences are nearest to these: Poisson's equation."""
    divergence = np.zeros_like(down)
    for total, slope in ((divergence, down), (divergence.T, right.T)):
        total[:-1] += slope[:-1]
        total[1:] -= slope[:-1]
    rows, columns = (2 * np.cos(np.pi * np.arange(n, dtype=np.float32) / n) - 2 for n in down.shape)
    laplacian = rows[:, None] + columns
    laplacian[0, 0] = np.inf  # The mean is free.
    return np.asarray(fft.idctn(fft.dctn(divergence) / laplacian), np.float32)
