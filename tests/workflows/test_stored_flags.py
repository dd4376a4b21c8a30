"""Flags from detection to the mask's header, the summary and a review."""

import csv
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from napari_asocem import AsocemError, write_mask
from napari_asocem.core.settings import Length, Settings
from napari_asocem.dataset.drafts import Draft
from napari_asocem.dataset.ledger import Ledger
from napari_asocem.dataset.micrographs import find_micrographs
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import load_mask, read_mask_info
from napari_asocem.io.mrc import write_mrc
from napari_asocem.simulate import Scene, simulate
from napari_asocem.workflows.detection.results import Job, Outcome
from napari_asocem.workflows.detection.run import detect_all
from napari_asocem.workflows.review.queue import ReviewQueue

GOOD = Scene((256, 320), 12)
SCENES = {
    "a": GOOD,
    "b": replace(GOOD, empty=True),
    "c": replace(GOOD, crystallinity=1),
    "d": replace(GOOD, drift=16),
}
FLAGS = ["", "empty", "crystalline", "drift"]


@pytest.fixture(scope="module")
def images():
    return {name: simulate(scene).image for name, scene in SCENES.items()}


@pytest.fixture
def folder(tmp_path, images):
    for name, image in images.items():
        write_mrc(tmp_path / f"{name}.mrc", image, 5.0)
    return tmp_path


def detect(folder, **settings):
    found = find_micrographs([folder], folder / "masks")
    results = detect_all(found, folder / "masks", Job(Settings(**settings)), workers=1)
    return [result.outcome for result in results]


def summary(folder, column):
    with (folder / "masks/summary.csv").open() as file:
        return [row[column] for row in csv.DictReader(file)]


def review(folder):
    queue = ReviewQueue([folder])
    list(queue.survey())
    return closing(queue)


def test_flags_outlast_a_second_run_and_an_edit_and_reject_nothing(folder):
    detect(folder)
    assert summary(folder, "flags") == FLAGS
    draft, labels = Draft.load(path := folder / "masks/b_mask.mrc")
    labels[:9, :9] = 2
    draft.save(path, labels)

    assert detect(folder) == [Outcome.UP_TO_DATE, Outcome.KEPT, *[Outcome.UP_TO_DATE] * 2]
    assert summary(folder, "flags") == FLAGS
    assert summary(folder, "review") == [""] * 4


def test_masks_without_flags_are_made_again_unless_they_are_a_persons_work(folder):
    paper = {"method": "paper", "diameter": Length(12)}
    detect(folder, **paper)
    for name, edited in (("b", False), ("c", True)):
        stored = load_mask(folder / f"masks/{name}_mask.mrc")
        earlier = replace(stored, recorded=replace(stored.recorded, flags=None, edited=edited))
        MaskStore(folder / "masks").overwrite(f"{name}_mask.mrc", earlier)

    assert detect(folder, **paper)[:3] == [Outcome.UP_TO_DATE, Outcome.DETECTED, Outcome.KEPT]
    assert summary(folder, "flags")[:3] == ["", "empty", ""]
    assert summary(folder, "flags_measured")[:3] == ["yes", "yes", "no"]


def test_rejecting_together_spares_what_anybody_has_accepted(folder):
    detect(folder)
    with review(folder) as queue, review(folder) as colleague:
        queue.sort("flags")
        assert [item.entry.path.stem for item in queue.items] == ["c", "d", "b", "a"]
        colleague.move_to(colleague.items[2])
        colleague.decide("accepted")

        assert queue.reject_undecided(queue.flagged()) == 2
        assert [item.state for item in queue.items_as_found] == [
            "detected",
            "rejected",
            "accepted",
            "rejected",
        ]
    assert Ledger(folder / "masks").review.decisions == {
        "b_mask.mrc": "rejected",
        "c_mask.mrc": "accepted",
        "d_mask.mrc": "rejected",
    }


@pytest.mark.parametrize(
    "flags", [None, set(), {"drift", "crystalline"}], ids=["unknown", "none", "two"]
)
def test_a_script_stores_flags_or_leaves_them_unknown(tmp_path, flags):
    write_mask(tmp_path / "a_mask.mrc", np.zeros((4, 4)), flags=flags)
    assert read_mask_info(tmp_path / "a_mask.mrc").flags == flags


def test_unknown_flags_are_refused_in_a_call_and_passed_over_in_a_header(tmp_path):
    with pytest.raises(AsocemError, match="flags must be"):
        write_mask(tmp_path / "a_mask.mrc", np.zeros((4, 4)), flags={"thick"})
    labels = ["napari-asocem mask format=2", "nx=4 ny=4 bin=1 edited=no flags=<b>,drift"]
    assert MaskInfo.from_labels(labels).flags == {"drift"}
