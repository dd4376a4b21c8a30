"""The paper's picking experiment: what real pickers pick, with and without our masks.

    python benchmarks/picking.py klt WORK --peer PYTHON_WITH_KLTPICKER2
    python benchmarks/picking.py relion WORK

A pick is on contamination if its centre lies in what the benchmark's scorer counts as such
(model-labelled). WORK keeps each KLT run, which is repeated only when its input has changed.
"""

import argparse
import hashlib
import os
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
from labelled_set import LOCAL_COPY, cases
from scipy import ndimage
from scipy.spatial import KDTree

from napari_asocem import erase, filter_picks, segment, write_mask
from napari_asocem.io.mrc import write_mrc
from napari_asocem.workflows.filtering.micrograph_picks import PickSource

HERE = Path(__file__).resolve().parent
KLT_CASE = "ribosome80s_01"
# The KLT picker needs particles of at least 100 pixels, and some noise at every frequency.
KLT_ZOOM, KLT_PARTICLE_SIZE, KLT_NOISE = 2, 130, 0.1
KLT_TIMEOUT_SECONDS = 1200
FOUND_WITHIN_PIXELS = 20
# The range of blob sizes given to RELION, in particle diameters.
LOG_DIAMETERS = (0.8, 1.2)
MICROGRAPHS_STAR = """# version 30001
data_optics
loop_
_rlnOpticsGroupName
_rlnOpticsGroup
_rlnMicrographPixelSize
_rlnVoltage
_rlnSphericalAberration
opticsGroup1 1 1.0 300 2.7

data_micrographs
loop_
_rlnMicrographName
_rlnOpticsGroup
"""
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


def tally(case, xy):
    """Counts of picks given in the image's pixels."""
    x, y = np.clip(xy.astype(int), 0, np.array(case.image.shape[::-1]) - 1).T
    return {
        "picks": len(xy),
        "on contamination": int(case.truth.dirty[y, x].sum()),
        "on clean ice": int(case.truth.clean[y, x].sum()),
    }


def contaminated_cases():
    return (case for case in cases(("micrographs",)) if case.truth.dirty.any())


def mask_and_erase(name, image, diameter, work):
    """Write the image's mask to ``work``, and return the erased image."""
    mask = segment(image, diameter).mask
    write_mask(work / f"masks/{name}_mask.mrc", mask, particle_diameter=diameter)
    return erase(image, mask)


def filtered(picks, work, margin=None):
    result = filter_picks(picks, work / "masks", work / "filtered", margin=margin)
    if result.problems:
        raise SystemExit("\n".join(result.problems))
    return work / "filtered" / picks.name


def routes(name, shape, work, original_picks, erased_picks):
    """The picks of each of our routes, by its name."""

    def read(path):
        return PickSource(path).centres(name, shape)

    return {
        "as it is": read(original_picks),
        "our filter": read(filtered(original_picks, work)),
        "our filter, --margin 0": read(filtered(original_picks, work, margin=0)),
        "our erase": read(erased_picks),
        "our erase and filter": read(filtered(erased_picks, work)),
        "our erase and filter, --margin 0": read(filtered(erased_picks, work, margin=0)),
    }


def klt_picks(image, work, peer, *flags):
    key = hashlib.sha256(image.tobytes() + " ".join(flags).encode()).hexdigest()[:16]
    folder, picks = work / "runs" / key, work / "runs" / key / f"{KLT_CASE}.star"
    if not picks.exists():
        write_mrc(folder / f"{KLT_CASE}.mrc", image, None)
        command = [peer, HERE / "picking_klt_peer.py", "-i", folder, "-o", folder]
        subprocess.run(
            [*command, "-s", str(KLT_PARTICLE_SIZE), *flags],
            env=os.environ | ONE_THREAD,
            stdout=subprocess.DEVNULL,
            timeout=KLT_TIMEOUT_SECONDS,
            check=True,
        )
        shutil.move(next(folder.glob("pickedParticles*/star/*.star")), picks)
    return picks


def klt_experiment(work, peer):
    case = next(case for case in contaminated_cases() if case.name == KLT_CASE)
    if not (experts := case.labels["particles"]):
        raise SystemExit(f"This needs people's picks, from a local copy that {LOCAL_COPY} names.")
    image = ndimage.zoom(case.image, KLT_ZOOM, order=3, grid_mode=True, mode="reflect")
    image += np.random.default_rng(0).normal(0, KLT_NOISE * image.std(), image.shape)
    original = klt_picks(image, work, peer)
    own_option = klt_picks(image, work, peer, "--use-asocem")
    erased = mask_and_erase(case.name, image, case.diameter * KLT_ZOOM, work)
    results = routes(case.name, image.shape, work, original, klt_picks(erased, work, peer))
    results["its own ASOCEM option"] = PickSource(own_option).centres(case.name, image.shape)

    found = {
        route: KDTree(xy / KLT_ZOOM).query(experts)[0] <= FOUND_WITHIN_PIXELS
        for route, xy in results.items()
    }
    return {
        route: tally(case, xy / KLT_ZOOM)
        | {
            f"expert particles found, of {len(experts)}": int(found[route].sum()),
            "lost": int((found["as it is"] & ~found[route]).sum()),
        }
        for route, xy in results.items()
    }


def log_picks(case, image, folder):
    """RELION's Laplacian-of-Gaussian picks, at 1 Å a pixel."""
    shutil.rmtree(folder, ignore_errors=True)
    write_mrc(folder / f"{case.name}.mrc", image, None)
    (folder / "micrographs.star").write_text(f"{MICROGRAPHS_STAR}{case.name}.mrc 1\n")
    smallest, largest = (f"{factor * case.diameter:g}" for factor in LOG_DIAMETERS)
    command = "relion_autopick --i micrographs.star --odir picks/ --LoG --shrink 0"
    sizes = f"--lowpass {case.diameter / 4:g} --LoG_diam_min {smallest} --LoG_diam_max {largest}"
    words = f"{command} {sizes}".split()
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=300)
    if done.returncode:
        raise SystemExit(f"{case.name}: {done.stderr}")
    return folder / f"picks/{case.name}_autopick.star"


def relion_experiment(work):
    totals = {}
    for case in contaminated_cases():
        erased = mask_and_erase(case.name, case.image, case.diameter, work)
        picks = (
            log_picks(case, case.image, work / "original"),
            log_picks(case, erased, work / "erased"),
        )
        for route, xy in routes(case.name, case.image.shape, work, *picks).items():
            totals.setdefault(route, Counter()).update({"micrographs": 1} | tally(case, xy))
    return totals


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("picker", choices=["klt", "relion"])
    parser.add_argument("work", type=Path, help="a folder for the pickers' files")
    parser.add_argument("--peer", help="the Python of an environment with kltpicker2")
    arguments = parser.parse_args()
    work = arguments.work.absolute() / arguments.picker
    if arguments.picker == "relion":
        rows = relion_experiment(work)
    elif arguments.peer:
        rows = klt_experiment(work, arguments.peer)
    else:
        parser.error("klt needs --peer")
    headings = ["route", *rows["as it is"]]
    print("| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")
    for route, row in rows.items():
        print("| " + " | ".join(map(str, [route, *row.values()])) + " |")


if __name__ == "__main__":
    main()
