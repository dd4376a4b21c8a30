"""The projected thickness of the specimen: particles, vesicles or filaments."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from napari_asocem.core.arrays import Array, Floats, Mask
from napari_asocem.simulate.fields import add_patch, centred_axes
from napari_asocem.simulate.scene import Scene

# Each particle is a copy of one of this many projections, or sizes of vesicle.
_VIEWS = 12
# A molecule is made of this many Gaussian blobs.
_DOMAINS = 40


def draw_specimen(scene: Scene, free: Mask, rng: Generator) -> tuple[Floats, Array]:
    """The thickness, and the (x, y) centres of the particles, which lie in ``free``."""
    thickness = np.zeros(scene.shape, np.float32)
    centres = np.empty((0, 2), int)
    if scene.specimen == "filaments":
        thickness = _filaments(scene, rng)
    elif scene.specimen != "none":
        views = (_protein_views if scene.specimen == "particles" else _vesicle_views)(scene, rng)
        centres = _scatter(scene, free, rng)
        for x, y in centres:
            add_patch(thickness, views[rng.integers(len(views))], x, y)
    return scene.particle_thickness * thickness, centres


def _protein_views(scene: Scene, rng: Generator) -> list[Floats]:
    """Projections of one lumpy, flattened molecule in random orientations."""
    radius = scene.particle_diameter / 2
    domains = rng.normal(size=(_DOMAINS, 3))
    domains *= rng.uniform(0.4, 0.85, (_DOMAINS, 1)) / np.linalg.norm(domains, axis=1)[:, None]
    domains *= radius * np.array([1.0, 0.95, 0.7])
    y, x = centred_axes(1.3 * radius)
    views = []
    for _ in range(_VIEWS):
        turned = domains @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
        distance = (x - turned[:, 0, None, None]) ** 2 + (y - turned[:, 1, None, None]) ** 2
        views.append(np.exp(-distance / (2 * (0.14 * radius) ** 2)).sum(axis=0))
    densest = np.percentile(views, 93)
    return [view / densest for view in views]


def _vesicle_views(scene: Scene, rng: Generator) -> list[Floats]:
    """Hollow spheres of several sizes."""
    views = []
    for radius in rng.uniform(0.3, 0.5, _VIEWS) * scene.particle_diameter:
        y, x = centred_axes(radius)
        outer, inner = (np.sqrt(np.maximum(r**2 - x**2 - y**2, 0)) for r in (radius, 0.85 * radius))
        views.append((outer - inner) / (outer - inner).max())
    return views


def _scatter(scene: Scene, free: Mask, rng: Generator) -> Array:
    """Random centres at least a diameter apart."""
    diameter = scene.particle_diameter
    wanted = int(scene.crowding * free.sum() / (np.pi * diameter**2 / 4))
    y, x = centred_axes(diameter)
    too_close = x**2 + y**2 < diameter**2
    taken = ~free
    centres: list[tuple[int, int]] = []
    for row, column in rng.integers(scene.shape, size=(40 * wanted, 2)):
        if len(centres) < wanted and not taken[row, column]:
            centres.append((column, row))
            add_patch(taken, too_close, column, row)
    return np.array(centres, int).reshape(-1, 2)


def _filaments(scene: Scene, rng: Generator) -> Floats:
    """Gently bent, beaded rods, one particle diameter wide."""
    side, width = max(scene.shape), scene.particle_diameter
    axes = np.zeros(scene.shape, np.float32)
    along = np.arange(-side, side)
    for _ in range(max(1, round(scene.crowding * min(scene.shape) / width))):
        angle = rng.uniform(0, np.pi) + rng.normal(0, 0.3) * along / side
        path = np.cumsum([np.sin(angle), np.cos(angle)], axis=1).T
        path = (path - path[side] + rng.uniform(0, scene.shape)).astype(int)
        seen = ((path >= 0) & (path < scene.shape)).all(axis=1)
        beads = 1 + 0.6 * np.sin(2 * np.pi * along / width)
        np.add.at(axes, tuple(path[seen].T), beads[seen])
    sigma = width / 4
    return np.asarray(ndimage.gaussian_filter(axes, sigma) * sigma * 2.0)
