"""Real processes that are interrupted, killed or out of space."""

import os
import resource
import signal
import sys

import numpy as np
import psutil
import pytest

from napari_asocem import read_mask
from napari_asocem.io.files import PARTIAL_SUFFIX

COUNT = 40  # Enough that a run is still going when its first masks are seen.


@pytest.fixture
def command(tmp_path, write_micrographs):
    write_micrographs(tmp_path / "in", COUNT)
    return "detect", tmp_path / "in", "-o", tmp_path / "out", "-j", 2


@pytest.fixture
def masks(tmp_path):
    return lambda: sorted((tmp_path / "out").glob("*_mask.mrc"))


def besides_progress(errors):
    return [line for line in errors.splitlines() if not line.startswith("Detecting")]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_leaves_whole_files_and_resumes(
    number, command, masks, start, asocem, wait_until, tmp_path, read_summary
):
    run = start("napari_asocem", *command)
    wait_until(lambda: len(masks()) >= 2)
    children = run.children(recursive=True)
    # A terminal sends Ctrl-C to every process of the job; kill -9 takes one.
    (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)
    _, errors = run.communicate(timeout=60)

    wait_until(lambda: all(map(has_ended, children)))
    assert len(besides_progress(errors)) == (number == signal.SIGINT)
    assert not list(tmp_path.rglob(f"*{PARTIAL_SUFFIX}"))
    before = {path: path.stat().st_mtime_ns for path in masks()}
    assert len(before) < COUNT
    assert all(read_mask(path).shape == (256, 320) for path in before)
    if number == signal.SIGINT:
        assert run.returncode == 130
        assert len(read_summary(tmp_path / "out")) == COUNT
    else:  # As a worker leaves it when it is killed too.
        (leftover := tmp_path / f"out/.0123{PARTIAL_SUFFIX}").write_bytes(b"half")
        os.utime(leftover, (0, 0))

    assert asocem(*command).returncode == 0
    assert len(masks()) == COUNT
    assert before == {path: path.stat().st_mtime_ns for path in before}
    assert not list(tmp_path.rglob(f"*{PARTIAL_SUFFIX}"))


def test_a_killed_worker_is_replaced(command, masks, start, wait_until):
    run = start("napari_asocem", *command)
    wait_until(masks)
    run.children()[0].kill()
    _, errors = run.communicate(timeout=90)

    assert (run.returncode, besides_progress(errors)) == (0, [])
    assert len(masks()) == COUNT


def test_masks_that_cannot_be_written_leave_nothing(tmp_path, write_micrographs, masks, start):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    write_micrographs(tmp_path, 2)
    run = start(
        "napari_asocem", "detect", tmp_path, "-o", tmp_path / "out", preexec_fn=limit_file_size
    )
    _, errors = run.communicate(timeout=90)

    assert run.returncode == 1
    assert errors.count("_mask.mrc: cannot be written") == 2
    assert "Traceback" not in errors
    assert not masks()
    assert not list(tmp_path.rglob(f"*{PARTIAL_SUFFIX}"))


def test_watch_waits_for_the_end_of_a_file(
    tmp_path, write_micrographs, masks, start, wait_until, read_summary
):
    first, slow = write_micrographs(tmp_path / "in", 2)
    content = slow.read_bytes()
    slow.write_bytes(content[:100_000])
    run = start("napari_asocem", "detect", "in", "-o", "out", "--watch", "-j", 1, cwd=tmp_path)

    wait_until((tmp_path / "out/summary.csv").exists)
    assert list(read_summary(tmp_path / "out")) == ["in/m0.mrc"]
    slow.write_bytes(content)
    (tmp_path / "in/later").mkdir()
    (tmp_path / "in/later" / first.name).write_bytes(content)
    wait_until(lambda: [r["status"] for r in read_summary(tmp_path / "out").values()] == ["ok"] * 3)
    run.send_signal(signal.SIGINT)
    _, errors = run.communicate(timeout=60)

    assert (run.returncode, "error" in errors) == (0, False)
    assert {name: row["mask"] for name, row in read_summary(tmp_path / "out").items()} == {
        "in/m0.mrc": "out/m0_mask.mrc",
        "in/m1.mrc": "out/m1_mask.mrc",
        "in/later/m0.mrc": "out/later/m0_mask.mrc",
    }
    assert np.array_equal(read_mask(masks()[1]), read_mask(tmp_path / "out/later/m0_mask.mrc"))


@pytest.mark.skipif(sys.platform != "linux", reason="reads a pseudo-terminal as Linux ends it")
def test_a_terminal_gets_a_progress_bar(tmp_path, write_micrographs, start, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    reader, terminal = os.openpty()
    paths = write_micrographs(tmp_path, 3)
    run = start("napari_asocem", "detect", *paths, "-o", tmp_path, "-j", 1, stderr=terminal)
    os.close(terminal)
    shown = b""
    with pytest.raises(OSError, match="Input/output"):  # noqa: PT012 (until the terminal closes)
        while True:
            shown += os.read(reader, 4096)
    os.close(reader)

    assert run.wait() == 0
    assert b"3/3" in shown
    assert b"left" in shown
