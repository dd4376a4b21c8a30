"""Accuracy of `auto`: on the labelled sets and their variants, and without each stage.

    python benchmarks/accuracy.py [variants] [diameters] [ablation]

Prints Markdown tables. The labels of the real micrographs are model-labelled.
"""

import sys
import warnings
from contextlib import nullcontext
from functools import cache
from unittest.mock import patch

import numpy as np
from labelled_set import OTHER, cases, scorer
from random_scenes import simulated

from napari_asocem import segment
from napari_asocem.core.methods.auto import detect
from napari_asocem.core.methods.auto.dirt import ice, objects
from napari_asocem.core.methods.auto.film import holes

FIGURES = ("sensitivity", "specificity", "blobs", "particles_lost", "failures")
SETS = {
    "single particle": cache(lambda: list(cases())),
    "other": cache(lambda: list(cases(OTHER))),
    # The weights were fitted to scenes of another seed.
    "simulated": cache(lambda: list(simulated(200, 2026))),
}


def nothing(*arguments):
    """Stands in for a stage, and finds nothing."""
    maps = (getattr(argument, "level", argument) for argument in arguments)
    return np.zeros(next(each.shape for each in maps if isinstance(each, np.ndarray)), bool)


ABLATIONS = {
    "Nothing": nullcontext(),
    "Round edges": patch.object(detect, "find_film", nothing),
    "Further holes": patch.object(holes, "_further_holes", nothing),
    "Lacey film": patch.object(detect, "find_lacey_film", nothing),
    "Dirt": patch.object(detect, "find_dirt", nothing),
    "Steps, when fitting the ice": patch.object(ice, "_behind_steps", nothing),
    "The coarsest scale": patch.object(objects, "FACTORS", objects.FACTORS[:-1]),
    "Closing gaps and holes": patch.object(detect, "made_whole", lambda dirt: dirt),
}


def measured(case, given=False, variant="plain", method="auto"):
    """The scorer's row for one case. ``given`` passes its particle diameter."""

    def detector(image, diameter):
        with warnings.catch_warnings(action="ignore"):  # Some are mostly film.
            return segment(image, diameter, method=method).mask

    mask = scorer().detect(detector, case.image.copy(), case.diameter if given else None, variant)
    return scorer().measure(mask, case.truth)


def figures(name, **options):
    return scorer().summarise([measured(case, **options) for case in SETS[name]()])


def table(title, rows, columns=FIGURES):
    print(f"\n| {title} | " + " | ".join(columns) + " |\n" + "|---" * (len(columns) + 1) + "|")
    for name, row in rows:
        cells = ("" if row[key] is None else f"{row[key]:.4g}" for key in columns)
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


def variants():
    table("Set", ((name, figures(name)) for name in SETS))
    runs = {
        "with the diameter": {"given": True},
        **{name: {"variant": name} for name in ("turned", "counts", "fullsize")},
        "paper": {"method": "paper", "given": True},
    }
    table("Single particle", ((name, figures("single particle", **runs[name])) for name in runs))


def diameters():
    shown = [case for case in SETS["single particle"]() if case.shows_particles]
    errors = np.abs([np.log(segment(c.image).particle_diameter / c.diameter) for c in shown])
    within = [int(np.sum(errors < np.log(factor))) for factor in (1.5, 2)]
    print(f"\nEstimated diameters within a factor of 1.5 and of 2: {within}, of {len(shown)}")


def ablation():
    names = ("single particle", "simulated")
    columns = [f"{name} {key}" for name in names for key in FIGURES[:2]]

    def without(stage):
        with ABLATIONS[stage]:
            return {f"{name} {k}": value for name in names for k, value in figures(name).items()}

    table("Left out", ((stage, without(stage)) for stage in ABLATIONS), columns)


if __name__ == "__main__":
    parts = {"variants": variants, "diameters": diameters, "ablation": ablation}
    for part in sys.argv[1:] or parts:
        parts[part]()
