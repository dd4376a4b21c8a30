"""What `import napari_asocem` gives, and how messages name the settings."""

import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import napari_asocem
from napari_asocem.cli.printing import with_flags


def test_names_are_loaded_on_first_use():
    script = """
import sys, napari_asocem, napari_asocem.cli.main
assert not {"numpy", "napari", "qtpy"} & set(sys.modules)
napari_asocem.simulate.simulate(napari_asocem.simulate.Scene((128, 128)))
from napari_asocem import *
assert not {"napari", "qtpy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_version_and_listing():
    assert napari_asocem.__version__ == version("napari-asocem")
    assert "detect_micrographs" in dir(napari_asocem)
    assert not hasattr(napari_asocem, "nothing")


def test_the_command_line_shows_settings_as_flags():
    message = "a`invert`.mrc: give `pixel_size`, `mask_bin=8` or `unknown`"
    assert with_flags(message) == "a`invert`.mrc: give --pixel-size, --mask-bin 8 or `unknown`"


def test_no_message_below_the_command_line_names_a_flag():
    package = Path(napari_asocem.__file__).parent
    layers = ("core", "io", "dataset", "workflows")
    paths = [path for layer in layers for path in (package / layer).rglob("*.py")]
    assert [p.name for p in paths if re.search(r'[ "]--[a-z]', p.read_text("utf-8"))] == []
