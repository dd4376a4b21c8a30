import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from napari_asocem.core.settings import Settings
from napari_asocem.dataset.micrographs import find_micrographs
from napari_asocem.io.mrc import write_mrc
from napari_asocem.workflows.detection.results import Job, Result
from napari_asocem.workflows.detection.run import detect_all


@pytest.fixture
def events(tmp_path, monkeypatch):
    """Of a run on one micrograph of a million pixels, with so many bytes free."""
    write_mrc(tmp_path / "a.mrc", np.random.default_rng(0).random((1000, 1000), "f4"), None)

    def run(free, **options):
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
        seen, masks = [], tmp_path / "masks"
        found = find_micrographs([tmp_path / "a.mrc"], masks)
        job = Job(Settings(), **options)
        detect_all(found, masks, job, on_result=seen.append, on_warning=seen.append)
        return seen

    return run


def test_masks_that_may_not_fit_are_told_of_before_the_work(events):
    warning, result = events(free=500_000)
    assert "up to 1.0 MB, and 0.5 MB are free" in warning
    assert "`mask_bin=8`" in warning
    assert isinstance(result, Result)


@pytest.mark.parametrize(("free", "binning"), [(1_100_000, 1), (500_000, 8)])
def test_masks_that_fit_give_no_warning(events, free, binning):
    assert len(events(free, mask_bin=binning)) == 1


def test_a_mask_that_is_there_needs_no_more_room(events):
    events(free=10**9)
    assert len(events(free=500_000, overwrite=True)) == 1
