"""How much a simulated user mends with 5 × 5 dabs at the deepest point of an error.

python benchmarks/corrections.py
"""

import warnings

import numpy as np
from labelled_set import cases
from scipy import ndimage
from scoring import is_failure, measure

from napari_asocem import refine, segment
from napari_asocem.core.editing.refine import CLEAN_MARK, CONTAMINATED

STRICTNESSES = (1, 2, 4)
MAX_CLEAN_MASKED = 0.005
DABS = 3


def deepest(error):
    depth = ndimage.distance_transform_edt(np.pad(error, 1))[1:-1, 1:-1]
    return np.unravel_index(depth.argmax(), depth.shape)


def dab(scribbles, error, kind):
    y, x = deepest(error)
    scribbles[max(y - 2, 0) : y + 3, max(x - 2, 0) : x + 3] = kind
    return scribbles


def missed_blobs(case, strictness):
    """For each blob that `auto` misses: the share of it taken in, and of clean area masked."""
    found = segment(case.image, case.diameter, strictness=strictness)
    for blob in case.truth.blobs:
        if found.mask[blob].mean() < 0.5:
            scribbles = dab(np.zeros(blob.shape, np.uint8), blob & ~found.mask, CONTAMINATED)
            mask = refine(case.image, found, scribbles).mask
            yield mask[blob].mean(), (mask & ~found.mask)[case.truth.clean].mean()


def dabs_to_mend(case):
    """0 if `paper` does not fail on this image, and None if the dabs do not mend it."""
    truth = case.truth
    result = segment(case.image, case.diameter, method="paper")
    scribbles = np.zeros(case.image.shape, np.uint8)
    for count in range(DABS + 1):
        row = measure(result.mask, truth)
        if not is_failure(row):
            return count
        if row["specificity"] < 0.9:
            dab(scribbles, result.mask & truth.clean, CLEAN_MARK)
        else:
            dab(scribbles, ~result.mask & truth.dirty, CONTAMINATED)
        result = refine(case.image, result, scribbles)
    return None


def main():
    warnings.simplefilter("ignore")  # Some of the images are mostly film.
    outcomes, dabs = {strictness: [] for strictness in STRICTNESSES}, {}
    for case in cases():
        for strictness in STRICTNESSES:
            outcomes[strictness] += missed_blobs(case, strictness)
        dabs[case.name] = dabs_to_mend(case)

    print("| Strictness | Blobs missed | Taken in by one dab | Most clean area masked by a dab |")
    print("|---|---|---|---|")
    for strictness, rows in outcomes.items():
        taken, clean = np.array(rows).reshape(-1, 2).T
        good = int(np.sum((taken >= 0.5) & (clean < MAX_CLEAN_MASKED)))
        print(f"| {strictness} | {len(rows)} | {good} | {clean.max(initial=0):.2%} |")
    failed = {name: count for name, count in dabs.items() if count != 0}
    left = [name for name, count in failed.items() if count is None]
    print(f"\n{DABS} dabs mend {len(failed) - len(left)} of the {len(failed)} failures of paper.")
    print("Not mended:", ", ".join(left) or "none")


if __name__ == "__main__":
    main()
