"""`detect_micrographs`, as scripts and notebooks call it."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from napari_asocem import AsocemError, detect_micrographs, read_mask, segment, write_mask
from napari_asocem.io.masks import read_mask_info
from napari_asocem.io.mrc import write_mrc
from napari_asocem.simulate import Scene, simulate

# It has no __main__ guard. The first call may import modules that add filters and hooks.
SCRIPT = """
import atexit, os, signal, threading, warnings
import psutil
from napari_asocem import detect_micrographs

def state():
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    blocked, me = signal.pthread_sigmask(signal.SIG_BLOCK, []), psutil.Process()
    return dict(os.environ), handlers, blocked, threading.enumerate(), me.children(), me.num_fds()

print("started")
before = state()
detect_micrographs("in/a.mrc", "one")
imported = list(warnings.filters), atexit._ncallbacks()
print(*(row["status"] for row in detect_micrographs("in", "out", workers=2)))
assert state() == before
assert (warnings.filters, atexit._ncallbacks()) == imported
"""


@pytest.fixture(scope="module")
def image():
    return simulate(Scene((256, 320), 12.0, film="edge", film_thickness=4), seed=1).image


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, image):
    monkeypatch.chdir(tmp_path)
    write_mrc(Path("in/a.mrc"), image, 2.0)
    write_mrc(Path("in/b.mrc"), image[::-1], None)


@pytest.mark.parametrize("how", [["script.py"], ["-"], ["-c", SCRIPT]], ids=["file", "stdin", "-c"])
def test_a_plain_script_runs_once_and_keeps_its_process_as_it_was(how):
    Path("script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, *how], input=SCRIPT, capture_output=True, text=True, timeout=120
    )
    assert (done.stdout, done.stderr) == ("started\nok ok\n", "")


def test_rows_are_the_summarys_and_failures_are_rows(image):
    Path("empty").mkdir()
    inputs = iter([Path("in"), "empty", "gone.mrc"])
    rows = detect_micrographs(inputs, "out", particle_diameter="24A", mask_bin=2, workers=1)

    with Path("out/summary.csv").open(newline="", encoding="utf-8") as file:
        written = list(csv.DictReader(file))
    assert [list(row) for row in rows] == [list(row) for row in written]
    assert [row["message"] for row in rows] == [row["message"] for row in written]
    row_of = {row["micrograph"]: row for row in rows}
    assert row_of.pop("in/a.mrc") == {
        "micrograph": "in/a.mrc",
        "mask": "out/a_mask.mrc",
        "status": "ok",
        "fraction": pytest.approx(segment(image).fraction, abs=0.01),
        "film_fraction": pytest.approx(0.2, abs=0.05),
        "particle_diameter": 12,
        "edited": False,
        "review": None,
        "message": "",
        "flags": frozenset(),
        "flags_measured": True,
    }
    assert [(row["status"], row["mask"]) for row in row_of.values()] == [("failed", None)] * 3
    assert "give `pixel_size`" in row_of["in/b.mrc"]["message"]
    assert read_mask_info(Path("out/a_mask.mrc")).binning == 2
    assert Path("out/report.html").exists()


def test_it_resumes_the_commands_run_and_keeps_a_persons_work(asocem, image):
    asocem("detect", "in/a.mrc", "-o", "out", "-d", 12, "--strictness", 1.5)
    mask = Path("out/a_mask.mrc")
    written = mask.stat().st_mtime_ns
    detect_micrographs("in/a.mrc", "out", particle_diameter=np.int64(12), strictness=1.5)
    assert mask.stat().st_mtime_ns == written

    write_mask(mask, np.ones(image.shape), edited=True)
    assert detect_micrographs("in/a.mrc", "out", overwrite=True)[0]["edited"]
    assert not detect_micrographs("in/a.mrc", "out", overwrite_edited=True)[0]["edited"]
    assert np.array_equal(read_mask(mask), segment(image).mask)


def test_a_mask_among_the_inputs_gets_no_row_and_is_an_error_alone(image):
    write_mask("renamed.mrc", np.ones(image.shape))
    rows = detect_micrographs(["in/a.mrc", "renamed.mrc"], "out", workers=1)
    assert [row["micrograph"] for row in rows] == ["in/a.mrc"]
    assert "renamed" not in Path("out/summary.csv").read_text("utf-8")
    with pytest.raises(AsocemError, match="a mask, not a micrograph"):
        detect_micrographs("renamed.mrc", "out")


def test_a_warning_comes_once_and_points_to_the_caller():
    write_mrc(Path("flat.mrc"), np.ones((128, 128), np.float32), None)
    with pytest.warns(UserWarning, match="flat.mrc: the image is constant") as caught:
        detect_micrographs("flat.mrc", "out")
    assert [warning.filename for warning in caught] == [__file__]


def test_a_profile_may_be_a_path(bead_profile, beaded, beads_masked):
    write_mrc(Path("beads.mrc"), beaded[1].image, 7.5)
    bead_profile.save("profile.json")
    for output, profile in (("object", bead_profile), ("path", "profile.json")):
        (row,) = detect_micrographs("beads.mrc", output, profile=profile)
        assert beads_masked(read_mask(row["mask"]), beaded[1]) > 0.5


@pytest.mark.parametrize(
    "wrong",
    [
        {"inputs": []},
        {"output": "in/a.mrc"},
        {"workers": 0},
        {"mask_bin": 1.5},
        {"particle_diameter": "18 nm"},
        {"method": "paper"},
        {"profile": 3},
        {"profile": "gone.json"},
    ],
    ids=str,
)
def test_a_wrong_argument_raises_before_anything_is_written(wrong):
    with pytest.raises(AsocemError):
        detect_micrographs(**{"inputs": "in", "output": "out", **wrong})
    assert not Path("out").exists()
