from dataclasses import replace

import numpy as np
import pytest

from napari_asocem import AsocemError, Segmentation, read_mask
from napari_asocem.dataset.drafts import Draft
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import read_mask_info, save_mask
from napari_asocem.io.mrc import write_mrc


@pytest.fixture
def labels():
    labels = np.zeros((10, 20), np.uint8)
    labels[:2], labels[5] = 1, 2
    return labels


def test_a_mask_is_edited_only_while_it_differs_from_the_detection(labels, tmp_path):
    draft, path = Draft.detected(Segmentation.from_labels(labels, 7), 1.5), tmp_path / "a.mrc"
    labels[9] = 5
    assert draft.has_unsaved_edits(labels)
    draft.save(path, labels)
    assert not draft.has_unsaved_edits(labels)
    assert read_mask_info(path) == MaskInfo((10, 20), 1, True, "auto", 7, 0.4, 0.2)

    labels[9] = 0
    draft.save(path, labels)
    assert read_mask_info(path) == MaskInfo((10, 20), 1, False, "auto", 7, 0.3, 0.2)


def test_a_loaded_mask_keeps_its_records_and_stays_edited(labels, tmp_path):
    info = MaskInfo((10, 20), 1, True, "paper", 7, 0.3, 0.2, "settings", "source")
    save_mask(path := tmp_path / "a.mrc", labels, info, None)
    draft, loaded = Draft.load(path)
    draft.save(path, loaded)
    assert read_mask_info(path) == info

    loaded[:2] = 0
    draft.save(path, loaded)
    assert read_mask_info(path) == replace(info, fraction=0.1, film_fraction=0.1)


@pytest.mark.parametrize("kind", ["counts", "truncated"])
def test_a_micrograph_is_not_replaced_even_if_it_could_be_read_as_a_mask(labels, tmp_path, kind):
    counts = np.random.default_rng(0).poisson(3, labels.shape).astype(np.int8)
    write_mrc(path := tmp_path / "a.mrc", counts, None)
    before = path.read_bytes()[: -1 if kind == "truncated" else None]
    path.write_bytes(before)
    with pytest.raises(AsocemError, match="not replaced"):
        Draft(MaskInfo(labels.shape), None).save(path, labels, replace_edited=True)
    assert path.read_bytes() == before


def test_another_tools_mask_may_be_replaced(labels, tmp_path):
    write_mrc(path := tmp_path / "a.mrc", np.eye(10, 20, dtype=np.float32), None)
    Draft(MaskInfo(labels.shape), None).save(path, labels)
    np.testing.assert_array_equal(read_mask(path), labels != 0)
