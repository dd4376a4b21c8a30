"""Fit the weights of `auto`, and score them on specimens that they were not fitted to.

    python benchmarks/fit_weights.py [--write]

Prints the cross-validated figures. `--write` also replaces `core/methods/auto/weights.py`.
"""

import sys
from collections import Counter
from pathlib import Path
from unittest.mock import patch

from accuracy import SETS, measured, table
from examples import examples
from labelled_set import scorer
from regression import fit
from trials import dirt_trial, edge_trial

from napari_asocem.core.methods.auto import weights

FOLDS = 5
# Few examples have an edge, so its weights are held closer to zero.
RIDGES = {"EDGE": 1e-3, "DIRT": 1e-4}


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


def main():
    everything = list(examples())
    fold_of = fold_of_each_specimen(everything)
    folds = [fold_of[example.specimen] for example in everything]
    edges = fitted("EDGE", [edge_trial(example) for example in everything], folds)
    with patch.object(weights, "EDGE", edges[-1]):
        dirts = fitted("DIRT", [dirt_trial(example) for example in everything], folds)
    if "--write" in sys.argv:
        write(edges[-1], dirts[-1])

    def unseen(case):
        fold = fold_of[case.specimen]
        with patch.multiple(weights, EDGE=edges[fold], DIRT=dirts[fold]):
            return measured(case)

    rows = {name: [unseen(case) for case in SETS[name]()] for name in ("single particle", "other")}
    table("Specimen left out", ((name, scorer().summarise(rows[name])) for name in rows))
    for name in rows:
        pairs = zip(SETS[name](), rows[name], strict=True)
        print(f"Failed, {name}:", *(case.name for case, row in pairs if scorer().is_failure(row)))


if __name__ == "__main__":
    main()
