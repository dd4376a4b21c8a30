import numpy as np
import pytest

from napari_asocem import write_mask
from napari_asocem.io.star import write_table


@pytest.fixture
def run(asocem, tmp_path):
    mask = np.zeros((200, 300), bool)
    mask[:50, :100] = True
    write_mask(tmp_path / "masks/a_mask.mrc", mask, 2.0, particle_diameter=20)
    for name in ("a.box", "a_1.box"):
        (tmp_path / name).write_bytes(b"10 10 20 20\r\n50 80 20 20\r\n900 10 20 20\r\n")
    return lambda *words: asocem("filter", *words, "--masks", "masks", "-o", "out", cwd=tmp_path)


def test_prints_the_counts(run, tmp_path):
    done = run("a.box")
    assert (done.returncode, done.stderr) == (0, "")
    assert "3 picks in 1 file: 2 kept, 1 dropped" in done.stdout
    assert "1 of those kept lie outside" in done.stdout
    assert (tmp_path / "out/rejected/a.box").read_bytes() == b"10 10 20 20\r\n"


def test_flags_reach_the_filter(run, tmp_path):
    assert run("a.box", "--scale", "2", "--flip-y", "--margin", "42A").returncode == 0
    assert (tmp_path / "out/rejected/a.box").read_bytes() == b"50 80 20 20\r\n"


def test_a_missing_mask_is_status_1_and_the_rest_is_done(run, tmp_path):
    done = run("a.box", "a_1.box")
    assert done.returncode == 1
    assert done.stderr.startswith("error: a_1.box: no mask")
    assert "5 kept, 1 dropped" in done.stdout
    assert (tmp_path / "out/a_1.box").read_bytes() == (tmp_path / "a_1.box").read_bytes()


def test_accents_in_an_ascii_locale(run, tmp_path, monkeypatch):
    (tmp_path / "a.box").rename(tmp_path / "é.box")
    labels = ["rlnMicrographName", "rlnMicrographCoordinates"]
    write_table(tmp_path / "list.star", "", labels, [("a.mrc", "é.box")])
    for name, value in {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}.items():
        monkeypatch.setenv(name, value)
    assert run("list.star").returncode == 0
    assert "a.mrc out/é.box".encode() in (tmp_path / "out/list.star").read_bytes()


@pytest.mark.parametrize("flag", ["--scale=0", "--margin=-3"])
def test_wrong_usage_is_status_2(run, flag):
    done = run("a.box", flag)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
