import numpy as np
import pytest

from napari_asocem import AsocemError, filter_picks
from napari_asocem.io.picks import read_picks
from napari_asocem.io.star import read_micrograph_names

PROJECT = "relion5_project"
# Picks, and groups of picks.
COUNTS = {
    "box/2d_center_float.box": (3, 1),
    "box/2d_empty.box": (0, 0),
    "cryolo/ActLifeact_03211.cbox": (16, 1),
    "cryolo/TcdA1-0018_frames_sum.cbox": (120, 1),
    "other_star/TcdA1-0010_frames.star": (41, 1),
    "relion30/sample_particles_relion30.star": (17, 1),
    "relion31/sample_particles_relion31.star": (17, 1),
    "relion31/relion31.6opticsgroups.star": (139, 139),
    "relion4/20170629_00049_frameImage_autopick.star": (195, 1),
    f"{PROJECT}/Extract/job009/particles.star": (2374, 10),
    f"{PROJECT}/ManualPick/job006/Movies/20170629_00021_frameImage_manualpick.star": (13, 1),
    "topaz/particles.txt": (1500, 30),
    "warp/one_loop.star": (16, 1),
}


@pytest.fixture
def files(shared):
    return shared / "formats/files"


@pytest.mark.parametrize("name", COUNTS)
def test_files_are_read_and_copied_exactly(files, tmp_path, name):
    picks = read_picks(files / name)
    assert (sum(map(len, picks.groups.values())), len(picks.groups)) == COUNTS[name]
    picks.write_without(tmp_path / "copy", np.empty(0, int))
    assert (tmp_path / "copy").read_bytes() == (files / name).read_bytes()


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("cryolo/TcdA1-0010_frames.box", "cryolo/TcdA1-0010_frames.star"),
        ("topaz/particles.txt", "topaz/particles.star"),
    ],
)
def test_twin_files_agree(files, one, other):
    centres = [sorted(read_picks(files / name).xy.tolist()) for name in (one, other)]
    assert centres[0] == centres[1] != []


def test_lists(files):
    members = read_picks(files / PROJECT / "AutoPick/job008/autopick.star").members
    assert [member.path.exists() for member in members] == [True] * 2 + [False] * 8
    assert len(read_micrograph_names(files / "relion4/micrographs_ctf.star")) == 24


def test_cryosparc_files(files):
    assert read_picks(files / "cryosparc/4k_dataset.cs").groups == {}
    with pytest.raises(AsocemError, match="no particle locations"):
        read_picks(files / "cryosparc/cryosparc_J2_particles_exported.cs")


@pytest.mark.parametrize(
    ("options", "dropped"), [({}, 12), ({"threshold": 0.9}, 9)], ids=["default", "threshold"]
)
def test_micrograph_cleaners_mask(files, tmp_path, options, dropped):
    picks = files / "relion30/Ucsf_stack_1142_DW_autopick.star"
    result = filter_picks(picks, files / "mrc/micrographcleaner_mask", tmp_path, **options)
    assert (result.kept, result.dropped, result.problems) == (45 - dropped, dropped, [])
