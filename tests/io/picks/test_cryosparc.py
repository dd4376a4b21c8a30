import numpy as np
import pytest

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
    """A centre is stored as float32 fractions, which can fall just short of its pixel."""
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


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "lines",
    [
        "    metafile: '>a #1.cs'\n    num_items: {}\n",
        '    metafile: ">a #1.cs"  # checked\n    num_items:   {}  # of 2\n',
        "    num_items: '{}'\n    metafile: '>a #1.cs' ",
    ],
)
def test_a_result_group_may_be_saved_by_an_editor(tmp_path, lines, line_end):
    group = f"results:\n  location:\n{lines}".replace("\n", line_end)
    (tmp_path / "a.csg").write_bytes(group.format(2).encode())
    write_mask(tmp_path / "masks/a_mask.mrc", np.eye(200, dtype=bool))
    save_picks(tmp_path / "a #1.cs", [(50, 50), (150, 50)], (200, 200))
    result = filter_picks(tmp_path / "a.csg", tmp_path / "masks", tmp_path / "out", margin=0)
    assert result.problems == []
    assert (tmp_path / "out/a.csg").read_bytes() == group.format(1).encode()
