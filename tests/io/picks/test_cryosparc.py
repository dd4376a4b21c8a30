"""cryoSPARC stores a centre as float32 fractions, which can fall just short of its pixel."""

import numpy as np

from napari_asocem import filter_picks, write_mask
from napari_asocem.io.picks import read_picks

FIELDS = [
    ("uid", "<u8"),
    ("location/micrograph_path", "S5"),
    ("location/center_x_frac", "<f4"),
    ("location/center_y_frac", "<f4"),
]


def save_picks(path, centres, shape):
    height, width = shape
    rows = [(uid, "a.mrc", x / width, y / height) for uid, (x, y) in enumerate(centres)]
    with path.open("wb") as file:
        np.save(file, np.array(rows, FIELDS))
    return path


def test_every_whole_pixel_of_a_large_detector_comes_back_exactly(tmp_path):
    shape = (8184, 11520)
    centres = [[x, x % shape[0]] for x in range(shape[1])]
    picks = read_picks(save_picks(tmp_path / "picks.cs", centres, shape))
    assert np.array_equal(picks.centres(np.arange(len(centres)), shape), centres)


def test_a_pick_on_the_first_masked_pixel_is_dropped(tmp_path):
    mask = np.zeros((200, 200), bool)
    mask[140:, 140:] = True
    write_mask(tmp_path / "masks/a_mask.mrc", mask)
    # As a float32, 140 / 200 is 0.69999999, which lies in pixel 139.
    centres = [(140, 150), (150, 140), (139, 150), (150, 139), (139.9, 150)]
    picks = save_picks(tmp_path / "picks.cs", centres, mask.shape)
    filter_picks(picks, tmp_path / "masks", tmp_path / "out", margin=0)
    assert np.load(tmp_path / "out/rejected/picks.cs")["uid"].tolist() == [0, 1]
