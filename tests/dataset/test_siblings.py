from pathlib import Path

import numpy as np
import pytest
import tifffile

from napari_asocem import AsocemError
from napari_asocem.dataset.micrographs import find_micrographs
from napari_asocem.io.mrc import write_mrc

SQUARE = "Images-Disc1/GridSquare_7"
EXPOSURE = f"{SQUARE}/Data/FoilHole_1_Data_2_3_20240131_120501"
SPARC = "motioncorrected/012345678901234567890_a"
# Each tree's micrographs, and its other files. A star marks a movie.
TREES = {
    "RELION": (
        ["job002/Movies/a_frames.mrc"],
        [f"job002/Movies/a_frames_{end}.mrc" for end in ("PS", "noDW", "EVN", "ODD")]
        + ["job002/Movies/failed_PS.mrc", "job002/gain.mrc", "Movies/a_frames.tiff*"],
    ),
    "MotionCor2": (["a_DW.mrc", "b.mrc"], ["a.mrc", "a_DWS.mrc", "a_Stk.mrc*"]),
    "cryoSPARC": (
        [f"{SPARC}_patch_aligned_doseweighted.mrc"],
        [
            f"{SPARC}_patch_aligned.mrc",
            f"{SPARC}_background.mrc",
            "thumbnails/012345678901234567890_a_thumb_@1x.png",
        ],
    ),
    "cryoSPARC without dose weighting": (
        [f"{SPARC}_patch_aligned.mrc"],
        [f"{SPARC}_background.mrc"],
    ),
    "Warp": (
        ["average/a.mrc"],
        [
            "average/odd/a.mrc",
            "average/even/a.mrc",
            "powerspectrum/a.mrc",
            "thumbnails/a.png",
            "mask/a.tif",
            "a.eer",
        ],
    ),
    "EPU": (
        [f"{EXPOSURE}.mrc"],
        [f"{EXPOSURE}{end}" for end in (".jpg", "_Fractions.mrc*", "_fractions.tiff*", "_EER.eer")]
        + [f"{SQUARE}/GridSquare_20240131_110000.{suffix}" for suffix in ("mrc", "jpg")]
        + [f"{SQUARE}/FoilHoles/FoilHole_1_20240131_120000.jpg"],
    ),
    "mere likeness": (
        [
            "spinach_PS.mrc",
            "odd/b.mrc",
            "g1/c.mrc",
            "g2/c.png",
            "g3/c_DW.mrc",
            "gain.mrc",
            "lone.mrc*",
        ],
        [],
    ),
}


@pytest.fixture(autouse=True)
def _in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def create(*names):
    for name in names:
        path = Path("in", name.removesuffix("*"))
        write_mrc(path, pixels := np.zeros((5 if "*" in name else 1, 8, 8), np.int8), None)
        if path.suffix == ".tiff":
            tifffile.imwrite(path, pixels)


def found(*inputs):
    notes = []
    micrographs = find_micrographs(inputs, Path("out"), on_left_out=notes.append)
    return {each.name.removeprefix("in/") for each in micrographs}, notes


@pytest.mark.parametrize("tree", TREES)
def test_a_folder_gives_its_micrographs_and_one_line_on_the_rest(tree):
    micrographs, others = TREES[tree]
    create(*micrographs, *others)
    names, notes = found("in")
    assert names == {name.removesuffix("*") for name in micrographs}
    assert len(notes) == bool(others)


@pytest.mark.parametrize("naming", ["in/a_PS.mrc", "in/*_PS.mrc"])
def test_a_file_that_is_named_is_taken(naming):
    create("a.mrc", "a_PS.mrc")
    assert "power spectra (a_PS.mrc)" in found("in")[1][0]
    assert found("in", naming) == ({"a.mrc", "a_PS.mrc"}, [])


def test_movies_and_their_previews_alone_ask_for_motion_correction():
    create("a_EER.eer", "a.jpg")
    with pytest.raises(AsocemError, match=r"only previews .*movies .*motion-corrected"):
        found("in")
