"""`format_1` is what commit 2a2ef55 wrote for four simulated micrographs, with `-d 180A`."""

import shutil
from contextlib import closing
from pathlib import Path

import mrcfile
import numpy as np
import pytest

from napari_asocem import filter_picks, read_labels, read_mask, read_micrograph, segment
from napari_asocem.core.settings import METHOD_REVISIONS, Length, Settings
from napari_asocem.dataset.micrographs import find_micrographs
from napari_asocem.dataset.store import MaskStore
from napari_asocem.workflows.detection.job import process
from napari_asocem.workflows.detection.results import Job, Outcome
from napari_asocem.workflows.review.queue import ReviewQueue

STORED = Path(__file__).with_name("format_1")
MASKS = Path("masks")
STATES = {
    "grid1/a_mask.mrc": "detected",
    "edited_mask.mrc": "edited",
    "rejected_mask.mrc": "rejected",
    "grid2/a_mask.mrc": "accepted",
}
PAINTED = (62, 72)


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "project"))


def detect(**flags):
    entries = MaskStore(MASKS).claim(find_micrographs(["micrographs"], MASKS))
    job = Job(Settings(Length.parse("180A")), **flags)
    return [process(entry, job).outcome for entry in entries]


def test_masks_decisions_and_the_place_open_whole():
    with closing(ReviewQueue(["micrographs"], MASKS)) as queue:
        assert queue.current.entry.mask_name == "grid2/a_mask.mrc"
        for item in queue.items:
            pixels, labels = mrcfile.read(item.entry.mask_path), queue.fetch(item).result().labels
            np.testing.assert_array_equal(labels != 0, pixels)
            np.testing.assert_array_equal(read_labels(item.entry.mask_path), 2 * pixels)
            assert set(np.unique(labels)) >= {0, 1}  # Review finds the film again.
        assert {item.entry.mask_name: item.state for item in queue.items} == STATES


def test_detecting_again_and_overwriting_spare_people_s_work():
    assert detect() == [Outcome.DETECTED, Outcome.KEPT] * 2
    assert detect() == [Outcome.UP_TO_DATE, Outcome.KEPT] * 2
    assert detect(overwrite=True) == [Outcome.DETECTED, Outcome.KEPT] * 2
    for name in ("edited_mask.mrc", "grid2/a_mask.mrc"):
        assert (MASKS / name).read_bytes() == (STORED / MASKS / name).read_bytes()
    assert MaskStore(MASKS).decision("rejected_mask.mrc") == "rejected"


def test_the_filter_obeys_edits_and_rejections():
    y, x = PAINTED
    names = [f"micrographs/grid1/{name}.mrc.gz" for name in ("a", "edited", "rejected")]
    Path("p.txt").write_text("".join(f"{name} {x} {y}\n" for name in names))
    assert not filter_picks("p.txt", MASKS, "out", margin=0).problems
    assert Path("out/p.txt").read_text() == f"{names[0]} {x} {y}\n"
    assert read_mask(MASKS / "edited_mask.mrc")[PAINTED]


@pytest.mark.parametrize(
    ("method", "revision", "masked"), [("auto", 3, 17673), ("paper", 2, 18537)]
)
def test_a_method_that_gives_other_masks_has_another_revision(method, revision, masked):
    """If this fails, raise the method's revision, and put both new numbers here."""
    images = (read_micrograph(path).data for path in STORED.rglob("*.mrc.gz"))
    now = sum(np.count_nonzero(segment(image, 15, method=method).mask) for image in images)
    assert (METHOD_REVISIONS[method], now) == (revision, pytest.approx(masked, rel=1e-3))


def test_the_settings_are_recognised_by_their_digest():
    with closing(ReviewQueue(["micrographs"], MASKS)) as queue:
        assert queue.settings == Settings(Length.parse("180A"))
