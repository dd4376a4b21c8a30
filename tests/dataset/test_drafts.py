import os

import numpy as np
import pytest

from napari_asocem import AsocemError, read_labels, read_mask
from napari_asocem.core.settings import Length, Settings
from napari_asocem.dataset.conflicts import WorkAtStakeError
from napari_asocem.dataset.drafts import Draft
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import read_mask_info
from napari_asocem.io.mrc import write_mrc


@pytest.fixture
def labels():
    labels = np.zeros((10, 20), np.uint8)
    labels[:2], labels[5] = 1, 2
    return labels


def state(path):
    info = read_mask_info(path)
    return info.edited, info.fraction, info.film_fraction


def test_a_mask_is_edited_only_while_it_differs_from_the_detection(labels, tmp_path):
    draft, path = Draft.detected(MaskInfo(labels.shape), labels), tmp_path / "a.mrc"
    labels[9] = 5
    assert draft.has_unsaved_edits(labels)
    draft.save(path, labels)
    assert not draft.has_unsaved_edits(labels)
    assert state(path) == (True, 0.4, 0.2)

    labels[9] = 0
    draft.save(path, labels)
    assert state(path) == (False, 0.3, 0.2)


def test_calling_dirt_film_is_an_edit_and_reopens_so(labels, tmp_path):
    draft, path = Draft.detected(MaskInfo(labels.shape), labels), tmp_path / "a.mrc"
    labels[5, :7] = 1
    assert draft.has_unsaved_edits(labels)
    draft.save(path, labels)
    np.testing.assert_array_equal(Draft.load(path)[1], labels)
    np.testing.assert_array_equal(read_labels(path), labels)


def test_a_loaded_mask_keeps_its_records_and_stays_edited(labels, tmp_path):
    settings = Settings(Length.parse("180A"), method="paper", strictness=1.5)
    made = MaskInfo((10, 20), 1, True, "paper", 7, settings=settings, source="abc")
    Draft.detected(made, labels).save(path := tmp_path / "a.mrc", labels)
    info = read_mask_info(path)
    assert (info.settings, info.source, info.particle_diameter) == (settings, "abc", 7)
    draft, loaded = Draft.load(path)
    draft.save(path, loaded)
    assert read_mask_info(path) == info

    loaded[:2] = 0
    draft.save(path, loaded)
    assert state(path) == (True, 0.1, 0)


def test_a_person_s_mask_reaches_the_disk_before_it_takes_the_name(labels, tmp_path, monkeypatch):
    path, flushed = tmp_path / "a.mrc", []
    monkeypatch.setattr(os, "fsync", lambda file: flushed.append(path.exists()))
    Draft(MaskInfo(labels.shape)).save(path, labels)
    assert flushed == [False, True]  # The file, and then its folder.


@pytest.mark.parametrize("kind", ["counts", "truncated"])
def test_a_micrograph_is_not_replaced_even_if_it_could_be_read_as_a_mask(labels, tmp_path, kind):
    counts = np.random.default_rng(0).poisson(3, labels.shape).astype(np.int8)
    write_mrc(path := tmp_path / "a.mrc", counts, None)
    before = path.read_bytes()[: -1 if kind == "truncated" else None]
    path.write_bytes(before)
    with pytest.raises(AsocemError, match="not replaced"):
        Draft(MaskInfo(labels.shape)).save(path, labels, replace_edited=True)
    assert path.read_bytes() == before


def test_another_tools_mask_is_replaced_only_after_a_question(labels, tmp_path):
    write_mrc(path := tmp_path / "a.mrc", np.eye(10, 20, dtype=np.float32), None)
    with pytest.raises(WorkAtStakeError, match="another program"):
        Draft(MaskInfo(labels.shape)).save(path, labels)
    Draft(MaskInfo(labels.shape)).save(path, labels, replace_edited=True)
    np.testing.assert_array_equal(read_mask(path), labels != 0)
