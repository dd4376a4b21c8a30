import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_asocem import read_micrograph, write_mask
from napari_asocem.io.mrc import write_mrc


@pytest.fixture
def project(tmp_path, dirty):
    write_mrc(tmp_path / "in/a.mrc", dirty.image, 2.0)
    write_mask(tmp_path / "masks/a_mask.mrc", dirty.mask)
    return tmp_path


def test_only_masked_pixels_change_in_each_format(asocem, project, dirty):
    grey = np.interp(dirty.image, (dirty.image.min(), dirty.image.max()), (0, 255)).astype(np.uint8)
    write_mrc(project / "in/b.mrc.gz", grey.astype(np.int16), None)
    tifffile.imwrite(project / "in/c.tif", dirty.image)
    Image.fromarray(grey).save(project / "in/d.png")
    write_mrc(project / "masks/b.mrc", (dirty.mask * 0.4).astype(np.float32), None)
    for name in "cd":
        write_mask(project / f"masks/{name}_mask.mrc", dirty.mask)
    command = ("erase", "in", "--masks", "masks", "-o", "in/erased", "--threshold", 0.3, "-j", 1)

    for _ in range(2):  # The second run replaces its own output, and does not take it for input.
        done = asocem(*command, cwd=project)
        assert done.returncode == 0, done.stderr

    names = sorted(path.name for path in (project / "in/erased").iterdir())
    assert names == ["a.mrc", "b.mrc.gz", "c.tif", "d.png"]
    for name in names:
        before = read_micrograph(project / "in" / name)
        after = read_micrograph(project / "in/erased" / name)
        assert (after.pixel_size, after.data.dtype) == (before.pixel_size, before.data.dtype)
        assert np.array_equal(after.data[~dirty.mask], before.data[~dirty.mask])
        assert np.mean(after.data[dirty.mask] != before.data[dirty.mask]) > 0.9


@pytest.mark.parametrize(("output", "cause"), [("in", "an input"), ("own", "did not write")])
def test_nothing_of_the_user_s_is_written_over(asocem, project, output, cause):
    (project / "own").mkdir()
    (project / "own/a.mrc").write_bytes(b"somebody's file")
    before = (project / output / "a.mrc").read_bytes()

    done = asocem("erase", "in", "--masks", "masks", "-o", output, cwd=project)

    assert done.returncode == 1
    assert cause in done.stderr
    assert (project / output / "a.mrc").read_bytes() == before


def test_a_missing_or_misfitting_mask_fails_that_file_alone(asocem, project, dirty):
    for name in ("a_1", "small"):
        write_mrc(project / f"in/{name}.mrc", dirty.image, None)
    write_mask(project / "masks/small_mask.mrc", np.zeros((10, 20), bool))

    done = asocem("erase", "in", "--masks", "masks", "-o", "out", "-j", 1, cwd=project)

    assert done.returncode == 1
    assert "a_1.mrc: no mask" in done.stderr
    assert "(10, 20)" in done.stderr
    assert "(256, 320)" in done.stderr
    assert [path.name for path in (project / "out").iterdir()] == ["a.mrc"]


def test_a_namesake_does_not_borrow_a_mask(asocem, tmp_path, dirty):
    write_mrc(tmp_path / "day1/x.mrc", dirty.image, None)
    write_mrc(tmp_path / "day2/x.mrc", dirty.image[::-1], None)
    asocem("detect", "day1", "-o", "masks", cwd=tmp_path)

    done = asocem("erase", "day2", "--masks", "masks", "-o", "out", cwd=tmp_path)

    assert done.returncode == 1
    assert "day2/x.mrc: no mask" in done.stderr
