"""Accuracy floors on the labelled real micrographs, where they are present."""

import json
import subprocess
import sys


def scored(shared, *folders):
    command = [sys.executable, shared / "benchmark/score.py", "--diameter-factor", "0"]
    for folder in folders:
        command += ["--cases", shared / "benchmark" / folder]
    return json.loads(subprocess.check_output(command, text=True).splitlines()[-1])


def test_single_particle_micrographs(shared):
    figures = scored(shared, "micrographs", "more")
    assert figures["sensitivity"] >= 0.97
    assert figures["specificity"] >= 0.998
    assert figures["blobs"] >= 0.85
    assert figures["particles_lost"] <= 0.003
    assert figures["failures"] == 0


def test_tilt_images_lamellae_and_stain(shared):
    figures = scored(shared, "other")
    assert figures["specificity"] >= 0.97
    assert figures["failures"] <= 2
