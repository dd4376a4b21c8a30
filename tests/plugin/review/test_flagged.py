import numpy as np

from napari_asocem import write_mask
from napari_asocem.dataset.ledger import Ledger
from napari_asocem.io.masks import read_mask_info
from napari_asocem.io.mrc import write_mrc
from napari_asocem.simulate import Scene, simulate


def column(user, number):
    model = user.widget.review.table.model()
    return [model.index(row, number).data() for row in range(model.rowCount())]


def test_the_widget_shows_a_flag_and_saves_it_with_a_correction(user, tmp_path):
    write_mrc(tmp_path / "hole.mrc", simulate(Scene((256, 320), empty=True)).image, 5.0)
    user.open(tmp_path / "hole.mrc")
    flags = user.widget.mask.flags
    assert flags.value == ""
    user.detect()
    user.stroke((100, 100))
    assert (flags.native.isVisible(), flags.value) == (True, "Flagged: empty")
    user.click("Save", tmp_path / "hole_mask.mrc")
    info = read_mask_info(tmp_path / "hole_mask.mrc")
    assert (info.edited, info.flags) == (True, {"empty"})


def test_a_reviewer_lists_the_flagged_and_rejects_them_together(user, tmp_path):
    stored = {"a": None, "b": (), "c": ["empty"], "d": ["drift"], "e": ["empty"], "f": ["empty"]}
    for seed, (name, flags) in enumerate(stored.items()):
        write_mrc(tmp_path / f"{name}.mrc", np.random.default_rng(seed).random((128, 128), "f4"), 2)
        write_mask(tmp_path / f"masks/{name}_mask.mrc", np.zeros((128, 128)), flags=flags)
    user.review(tmp_path)
    user.click("List flagged")
    assert column(user, 3) == ["drift", "empty", "empty", "empty", "", "?"]
    assert user.widget.mask.flags.value == "Flagged: drift"
    user.press("N")
    user.press("K")

    user.click("Reject flagged…", "Cancel")
    assert "accepted, and left so: 1" in user.questions[-1]
    assert Ledger(tmp_path / "masks").review.decisions == {"c_mask.mrc": "accepted"}
    user.click("Reject flagged…", "Only 2 empty")
    assert column(user, 2)[:4] == ["detected", "accepted", "rejected", "rejected"]
    user.click("Reject flagged…", "Reject 1")
    assert column(user, 2) == ["rejected", "accepted", *["rejected"] * 2, *["detected"] * 2]
    user.click("Reject flagged…")
    assert "already accepted or rejected" in user.message
