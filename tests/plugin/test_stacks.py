import mrcfile
import numpy as np
import pytest
from napari.components import ViewerModel
from napari.layers import Layer

from napari_asocem import AsocemError, filter_picks, read_labels, segment
from napari_asocem.io import stacks
from napari_asocem.io.mrc import write_mrc
from napari_asocem.plugin.reader import get_reader
from napari_asocem.plugin.viewer import detection


def read(path):
    (layer,) = get_reader(path)(path)
    return ViewerModel().add_layer(Layer.create(*layer))


@pytest.fixture
def series(tmp_path, simulation):
    image = simulation.image
    write_mrc(path := tmp_path / "tilts.st", np.stack([image, image[::-1], image[:, ::-1]]), 2.5)
    return path


@pytest.mark.parametrize("name", ["a.mrc", "a.mrcs", "a.st", "a.ali", "a.rec", "a.mrc.gz"])
@pytest.mark.parametrize("dtype", [np.int16, np.float16, np.complex64])
def test_any_stack_opens_as_an_image(tmp_path, name, dtype):
    values = np.random.default_rng(0).integers(0, 99, (4, 9, 11)).astype(dtype)
    with mrcfile.new(tmp_path / name, values, compression="gzip" if "gz" in name else None) as file:
        file.voxel_size = 3
    layer = read(tmp_path / name)
    np.testing.assert_array_equal(layer.data, abs(values))
    np.testing.assert_allclose(layer.scale, 0.3)


@pytest.mark.parametrize(
    ("mode", "width", "pixels"), [(101, 3, [1, 2, 3]), (16, 1, [[0x21, 0x43, 0x65]])]
)
def test_four_bit_and_colour_files_open(tmp_path, mode, width, pixels):
    write_mrc(path := tmp_path / "a.mrc", np.zeros((1, width), np.int8), None)
    header = bytearray(path.read_bytes()[:1024])
    header[12:16] = np.int32(mode).tobytes()
    path.write_bytes(header + b"\x21\x43\x65")
    assert np.asarray(read(path).data).tolist() == [[pixels]]


def test_slices_are_read_when_shown_and_never_from_a_rewritten_file(tmp_path, monkeypatch):
    values = np.random.default_rng(0).standard_normal((12, 1100, 1100), np.float32)
    write_mrc(path := tmp_path / "a.mrcs", values, None)
    seen, read_slices = set(), stacks.read_slices
    monkeypatch.setattr(stacks, "read_slices", lambda *a: seen.update(a[2]) or read_slices(*a))
    layer = read(path)
    assert len(seen) <= 5
    np.testing.assert_array_equal(layer.data[0][11], values[11])
    assert layer.data[1][3].compute().shape == (550, 550)
    path.write_bytes(b"")
    with pytest.raises(AsocemError, match=r"a\.mrcs: it has changed"):
        np.asarray(layer.data[0][1])


def test_a_stack_is_detected_painted_refined_saved_and_reopened(user, series, clean_spot):
    image, mask = user.open(series), user.detect()
    found = np.stack([segment(pixels).labels for pixels in np.asarray(image.data)])
    np.testing.assert_array_equal(mask.data, found)

    user.viewer.dims.set_current_step(0, 0)
    user.stroke(clean_spot)
    user.viewer.dims.set_current_step(0, 2)
    user.press("W")
    user.drag(np.median(np.argwhere(found[2] == 1), axis=0))
    user.press("R")
    assert mask.data[0][clean_spot]
    np.testing.assert_array_equal(mask.data[1], found[1])
    assert np.mean(mask.data[2] == 1) < 0.1 * np.mean(found[2] == 1)
    assert f"{np.mean(mask.data[2] != 0):.1%} of this slice" in user.widget.mask.summary.value
    corrected = mask.data.copy()
    user.click("Detect", "Keep")
    np.testing.assert_array_equal(mask.data, corrected)
    assert "not saved" in user.widget.mask.notice.value

    user.click("Save", path := series.with_name("tilts_mask.mrc"))
    assert not user.widget.mask.notice.value
    assert mrcfile.validate(path)
    np.testing.assert_array_equal(mrcfile.read(path), corrected != 0)
    np.testing.assert_array_equal(read_labels(path), corrected)
    user.viewer.layers.clear()
    image = user.open(series)
    user.click("Open its saved mask")
    np.testing.assert_array_equal(user.mask.data, corrected)
    assert user.widget.mask.editor.image is image

    (picks := series.with_name("tilts.txt")).write_text("5 5\n")
    (problem,) = filter_picks(picks, series.parent, series.parent / "out").problems
    assert "stack or volume of 3 images" in problem


def test_a_stack_shows_progress_and_can_be_cancelled(user, series, hold):
    user.open(series)
    release = hold(detection, "segment_with")
    user.click("Detect", wait=False)
    user.qtbot.waitUntil(lambda: "slice 1 of 3" in user.message)
    assert user.widget.status.progress.max == 3
    user.click("Cancel")
    release.set()
    user.qtbot.wait(300)
    assert (len(user.viewer.layers), user.message) == (1, "Cancelled.")


def test_the_slider_stays_within_the_chosen_stack(user, series, micrograph):
    _, mask = user.open(series), user.detect()
    user.viewer.add_image(np.zeros((9, 384, 512)), scale=mask.scale, units=mask.units)
    user.wait()
    user.viewer.dims.set_current_step(0, 7)
    user.viewer.layers.selection.active = mask
    user.wait()
    assert user.viewer.dims.current_step[0] == 2
    user.viewer.dims.order = (2, 0, 1)
    user.open(micrograph)
    assert user.viewer.dims.displayed == (1, 2)
