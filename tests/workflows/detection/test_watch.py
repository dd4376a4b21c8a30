import numpy as np
import pytest

from napari_asocem.dataset.micrographs import find_micrographs
from napari_asocem.io.mrc import write_mrc
from napari_asocem.workflows.detection.watch import Arrivals


@pytest.fixture
def path(tmp_path):
    write_mrc(tmp_path / "a.mrc", np.ones((128, 128), np.float32), None)
    return tmp_path / "a.mrc"


@pytest.fixture
def taken_at(path):
    arrivals, entries = Arrivals(), find_micrographs([path], path.parent)
    return lambda *seconds: [now for now in seconds if arrivals.ready(entries, now)]


def test_a_file_is_taken_once_for_each_version(path, taken_at):
    assert taken_at(0, 1, 3, 4, 100) == [3]
    path.write_bytes(path.read_bytes() + b"more")
    assert taken_at(101, 102, 104, 105) == [104]


@pytest.mark.parametrize("filler", [b"", b"\0"])
def test_a_short_or_preallocated_file_is_given_a_minute(path, taken_at, filler):
    content = path.read_bytes()
    path.write_bytes(content[:30_000] + filler * (len(content) - 30_000))
    assert taken_at(0, 3, 50, 61, 62) == [61]
