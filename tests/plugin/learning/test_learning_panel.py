import numpy as np
import pytest

from napari_asocem import Profile, learn, read_mask, segment
from napari_asocem.io.masks import load_mask
from napari_asocem.io.mrc import write_mrc
from napari_asocem.plugin.learning import open_images
from napari_asocem.simulate import Scene, simulate
from napari_asocem.workflows.review import items
from napari_asocem.workflows.review.queue import ReviewQueue

LEARN = "Learn from my corrections"


@pytest.fixture
def folder(tmp_path, beaded):
    for number, each in enumerate(beaded):
        write_mrc(tmp_path / f"m{number}.mrc", each.image, each.pixel_size)
    return tmp_path


def paint_beads(layer, simulation):
    layer.data_setitem(np.nonzero(simulation.beads & (layer.data == 0)), 2)


def stored(folder):
    return {path.name[:2]: path.read_bytes() for path in (folder / "masks").glob("*_mask.mrc")}


def test_a_review_follows_a_correction_and_takes_it_back(user, folder, beaded, beads_masked):
    user.review(folder)
    user.click("Detect missing")
    user.click(LEARN)
    assert "no mask is edited or accepted" in user.message
    paint_beads(user.mask, beaded[0])
    user.press("N")
    user.press("K")
    before = stored(folder)

    user.click(LEARN, "Cancel")
    assert "also mask objects about" in user.questions[-1]
    assert "In m2.mrc" in user.questions[-1]
    assert stored(folder) == before
    assert not (folder / "masks/profile.json").exists()

    user.click(LEARN, "Use it")
    assert [name for name, data in sorted(stored(folder).items()) if data != before[name]] == [
        "m2",
        "m3",
    ]
    assert beads_masked(user.mask.data > 0, beaded[2]) >= 0.9
    profile = Profile.load(folder / "masks/profile.json")
    assert "profile.json" in user.message
    expected = segment(beaded[3].image, profile=profile).mask
    assert np.array_equal(read_mask(folder / "masks/m3_mask.mrc"), expected)
    reopened = ReviewQueue([folder])
    reopened.close()
    assert reopened.profile == profile
    user.press("N")  # It was read ahead before there was a profile.
    assert np.array_equal(user.mask.data > 0, expected)
    user.widget.tabs.setCurrentIndex(0)
    assert np.array_equal(user.detect().data > 0, expected)

    user.stroke((150, 150))
    painted = user.mask.data > 0
    user.click("Take back")
    assert np.array_equal(read_mask(folder / "masks/m3_mask.mrc"), painted)
    assert all(stored(folder)[name] == before[name] for name in ("m0", "m1", "m2"))
    assert not (folder / "masks/profile.json").exists()
    assert not user.button("Take back").native.isVisible()


@pytest.mark.parametrize("in_review", [True, False])
def test_the_preview_passes_over_a_micrograph_that_would_not_change(
    user, folder, bead_profile, in_review
):
    write_mrc(folder / "m0.mrc", simulate(Scene((448, 512), empty=True)).image, 7.5)
    if in_review:
        user.review(folder)
    else:
        user.open(folder / "m1.mrc")
        user.open(folder / "m0.mrc")
    bead_profile.save(folder / "p.json")
    user.click("Load profile…", folder / "p.json", "Cancel")
    assert "In m1" in user.questions[-1]


def test_learning_saves_the_mask_on_screen_and_shows_that(user, folder):
    user.review(folder)
    user.stroke((150, 150))
    assert "not saved" in user.widget.mask.notice.value
    user.click(LEARN)
    assert load_mask(folder / "masks/m0_mask.mrc").info.edited
    assert user.widget.mask.notice.value == ""


def test_open_images_follow_too_unless_painted_meanwhile(user, folder, beaded, beads_masked, hold):
    masks = []
    for number in range(3):
        user.open(folder / f"m{number}.mrc")
        masks.append(user.detect())
    plain = masks[1].data.copy()
    paint_beads(masks[0], beaded[0])
    corrected = masks[0].data.copy()

    release = hold(open_images, "detect_in")
    user.click(LEARN, "Use it", wait=False)
    user.qtbot.waitUntil(lambda: not user.answers, timeout=60_000)
    masks[2].data_setitem(np.nonzero(np.eye(50)), 2)
    painted = masks[2].data.copy()
    release.set()
    user.wait()
    assert beads_masked(masks[1].data > 0, beaded[1]) >= 0.9
    assert np.array_equal(masks[2].data, painted)

    user.open(folder / "m3.mrc")
    assert beads_masked(user.detect().data > 0, beaded[3]) >= 0.9
    user.click("Save", folder / "out/m3_mask.mrc")
    assert [Profile.load(path) for path in folder.glob("out/profiles/*")] == [
        user.widget.learning.profile
    ]
    user.click("Take back")
    assert np.array_equal(masks[1].data, plain)
    assert np.array_equal(masks[0].data, corrected)


def test_a_saved_profile_is_loaded_and_a_damaged_one_is_not(
    user, folder, beaded, bead_profile, beads_masked
):
    user.open(folder / "m1.mrc")
    mask = user.detect()
    (folder / "p.json").write_text("{}")
    user.click("Load profile…", folder / "p.json")
    assert "p.json: not a profile" in user.message
    bead_profile.save(folder / "p.json")
    user.click("Load profile…", folder / "p.json", "Use it")
    assert beads_masked(mask.data > 0, beaded[1]) >= 0.9


def test_the_sample_can_be_taught(user):
    from napari_asocem.simulate.scene import BEAD_SCENE

    user.viewer.open_sample("napari-asocem", "gold_beads")
    user.wait()
    paint_beads(user.detect(), simulate(BEAD_SCENE, 0))
    user.click(LEARN, "Cancel")
    assert "also mask objects about 7" in user.questions[-1]
    assert "In gold_beads_2" in user.questions[-1]


def test_strokes_made_while_the_mask_on_screen_is_detected_again_stay(
    user, folder, bead_profile, hold
):
    user.review(folder)
    bead_profile.save(folder / "p.json")
    release = hold(items, "_prepare")  # By then its file has been replaced.
    user.click("Load profile…", folder / "p.json", "Use it", wait=False)
    path = folder / "masks/m0_mask.mrc"
    user.qtbot.waitUntil(lambda: load_mask(path).info.profile is not None, timeout=60_000)
    user.mask.data_setitem(np.nonzero(np.eye(50)), 2)
    painted = user.mask.data > 0
    release.set()
    user.wait()
    assert np.array_equal(read_mask(path), painted)
    assert np.array_equal(user.mask.data > 0, painted)


def test_marks_that_wait_for_refine_stay(user, folder, bead_profile):
    user.review(folder)
    user.press("D")
    user.drag((150, 100))
    assert user.widget.mask.editor.has_marks()
    bead_profile.save(folder / "p.json")
    user.click("Load profile…", folder / "p.json", "Use it")
    assert user.widget.mask.editor.has_marks()


def test_a_profile_of_another_scale_is_refused_before_any_question(user, folder, beaded):
    first = beaded[0]
    profile = learn([(first.image, segment(first.image).mask | first.beads)], pixel_size=1)
    profile.save(folder / "p.json")
    for name in ("m2.mrc", "m3.mrc"):
        (folder / name).unlink()
    user.review(folder)
    user.click("Load profile…", folder / "p.json")
    assert "m0.mrc: the profile was learned at 1 Å a pixel" in user.message
