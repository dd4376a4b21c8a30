"""`asocem detect` with its defaults on one core, beside kltpicker2 and the floor.

    python benchmarks/speed.py --peer PYTHON_WITH_KLTPICKER2

The time of each further file is the difference between a long run and a short one, so it leaves
out the start. The files are five simulated scenes, and copies of them. Linux only.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_asocem.io.micrographs import map_micrograph
from napari_asocem.io.mrc import write_mrc
from napari_asocem.simulate import DEMO_SCENES, simulate

DIAMETER = 140.0
SHAPE, LARGE_SHAPE = (4096, 4096), (8184, 11520)
# The long run has this many copies of each scene, and the short one has one.
COPIES = 9
REPEATS = 5
PEER = """
import json, sys, time
import mrcfile
from kltpicker.ASOCEM_one_sample import ASOCEM_ver1

def run(path):
    start = time.perf_counter()
    image = mrcfile.read(path).astype(float)
    mask = ASOCEM_ver1(image, float(sys.argv[1]), 600, 5, "size", image.shape)
    mrcfile.write(path + ".peer", (mask > 0).astype("int8"), overwrite=True)
    return time.perf_counter() - start

run(sys.argv[2])
print(json.dumps([run(path) for path in sys.argv[2:]]))
"""


def data_set(folder, images, copies=COPIES):
    folder.mkdir()
    paths = [folder / f"{number:02}.mrc" for number in range(copies * len(images))]
    for number, path in enumerate(paths):
        write_mrc(path, images[number % len(images)], 1.3)
    os.sync()
    return paths


def timed(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def each_further(work, paths, cached=True):
    """The seconds that ``work(paths, output_folder)`` takes for each file after the first few."""
    few, output = len(paths) // COPIES, paths[0].parent / "out"

    def seconds(some):
        shutil.rmtree(output, ignore_errors=True)
        os.sync()
        if cached:
            read(some, output)
        for path in () if cached else some:
            with path.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        return timed(work, some, output)

    short, long = np.median([(seconds(paths[:few]), seconds(paths)) for _ in range(REPEATS)], 0)
    return (long - short) / (len(paths) - few)


def asocem(*arguments):
    command = [sys.executable, "-m", "napari_asocem", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)


def detect(paths, output, *options):
    asocem("detect", *paths, "-o", output, *options)


def detect_by_the_paper(paths, output):
    detect(paths, output, "--method", "paper", "-d", DIAMETER)


def read(paths, output):
    chunk = bytearray(2**22)
    for path in paths:
        with path.open("rb", buffering=0) as file:
            while file.readinto(chunk):
                pass


def floor(paths, output):
    """One pass over the pixels, and a mask's bytes written."""
    output.mkdir()
    mask = np.ones(SHAPE, np.int8)
    for path in paths:
        image = map_micrograph(path).data
        image.reshape(-1, 8, image.shape[1]).sum(axis=1)
        mask.tofile(output / path.name)


def peer_seconds(python, paths):
    command = [python, "-c", PEER, str(DIAMETER), *paths]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return statistics.mean(json.loads(output.splitlines()[-1]))


def images_of(scenes, shape):
    diameter = DIAMETER * shape[0] / SHAPE[0]
    return [simulate(replace(s, shape=shape, particle_diameter=diameter)).image for s in scenes]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peer", help="the Python of an environment with kltpicker2")
    peer = parser.parse_args().peer
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # The commands inherit the one core.
    images = images_of(DEMO_SCENES.values(), SHAPE)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        singles = data_set(scratch / "float32", images)
        halves = data_set(scratch / "float16", [image.astype("f2") for image in images])
        large = data_set(scratch / "large", images_of([DEMO_SCENES["film_and_ice"]], LARGE_SHAPE))
        baseline = peer and peer_seconds(peer, singles[: len(images)])

        def row(what, seconds, is_like_the_peers=False):
            ratio = f"{baseline / seconds:.0f}" if baseline and is_like_the_peers else ""
            print(f"| {what} | {seconds * 1000:,.0f} | {ratio} |", flush=True)

        print("| Each further 4096 × 4096 float32 file | ms | Times kltpicker2's speed |")
        print("|---|---|---|")
        row("`asocem detect`", each_further(detect, singles), True)
        if baseline:
            row("kltpicker2", baseline, True)
        row("The floor", each_further(floor, singles), True)
        row("`asocem detect` on float16", each_further(detect, halves))
        row("`asocem detect`, not in the page cache", each_further(detect, singles, cached=False))
        row("Only reading those", each_further(read, singles, cached=False))
        row("`asocem detect --method paper`", each_further(detect_by_the_paper, singles), True)
        row("`asocem detect` on 8184 × 11520", each_further(detect, large))

        first, masks = singles[0], scratch / "masks"
        commands = {
            "--help": (),
            "detect": (first, "-o", masks, "--overwrite"),
            "erase": (first, "--masks", masks, "-o", scratch / "erased"),
        }
        print("\n| A whole process, on one such file | s |\n|---|---|")
        for command, arguments in commands.items():
            times = [timed(asocem, command, *arguments) for _ in range(2 * REPEATS + 1)]
            print(f"| `asocem {command}` | {statistics.median(times):.2f} |")


if __name__ == "__main__":
    main()
