"""Accuracy floors on the labelled real micrographs, where they are present."""

import json
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("options", "floors", "failures"),
    [
        ("", {"sensitivity": 0.98, "specificity": 0.995, "blobs": 0.95}, 0),
        ("--diameter-factor 0", {"sensitivity": 0.95, "specificity": 0.99}, 1),
    ],
)
def test_the_scorers_figures(shared, options, floors, failures):
    command = [sys.executable, shared / "benchmark/score.py", *options.split()]
    figures = json.loads(subprocess.check_output(command, text=True).splitlines()[-1])
    assert {name: figures[name] for name in floors if figures[name] < floors[name]} == {}
    assert figures["failures"] <= failures
