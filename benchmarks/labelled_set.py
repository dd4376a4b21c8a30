"""The labelled real micrographs: fetched from their sources, or read from a local copy."""

import json
import os
import sys
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
from originals import Originals, UnavailableError
from PIL import Image
from scoring import Truth, truth_of

LABELS = Path(__file__).resolve().parent / "labels"
# The environment variable that names a local copy.
LOCAL_COPY = "ASOCEM_REAL_DATA"
SINGLE_PARTICLE, OTHER = ("micrographs", "more"), ("other",)
# By their verdicts and notes. They have no diameter to estimate.
WITHOUT_PARTICLES = {"craigm_01", "ucsf_01"} | {f"gold_0{n}" for n in range(1, 5)}
WITHOUT_PARTICLES |= {f"micassess_{n:02}" for n in range(8, 16)}


@dataclass
class Case:
    """``specimen`` is the same for all images that may be of one sample or one data set."""

    name: str
    diameter: float
    image: np.ndarray
    truth: Truth
    specimen: str
    labels: dict = field(default_factory=dict)

    @property
    def shows_particles(self):
        return self.name not in WITHOUT_PARTICLES


@dataclass
class LabelledSet:
    """The ``cases`` that could be had, and the labels of the ``missing`` ones."""

    cases: list[Case]
    missing: list[dict]


def cases(sets=SINGLE_PARTICLE):
    return [case for name in sets for case in labelled_set(name).cases]


@cache
def labelled_set(name):
    """Names each image that cannot be had, on standard error."""
    copy, result = os.environ.get(LOCAL_COPY), LabelledSet([], [])
    folder = Path(copy, "benchmark", name) if copy else None
    picks = _picks_in(folder) if folder else {}
    for labels in json.loads((LABELS / f"{name}.json").read_text("utf-8")):
        labels["particles"] = picks.get(labels["name"], [])
        try:
            image = _copy_in(folder, labels) if folder else _originals().image(labels)
        except UnavailableError as error:
            print(f"{labels['name']} is left out: {error}", file=sys.stderr)
            result.missing.append(labels)
            continue
        truth, specimen = truth_of(labels, image.shape), _specimen(labels["name"])
        result.cases.append(
            Case(labels["name"], labels["diameter"], image, truth, specimen, labels)
        )
    return result


@cache
def _originals():
    return Originals()


def _copy_in(folder, labels):
    try:
        with Image.open(path := folder / f"{labels['name']}.png") as picture:
            image = np.asarray(picture, np.float32)
    except OSError as error:
        raise UnavailableError(str(error)) from error
    if list(image.shape) != labels["shape"]:
        raise UnavailableError(f"{path} has shape {image.shape}, not {tuple(labels['shape'])}")
    return image


def _picks_in(folder):
    """People's picks by the image's name, which only a local copy has."""
    path = folder / "cases.json"
    entries = json.loads(path.read_text("utf-8")) if path.exists() else []
    return {entry["name"]: entry.get("particles", []) for entry in entries}


def _specimen(name):
    """An image's name starts with its series. Some series have a source in common."""
    series = name.rsplit("_", 1)[0]
    return {"beam": "lamella", "heavy_ice": "gallery"}.get(series, series)
