import shutil
from pathlib import Path

import numpy as np
import pytest

from napari_asocem import AsocemError, write_mask
from napari_asocem.core.settings import Settings
from napari_asocem.dataset.ledger import SOURCES_FILE
from napari_asocem.dataset.micrographs import find_micrographs
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.mrc import write_mrc
from napari_asocem.workflows.detection.job import process
from napari_asocem.workflows.detection.results import Job

OUT = Path("out")


@pytest.fixture(autouse=True)
def _in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def create(*names):
    for name in names:
        noise = np.random.default_rng(list(name.encode())).normal(size=(128, 128))
        write_mrc(Path(name), noise.astype(np.float32), None)


def masks_of(*inputs, out=OUT):
    return {e.name: e.mask_name for e in MaskStore(out).assign(find_micrographs(inputs, out))}


def detect(*inputs):
    for entry in MaskStore(OUT).claim(find_micrographs(inputs, OUT)):
        assert process(entry, Job(Settings())).ok


def test_a_folder_gives_its_micrographs_in_natural_order():
    create("in/m10.mrc", "in/m2.MRC", "in/sub/k.mrc.gz", "in/phase_mask.mrc")
    create("in/._m10.mrc", "in/.trash/x.mrc", "in/notes.txt", "in/out/erased.mrc", "in/m2_mask.mrc")
    write_mask("in/old/gone_mask.mrc", np.zeros((4, 4)))
    Path("in/sub/loop").symlink_to("..")

    assert list(masks_of("in", out=Path("in/out")).items()) == [
        ("in/m2.MRC", "m2_mask.mrc"),
        ("in/m10.mrc", "m10_mask.mrc"),
        ("in/phase_mask.mrc", "phase_mask_mask.mrc"),
        ("in/sub/k.mrc.gz", "k_mask.mrc"),
    ]


def test_patterns_repeats_and_links():
    create("in/a.mrc", "in/b[1].mrc", "in/notes.txt")
    Path("alias").symlink_to("in")
    Path("in/link.mrc").symlink_to("a.mrc")
    assert list(masks_of("in/b[1].mrc", "in/*", "alias/a.mrc", "in/../in/a.mrc")) == [
        "in/b[1].mrc",
        "in/a.mrc",
        "in/link.mrc",
    ]


@pytest.mark.parametrize(
    ("given", "cause"),
    [("empty", "no micrographs"), ("*.tif", "pattern"), ("a_mask.mrc", "not a micrograph")],
)
def test_an_input_that_gives_nothing_is_an_error(given, cause):
    Path("empty").mkdir()
    write_mask("a_mask.mrc", np.zeros((4, 4)))
    with pytest.raises(AsocemError, match=cause):
        masks_of(given)


def test_the_shell_s_star_may_take_in_our_own_output():
    create("a.mrc")
    detect("a.mrc")
    assert list(masks_of("a.mrc", "out", *OUT.glob("[!.]*"))) == ["a.mrc"]


def test_a_star_file_is_read_from_outside_its_project():
    create("project/MotionCorr/job2/a.mrc")
    star = Path("project/CtfFind/job3/micrographs.star")
    star.parent.mkdir(parents=True)
    star.write_text("data_\nloop_\n_rlnMicrographName\nMotionCorr/job2/a.mrc\n")
    (entry,) = find_micrographs([star], OUT)
    assert entry.name == "MotionCorr/job2/a.mrc"
    assert entry.path.samefile("project/MotionCorr/job2/a.mrc")


def test_only_namesakes_are_set_apart():
    create("in/a/x.mrc", "in/b/x.mrc", "in/b/alone.mrc", "in/y.tif", "in/y.mrc")
    assert masks_of("in") == {
        "in/a/x.mrc": "a/x_mask.mrc",
        "in/b/x.mrc": "b/x_mask.mrc",
        "in/b/alone.mrc": "alone_mask.mrc",
        "in/y.mrc": "y_mask.mrc",
        "in/y.tif": "y.tif_mask.mrc",
    }


@pytest.mark.parametrize("later", ["in/b/x.mrc", "in/x.mrc", "in/a/x.mrc.gz"])
def test_a_later_namesake_never_takes_an_existing_mask(later):
    create("in/a/x.mrc", later)
    detect("in/a/x.mrc")

    alone = masks_of(later)[later]
    assert alone != "x_mask.mrc"
    assert masks_of("in") == {"in/a/x.mrc": "x_mask.mrc", later: alone}


@pytest.mark.parametrize("record_lost", [False, True])
def test_a_subset_finds_its_mirrored_mask(record_lost):
    create("in/a/x.mrc", "in/b/x.mrc")
    detect("in")
    if record_lost:
        (OUT / SOURCES_FILE).unlink()
    assert masks_of("in/b") == {"in/b/x.mrc": "b/x_mask.mrc"}


@pytest.mark.parametrize("transfer", [shutil.move, shutil.copytree])
def test_masks_follow_data_that_are_moved_or_copied(transfer):
    create("in/a/x.mrc", "in/b/x.mrc", "in/y.mrc")
    detect("in")
    transfer("in", "new")
    Path("new/a").rename("new/c")
    assert masks_of("new") == {
        "new/b/x.mrc": "b/x_mask.mrc",
        "new/c/x.mrc": "a/x_mask.mrc",
        "new/y.mrc": "y_mask.mrc",
    }


def test_the_mask_of_a_deleted_micrograph_does_not_go_to_a_stranger():
    create("day1/x.mrc", "day2/x.mrc")
    detect("day1")
    shutil.rmtree("day1")
    assert masks_of("day2") == {"day2/x.mrc": "day2/x_mask.mrc"}


def test_a_mask_that_could_be_either_one_s_is_pointed_out():
    create("a/x.mrc", "b/x.mrc")
    write_mask(OUT / "x_mask.mrc", np.ones((128, 128)), edited=True)
    assert masks_of("a") == {"a/x.mrc": "x_mask.mrc"}

    for entry in MaskStore(OUT).assign(find_micrographs(["a", "b"], OUT)):
        assert entry.mask_name != "x_mask.mrc"
        assert "out/x_mask.mrc is not used" in entry.warning


@pytest.mark.parametrize(("content", "cause"), [("[", "damaged"), ('{"format": 2}', "upgrade")])
def test_an_unreadable_record_is_not_guessed_at(content, cause):
    create("x.mrc")
    detect("x.mrc")
    (OUT / SOURCES_FILE).write_text(content)
    with pytest.raises(AsocemError, match=f"{SOURCES_FILE}: .*{cause}"):
        masks_of("x.mrc")
