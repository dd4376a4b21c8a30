import csv
import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from napari_asocem.io.mrc import write_mrc
from napari_asocem.simulate import Scene, simulate


@pytest.fixture(scope="session")
def dirty():
    """A non-square micrograph that nobody could call clean."""
    scene = Scene((256, 320), 12.0, film="edge", film_thickness=4, crystals=2, dirt_size=(3, 4))
    return simulate(scene, seed=1)


@pytest.fixture
def write_micrographs(dirty):
    def write(folder, count):
        paths = [folder / f"m{number}.mrc" for number in range(count)]
        for number, path in enumerate(paths):
            write_mrc(path, dirty.image + number, 2.0)
        return paths

    return write


@pytest.fixture
def read_summary():
    def read(folder):
        with (folder / "summary.csv").open(newline="", encoding="utf-8") as file:
            return {row["micrograph"]: row for row in csv.DictReader(file)}

    return read


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 90
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.01)
        return value

    return wait


@pytest.fixture
def start():
    """Start ``python -m MODULE`` as a shell starts a job. It does not outlive the test."""
    started = []

    def start(module, *arguments, **options):
        process = psutil.Popen(
            [sys.executable, "-m", module, *map(str, arguments)],
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options},
            env={key: value for key, value in os.environ.items() if not key.endswith("DISPLAY")},
            text=True,
            start_new_session=True,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.communicate()
