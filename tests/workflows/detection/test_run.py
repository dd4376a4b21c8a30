"""Resuming: what a second run does again, and what it leaves alone."""

import csv
import errno
import os
import shutil
from pathlib import Path

import mrcfile
import numpy as np
import pytest
from PIL import Image

from napari_asocem import AsocemError, read_mask, write_mask
from napari_asocem.core.segmentation import CellLabels
from napari_asocem.core.settings import METHOD_REVISIONS, Length, Settings
from napari_asocem.dataset.drafts import Draft
from napari_asocem.dataset.ledger import Ledger, ReviewRecord
from napari_asocem.dataset.micrographs import find_micrographs
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.masks import StoredMask, load_mask
from napari_asocem.io.mrc import write_mrc
from napari_asocem.workflows.detection import job as job_module
from napari_asocem.workflows.detection.results import Job, Outcome
from napari_asocem.workflows.detection.run import Run, detect_all
from napari_asocem.workflows.executors import open_executor
from napari_asocem.workflows.review.queue import ReviewQueue

OUT, MICROGRAPH, MASK = Path("out"), Path("a.mrc"), Path("out/a_mask.mrc")
THUMBNAIL = Path("out/.thumbnails/a.jpg")
NOISE = np.random.default_rng(0).normal(size=(128, 160)).astype(np.float32)
PAINTED = np.zeros(NOISE.shape, bool)
PAINTED[:32] = True
DEFAULTS = Settings()


def run(settings=DEFAULTS, **options):
    (result,) = detect_all(find_micrographs([MICROGRAPH], OUT), OUT, Job(settings, **options))
    return result


def summary_row():
    (row,) = csv.DictReader((OUT / "summary.csv").read_text().splitlines())
    return row


@pytest.fixture(autouse=True)
def _first_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mrc(MICROGRAPH, NOISE, None)
    assert run().outcome == Outcome.DETECTED
    # File dates tick coarsely, and what follows happens later.
    while Path("clock").touch() or Path("clock").stat().st_mtime_ns <= THUMBNAIL.stat().st_mtime_ns:
        pass


def retouched():
    """The micrograph with a hot pixel mended, in a row that its identity does not rest on."""
    image = NOISE.copy()
    image[1, 1] = 0
    return image


def paint_in_review():
    Draft.load(MASK)[0].save(MASK, PAINTED * np.uint8(2))


def paint_by_script():
    write_mask(MASK, PAINTED, edited=True)


def paint_in_another_program():
    with mrcfile.open(MASK, "r+") as file:
        file.data[:] = PAINTED


def test_a_second_run_reads_no_micrograph(monkeypatch):
    first = summary_row()
    monkeypatch.delattr(job_module, "map_micrograph")
    assert run().outcome == Outcome.UP_TO_DATE
    assert summary_row() == first
    assert "data:image/jpeg" in (OUT / "report.html").read_text()


@pytest.mark.parametrize(
    "change",
    [
        {"settings": Settings(Length(9))},
        {"settings": Settings(strictness=2)},
        {"settings": Settings(margin=Length(2))},
        {"settings": Settings(pixel_size=2)},
        {"mask_bin": 3},
    ],
)
def test_changed_settings_are_noticed(change):
    assert run(**change).outcome == Outcome.DETECTED
    assert run(**change).outcome == Outcome.UP_TO_DATE
    assert run(**change, overwrite=True).outcome == Outcome.DETECTED


def test_a_changed_micrograph_is_noticed_even_with_its_old_date():
    status = MICROGRAPH.stat()
    write_mrc(MICROGRAPH, -NOISE, None)
    os.utime(MICROGRAPH, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert run().outcome == Outcome.DETECTED


def test_a_lost_thumbnail_or_new_permissions_cost_no_detection():
    THUMBNAIL.unlink()
    MICROGRAPH.chmod(0o400)
    assert run().outcome == Outcome.UP_TO_DATE
    assert THUMBNAIL.exists()


@pytest.mark.parametrize("length", [0, 2000])
def test_a_mask_that_was_cut_short_is_made_again(length):
    os.truncate(MASK, length)
    assert run().outcome == Outcome.DETECTED


@pytest.mark.parametrize("paint", [paint_in_review, paint_by_script, paint_in_another_program])
def test_an_edited_mask_is_replaced_only_under_its_own_flag(paint):
    paint()
    assert run().outcome == Outcome.KEPT
    red, _, blue = np.asarray(Image.open(THUMBNAIL), float).transpose(2, 0, 1)
    assert (red - blue)[:30].mean() > 20 > abs(red - blue)[40:].max()

    for options in ({}, {"overwrite": True, "mask_bin": 2}):
        assert run(**options).outcome == Outcome.KEPT
        assert (summary_row()["edited"], summary_row()["fraction"]) == ("yes", "0.250000")
    assert np.array_equal(read_mask(MASK), PAINTED)

    assert run(overwrite_edited=True).outcome == Outcome.DETECTED
    assert not np.array_equal(read_mask(MASK), PAINTED)


def test_an_edit_made_during_detection_is_kept(monkeypatch):
    record_of = job_module.record_of
    monkeypatch.setattr(job_module, "record_of", lambda *a: paint_in_review() or record_of(*a))
    assert "corrections" in run(overwrite=True).message
    assert np.array_equal(read_mask(MASK), PAINTED)


def test_an_edited_mask_of_a_changed_micrograph_is_kept_with_a_warning():
    paint_in_review()
    write_mrc(MICROGRAPH, retouched(), None)
    for result in (run(), run()):
        assert (result.outcome, "has changed" in result.message) == (Outcome.KEPT, True)
    for other_image in (-NOISE, NOISE.T):
        write_mrc(MICROGRAPH, other_image, None)
        assert run().outcome == Outcome.FAILED
    assert np.array_equal(read_mask(MASK), PAINTED)


@pytest.mark.parametrize("readable", [True, False])
def test_a_stranger_s_file_in_the_way_is_kept(readable):
    write_mrc(MASK, PAINTED, None) if readable else MASK.write_text("notes")
    before = MASK.read_bytes()
    result = run(overwrite=True)
    assert result.outcome == Outcome.FAILED
    assert "`overwrite_edited`" in result.message
    assert MASK.read_bytes() == before
    assert run(overwrite_edited=True).outcome == Outcome.DETECTED


def test_an_input_is_never_replaced_by_a_mask():
    write_mrc(MASK, NOISE, None)
    entries = find_micrographs([MICROGRAPH, MASK], OUT)
    first, _ = detect_all(entries, OUT, Job(DEFAULTS, overwrite_edited=True), workers=1)
    assert "an input" in first.message
    assert np.array_equal(mrcfile.read(MASK), NOISE)


def test_a_renamed_mask_is_not_taken_for_a_micrograph():
    MASK.replace(MICROGRAPH)
    assert run().outcome == Outcome.IS_MASK
    assert not MASK.exists()


def test_decisions_survive_and_show():
    Ledger(OUT).write_review(ReviewRecord({MASK.name: "rejected"}))
    run(overwrite=True)
    assert summary_row()["review"] == "rejected"
    assert '<em class="rejected">' in (OUT / "report.html").read_text()


def test_the_review_queue_s_detection_counts_as_done():
    MASK.unlink()
    list(ReviewQueue([MICROGRAPH], OUT).detect_missing())
    assert run().outcome == Outcome.UP_TO_DATE


def test_a_warning_lasts():
    write_mrc(MICROGRAPH, NOISE * 0, None)
    results = [run(), run()]
    assert [result.outcome for result in results] == [Outcome.DETECTED, Outcome.UP_TO_DATE]
    assert all("constant" in result.message for result in results)


def test_a_mistyped_name_spares_the_summary():
    detect_all(find_micrographs(["typo.mrc"], OUT), OUT, Job(DEFAULTS))
    assert summary_row()["micrograph"] == "a.mrc"


def test_a_run_can_be_stopped():
    entries = find_micrographs([MICROGRAPH], OUT)
    (result,) = detect_all(entries, OUT, Job(DEFAULTS, overwrite=True), should_stop=lambda: True)
    assert result.outcome == Outcome.NOT_REACHED
    assert summary_row()["status"] == "failed"


def test_a_full_disk_ends_the_run(monkeypatch):
    def no_space(*_, **__):
        raise AsocemError("cannot be written") from OSError(errno.ENOSPC, "No space left")

    for number in range(12):
        write_mrc(Path(f"more/{number}.mrc"), NOISE, None)
    monkeypatch.setattr(MaskStore, "save_detected", no_space)
    batch = Run(OUT, Job(DEFAULTS), lambda result: None)
    with (
        pytest.raises(AsocemError, match="disk is full"),
        open_executor(1, one_file=True) as inline,
    ):
        batch.detect(find_micrographs(["more"], OUT), inline)
    assert batch.results[-1].outcome == Outcome.NOT_REACHED


def test_any_changed_pixel_is_noticed():
    write_mrc(MICROGRAPH, retouched(), None)
    assert run().outcome == Outcome.DETECTED


def test_a_copy_of_the_project_costs_no_detection(monkeypatch, tmp_path_factory):
    monkeypatch.chdir(shutil.copytree(".", tmp_path_factory.mktemp("copy") / "project"))
    os.utime(MICROGRAPH)
    assert run().outcome == Outcome.UP_TO_DATE


def test_an_edit_that_arrives_with_an_old_date_shows():
    status = MASK.stat()
    paint_in_another_program()
    os.utime(MASK, ns=(status.st_atime_ns, status.st_mtime_ns))
    before = THUMBNAIL.read_bytes()
    assert run().info.fraction == 0.25
    assert THUMBNAIL.read_bytes() != before


def test_outside_painting_that_keeps_the_area_is_kept():
    stored = load_mask(MASK)
    detected = StoredMask.from_labels(
        CellLabels(PAINTED, stored.info.grid), stored.recorded, tells_film=False
    )
    MaskStore(OUT).overwrite(MASK.name, detected)
    with mrcfile.open(MASK, "r+") as file:
        file.data[:] = PAINTED[::-1]
    assert run(overwrite=True).outcome == Outcome.KEPT


def test_an_accepted_mask_is_replaced_only_on_purpose_and_then_is_not_accepted():
    ReviewQueue([MICROGRAPH], OUT).decide("accepted")
    before = MASK.read_bytes()
    assert run(Settings(strictness=2), overwrite=True).outcome == Outcome.KEPT
    assert (MASK.read_bytes(), summary_row()["review"]) == (before, "accepted")
    assert run(Settings(strictness=2), overwrite_edited=True).outcome == Outcome.DETECTED
    assert summary_row()["review"] == ""


@pytest.mark.parametrize(
    ("decision", "outcome"), [(None, Outcome.DETECTED), ("accepted", Outcome.KEPT)]
)
def test_a_changed_method_outdates_unreviewed_masks(decision, outcome, monkeypatch):
    ReviewQueue([MICROGRAPH], OUT).decide(decision)
    monkeypatch.setitem(METHOD_REVISIONS, "auto", METHOD_REVISIONS["auto"] + 1)
    assert run().outcome == outcome
