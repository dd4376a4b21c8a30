import bz2
import gzip
import io
import subprocess
import sys

import mrcfile
import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_asocem import read_mask, segment
from napari_asocem.cli.main import main
from napari_asocem.io.masks import read_mask_info
from napari_asocem.io.mrc import write_mrc


def test_writes_what_the_python_api_finds(asocem, tmp_path, dirty, read_summary):
    write_mrc(tmp_path / "a.mrc", dirty.image, 2.0)

    done = asocem(
        "detect", "a.mrc", "-o", "out", "-d", "24Å", "--margin", "3", "--strictness", "1.2",
        cwd=tmp_path,
    )  # fmt: skip

    assert (done.returncode, done.stderr) == (0, "")
    expected = segment(dirty.image, 12, strictness=1.2, margin=3)
    assert expected.mask.any()
    assert np.array_equal(read_mask(tmp_path / "out/a_mask.mrc"), expected.mask)
    assert mrcfile.validate(tmp_path / "out/a_mask.mrc", io.StringIO())
    row = read_summary(tmp_path / "out")["a.mrc"]
    assert (row["mask"], row["status"], row["particle_diameter"]) == (
        "out/a_mask.mrc",
        "ok",
        "12.0",
    )
    assert float(row["fraction"]) == pytest.approx(expected.fraction, abs=1e-6)
    assert float(row["film_fraction"]) == pytest.approx(expected.film_fraction, abs=1e-6)
    assert (tmp_path / "out/report.html").is_file()


def test_every_kind_of_file_gives_the_same_mask_and_bad_ones_fail_alone(
    asocem, tmp_path, dirty, read_summary
):
    folder = tmp_path / "in"
    counts = np.rint(np.interp(dirty.image, (dirty.image.min(), dirty.image.max()), (0, 120)))
    for kind in ("float32", "float16", "int8", "int16", "uint16"):
        write_mrc(folder / f"{kind}.mrc", counts.astype(kind), None)
    whole = (folder / "float32.mrc").read_bytes()
    tifffile.imwrite(folder / "tiff.tif", counts.astype(np.uint16))
    Image.fromarray(counts.astype(np.uint8)).save(folder / "png.png")
    awkward = ["UPPER.MRC", "é #1 'q\",.mrc", "00255.mrc", "<script>.mrc"]
    good = {"gz.mrc.gz": gzip.compress(whole), "bz.mrc.bz2": bz2.compress(whole)}
    bad = {"cut.mrc": whole[:5000], "empty.mrc": b"", "text.mrc": b"words " * 400}
    for name, content in (good | bad | dict.fromkeys(awkward, whole)).items():
        (folder / name).write_bytes(content)
    mrcfile.write(folder / "movie.mrc", np.zeros((3, 128, 128), np.float32))
    write_mrc(folder / "flat.mrc", np.ones((128, 128), np.float32), None)

    done = asocem("detect", "in", "missing.mrc", "none*.mrc", "-o", "out", "-j", 2, cwd=tmp_path)

    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    rows = read_summary(tmp_path / "out")
    causes = {
        "in/cut.mrc": "truncated",
        "in/empty.mrc": "empty",
        "in/text.mrc": "not an MRC",
        "in/movie.mrc": "movie",
        "missing.mrc": "No such file",
        "none*.mrc": "pattern",
    }
    for name, cause in causes.items():
        row = rows.pop(name)
        assert row["status"] == "failed"
        assert cause in row["message"].removeprefix(f"{name}: ")
        assert f"error: {row['message']}\n" in done.stderr
    flat = rows.pop("in/flat.mrc")
    assert (flat["status"], float(flat["fraction"])) == ("ok", 0)
    assert done.stderr.count("constant") == 1
    assert len(rows) == 13
    assert {f"in/{name}" for name in awkward} < set(rows)
    expected = segment(counts).mask
    assert expected.any()
    for row in rows.values():
        assert np.array_equal(read_mask(tmp_path / row["mask"]), expected), row


def test_angstrom_need_a_pixel_size(asocem, tmp_path, dirty):
    write_mrc(tmp_path / "a.mrc", dirty.image, 1.0)
    command = ("detect", "a.mrc", "-o", "out", "-d", "36A")

    refused = asocem(*command, cwd=tmp_path)
    assert refused.returncode == 1
    assert "a.mrc" in refused.stderr
    assert "--pixel-size" in refused.stderr

    assert asocem(*command, "--pixel-size", 3, "--mask-bin", 4, cwd=tmp_path).returncode == 0
    assert read_mask_info(tmp_path / "out/a_mask.mrc").particle_diameter == 12
    with mrcfile.open(tmp_path / "out/a_mask.mrc") as mask:
        assert (mask.data.shape, float(mask.voxel_size.x)) == ((64, 80), 12)


def test_a_name_is_never_a_spreadsheet_formula(asocem, tmp_path, dirty, read_summary):
    write_mrc(tmp_path / "=1+1.mrc", dirty.image, None)
    asocem("detect", "=1+1.mrc", "@gone.mrc", "-o", ".", "-j", 1, cwd=tmp_path)
    rows = read_summary(tmp_path)
    assert rows["./=1+1.mrc"]["mask"] == "./=1+1_mask.mrc"
    assert rows["./@gone.mrc"]["message"].startswith("./@gone.mrc: ")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-d", "0"], "positive"),
        (["-d", "big"], "not a length"),
        (["--method", "paper"], "diameter"),
        (["--strictness", "nan"], "strictness"),
        (["--pixel-size", "0"], "pixel size"),
        (["-j", "0"], "whole number"),
        (["--mask-bin", "1.5"], "whole number"),
        (["--overwrite-e"], "unrecognized"),
        (["-o", __file__], "not a folder"),
    ],
)
def test_wrong_usage_is_one_line_and_status_2(flags, cause, tmp_path, capsys):
    assert main(["detect", "a.mrc", "-o", str(tmp_path / "out"), *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "out").exists()


def modules_loaded_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "napari_asocem", *map(str, arguments)]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


def test_commands_load_only_what_they_need(tmp_path, write_micrographs):
    assert not {"numpy", "rich"} & modules_loaded_by("--help")
    loaded = modules_loaded_by("detect", *write_micrographs(tmp_path, 1), "-o", tmp_path)
    assert "numpy" in loaded
    assert not {"napari", "qtpy", "PySide6", "distributed"} & loaded


def test_real_files(asocem, shared, tmp_path, read_summary):
    files = shared / "formats/files/mrc"
    good = [*files.glob("bad_header/*"), files / "micrographcleaner_mic/Ucsf_stack_1142_DW.mrc"]
    bad = [*files.glob("compressed/*"), *files.glob("stack/*"), *files.glob("serialem/*")]

    done = asocem("detect", *good, *bad, "-o", tmp_path)

    assert done.returncode == 1
    assert done.stderr.count("error: ") == len(bad)
    rows = read_summary(tmp_path)
    assert [row["status"] for row in rows.values()] == ["ok"] * len(good) + ["failed"] * len(bad)
    assert 0.01 < float(rows[str(good[-1])]["fraction"]) < 0.3


def test_an_inverted_micrograph_gets_a_warning_until_the_flag_is_given(asocem, tmp_path, dirty):
    write_mrc(tmp_path / "a.mrc", -dirty.image, None)
    command = ("detect", "a.mrc", "-o", "out", "-d", 12)
    for _ in range(2):
        assert "use --invert" in asocem(*command, cwd=tmp_path).stderr
    assert asocem(*command, "--invert", cwd=tmp_path).stderr == ""
    np.testing.assert_array_equal(
        read_mask(tmp_path / "out/a_mask.mrc"), segment(dirty.image, 12).mask
    )
    assert "up to date" in asocem(*command, "--invert", cwd=tmp_path).stdout


def test_an_eer_file_is_called_a_movie(asocem, tmp_path):
    (tmp_path / "a.eer").write_bytes(b"II+\0")
    assert (
        "give the motion-corrected sum" in asocem("detect", "a.eer", "-o", "o", cwd=tmp_path).stderr
    )
