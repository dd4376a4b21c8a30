import bz2
import contextlib
import gzip
import struct
import tracemalloc

import mrcfile
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from napari_asocem import AsocemError, read_micrograph

PIXELS = np.random.default_rng(0).integers(0, 120, (30, 41))
MODE, CELL, STAMP, MAP_ID = 12, 40, 212, 208


def mrc_bytes(folder, data, extended=0):
    with mrcfile.new(folder / "source.mrc", data, overwrite=True) as mrc:
        mrc.voxel_size = 1.25
        mrc.set_extended_header(np.full(extended, 7, "u1").view("V1"))
    return (folder / "source.mrc").read_bytes()


def patched(raw, offset, replacement):
    return raw[:offset] + replacement + raw[offset + len(replacement) :]


def read(folder, raw, name="image.mrc"):
    (folder / name).write_bytes(raw)
    return read_micrograph(folder / name)


@pytest.mark.parametrize("dtype", ["i1", "<i2", ">i2", "<u2", ">u2", "<f2", ">f2", "<f4", ">f4"])
@pytest.mark.parametrize("stamp", [None, b"\0\0\0\0", b"\x44\x44\0\0", b"\x11\x11\0\0"])
def test_every_mode_and_byte_order_whatever_the_stamp_says(tmp_path, dtype, stamp):
    raw = mrc_bytes(tmp_path, PIXELS.astype(dtype)[None], extended=100)
    micrograph = read(tmp_path, patched(raw, MAP_ID, b"junk" + stamp) if stamp else raw)
    assert np.array_equal(micrograph.data, PIXELS)
    assert micrograph.pixel_size == 1.25


@pytest.mark.parametrize("name", ["a.mrc.gz", "a.MRC", "ünpacked 'b'.mrc.bz2"])
@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, bytes])
def test_compression_is_told_by_content(tmp_path, name, pack):
    raw = pack(mrc_bytes(tmp_path, PIXELS.astype("f4"), extended=9))
    assert np.array_equal(read(tmp_path, raw, name).data, PIXELS)


def test_unsigned_bytes_are_told_by_the_header(tmp_path):
    unsigned = (PIXELS * 2).astype("u1")
    raw = mrc_bytes(tmp_path, unsigned.view("i1"))
    by_range = patched(raw, 76, struct.pack("<2f", 0, 238))
    by_imod = patched(raw, 152, b"IMOD" + struct.pack("<i", 0))
    assert np.array_equal(read(tmp_path, by_range).data, unsigned)
    assert np.array_equal(read(tmp_path, by_imod).data, unsigned)


def test_signed_bytes_stay_signed(tmp_path):
    signed = np.random.default_rng(0).normal(0, 50, (64, 64)).clip(-128, 127).astype("i1")
    assert np.array_equal(read(tmp_path, mrc_bytes(tmp_path, signed)).data, signed)


def test_unsigned_bytes_with_no_statistics_are_told_by_the_pixels(tmp_path):
    unsigned = np.random.default_rng(0).normal(130, 12, (64, 64)).astype("u1")
    raw = patched(mrc_bytes(tmp_path, unsigned.view("i1")), 76, bytes(12))
    assert np.array_equal(read(tmp_path, raw).data, unsigned)


@pytest.mark.parametrize("size", [0, 1, -2, np.nan, np.inf])
def test_placeholder_pixel_sizes_are_unknown(tmp_path, size):
    raw = patched(mrc_bytes(tmp_path, PIXELS.astype("f4")), CELL, struct.pack("<f", size * 41))
    assert read(tmp_path, raw).pixel_size is None


def test_a_large_file_is_not_changed_through_its_array(tmp_path):
    raw = mrc_bytes(tmp_path, np.ones((2100, 2100), "f4"))
    read(tmp_path, raw).data[:] = 0
    assert (tmp_path / "image.mrc").read_bytes() == raw


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda raw: b"", "empty"),
        (lambda raw: raw[:500], "truncated"),
        (lambda raw: raw[:-1], "truncated"),
        (lambda raw: gzip.compress(raw)[:-30], "truncated"),
        (lambda raw: gzip.compress(raw[:-30]), "truncated"),
        (lambda raw: b"data_particles\n" * 200, "not an MRC file"),
        (lambda raw: patched(raw, MODE, struct.pack("<i", 101)), "unsupported MRC mode 101"),
        (lambda raw: patched(raw, 8, struct.pack("<i", 40)), "movie, stack or volume of 40"),
    ],
)
def test_bad_files_get_the_name_and_the_cause(tmp_path, spoil, cause):
    with pytest.raises(AsocemError, match=rf"image\.mrc: .*{cause}"):
        read(tmp_path, spoil(mrc_bytes(tmp_path, PIXELS.astype("f4"))))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
@pytest.mark.parametrize(("side", "cause"), [(40_000, "gigapixel"), (30_000, "truncated")])
def test_a_boastful_header_takes_no_memory(tmp_path, pack, side, cause):
    raw = pack(patched(mrc_bytes(tmp_path, PIXELS.astype("f4")), 0, struct.pack("<2i", side, side)))
    tracemalloc.start()
    with pytest.raises(AsocemError, match=cause):
        read(tmp_path, raw)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


@given(st.integers(0, 55), st.binary(min_size=4, max_size=4))
def test_a_damaged_header_is_read_or_refused(tmp_path_factory, word, junk):
    folder = tmp_path_factory.mktemp("damaged")
    raw = patched(mrc_bytes(folder, PIXELS.astype("f4")), 4 * word, junk)
    with contextlib.suppress(AsocemError):
        assert read(folder, raw).data.ndim == 2


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.tif", lambda path: tifffile.imwrite(path, PIXELS.astype("f4"))),
        ("a.TIFF", lambda path: tifffile.imwrite(path, PIXELS.astype(">u2")[None])),
        ("lzw.tif", lambda p: Image.fromarray(PIXELS.astype("u2")).save(p, compression="tiff_lzw")),
        ("a.png", lambda path: Image.fromarray(PIXELS.astype("u2")).save(path)),
        ("rgba.png", lambda path: Image.fromarray(PIXELS.astype("u1")).convert("RGBA").save(path)),
        ("index.png", lambda path: Image.fromarray(PIXELS.astype("u1")).convert("P").save(path)),
        ("a.jpg", lambda path: Image.fromarray(PIXELS.astype("u1")).save(path, quality=100)),
    ],
)
def test_pictures_are_read_as_stored(tmp_path, name, write):
    write(tmp_path / name)
    micrograph = read_micrograph(tmp_path / name)
    assert micrograph.data == pytest.approx(PIXELS, abs=2 * name.endswith("jpg"))
    assert micrograph.pixel_size is None


def test_bad_pictures_and_missing_files_are_refused(tmp_path):
    tifffile.imwrite(tmp_path / "movie.tif", np.zeros((8, 30, 30), "u1"))
    (tmp_path / "text.png").write_text("no picture")
    causes = {"movie.tif": "movie", "text.png": "not a PNG", "gone.mrc": "cannot be read"}
    for name, cause in causes.items():
        with pytest.raises(AsocemError, match=f"{name}: .*{cause}"):
            read_micrograph(tmp_path / name)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_real_single_images_equal_mrcfiles(shared):
    folders = ("bad_header", "fei", "mode2", "micrographcleaner_mic")
    paths = [path for name in folders for path in (shared / "formats/files/mrc" / name).iterdir()]
    assert len(paths) == 7
    for path in paths:
        with mrcfile.open(path, permissive=True) as mrc:
            assert np.array_equal(read_micrograph(path).data, mrc.data.squeeze())


@pytest.mark.parametrize("compression", ["lzw", "zlib", "packbits", "zstd"])
@pytest.mark.parametrize("dtype", ["<u2", ">f4", ">i2", "i1", "<f2", "<f8"])
def test_a_compressed_tiff_is_read_as_stored(tmp_path, compression, dtype):
    pixels = np.random.default_rng(0).normal(0, 20, (30, 40)).astype(dtype)
    bottom_left = (274, "H", 1, 4, True)
    options = {"compression": compression, "photometric": "miniswhite", "extratags": [bottom_left]}
    tifffile.imwrite(tmp_path / "a.tif", pixels, **options)
    np.testing.assert_array_equal(read_micrograph(tmp_path / "a.tif").data, pixels)
