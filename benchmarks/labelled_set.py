"""The labelled real micrographs and their scorer, which lie beside the checkout."""

import importlib.util
import json
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "benchmark"
SINGLE_PARTICLE, OTHER = ("micrographs", "more"), ("other",)
# By their verdicts and notes. They have no diameter to estimate.
WITHOUT_PARTICLES = {"craigm_01", "ucsf_01"} | {f"gold_0{n}" for n in range(1, 5)}
WITHOUT_PARTICLES |= {f"micassess_{n:02}" for n in range(8, 16)}


@dataclass
class Case:
    """``specimen`` is shared by all images that may be of one sample or one session."""

    name: str
    diameter: float
    image: np.ndarray
    truth: Any
    specimen: str

    @property
    def shows_particles(self):
        return self.name not in WITHOUT_PARTICLES


@cache
def scorer():
    path = FOLDER / "score.py"
    if not path.exists():
        sys.exit(f"{path} is missing; this benchmark needs the labelled micrographs")
    spec = importlib.util.spec_from_file_location("score", path)
    module = sys.modules["score"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def cases(folders=SINGLE_PARTICLE):
    for folder in folders:
        for case in json.loads((FOLDER / folder / "cases.json").read_text()):
            image = np.asarray(Image.open(FOLDER / folder / f"{case['name']}.png"), np.float32)
            truth = scorer().truth_of(case, image.shape)
            yield Case(case["name"], case["diameter"], image, truth, _specimen(case["name"]))


def _specimen(name):
    """An image's name starts with its series. Some series have a source in common."""
    series = name.rsplit("_", 1)[0]
    return {"beam": "lamella", "heavy_ice": "gallery"}.get(series, series)
