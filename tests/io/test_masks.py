import io

import mrcfile
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from napari_asocem import AsocemError, read_mask, write_mask
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import load_mask, read_mask_info
from napari_asocem.io.mrc import write_mrc

MASK = np.zeros((37, 50), bool)
MASK[:16, 24:] = True


@pytest.mark.parametrize("name", ["a_mask.mrc", "a_mask.mrc.gz"])
@pytest.mark.parametrize("mask", [MASK, MASK | True, MASK & False, MASK.T, MASK * 2.0])
def test_a_mask_is_valid_mrc_in_the_same_orientation(tmp_path, name, mask):
    write_mask(tmp_path / name, mask, 1.06)
    assert mrcfile.validate(tmp_path / name, io.StringIO())
    with mrcfile.open(tmp_path / name) as mrc:
        assert mrc.header.mode == 0
        assert np.array_equal(mrc.data, mask != 0)
        assert mrc.voxel_size.x == pytest.approx(1.06)
    assert np.array_equal(read_mask(tmp_path / name), mask != 0)


def test_a_binned_mask_reads_at_full_size_with_its_record(tmp_path):
    path = tmp_path / "a_mask.mrc"
    write_mask(path, MASK, 1.5, method="auto", particle_diameter=12.5, edited=True, binning=8)
    assert mrcfile.read(path).shape == (5, 7)
    assert np.array_equal(read_mask(path, shape=MASK.shape), MASK)
    assert load_mask(path).pixel_size == 1.5
    assert read_mask_info(path) == MaskInfo((37, 50), 8, True, "auto", 12.5, MASK.mean())


def test_format_1_opens(tmp_path):
    labels = [
        "napari-asocem mask format=1",
        "nx=100 ny=73 bin=2 edited=yes method=paper diameter=30.0 fraction=0.25 film=0.0",
        "settings=ab12 source=cd34",
        "clip: another program's note with edited=no",
    ]
    write_mrc(tmp_path / "a.mrc", MASK, None, labels)
    expected = MaskInfo((73, 100), 2, True, "paper", 30.0, 0.25, 0.0, "ab12", "cd34")
    assert load_mask(tmp_path / "a.mrc").info == expected


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    write_mrc(tmp_path / "a.mrc", MASK, None, ["napari-asocem mask format=2"])
    with pytest.raises(AsocemError, match=r"a\.mrc: mask format 2 .* upgrade"):
        read_mask(tmp_path / "a.mrc")


@given(st.text("ab =%Å\n", min_size=1, max_size=9), st.floats(1e-3, 1e5), st.booleans())
def test_the_record_survives_the_labels(method, diameter, edited):
    info = MaskInfo((8184, 11520), 8, edited, method, diameter)
    assert MaskInfo.from_labels(info.to_labels()) == info


@pytest.mark.parametrize(
    ("clean", "dirty", "dtype"),
    [
        (0, 1, "f4"),
        (0, 255, "u2"),
        (0, 255, "f4"),
        (0, -1, "i1"),
        (-128, -127, "i1"),
        (-128, 127, "i1"),
        (0, 2, "i2"),
        (0, 65535, "u2"),
        (0.1, 0.9, "f2"),
        (-1e-7, 1.0000001, "f4"),
    ],
)
def test_other_tools_masks(tmp_path, clean, dirty, dtype):
    for index, mask in enumerate((MASK, MASK & False)):
        mrcfile.write(tmp_path / f"{index}.mrc", np.where(mask, dirty, clean).astype(dtype))
        assert np.array_equal(read_mask(tmp_path / f"{index}.mrc"), mask)


def test_a_picture_and_a_threshold(tmp_path):
    Image.fromarray(np.where(MASK, 100, 20).astype("u1")).save(tmp_path / "a.png")
    assert not read_mask(tmp_path / "a.png").any()
    assert np.array_equal(read_mask(tmp_path / "a.png", threshold=0.2), MASK)


def test_a_wrong_shape_or_a_micrograph_is_refused(tmp_path):
    write_mask(tmp_path / "a.mrc", MASK)
    with pytest.raises(AsocemError, match=r"a\.mrc: .*\(37, 50\).*\(50, 37\)"):
        read_mask(tmp_path / "a.mrc", shape=(50, 37))
    mrcfile.write(tmp_path / "b.mrc", np.random.default_rng(0).normal(size=(9, 9)).astype("f4"))
    with pytest.raises(AsocemError, match=r"b\.mrc: not a mask"):
        read_mask(tmp_path / "b.mrc")
