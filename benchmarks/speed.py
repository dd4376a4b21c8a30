"""From a micrograph's file to its mask's file, on one core, beside kltpicker2 and the floor.

    python benchmarks/speed.py --peer PYTHON_WITH_KLTPICKER2

Each figure is the median over simulated scenes, in a warm process with the files in the page cache.
"""

import argparse
import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_asocem import read_micrograph, segment, write_mask
from napari_asocem.io.mrc import write_mrc
from napari_asocem.simulate import DEMO_SCENES, simulate

DIAMETER = 140.0
REPEATS = 5
SIZES = [((4096, 4096), "f4"), ((4096, 4096), "f2"), ((8184, 11520), "f4"), ((8184, 11520), "f2")]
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
# The peak is read from /proc, since getrusage would count the parent's.
MEMORY = """
import sys
from napari_asocem import read_micrograph, segment, write_mask

write_mask(sys.argv[1] + ".mask", segment(read_micrograph(sys.argv[1]).data).mask)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def floor(path, output):
    data = read_micrograph(path).data
    data.reshape(-1, 8, data.shape[1]).sum(axis=1, dtype=np.float32)
    np.zeros(data.shape, np.int8).tofile(output)


def ours(diameter, method):
    def run(path, output):
        micrograph = read_micrograph(path)
        mask = segment(micrograph.data, diameter, method=method).mask
        write_mask(output, mask, micrograph.pixel_size)

    return run


def seconds(work, paths):
    times = []
    for _, path in itertools.product(range(REPEATS), paths):
        output = path.with_suffix(".out")
        start = time.perf_counter()
        work(path, output)
        times.append(time.perf_counter() - start)
        output.unlink()
    return statistics.median(times[len(paths) :])


def run_python(python, script, *arguments):
    command = [python, "-c", script, *map(str, arguments)]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return json.loads(output.splitlines()[-1])


def beside_the_peer(folder, peer):
    paths = [folder / f"{name}.mrc" for name in DEMO_SCENES]
    for path, scene in zip(paths, DEMO_SCENES.values(), strict=True):
        scene = replace(scene, shape=(4096, 4096), particle_diameter=DIAMETER)
        write_mrc(path, simulate(scene).image, 1.3)
    os.sync()
    rows = {
        "The floor": seconds(floor, paths),
        "auto": seconds(ours(DIAMETER, "auto"), paths),
        "auto, no diameter": seconds(ours(None, "auto"), paths),
        "paper": seconds(ours(DIAMETER, "paper"), paths),
    }
    if peer:
        rows["kltpicker2"] = statistics.median(run_python(peer, PEER, DIAMETER, *paths))
    print("| 4096 × 4096 float32 | ms | Times kltpicker2's speed |\n|---|---|---|")
    for name, value in rows.items():
        ratio = f"{rows['kltpicker2'] / value:.0f}" if peer else ""
        print(f"| {name} | {value * 1000:.0f} | {ratio} |")


def by_size(folder):
    print("\n| auto | File, MB | ms | ms per megapixel | Peak memory, MB |\n|---|---|---|---|---|")
    path = folder / "sized.mrc"
    for shape, dtype in SIZES:
        diameter = DIAMETER * shape[0] / 4096
        scene = replace(DEMO_SCENES["film_and_ice"], shape=shape, particle_diameter=diameter)
        write_mrc(path, simulate(scene).image.astype(dtype), 1.3)
        os.sync()
        milliseconds = 1000 * seconds(ours(diameter, "auto"), [path])
        peak = run_python(sys.executable, MEMORY, path) * 1024 / 1e6
        print(
            f"| {shape[0]} × {shape[1]} {np.dtype(dtype)} | {path.stat().st_size / 1e6:.0f} "
            f"| {milliseconds:.0f} | {milliseconds / np.prod(shape) * 1e6:.1f} | {peak:.0f} |"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peer", help="the Python of an environment with kltpicker2")
    peer = parser.parse_args().peer
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # The peer inherits the one core.
    with tempfile.TemporaryDirectory() as folder:
        beside_the_peer(Path(folder), peer)
        by_size(Path(folder))


if __name__ == "__main__":
    main()
