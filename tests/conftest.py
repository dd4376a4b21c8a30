import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """Real micrographs and files, which belong to others: the local copy, if one is named."""
    if not (folder := os.environ.get("ASOCEM_REAL_DATA")):
        pytest.skip("ASOCEM_REAL_DATA names no local copy of the real data")
    return Path(folder)


@pytest.fixture(scope="session")
def asocem():
    """Run the command as a real process, with no display."""

    def run(*arguments, cwd=None):
        environment = {k: v for k, v in os.environ.items() if not k.endswith("DISPLAY")}
        command = [sys.executable, "-m", "napari_asocem", *map(str, arguments)]
        return subprocess.run(
            command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8", timeout=120
        )

    return run


@pytest.fixture(scope="session")
def beaded():
    """Four simulations with film and ice, which the method masks, and beads, which it leaves."""
    from napari_asocem.simulate import Scene, simulate

    scene = Scene(
        (448, 512), pixel_size=7.5, film="edge", crystals=2, beads=40, dirt_size=(2.5, 3.5)
    )
    return [simulate(scene, seed) for seed in range(4)]


@pytest.fixture(scope="session")
def bead_profile(beaded):
    from napari_asocem import learn, segment

    taught = beaded[0]
    return learn([(taught.image, segment(taught.image).mask | taught.beads)], pixel_size=7.5)


@pytest.fixture(scope="session")
def beads_masked():
    """The share of the beads on clean ice of which a mask covers half."""
    from scipy import ndimage

    def share(mask, simulation):
        beads, count = ndimage.label(simulation.beads & ~simulation.mask)
        return (ndimage.mean(mask, beads, range(1, count + 1)) >= 0.5).mean()

    return share
