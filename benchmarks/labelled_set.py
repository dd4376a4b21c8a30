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


@dataclass
class Case:
    name: str
    diameter: float
    image: np.ndarray
    truth: Any


@cache
def scorer():
    path = FOLDER / "score.py"
    if not path.exists():
        sys.exit(f"{path} is missing; this benchmark needs the labelled micrographs")
    spec = importlib.util.spec_from_file_location("score", path)
    module = sys.modules["score"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def cases():
    for case in json.loads((FOLDER / "micrographs" / "cases.json").read_text()):
        image = np.asarray(Image.open(FOLDER / "micrographs" / f"{case['name']}.png"), np.float32)
        yield Case(case["name"], case["diameter"], image, scorer().truth_of(case, image.shape))
