import pytest

from napari_asocem import AsocemError
from napari_asocem.plugin.launch import make_viewer


def test_a_file_opens_as_a_layer_under_the_docked_widget(qapp, micrograph):
    viewer, widget = make_viewer([micrograph], None)
    try:
        assert widget.native.isVisible()
        assert widget.detection.form.image.value is viewer.layers["grid_1"]
        assert widget.review.session is None
    finally:
        viewer.close()


def test_a_folder_opens_as_a_review(qtbot, micrograph, tmp_path):
    viewer, _ = make_viewer([micrograph.parent], tmp_path / "masks")
    try:
        qtbot.waitUntil(lambda: "grid_1_mask" in viewer.layers, timeout=60_000)
        assert (tmp_path / "masks" / "grid_1_mask.mrc").exists()
    finally:
        viewer.close()


@pytest.mark.parametrize(("name", "cause"), [("a.mrc", "cannot be read"), ("", "no micrographs")])
def test_bad_input_is_an_error_before_any_window(tmp_path, name, cause):
    with pytest.raises(AsocemError, match=cause):
        make_viewer([tmp_path / name], None)
