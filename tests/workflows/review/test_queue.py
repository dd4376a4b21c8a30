import csv
import gc
import json
import weakref

import numpy as np
import pytest

from napari_asocem import AsocemError, read_mask, write_mask
from napari_asocem.core.segmentation import FILM
from napari_asocem.dataset.ledger import REVIEW_FILE, Ledger
from napari_asocem.io.masks import read_mask_info
from napari_asocem.io.mrc import write_mrc
from napari_asocem.io.star import read_micrograph_names
from napari_asocem.simulate import Scene, simulate
from napari_asocem.workflows.review import items
from napari_asocem.workflows.review.export import export
from napari_asocem.workflows.review.queue import ReviewQueue

SHAPE = (200, 250)
MASKED_ROWS = {"a": 20, "b é#": 100, "c": 60, "d": 0}


@pytest.fixture(scope="module")
def image():
    return simulate(Scene(SHAPE, particle_diameter=12, film="edge", film_share=0.3), seed=0).image


@pytest.fixture
def folder(tmp_path, image):
    for name, rows in MASKED_ROWS.items():
        write_mrc(tmp_path / f"{name}.mrc", image, 2.0)
        mask = np.zeros(SHAPE, bool)
        mask[:rows] = True
        write_mask(tmp_path / "masks" / f"{name}_mask.mrc", mask, edited=name == "c")
    return tmp_path


@pytest.fixture
def open_queue():
    queues = []

    def open_queue(*inputs):
        queues.append(queue := ReviewQueue(inputs))
        list(queue.survey())
        return queue

    yield open_queue
    for queue in queues:
        queue.close()


def names(queue):
    return [item.entry.path.stem for item in queue.items]


def test_shares_and_states_come_without_reading_a_micrograph(folder, open_queue):
    for name in MASKED_ROWS:
        (folder / f"{name}.mrc").write_bytes(b"never read")
    (folder / "masks/d_mask.mrc").unlink()
    queue = open_queue(folder)
    assert [item.fraction for item in queue.items] == [0.1, 0.5, 0.3, None]
    assert [item.state for item in queue.items] == ["detected", "detected", "edited", "no mask"]
    queue.sort("share")
    assert names(queue) == ["b é#", "c", "a", "d"]
    queue.sort("share", reverse=True)
    assert names(queue) == ["a", "c", "b é#", "d"]


def test_reopening_resumes_the_order_the_place_and_the_decisions(folder, open_queue):
    queue = open_queue(folder)
    queue.decide("rejected")
    queue.sort("share")
    queue.move_to(queue.items[1])

    again = open_queue(folder)
    assert names(again) == ["b é#", "c", "a", "d"]
    assert again.current is again.items[1]
    assert again.items[2].state == "rejected"


def test_two_reviewers_keep_each_others_decisions(folder, open_queue):
    first, second = open_queue(folder), open_queue(folder)
    first.decide("accepted")
    second.move_to(second.items[1])
    second.decide("rejected")
    assert Ledger(folder / "masks").review.decisions == {
        "a_mask.mrc": "accepted",
        "b é#_mask.mrc": "rejected",
    }


def test_edits_and_decisions_survive_a_later_detect(folder, open_queue, asocem):
    queue = open_queue(folder)
    prepared = queue.fetch(queue.current).result()
    prepared.labels[150:] = 1
    queue.save(prepared.draft, prepared.labels)
    queue.decide("accepted")
    assert queue.current.fraction == 0.35

    assert asocem("detect", folder, "-o", folder / "masks", "--overwrite", "-j", 1).returncode == 0
    np.testing.assert_array_equal(read_mask(folder / "masks/a_mask.mrc"), prepared.labels != 0)
    assert open_queue(folder).current.state == "accepted"


def test_an_unchanged_mask_is_not_rewritten(folder, open_queue):
    write_mask(path := folder / "masks/a_mask.mrc", np.tri(*SHAPE), binning=8)
    before = path.read_bytes()
    queue = open_queue(folder)
    prepared = queue.fetch(queue.current).result()
    queue.save(prepared.draft, prepared.labels)
    assert path.read_bytes() == before

    prepared.labels[0] = 1
    queue.save(prepared.draft, prepared.labels)
    assert (read_mask_info(path).binning, read_mask_info(path).edited) == (1, True)


def test_a_failed_save_is_an_error_until_the_work_is_in_some_file(folder, open_queue):
    queue = open_queue(folder)
    prepared = queue.fetch(queue.current).result()
    prepared.labels[150:] = 1
    write_mask(folder / "masks/a_mask.mrc", np.ones(SHAPE), edited=True)
    with pytest.raises(AsocemError, match="made elsewhere"):
        queue.save(prepared.draft, prepared.labels)
    prepared.draft.save(folder / "mine.mrc", prepared.labels)
    queue.save(prepared.draft, prepared.labels)
    assert read_mask(folder / "masks/a_mask.mrc").all()


def test_a_missing_mask_is_detected_and_has_the_same_colours_when_loaded(folder, open_queue):
    (folder / "masks/a_mask.mrc").unlink()
    queue = open_queue(folder)
    detected = queue.fetch(queue.current).result()
    assert queue.current.state == "detected"
    assert np.mean(detected.labels == FILM) == pytest.approx(0.3, abs=0.1)
    np.testing.assert_array_equal(queue.fetch(queue.current).result().labels, detected.labels)


def test_neighbours_are_prepared_ahead_and_the_rest_let_go(folder, open_queue, monkeypatch):
    loaded = []

    def read(path, original=items.read_micrograph):
        micrograph = original(path)
        loaded.append((path.stem, weakref.ref(micrograph)))
        return micrograph

    monkeypatch.setattr(items, "read_micrograph", read)
    queue = open_queue(folder)
    for item in queue.items:
        queue.fetch(item).result()
        queue.move_to(item)
    queue.fetch(queue.items[2]).result()
    gc.collect()
    assert [name for name, _ in loaded].count("d") == 1
    assert {name for name, micrograph in loaded if micrograph()} == {"c"}


def test_masks_beside_their_micrographs_are_found(tmp_path, image, open_queue):
    write_mrc(tmp_path / "a.mrc", image, None)
    write_mrc(tmp_path / "a_mask.mrc", np.ones(SHAPE, np.float32), None)
    assert [item.fraction for item in open_queue(tmp_path).items] == [1.0]


def test_exports_leave_out_the_rejected(folder, open_queue):
    queue = open_queue(folder)
    queue.decide("rejected")
    kept = [str(folder / f"{name}.mrc") for name in ("b é#", "c", "d")]
    for suffix in ("star", "txt", "csv"):
        assert export(queue, folder / f"good.{suffix}")[0] == 3
    assert read_micrograph_names(folder / "good.star") == kept
    assert (folder / "good.txt").read_text("utf-8").splitlines() == kept
    rows = csv.DictReader((folder / "good.csv").read_text("utf-8").splitlines())
    assert [row["state"] for row in rows] == ["rejected", "detected", "edited", "detected"]


def test_an_export_names_the_damage_of_a_file_that_it_cannot_read(folder, open_queue):
    (folder / "z.mrc").write_bytes(b"not a micrograph")
    with pytest.raises(AsocemError, match=r"z\.mrc: ") as error:
        export(open_queue(folder), folder / "kept.star")
    assert "pixel size" not in str(error.value)


def test_a_star_file_is_exported_with_only_the_rejected_rows_gone(folder, open_queue):
    head = b"data_optics\r\n_rlnVoltage 300\r\n\r\ndata_micrographs\r\nloop_\r\n"
    head += b"_rlnMicrographName #1\r\n_rlnDefocusU #2\r\n"
    (star := folder / "mics.star").write_bytes(head + b"a.mrc 01.50\r\nc.mrc  2\r\n")
    queue = open_queue(star)
    queue.decide("rejected")
    export(queue, folder / "good.star")
    assert (folder / "good.star").read_bytes() == head + b"c.mrc  2\r\n"
    with pytest.raises(AsocemError, match="input"):
        export(queue, star)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{", "damaged"),
        ("[]", "damaged"),
        ('{"format": 1, "decisions": {"a_mask.mrc": "maybe"}}', "neither accepted nor rejected"),
        ('{"format": 2}', "upgrade"),
    ],
)
def test_unreadable_decisions_are_an_error_and_are_kept(folder, content, cause):
    (path := folder / "masks" / REVIEW_FILE).write_text(content)
    with pytest.raises(AsocemError, match=rf"review\.json: .*{cause}"):
        ReviewQueue([folder])
    assert path.read_text() == content


def test_decisions_saved_by_a_windows_editor_are_read(tmp_path):
    stored = json.dumps({"format": 1, "decisions": {"é_mask.mrc": "rejected"}}, ensure_ascii=False)
    (tmp_path / REVIEW_FILE).write_text(stored, "utf-16")
    assert Ledger(tmp_path).review.decisions == {"é_mask.mrc": "rejected"}
