"""The projected thickness of support film, ice crystals, ethane drops and gold beads.

Each ``draw_`` function returns a map of thickness in the units of `Scene`, and a mask of the truth.
"""

import numpy as np
from numpy.random import Generator

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.simulate.fields import add_patch, centred_axes, smooth_noise
from napari_asocem.simulate.scene import Scene

# Lacey film is drawn with this many holes in or near the image.
_LACEY_HOLES = 6
# The thickness at the middle of a gold bead.
_BEAD_THICKNESS = 3.0
# As a share of the image's side: the distance from the film at which a meniscus has fallen to 1/e.
_MENISCUS_WIDTH = 0.08
# As a share of the image's side: the length of the bumps in a ragged edge.
_BUMP_LENGTH = 1 / 60
# The film's rim is thicker than the rest by this share.
_LIP_HEIGHT = 0.8
# As a share of the image's side: the distance from the edge at which that has fallen to 1/e.
_LIP_WIDTH = 0.012
# As a share of the image's side: the scale of the film's texture, which is about a cell.
_GRAIN_SIZE = 1 / 900
# In sides of the image: the range of a round hole's radius. An image shows only a part of a hole.
_HOLE_RADII = (0.9, 1.8)
# As a share of the image's side: the distance over which a junction of lacey film is rounded.
_JUNCTION_ROUNDING = 0.06
# The range of a crystal's thickness at its middle.
_CRYSTAL_THICKNESS = (2.2, 4.5)
# The same for a drop of ethane, which is hardly darker than a particle.
_DROP_THICKNESS = (1.1, 1.7)


def draw_film(scene: Scene, rng: Generator) -> tuple[Floats, Mask]:
    """Film with a fine texture, a thickened rim (lip) along the hole, and ice that climbs it."""
    if scene.film == "none":
        return np.zeros(scene.shape, np.float32), np.zeros(scene.shape, bool)
    side = max(scene.shape)
    inward = _lacey_distance(scene, rng) if scene.film == "lacey" else _edge_distance(scene, rng)
    inward = inward + scene.raggedness * side * smooth_noise(scene.shape, _BUMP_LENGTH * side, rng)
    # From here on it is the distance into the film from its edge, and is negative in the holes.
    inward -= np.quantile(inward, 1 - scene.film_share)
    lip = _LIP_HEIGHT * np.exp(-np.abs(inward) / (_LIP_WIDTH * side))
    grain = scene.film_grain * smooth_noise(scene.shape, _GRAIN_SIZE * side, rng)
    thickness = (scene.film_thickness * (1 + lip) + grain) * np.clip(inward, 0, 1)
    thickness += scene.meniscus * np.exp(np.minimum(inward, 0) / (_MENISCUS_WIDTH * side))
    return thickness.astype(np.float32), inward > 0


def _edge_distance(scene: Scene, rng: Generator) -> Floats:
    """The distance outside one round hole, or two, up to a constant."""
    y, x = np.ogrid[: scene.shape[0], : scene.shape[1]]
    y, x = y - scene.shape[0] / 2, x - scene.shape[1] / 2
    angle, radius = rng.uniform(0, 2 * np.pi), rng.uniform(*_HOLE_RADII) * max(scene.shape)
    if scene.film_angle is not None:
        angle = np.radians(scene.film_angle) + np.pi  # The hole's centre lies opposite the film.
    centre_y, centre_x = radius * np.sin(angle), radius * np.cos(angle)
    inward: Floats = np.hypot(y - centre_y, x - centre_x)
    if scene.film == "two_edges":
        inward = np.minimum(inward, np.hypot(y + centre_y, x + centre_x))
    return inward


def _lacey_distance(scene: Scene, rng: Generator) -> Floats:
    """The distance into lacey film, up to a constant.

    The strands follow the borders of a random Voronoi diagram, with rounded junctions.
    """
    y, x = np.ogrid[: scene.shape[0], : scene.shape[1]]
    candidates = rng.uniform(-0.1, 1.1, (8 * _LACEY_HOLES, 2)) * scene.shape
    centres = [candidates[0]]
    while len(centres) < _LACEY_HOLES:  # Far apart, so that the holes are of like size.
        gaps = np.linalg.norm(candidates[:, None] - np.array(centres), axis=2).min(axis=1)
        centres.append(candidates[gaps.argmax()])
    distances = np.sort([np.hypot(y - cy, x - cx) for cy, cx in centres], axis=0)
    rounding = _JUNCTION_ROUNDING * max(scene.shape)
    nearness = np.exp((distances[0] - distances[1:]) / rounding).sum(axis=0)
    return np.asarray(rounding / 2 * np.log(nearness))


def draw_dirt(scene: Scene, rng: Generator) -> tuple[Floats, Mask]:
    """Ice crystals and ethane drops, at random places and of random sizes."""
    thickness = np.zeros(scene.shape, np.float32)
    for draw in [_crystal] * scene.crystals + [_drop] * scene.drops:
        radius = rng.uniform(*scene.dirt_size) * scene.particle_diameter / 2
        y, x = rng.integers(scene.shape)
        add_patch(thickness, draw(radius, rng), x, y)
    return thickness, thickness > 0


def draw_beads(scene: Scene, rng: Generator) -> tuple[Floats, Mask]:
    """Dense spheres of nearly one size."""
    thickness = np.zeros(scene.shape, np.float32)
    for _ in range(scene.beads):
        radius = rng.uniform(0.9, 1.1) * scene.bead_size * scene.particle_diameter / 2
        y, x = centred_axes(radius)
        sphere = np.sqrt(np.maximum(1 - (x**2 + y**2) / radius**2, 0))
        row, column = rng.integers(scene.shape)
        add_patch(thickness, _BEAD_THICKNESS * sphere, column, row)
    return thickness, thickness > 0


def _crystal(radius: float, rng: Generator) -> Floats:
    """A lumpy, mottled grain with rounded facets."""
    y, x = centred_axes(1.4 * radius)
    angle = np.arctan2(y, x)
    # The outline is a circle with waves of 2, 3 and 6 lobes. The low power makes its sides steep.
    waves = sum(rng.uniform(0, 0.3 / n) * np.cos(n * angle + rng.uniform(0, 7)) for n in (2, 3, 6))
    profile = np.maximum(1 - (x**2 + y**2) / (radius * (1 + waves)) ** 2, 0) ** 0.35
    mottling = 1 + 0.15 * smooth_noise(profile.shape, radius / 6, rng)
    return np.asarray(rng.uniform(*_CRYSTAL_THICKNESS) * profile * mottling, np.float32)


def _drop(radius: float, rng: Generator) -> Floats:
    """A pale, round, flat-topped drop."""
    y, x = centred_axes(radius)
    profile = np.maximum(1 - (x**2 + y**2) / radius**2, 0) ** 0.25
    return np.asarray(rng.uniform(*_DROP_THICKNESS) * profile, np.float32)
