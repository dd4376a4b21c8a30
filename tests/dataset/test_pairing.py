import unicodedata

import pytest

from napari_asocem import AsocemError
from napari_asocem.dataset.entries import record_sources
from napari_asocem.dataset.micrographs import find_micrographs
from napari_asocem.dataset.pairing import MaskIndex

UID = "012345678901234567890_"


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return folder


@pytest.mark.parametrize(
    ("name", "mask", "others"),
    [
        ("a_1.box", "a_1_mask.mrc", ["a_10_mask.mrc", "a_mask.mrc"]),
        ("a_autopick.star", "a_mask.mrc", []),
        ("a_manualpick.star", "a_mask.mrc", []),
        ("a_extract.star", "a_mask.mrc", []),
        ("a_BoxNet2Mask_20180918.star", "a_mask.mrc", []),
        ("a_extract.star", "a_extract_mask.mrc", ["a_mask.mrc"]),
        ("a.mrc.box", "a_mask.mrc", []),
        ("a.1", "a.1_mask.mrc", ["a_mask.mrc"]),
        ("00255", "00255_mask.mrc", ["255_mask.mrc"]),
        (f"J1/imported/{UID}a.mrc", "a_mask.mrc", []),
        ("a.mrc", f"{UID}a_mask.mrc", []),
        (f"{UID}a.mrc", f"{UID}a_mask.mrc", ["a_mask.mrc", f"9{UID[1:]}a_mask.mrc"]),
        ("F:\\data\\a.mrc", "a_mask.mrc", []),
        (unicodedata.normalize("NFD", "é.mrc"), "é_mask.mrc", []),
        ("a.box", "a.mrc", []),  # As MicrographCleaner names it.
        ("a.box", "a_mask.mrc", ["a.mrc", ".thumbnails/a.jpg"]),
        ("a.tif", "a.tif_mask.mrc", ["a_mask.mrc"]),
        ("Movies/g2/a.mrc", "g2/a_mask.mrc", ["g1/a_mask.mrc", "a_mask.mrc"]),
        ("g2/STAR/a.star", "g2/a_mask.mrc", ["g1/a_mask.mrc"]),
        ("picks/a.box", "g1/a_mask.mrc", ["g2/b_mask.mrc"]),
    ],
)
def test_finds(tmp_path, name, mask, others):
    assert MaskIndex(touch(tmp_path, mask, *others)).find(name) == tmp_path / mask


@pytest.mark.parametrize(
    ("name", "files", "cause"),
    [
        ("a_1.box", ["a_10_mask.mrc", "a_mask.mrc"], "no mask"),
        ("a_10.box", ["a_1_mask.mrc"], "no mask"),
        ("a_B.box", ["a_mask.mrc"], "no mask"),
        ("20170629_a.mrc", ["a_mask.mrc"], "no mask"),
        ("g2/a.mrc", ["g1/a_mask.mrc", "g2/b_mask.mrc"], "no mask"),
        ("b.box", ["a.png", "a_mask.mrc", "b.png"], "no mask"),
        ("picks/a.box", ["g1/a_mask.mrc", "g2/a_mask.mrc"], "ambiguous"),
        ("a", ["a_mask.mrc", "g2/a_mask.mrc"], "ambiguous"),
        ("a.box", ["a_mask.mrc", "a_mask.tif"], "ambiguous"),
    ],
)
def test_never_guesses(tmp_path, name, files, cause):
    with pytest.raises(AsocemError, match=f"{name}: {cause}"):
        MaskIndex(touch(tmp_path, *files)).find(name)


def test_namesakes_in_one_data_set_do_not_share_a_mask(tmp_path):
    index = MaskIndex(touch(tmp_path, "a_mask.mrc", "g1/b_mask.mrc"))
    found = index.find_distinct(["x/a.mrc", "y/a.mrc", "g1/b.mrc", "y/b.mrc"])
    assert found.pop("g1/b.mrc") == tmp_path / "g1/b_mask.mrc"
    assert ["ambiguous" in str(error) for error in found.values()] == [True] * 3


def test_the_record_of_detect_tells_whose_a_mask_is(tmp_path):
    masks = touch(tmp_path / "masks")
    for grid in ("g1", "g2"):  # The first run has no reason to make a folder for g1.
        entries = find_micrographs([touch(tmp_path / grid, "a.mrc")], masks)
        record_sources(entries, masks)
        touch(masks, entries[0].mask_name)
    index = MaskIndex(masks)
    assert index.find("picks/g1/a.box") == masks / "a_mask.mrc"
    assert index.find("picks/g2/a.box") == masks / "g2/a_mask.mrc"
    with pytest.raises(AsocemError, match="ambiguous"):
        index.find("picks/a.box")
