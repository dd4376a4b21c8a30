"""ASOCEM as published by Eldar, Amos and Shkolnisky: two Gaussian regions and a level set."""

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.model.level_set import advance, spherical_cap
from napari_asocem.core.model.region_model import RunningFit, cut_into_blocks
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import dilate, erode
from napari_asocem.core.numerics.smoothing import smooth

# The authors reduce the image to 600 or 800 pixels a side. This lies between.
GRID_SIDE = 700
# In cells: the σ of the blur that stands for their smoothing during that reduction.
_SMOOTHING = 1.0
# In cells: the side of their blocks. Each block is one sample of a region's Gaussian.
BLOCK_SIDE = 5
# Their limit on the level set's steps.
MAX_STEPS = 600
# The paper's α: the cost of the outline, in nats for each block side of its length.
LENGTH_WEIGHT = 0.5
# The paper's β: the cost of the inside's area, in nats for each block.
AREA_WEIGHT = 0.0
# Convergence is checked once in this many steps.
_SETTLED_STEPS = 5
# It is reached when no more than this share of the smaller region has changed since the last check.
_SETTLED_SHARE = 0.001
# The radius of the erosion that cuts necks thinner than a third of a particle, before the pieces
# are measured.
_EROSION_PER_DIAMETER = 1 / 6


def find_contamination(image: Floats, diameter: float, strictness: float) -> tuple[Mask, bool]:
    """Split a working image in two regions, and take the smaller one for contamination.

    Its pieces are dropped unless their area exceeds the square of ``strictness`` times
    ``diameter``, which is in cells. Returns the mask of the cells, and whether the split converged.
    """
    inside, converged = split_in_two(cut_into_blocks(smooth(image, _SMOOTHING), BLOCK_SIDE))
    smaller = inside if inside.mean() <= 0.5 else ~inside
    region = Grid(image.shape, BLOCK_SIDE).expand(smaller)
    radius = max(BLOCK_SIDE, _EROSION_PER_DIAMETER * diameter)
    pieces, _ = ndimage.label(erode(region, radius))
    large = np.bincount(pieces.ravel()) > (strictness * diameter) ** 2
    large[0] = False
    return dilate(large[pieces], radius), converged


def split_in_two(blocks: Floats, max_steps: int = MAX_STEPS) -> tuple[Mask, bool]:
    """Fit the two regions' Gaussians and advance the level set φ in turn, until it settles.

    ``blocks`` are those of `cut_into_blocks`. The likelihood is constant over a block, so φ has one
    value for each. Returns the blocks where φ > 0, and whether it converged within ``max_steps``.
    """
    samples = blocks.reshape(-1, blocks.shape[2])
    fits = RunningFit(samples), RunningFit(samples)
    phi = spherical_cap(blocks.shape[:2])
    inside = earlier = phi > 0
    for step in range(1, max_steps + 1):
        if inside.all() or not inside.any():
            return inside, True  # One region explains the whole image.
        first, second = fits[0].fit(inside.ravel()), fits[1].fit(~inside.ravel())
        gain = (first.log_density(samples) - second.log_density(samples)).reshape(phi.shape)
        phi = advance(phi, gain, LENGTH_WEIGHT, AREA_WEIGHT)
        inside = phi > 0
        if step % _SETTLED_STEPS == 0:
            if np.sum(inside != earlier) <= _SETTLED_SHARE * min(inside.sum(), (~inside).sum()):
                return inside, True
            earlier = inside
    return inside, False
