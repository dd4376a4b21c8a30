"""Fit the weights of `auto`, and score them on specimens that they were not fitted to.

    python benchmarks/fit_weights.py [--write]

Prints the cross-validated figures. `--write` also replaces `core/methods/auto/weights.py`.
"""

import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

from examples import examples
from labelled_set import OTHER, SINGLE_PARTICLE, cases
from measuring import FIGURES, figures, mask_of, table
from regression import fit
from trials import dirt_trial, edge_trial

from napari_asocem.core.methods.auto import weights

FOLDS = 5
# Few examples have an edge, so its weights are held closer to zero.
RIDGES = {"EDGE": 1e-3, "DIRT": 1e-4}


@dataclass
class Fits:
    """The weights without each fold, and last those from all; and each specimen's fold."""

    edge: list[dict]
    dirt: list[dict]
    fold_of: dict[str, int]


def fold_of_each_specimen(everything):
    """Whole specimens go to one fold, so that the folds have about equal weights."""
    sizes, loads, folds = Counter(), [0.0] * FOLDS, {}
    for example in everything:
        sizes[example.specimen] += example.weight
    for specimen, size in sizes.most_common():
        folds[specimen] = loads.index(min(loads))
        loads[folds[specimen]] += size
    return folds


def fitted(name, trials, folds):
    """The weights without each fold, and last those from all folds."""
    results = []
    for left_out in range(FOLDS + 1):
        kept = [trial for trial, fold in zip(trials, folds, strict=True) if fold != left_out]
        kept = [trial for trial in kept if trial]
        found = fit(kept, list(kept[0].properties), RIDGES[name])
        results.append({key: round(float(value), 2) for key, value in found.items()})
    return results


def write(edge, dirt):
    lines = [f'"""{weights.__doc__}"""']
    for name, values in (("EDGE", edge), ("DIRT", dirt)):
        lines += ["", f"{name} = {{", *(f'    "{key}": {values[key]},' for key in values), "}"]
    Path(weights.__file__).write_text("\n".join(lines) + "\n")


def fit_all():
    everything = list(examples())
    fold_of = fold_of_each_specimen(everything)
    folds = [fold_of[example.specimen] for example in everything]
    edge = fitted("EDGE", [edge_trial(example) for example in everything], folds)
    with patch.object(weights, "EDGE", edge[-1]):
        dirt = fitted("DIRT", [dirt_trial(example) for example in everything], folds)
    return Fits(edge, dirt, fold_of)


def cross_validated(fits):
    """Each set's figures, with every image masked by weights that never saw its specimen."""

    def unseen(case, variant):
        fold = fits.fold_of[case.specimen]
        with patch.multiple(weights, EDGE=fits.edge[fold], DIRT=fits.dirt[fold]):
            return mask_of(case, variant=variant)

    rows = {
        "single particle": (SINGLE_PARTICLE, "plain"),
        "single particle, turned": (SINGLE_PARTICLE, "turned"),
        "other": (OTHER, "plain"),
    }
    for name, (sets, variant) in rows.items():
        yield name, figures(cases(sets), (unseen(case, variant) for case in cases(sets)))


def main():
    if not cases():
        sys.exit("No real micrograph could be had, so there is nothing to fit to.")
    fits = fit_all()
    if "--write" in sys.argv:
        write(fits.edge[-1], fits.dirt[-1])
    table("Specimen left out", cross_validated(fits), [*FIGURES, "failed"])


if __name__ == "__main__":
    main()
