"""What the weights of `auto` are fitted to: real micrographs, parts of them, and simulations."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from labelled_set import OTHER, SINGLE_PARTICLE, cases
from random_scenes import simulated, sparse_filaments

from napari_asocem.core.methods.auto.evidence import Evidence
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.working_image import GRID_SIDE, prepare

# Parts show each specimen at other magnifications, and its dirt and film cut by the border.
PARTS, FILM_PARTS = 4, 6
SCENES, FILAMENT_SCENES, SCENE_SEED = 320, 40, 1
# The ``SCENES`` together count as much as this share of the real micrographs.
SIMULATED_WEIGHT = 0.4


@dataclass
class Example:
    """``film``, ``dirty`` and ``clean`` are the labelled shares of each cell of the evidence.

    ``particles`` is positive at the centres of a simulation's particles.
    """

    name: str
    specimen: str
    weight: float
    evidence: Evidence
    film: np.ndarray
    dirty: np.ndarray
    clean: np.ndarray
    particles: np.ndarray


def examples():
    rng, real = np.random.default_rng(0), list(cases(SINGLE_PARTICLE + OTHER))
    for case in real:
        windows = [_window(case, rng) for _ in range(PARTS)]
        if case.truth.film.any():
            windows += [_window_with_sliver(case, rng) for _ in range(FILM_PARTS)]
        yield _example(case, case.name, 0.5, np.s_[:, :])
        for index, window in enumerate(windows):
            # Raw micrographs are noisier than the published copies.
            noise = rng.normal(size=case.image[window].shape) * np.diff(case.image).std()
            noise *= rng.uniform(0, 0.8) * (index % 2)
            yield _example(case, f"{case.name}/{index}", 0.5 / PARTS, window, noise)
    for case in chain(simulated(SCENES, SCENE_SEED), sparse_filaments(FILAMENT_SCENES, SCENE_SEED)):
        weight = SIMULATED_WEIGHT * len(real) / SCENES
        yield _example(case, case.name, weight, np.s_[:, :], picks=case.truth.particles)


def _window(case, rng):
    size = (np.array(case.image.shape) * rng.uniform(0.55, 0.95)).astype(int)
    top, left = rng.integers(case.image.shape - size + 1)
    return np.s_[top : top + size[0], left : left + size[1]]


def _window_with_sliver(case, rng, tries=30):
    """Of some random windows, the one whose share of film is nearest to a small one."""
    wanted = rng.uniform(np.log(0.005), np.log(0.1))
    return min(
        (_window(case, rng) for _ in range(tries)),
        key=lambda window: abs(np.log(case.truth.film[window].mean() + 1e-9) - wanted),
    )


def _example(case, name, weight, window, noise=0, picks=([], [])):
    particles = np.zeros(case.image.shape, bool)
    particles[picks] = True
    image = (case.image[window] + noise).astype(np.float32)
    grid = Grid.with_side(image.shape, GRID_SIDE)
    working = prepare(image, grid)
    evidence = Evidence.of(working.values)
    shares = (
        evidence.grid.reduce(grid.reduce(label[window])[working.window]).astype(np.float32)
        for label in (case.truth.film, case.truth.dirty, case.truth.clean, particles)
    )
    return Example(name, case.specimen, weight, evidence, *shares)
