"""Ice and dirt: what is much deeper than the particles, and its outline."""

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.methods.auto.dirt.specimen import (
    PARTICLE_SIGMA,
    SEED_DEPTH,
    Depth,
    without_filaments,
)
from napari_asocem.core.numerics.morphology import closing, dilate, erode, opening, pieces_touching
from napari_asocem.core.numerics.robust import centre_and_spread
from napari_asocem.core.numerics.smoothing import SurfaceFitter, smooth, smooth_within

# In diameters: the scales at which depth is tested, and the one at which outlines are drawn.
SEED_SIGMAS = (PARTICLE_SIGMA, 0.22)
OUTLINE_SIGMA = 0.15
# SEED_DEPTH holds for an image with room for this many particles. The deepest of n peaks grows
# with the root of log n.
_REFERENCE_ROOM = 1000
# An outline runs at this multiple of the specimen's depth, but within these shares of the
# greatest depth nearby, so that it follows pale and black objects alike.
OUTLINE_DEPTH, OUTLINE_HEIGHTS = 1.8, (0.2, 0.35)
# It stays above this multiple of the clutter's depth, or it would wander off into the noise.
OUTLINE_FLOOR = 1.8
# In diameters: how far an object reaches from its seed, the thinnest neck that is followed,
# and the width of the bright fringe that is kept out of the clean ice's statistics.
REACH, NECK, FRINGE = 1.5, 0.25, 0.6
# The ice's thickness varies no faster than over a tenth of the image, or 1.5 diameters.
ICE_SPANS, _ICE_SPACING, ICE_STIFFNESS = 10, 1.5, 0.55
_OUTLIER_SIGMAS = 3.0
# With less clean ice than this share of the image, there is nothing to compare with.
MIN_CLEAN_SHARE = 0.02


def find_blobs(
    level: Floats, usable: Mask, plateaus: Mask, diameter: float, strictness: float
) -> Mask:
    """All dirt in the ``usable`` cells, with the ``plateaus`` given their final outlines."""
    clean = usable & ~dilate(plateaus, FRINGE * diameter)
    if clean.mean() < MIN_CLEAN_SHARE:
        return plateaus
    fine, *smoothed = (
        smooth_within(level, usable, sigma * diameter) for sigma in (OUTLINE_SIGMA, *SEED_SIGMAS)
    )
    ice = _plain_ice(level, smoothed[0], clean, diameter)
    scales = [
        Depth.measure((ice - values) * usable, clean, plateaus, diameter) for values in smoothed
    ]

    room = max(level.size / diameter**2, 10)
    factor = strictness * SEED_DEPTH * np.sqrt(np.log(room) / np.log(_REFERENCE_ROOM))
    seeds = np.zeros_like(usable)
    for depth, sigma in zip(scales, SEED_SIGMAS, strict=True):
        seeds |= depth.values > factor * depth.specimen * _border_noise(usable, sigma * diameter)
    seeds = without_filaments(seeds, scales[0], plateaus, diameter)
    return _outlined(seeds, plateaus, (ice - fine) * usable, scales[0], diameter)


def _plain_ice(level: Floats, smoothed: Floats, clean: Mask, diameter: float) -> Floats:
    """The slowly varying mean, fitted again without what stands out from a first fit."""
    fitter = SurfaceFitter(level, max(np.sqrt(level.size) / ICE_SPANS, _ICE_SPACING * diameter))
    depth = fitter.fit(clean, ICE_STIFFNESS) - smoothed
    centre, spread = centre_and_spread(depth[clean])
    outliers = np.abs(depth - centre) > _OUTLIER_SIGMAS * spread
    inliers = clean & ~dilate(outliers, PARTICLE_SIGMA * diameter)
    return fitter.fit(inliers if inliers.mean() > MIN_CLEAN_SHARE / 2 else clean, ICE_STIFFNESS)


def _border_noise(usable: Mask, sigma: float) -> Floats:
    """At the image's border and at the film a filter sees half the cells, so it is noisier.

    Half of that is allowed for (the fourth root), since dirt there is cut short too.
    """
    margin = int(2 * sigma) + 1
    seen = smooth(np.pad(usable, margin), sigma)[margin:-margin, margin:-margin]
    return np.asarray(1 / np.sqrt(np.sqrt(np.maximum(seen, 0.25))))


def _outlined(seeds: Mask, plateaus: Mask, depth: Floats, scale: Depth, diameter: float) -> Mask:
    """The objects around the seeds and plateaus, in a finely smoothed depth map."""
    if not seeds.any() and not plateaus.any():
        return seeds
    top = dilate(depth, diameter)
    low, high = OUTLINE_HEIGHTS
    nearby = np.clip(OUTLINE_DEPTH * scale.specimen, low * top, high * top)
    inside = depth > np.maximum(nearby, OUTLINE_FLOOR * scale.clutter)
    seeds = seeds & (depth > low * top)  # The blur of a black object is deep far outside it.
    if plateaus.any():
        # They were drawn coarsely, and may be paler than the floor: halve their own height.
        core = erode(plateaus, FRINGE * diameter)
        height = smooth_within(depth, core, diameter)
        inside |= dilate(plateaus, FRINGE * diameter) & (depth > height / 2)
        seeds = seeds | core
    # Closing and opening stand in for the paper's length term.
    inside = opening(closing(inside, max(1, NECK / 2 * diameter)), NECK * diameter)
    return pieces_touching(inside & dilate(seeds, REACH * diameter) | seeds, seeds)
