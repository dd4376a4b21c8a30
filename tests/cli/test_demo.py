import sys

import numpy as np
import pytest

from napari_asocem import read_mask
from napari_asocem.cli import view
from napari_asocem.simulate import DEMO_SCENES


def test_the_demo_needs_no_display(asocem, tmp_path, read_summary):
    done = asocem("demo", cwd=tmp_path)

    assert done.returncode == 0, done.stderr
    assert "no display" in done.stdout
    demo = tmp_path / "asocem-demo"
    assert [row["status"] for row in read_summary(demo / "masks").values()] == ["ok"] * len(
        DEMO_SCENES
    )
    lines = (demo / "particles.star").read_text().splitlines()
    picks = [line.split()[1:] for line in lines if line.startswith("micrographs/heavy_ice.mrc")]
    x, y = np.array(picks, float).astype(int).T
    assert 0.02 < read_mask(demo / "truth/heavy_ice_mask.mrc")[y, x].mean() < 0.5


def test_the_demo_spares_a_real_project(asocem, tmp_path):
    (tmp_path / "particles.star").write_text("a month of work")

    done = asocem("demo", "-o", tmp_path)

    assert done.returncode == 1
    assert "particles.star" in done.stderr
    assert (tmp_path / "particles.star").read_text() == "a month of work"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_view_says_why_it_cannot_open(asocem, monkeypatch):
    done = asocem("view")
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert "no display" in line

    monkeypatch.setenv("DISPLAY", "unused")
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    assert view.why_no_window() is None
    monkeypatch.setenv("QT_QPA_PLATFORM", "missing")
    assert "Qt does not start" in view.why_no_window()
    monkeypatch.setattr(view, "find_spec", lambda name: None)
    assert "no Qt binding" in view.why_no_window()
