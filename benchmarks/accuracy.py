"""The accuracy tables of docs/method.md. The labels of the real micrographs are model-labelled.

    python benchmarks/accuracy.py [PART ...] [--peer PYTHON_WITH_KLTPICKER2] [--sheet errors.png]

The real micrographs are fetched at first use. The part `simulated` needs none of them.
The exit status is 1 if any could not be had.
"""

import argparse
import subprocess
import sys
import tempfile
import warnings
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from unittest.mock import patch

import fit_weights
import numpy as np
from contact_sheet import save_sheet, thumbnail
from labelled_set import OTHER, SINGLE_PARTICLE, cases, labelled_set
from measuring import FIGURES, figures, figures_of, mask_of, table
from random_scenes import heavy_ice, lacey_film, simulated
from scoring import VARIANTS

from napari_asocem import segment
from napari_asocem.core.methods.auto import detect
from napari_asocem.core.methods.auto.dirt import ice, objects
from napari_asocem.core.methods.auto.film import holes

# The weights were fitted to scenes of another seed.
SEED = 2026
SIMULATED = {
    "random scenes": cache(lambda: list(simulated(200, SEED))),
    "heavy ice": cache(lambda: list(heavy_ice(32, SEED))),
    "thin lacey film": cache(lambda: list(lacey_film(32, SEED))),
}
PEER = """
import sys
import numpy as np
from kltpicker.ASOCEM_one_sample import ASOCEM_ver1

for path in sys.argv[1:]:
    case = np.load(path)
    image, diameter = case["image"].astype(float), float(case["diameter"])
    try:
        mask = ASOCEM_ver1(image, diameter, min(600, max(image.shape)), 5, "size", image.shape) > 0
    except IndexError:  # It crashes on a few images, which counts as masking nothing.
        mask = np.zeros(image.shape, bool)
    np.save(path + ".npy", mask)
"""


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
    "Steps, in fitting the ice": patch.object(ice, "_behind_steps", nothing),
    "The brighter half, in fitting the ice": patch.object(ice, "_under_the_brightest", nothing),
    "The coarser scale": patch.object(objects, "FACTORS", objects.FACTORS[:-1]),
    "Closing gaps and holes": patch.object(detect, "made_whole", lambda dirt: dirt),
}


def peer_masks(python):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{case.name}.npz") for case in cases()]
        for path, case in zip(paths, cases(), strict=True):
            np.savez(path, image=case.image, diameter=case.diameter)
        subprocess.run([python, "-c", PEER, *paths], check=True, stdout=subprocess.DEVNULL)
        return [np.load(f"{path}.npy") for path in paths]


def real(args):
    def rows():
        for variant in VARIANTS:
            yield f"auto, {variant}", figures_of(cases(), variant=variant)
        yield "auto, with the diameter", figures_of(cases(), given=True)
        yield "paper", figures_of(cases(), given=True, method="paper")
        if args.peer:
            yield "kltpicker2", figures(cases(), peer_masks(args.peer))
        yield "auto on tilt images, lamellae and stain", figures_of(cases(OTHER))

    table("Real micrographs", rows())
    shown = [case for case in cases() if case.shows_particles]
    errors = np.abs([np.log(segment(c.image).particle_diameter / c.diameter) for c in shown])
    within = [int(np.sum(errors < np.log(factor))) for factor in (1.5, 2)]
    print(f"\nEstimated diameters within a factor of 1.5 and of 2: {within}, of {len(shown)}")


def simulations(args):
    table("Simulated", ((name, figures_of(scenes())) for name, scenes in SIMULATED.items()))


def ablation(args):
    sets = {"real": cases, **SIMULATED}

    def without(stage):
        with ABLATIONS[stage]:
            found = {name: figures_of(each()) for name, each in sets.items()}
        return {name: "{sensitivity}, {specificity}".format(**row) for name, row in found.items()}

    title = "Sensitivity and specificity without"
    table(title, ((stage, without(stage)) for stage in ABLATIONS), list(sets))


def unseen(args):
    table(
        "Specimen left out",
        fit_weights.cross_validated(fit_weights.fit_all()),
        [*FIGURES, "failed"],
    )


PARTS = {"real": real, "simulated": simulations, "unseen": unseen, "ablation": ablation}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default: all"
    )
    parser.add_argument("--peer", help="the Python of an environment with kltpicker2")
    parser.add_argument("--sheet", help="write a contact sheet of the real micrographs to this PNG")
    args = parser.parse_args(arguments)
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    parts, missing = args.parts or list(PARTS), []
    if parts != ["simulated"] or args.sheet:
        missing = [each for name in SINGLE_PARTICLE + OTHER for each in labelled_set(name).missing]
        if not cases():
            print("No real micrograph could be had.", file=sys.stderr)
            parts, args.sheet = [part for part in parts if part == "simulated"], None
    with warnings.catch_warnings(action="ignore"):  # Some are mostly film.
        for part in parts:
            PARTS[part](args)
    if args.sheet:
        every = cases(SINGLE_PARTICLE + OTHER)
        save_sheet([thumbnail(c.name, c.image, mask_of(c), c.truth) for c in every], args.sheet)
    if missing:
        print(f"\nThese figures leave out: {', '.join(labels['name'] for labels in missing)}")
    return int(bool(missing))


if __name__ == "__main__":
    sys.exit(main())
