"""Accuracy of `auto`: on variants of the labelled set, without each stage, and on simulations.

    python benchmarks/accuracy.py [variants] [ablation] [constants] [simulated]

Prints Markdown tables. The labels of the real micrographs are model-labelled.
"""

import sys
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
from labelled_set import Case, cases, scorer
from scipy import ndimage

from napari_asocem import segment
from napari_asocem.core.methods.auto import detect
from napari_asocem.core.methods.auto.dirt import blobs, plateaus, specimen
from napari_asocem.core.methods.auto.film import edge
from napari_asocem.simulate import Scene, simulate

FIGURES = ("sensitivity", "specificity", "blobs", "clean_masked", "failures")
SIMULATED_SCENES = 120


def no_region(values, *_):
    return np.zeros(getattr(values, "level", values).shape, bool)


ABLATIONS = {
    "Nothing": [],
    "Round edges": [(detect, "find_film", no_region)],
    "Grainy film": [(detect, "find_grainy_film", no_region)],
    "Plateaus": [(detect, "find_dark_plateaus", no_region)],
    "Blobs": [(detect, "find_blobs", lambda level, usable, found, *_: found)],
    "The finer blob scale": [(blobs, "SEED_SIGMAS", blobs.SEED_SIGMAS[:1])],
    "Sparse particles": [(m, "sparse_depth", lambda *_: 0.0) for m in (specimen, plateaus)],
    "The filament test": [(blobs, "without_filaments", lambda seeds, *_: seeds)],
}
CONSTANTS = {
    "SEED_DEPTH": (specimen, blobs),
    "OUTLINE_FLOOR": (blobs,),
    "ICE_STIFFNESS": (blobs,),
    "MIN_SHARPNESS": (plateaus,),
    "WIDER_THAN_PARTICLE": (plateaus,),
    "MIN_STEP": (edge,),
}


@cache
def real():
    return list(cases())


def random_scene(rng, clean):
    def log_uniform(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    shape = [(512, 512), (409, 576), (640, 700)][rng.integers(3)]
    scene = Scene(
        shape,
        min(shape) * log_uniform(1 / 50, 1 / 14),
        specimen=rng.choice(["particles"] * 5 + ["vesicles", "filaments", "none"]),
        crowding=log_uniform(0.03, 0.5),
        particle_thickness=rng.uniform(0.5, 1.4),
        gradient=rng.uniform(0, 3),
        dose=log_uniform(3, 30),
        defocus=rng.uniform(8e3, 3e4),
    )
    return (
        scene
        if clean
        else replace(
            scene,
            film=rng.choice(["none", "none", "edge", "edge", "two_edges", "lacey"]),
            film_share=rng.uniform(0.1, 0.5),
            film_thickness=log_uniform(0.5, 4.5),
            film_grain=rng.uniform(0.1, 0.7),
            raggedness=rng.uniform(0, 0.008),
            crystals=int(rng.integers(1, 8)),
            drops=int(rng.integers(4)),
        )
    )


@cache
def simulated():
    """Random scenes, a third of them clean, with the scorer's unscored bands."""
    rng, scenes = np.random.default_rng(2026), []
    for index in range(SIMULATED_SCENES):
        sim = simulate(random_scene(rng, clean=index % 3 == 0), index)
        dirty = ndimage.binary_erosion(sim.mask, iterations=2, border_value=1)
        clean = ~sim.mask
        if sim.mask.any():
            clean = ndimage.distance_transform_edt(clean) > sim.particle_diameter / 2
        pieces, count = ndimage.label(dirty & (sim.labels == 2))
        each = [pieces == piece + 1 for piece in range(count)]
        truth = scorer().Truth(dirty & (sim.labels == 1), each, dirty, clean)
        scenes.append(Case(str(index), sim.particle_diameter, sim.image, truth))
    return scenes


def figures(images, factor=1.0, variant="plain", method="auto", changes=()):
    def detector(image, diameter):
        return segment(image, diameter, method=method).mask

    score, rows = scorer(), []
    with ExitStack() as stack:
        for change in changes:
            stack.enter_context(patch.object(*change))
        for case in images:
            mask = score.detect(
                detector, case.image.copy(), case.diameter * factor or None, variant
            )
            rows.append(score.measure(mask, case.truth))
    return score.summarise(rows)


def table(title, rows, columns=FIGURES):
    print(f"\n| {title} | " + " | ".join(columns) + " |\n" + "|---" * (len(columns) + 1) + "|")
    for name, row in rows:
        print(f"| {name} | " + " | ".join(f"{row[key]:.4g}" for key in columns) + " |", flush=True)


def variants():
    runs = {
        "auto": {},
        "no diameter": {"factor": 0},
        **{name: {"variant": name} for name in ("turned", "counts", "fullsize")},
        **{f"diameter × {factor}": {"factor": factor} for factor in (0.7, 1.4)},
        "paper": {"method": "paper"},
    }
    table("Real", ((name, figures(real(), **options)) for name, options in runs.items()))
    errors = [segment(case.image).particle_diameter / case.diameter for case in real()]
    within = np.sum(np.abs(np.log([*errors])) < np.log([[1.5], [2]]), axis=1)
    print(f"\nEstimated diameters within a factor of 1.5 and of 2: {within}, of {len(errors)}")


def ablation():
    def both(changes):
        sets = {"real": real(), "simulated": simulated()}
        return {
            f"{name} {key}": value
            for name, images in sets.items()
            for key, value in figures(images, changes=changes).items()
        }

    columns = [f"{name} {key}" for name in ("real", "simulated") for key in FIGURES[:2]]
    table("Left out", ((name, both(changes)) for name, changes in ABLATIONS.items()), columns)


def constants():
    def moved(name, factor):
        changes = [(module, name, getattr(module, name) * factor) for module in CONSTANTS[name]]
        return f"{name} × {factor}", figures(real(), changes=changes)

    table("Real", (moved(name, factor) for name in CONSTANTS for factor in (0.85, 1.15)))


def simulations():
    runs = {"auto": {}, "no diameter": {"factor": 0}}
    table("Simulated", ((name, figures(simulated(), **options)) for name, options in runs.items()))


if __name__ == "__main__":
    parts = {
        "variants": variants,
        "ablation": ablation,
        "constants": constants,
        "simulated": simulations,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
