"""ASOCEM as published by Eldar, Amos and Shkolnisky: two Gaussian regions and a level set."""

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.model.level_set import advance, spherical_cap
from napari_asocem.core.model.region_model import RunningFit, cut_into_blocks
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import dilate, erode
from napari_asocem.core.numerics.smoothing import smooth

# The authors reduce the image to 600 or 800 pixels a side, and smooth it on the way.
GRID_SIDE, _SMOOTHING = 700, 1.0
# Their block's side, and their step limit.
BLOCK_SIDE = 5
MAX_STEPS = 600
# α in nats per block side of outline, and β in nats per block.
LENGTH_WEIGHT = 0.5
AREA_WEIGHT = 0.0
# Converged when under this share of the smaller region changed in this many steps.
_SETTLED_SHARE, _SETTLED_STEPS = 0.001, 5
# Necks thinner than a third of a particle are cut before the pieces are measured.
_EROSION_PER_DIAMETER = 1 / 6


def find_contamination(image: Floats, diameter: float, strictness: float) -> tuple[Mask, bool]:
    """The smaller of the two regions, without its particle-sized pieces; and if it converged."""
    inside, converged = split_in_two(cut_into_blocks(smooth(image, _SMOOTHING), BLOCK_SIDE))
    smaller = inside if inside.mean() <= 0.5 else ~inside
    region = Grid(image.shape, BLOCK_SIDE).expand(smaller)
    radius = max(BLOCK_SIDE, _EROSION_PER_DIAMETER * diameter)
    pieces, _ = ndimage.label(erode(region, radius))
    large = np.bincount(pieces.ravel()) > (strictness * diameter) ** 2
    large[0] = False
    return dilate(large[pieces], radius), converged


def split_in_two(blocks: Floats, max_steps: int = MAX_STEPS) -> tuple[Mask, bool]:
    """Alternate between the regions' Gaussians and the level set.

    The likelihood is constant over a block, so φ has one value per block.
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
