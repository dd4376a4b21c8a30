import numpy as np
from PIL import Image

from napari_asocem import write_mask
from napari_asocem.cli.main import main
from napari_asocem.io.mrc import write_mrc


def rows(start, stop):
    mask = np.zeros((10, 4), bool)
    mask[start:stop] = True
    return mask


def evaluate(folder, capsys):
    status = main(["evaluate", "--truth", str(folder / "truth"), "--masks", str(folder / "masks")])
    printed = capsys.readouterr()
    table = {line.split()[0]: line.split()[1:] for line in printed.out.splitlines()[1:]}
    return status, table, printed.err


def test_known_scores_across_mask_formats(tmp_path, capsys):
    write_mask(tmp_path / "truth/a_mask.mrc", rows(0, 4))
    Image.fromarray(rows(0, 0) * np.uint8(255)).save(tmp_path / "truth/clean.png")
    write_mask(tmp_path / "masks/a_mask.mrc", rows(2, 6), binning=2)
    write_mrc(tmp_path / "masks/clean.mrc", rows(0, 1) * np.float32(0.9), None)

    status, table, _ = evaluate(tmp_path, capsys)

    assert status == 0
    assert table == {
        "a": ["0.5000", "0.6667", "0.3333"],
        "clean": ["n/a", "0.9000", "0.0000"],
        "mean": ["0.5000", "0.7833", "0.1667"],
    }


def test_missing_and_misshapen_masks_are_reported(tmp_path, capsys):
    for name in ("a_1", "a_10", "turned"):
        write_mask(tmp_path / f"truth/{name}_mask.mrc", rows(0, 4))
    write_mask(tmp_path / "masks/a_10_mask.mrc", rows(0, 4))
    write_mask(tmp_path / "masks/turned_mask.mrc", rows(0, 4).T)

    status, table, errors = evaluate(tmp_path, capsys)

    assert status == 1
    assert table == {"a_10": ["1.0000"] * 3, "mean": ["1.0000"] * 3}
    missing, misshapen = errors.splitlines()
    assert "a_1.mrc: no mask" in missing
    assert "(4, 10)" in misshapen
    assert "(10, 4)" in misshapen
