import os
import threading
from pathlib import Path
from queue import Empty, SimpleQueue

import psutil
import pytest

from napari_asocem.workflows.detection import read_ahead

PATHS = [Path(f"{number}.mrc") for number in range(9)]


def test_one_file_for_each_worker_is_kept_ready(monkeypatch):
    read = SimpleQueue()
    monkeypatch.setattr(read_ahead, "_read_and_forget", lambda path, _: read.put(path))
    before = set(threading.enumerate())
    with read_ahead.reading_ahead(PATHS, workers=2) as advance:
        assert [read.get(timeout=30), read.get(timeout=30)] == PATHS[2:4]
        advance()
        assert read.get(timeout=30) == PATHS[4]
        (thread,) = set(threading.enumerate()) - before
    thread.join(30)
    assert not thread.is_alive()
    with pytest.raises(Empty):
        read.get_nowait()


def test_a_file_is_read_to_its_end_and_what_is_no_file_is_passed_over(tmp_path):
    size = 3 * read_ahead._CHUNK_BYTES + 5
    (tmp_path / "a.mrc").write_bytes(bytes(size))
    os.mkfifo(tmp_path / "pipe.mrc")  # Opening it would block.
    before = psutil.Process().io_counters().read_chars
    for name in ("missing.mrc", "pipe.mrc", ".", "a.mrc"):
        read_ahead._read_and_forget(tmp_path / name, lambda: False)
    assert psutil.Process().io_counters().read_chars - before >= size
