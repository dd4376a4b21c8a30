"""Whole `asocem` processes: two workers against one, and many files against few.

    python benchmarks/throughput.py
    python benchmarks/throughput.py --large 10 --small 20 200      # a quick look

The inputs are links to a few simulated micrographs, so they come from the page cache.
"""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

from napari_asocem.io.mrc import write_mrc
from napari_asocem.simulate import Scene, simulate
from napari_asocem.workflows.executors import allowed_cores

ASOCEM = (sys.executable, "-m", "napari_asocem")
DISTINCT_MICROGRAPHS = 2
SAMPLE_SECONDS = 0.1


@dataclass(frozen=True)
class Cost:
    seconds: float
    main_megabytes: float
    total_megabytes: float


def run(*arguments: object) -> Cost:
    """Time a command, and sample the resident memory of its process and of its workers."""
    started = time.perf_counter()
    process = psutil.Popen(
        [*ASOCEM, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    main = total = 0
    while True:
        try:
            status = process.wait(SAMPLE_SECONDS)
            break
        except psutil.TimeoutExpired:
            sizes = resident_bytes(process)
            main, total = max(main, sizes[0]), max(total, sum(sizes))
    if status != 0:
        sys.exit(f"asocem {' '.join(map(str, arguments))} ended with status {status}")
    return Cost(time.perf_counter() - started, main / 1e6, total / 1e6)


def resident_bytes(process: psutil.Process) -> list[int]:
    try:
        return [member.memory_info().rss for member in (process, *process.children())]
    except psutil.NoSuchProcess:
        return [0]


def make_data_set(folder: Path, side: int, count: int) -> list[Path]:
    scene = Scene((side, side), max(10.0, side / 32), film="edge", crystals=3, drops=2)
    paths = [folder / f"mic_{number:05}.mrc" for number in range(count)]
    for number, path in enumerate(paths):
        if number < DISTINCT_MICROGRAPHS:
            simulated = simulate(scene, seed=number)
            write_mrc(path, simulated.image, simulated.pixel_size)
        else:
            os.link(paths[number % DISTINCT_MICROGRAPHS], path)
    return paths


def workers(folder: Path, count: int, masks: Path) -> None:
    seconds = {}
    for number in (1, 2):
        seconds[number] = run("detect", folder, "-o", masks, "-j", number).seconds
        print(f"{count} files, -j {number}: {seconds[number]:.1f} s")
        shutil.rmtree(masks)
    print(f"Two workers against one: {seconds[1] / seconds[2]:.2f} × (target: 1.7 or more)")


def growth(scratch: Path, side: int, counts: list[int]) -> None:
    print(f"\nMicrographs of {side} × {side}, two workers")
    print("| Files | ms per file | Main process, MB | With workers, MB | Second run, s |")
    print("|---|---|---|---|---|")
    for count in counts:
        folder = scratch / f"small_{count}"
        make_data_set(folder, side, count)
        command = "detect", folder, "-o", scratch / f"masks_{count}", "-j", 2
        cost, again = run(*command), run(*command)
        print(
            f"| {count:,} | {cost.seconds / count * 1000:.1f} | {cost.main_megabytes:.0f} "
            f"| {cost.total_megabytes:.0f} | {again.seconds:.1f} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--large", type=int, default=200, help="how many large micrographs")
    parser.add_argument("--large-side", type=int, default=4096)
    parser.add_argument("--small", type=int, nargs="+", default=[1_000, 10_000], help="set sizes")
    parser.add_argument("--small-side", type=int, default=128)
    args = parser.parse_args()

    print(f"{platform.machine()}, {allowed_cores()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        print(f"\nMicrographs of {args.large_side} × {args.large_side}")
        make_data_set(scratch / "large", args.large_side, args.large)
        workers(scratch / "large", args.large, scratch / "masks")
        growth(scratch, args.small_side, args.small)


if __name__ == "__main__":
    main()
