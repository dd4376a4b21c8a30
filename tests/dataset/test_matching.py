import unicodedata

import pytest

from napari_asocem import AsocemError
from napari_asocem.dataset.matching import Wanted
from napari_asocem.dataset.micrographs import find_micrographs
from napari_asocem.dataset.store import MaskStore

UID = "012345678901234567890_"


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return folder


def find_all(masks, *names):
    """Each name's mask, or the text of its error."""
    found = MaskStore(masks).matcher().match(Wanted(name, masks / "t.star") for name in names)
    return [str(m) if isinstance(m, AsocemError) else m.slot.path for m in found.values()]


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
    assert find_all(touch(tmp_path, mask, *others), name) == [tmp_path / mask]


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
    assert find_all(touch(tmp_path, *files), name)[0].startswith(f"{name}: {cause}")


def test_namesakes_in_one_data_set_do_not_share_a_mask(tmp_path):
    touch(tmp_path, "a_mask.mrc", "g1/b_mask.mrc")
    own, *errors = find_all(tmp_path, "g1/b.mrc", "x/a.mrc", "y/a.mrc", "y/b.mrc")
    assert own == tmp_path / "g1/b_mask.mrc"
    assert ["ambiguous" in error for error in errors] == [True] * 3


@pytest.mark.parametrize("other", [f"9{UID[1:]}a.mrc", "a.mrc"])
def test_names_that_reduce_to_the_same_do_not_share_a_mask(tmp_path, other):
    first, second = find_all(touch(tmp_path, "a_mask.mrc"), f"{UID}a.mrc", other)
    assert "ambiguous" in first
    assert second == tmp_path / "a_mask.mrc" if other == "a.mrc" else "ambiguous" in second


def test_the_record_of_detect_tells_whose_a_mask_is(tmp_path):
    masks = touch(tmp_path / "masks")
    for grid in ("g1", "g2"):  # The first run has no reason to make a folder for g1.
        (entry,) = MaskStore(masks).claim(
            find_micrographs([touch(tmp_path / grid, "a.mrc")], masks)
        )
        touch(masks, entry.mask_name)
    assert find_all(masks, "picks/g1/a.box") == [masks / "a_mask.mrc"]
    assert find_all(masks, "picks/g2/a.box") == [masks / "g2/a_mask.mrc"]
    assert "ambiguous" in find_all(masks, "picks/a.box")[0]


def test_a_preview_that_came_first_does_not_lend_the_micrograph_its_mask(tmp_path):
    store = MaskStore(tmp_path / "masks")
    for name in ("a.jpg", "a.mrc"):
        touch(tmp_path, name)
        (entry,) = store.claim(find_micrographs([tmp_path / name], store.folder))
        touch(store.folder, entry.mask_name)
    assert entry.mask_name != "a_mask.mrc"
    for name in ("a.box", "a.mrc"):
        assert find_all(store.folder, name) == [entry.mask_path]
