import io
from dataclasses import replace

import mrcfile
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image

from napari_asocem import AsocemError, read_labels, read_mask, write_mask
from napari_asocem.core.settings import Length, Settings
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
    expected = MaskInfo((37, 50), 8, True, "auto", 12.5, MASK.mean(), pixel_size=1.5)
    assert replace(read_mask_info(path), digest=None) == expected


def test_format_1_opens(tmp_path):
    labels = [
        "napari-asocem mask format=1",
        "nx=100 ny=73 bin=2 edited=yes method=paper diameter=30.0 fraction=0.25 film=0.0",
        "settings=ab12 source=cd34",
        "clip: another program's note with edited=no",
    ]
    write_mrc(tmp_path / "a.mrc", MASK, None, labels)
    expected = MaskInfo((73, 100), 2, True, "paper", 30.0, 0.25, 0.0)
    expected = replace(expected, settings_digest="ab12", source="cd34", revision=1)
    assert load_mask(tmp_path / "a.mrc").recorded == expected


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    write_mrc(tmp_path / "a.mrc", MASK, None, ["napari-asocem mask format=3"])
    with pytest.raises(AsocemError, match=r"a\.mrc: mask format 3 .* upgrade"):
        read_mask(tmp_path / "a.mrc")


@given(st.text("ab =%Å\n", min_size=1, max_size=9), st.floats(1e-3, 1e5), st.booleans())
def test_the_record_survives_the_labels(method, diameter, edited):
    info = MaskInfo((8184, 11520), 8, edited, method, diameter)
    assert MaskInfo.from_labels(info.to_labels()) == info


@given(st.floats(1e-3, 1e5), st.floats(0.25, 4), st.booleans())
def test_the_fullest_record_fits_the_ten_labels(length, strictness, in_angstrom):
    size, share = Length(length, in_angstrom), strictness / 7
    settings = Settings(size, "paper", strictness, size, length)
    numbers = ((8184, 11520), 16, True, "paper", length, share, share, length, settings, 12)
    info = MaskInfo(*numbers, "unconverged", "a" * 12, "b" * 16, "c" * 16, 16)
    assert len(info.to_labels()) <= 10
    assert MaskInfo.from_labels(info.to_labels()) == info


@pytest.mark.parametrize("name", ["a.mrc", "a.mrc.gz"])
@given(
    labels=arrays(
        np.uint8, array_shapes(min_dims=2, max_dims=2, min_side=2), elements=st.integers(0, 2)
    )
)
def test_film_and_dirt_reopen_apart_from_pixels_of_0_and_1(tmp_path_factory, name, labels):
    path = tmp_path_factory.getbasetemp() / name
    write_mask(path, labels, 1.0, film=labels == 1)
    assert np.array_equal(read_labels(path), labels)
    assert np.array_equal(mrcfile.read(path), labels != 0)
    assert mrcfile.validate(path, io.StringIO())


def test_where_a_file_does_not_tell_film_all_is_dirt(tmp_path):
    write_mask(path := tmp_path / "a.mrc", MASK, film=MASK)
    with mrcfile.open(path, "r+") as file:
        file.data[30] = 1
    assert np.array_equal(read_labels(path)[[0, 30], -1], [1, 2])
    with mrcfile.open(path, "r+") as file:
        file.set_extended_header(np.zeros(0, "V1"))
    assert np.array_equal(read_labels(path), read_mask(path) * 2)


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
