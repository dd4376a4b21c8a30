"""Simulated micrographs of every kind, as cases for the scorer."""

from dataclasses import replace

import numpy as np
from labelled_set import Case
from scipy import ndimage
from scoring import Truth

from napari_asocem.simulate import Scene, simulate

# The ranges of the dirt's width, in particle diameters, with the most crystals and drops.
DIRT_KINDS = [((1.5, 4), 8, 4)] * 4 + [((1, 1.6), 8, 0), ((1.5, 4), 40, 12), ((6, 14), 2, 2)]
# Of the films with round holes, this share is as opaque as gold.
GOLD_SHARE = 0.2


def random_scene(rng, clean):
    def log_uniform(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    shape = [(512, 512), (409, 576), (640, 700)][rng.integers(3)]
    scene = Scene(
        shape,
        min(shape) * log_uniform(1 / 50, 1 / 14),
        specimen=rng.choice(["particles"] * 5 + ["vesicles", "filaments", "none"]),
        crowding=log_uniform(0.03, 0.5),
        particle_thickness=rng.uniform(0.5, 2.5 if clean else 1.4),
        gradient=rng.uniform(0, 3),
        dose=log_uniform(3, 30),
        defocus=rng.uniform(8e3, 3e4),
    )
    if clean:
        return scene
    film = rng.choice(["none", "none", "edge", "sliver", "two_edges", "lacey"])
    size, crystals, drops = DIRT_KINDS[rng.integers(len(DIRT_KINDS))]
    scene = replace(
        scene,
        film="edge" if film == "sliver" else film,
        film_share=rng.uniform(0.1, 0.85 if film == "edge" else 0.45),
        film_thickness=log_uniform(0.15 if film == "lacey" else 0.4, 4.5),
        film_grain=rng.uniform(0.4 if film == "lacey" else 0, 0.7),
        raggedness=rng.uniform(0, 0.012),
        meniscus=log_uniform(1, 8) if film in ("edge", "sliver") and rng.random() < 0.4 else 0,
        crystals=int(rng.integers(crystals)),
        drops=int(rng.integers(drops + 1)),
        dirt_size=size,
    )
    if film != "lacey" and rng.random() < GOLD_SHARE:
        scene = replace(scene, film_thickness=log_uniform(5, 20))
    if film == "sliver":
        side = 90 * rng.integers(4) + rng.normal(0, 15)
        return replace(scene, film_share=log_uniform(0.005, 0.05), film_angle=side)
    return scene


def simulated(count, seed):
    """A quarter of the scenes are clean. The truth has the scorer's unscored bands."""
    rng = np.random.default_rng(seed)
    for index in range(count):
        sim = simulate(random_scene(rng, clean=index % 4 == 0), int(rng.integers(2**31)))
        yield as_case(f"simulated_{index}", sim)


def sparse_filaments(count, seed):
    """Clean scenes with a few long filaments, each of which looks much like the edge of a hole."""
    rng = np.random.default_rng(seed)
    for index in range(count):
        scene = replace(
            random_scene(rng, clean=True), specimen="filaments", crowding=rng.uniform(0.03, 0.15)
        )
        yield as_case(f"filaments_{index}", simulate(scene, int(rng.integers(2**31))))


def heavy_ice(count, seed):
    """About half of each scene lies under crystals, or under pale drops."""
    rng = np.random.default_rng(seed)
    for index in range(count):
        drops = int(rng.integers(5, 36))
        scene = Scene(crystals=50 - drops, drops=drops, gradient=index % 3, dose=rng.uniform(5, 15))
        yield as_case(f"heavy_{index}", simulate(scene, int(rng.integers(2**31))))


def lacey_film(count, seed):
    """Strands that are grainier than the ice, and hardly darker."""
    rng = np.random.default_rng(seed)
    for index in range(count):
        share, thickness = rng.uniform(0.15, 0.4), rng.uniform(0.1, 0.4)
        scene = Scene(film="lacey", film_share=share, film_thickness=thickness)
        yield as_case(f"lacey_{index}", simulate(scene, int(rng.integers(2**31))))


def as_case(name, sim):
    dirty = ndimage.binary_erosion(sim.mask, iterations=2, border_value=1)
    clean = ~sim.mask
    if sim.mask.any():
        clean = ndimage.distance_transform_edt(clean) > sim.particle_diameter / 2
    pieces, count = ndimage.label(dirty & (sim.labels == 2))
    each = [pieces == piece + 1 for piece in range(count)]
    columns, rows = sim.particles.astype(int).T
    picks = rows[clean[rows, columns]], columns[clean[rows, columns]]
    film = dirty & (sim.labels == 1)
    truth = Truth(film, each, dirty, clean, picks, sim.particle_diameter / 2)
    return Case(name, sim.particle_diameter, sim.image, truth, specimen=name)
