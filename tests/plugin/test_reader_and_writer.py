import numpy as np
import pytest
from napari.components import ViewerModel
from npe2 import PluginManager, PluginManifest

from napari_asocem import AsocemError, read_mask, read_micrograph, write_mask
from napari_asocem.io.masks import load_mask, read_mask_info
from napari_asocem.io.mrc import write_mrc
from napari_asocem.plugin.reader import get_reader
from napari_asocem.plugin.viewer.versions import scale_bar_of

PLUGIN = "napari-asocem"


@pytest.fixture(scope="module", autouse=True)
def discovered():
    """A viewer with a window does this by itself."""
    PluginManager.instance().discover()


def test_the_installed_manifest_imports():
    manifest = PluginManifest.from_distribution(PLUGIN)
    manifest.validate_imports()
    assert manifest.contributions.widgets[0].display_name == "Mask contamination"


@pytest.mark.parametrize("name", ["a.1.mrc", "a.1.MRC", "a.1.mrc.gz", "a.1.mrc.bz2"])
def test_a_micrograph_opens_in_nanometres(tmp_path, name):
    pixels = np.arange(130 * 150, dtype=np.int16).reshape(130, 150)
    write_mrc(tmp_path / name, pixels, 1.5)
    (layer,) = ViewerModel().open(tmp_path / name, plugin=PLUGIN)
    np.testing.assert_array_equal(layer.data, pixels)
    assert (layer.name, str(layer.units[0])) == ("a.1", "nanometer")
    np.testing.assert_allclose(layer.scale, 0.15)


def test_other_files_are_declined_and_damaged_ones_named(tmp_path):
    assert get_reader("a.tif") is None
    (tmp_path / "a.mrc").write_bytes(b"nonsense")
    with pytest.raises(AsocemError, match=r"a\.mrc: not an MRC file"):
        get_reader(str(tmp_path / "a.mrc"))(str(tmp_path / "a.mrc"))


def test_a_faint_object_in_raw_noise_is_legible_on_screen(viewer, tmp_path):
    pixels = np.random.default_rng(0).standard_normal((2100, 2900), np.float32)
    pixels[:, :1450] -= 0.3
    pixels[5, 5], pixels[900, 900] = 1e6, np.nan
    write_mrc(tmp_path / "raw.mrc", pixels, 0.8)
    viewer.open(tmp_path / "raw.mrc", plugin=PLUGIN)
    assert scale_bar_of(viewer).visible

    screen = viewer.screenshot(flash=False)[..., 0].astype(float)
    y, x = np.array(screen.shape) // 2
    dark, bright = (
        screen[y - 80 : y + 80, x - 100 : x - 20],
        screen[y - 80 : y + 80, x + 20 : x + 100],
    )
    assert bright.mean() - dark.mean() > max(bright.std(), 20)


def test_a_binned_mask_opens_at_full_size_over_its_micrograph(micrograph, simulation, tmp_path):
    write_mask(tmp_path / "m.mrc", simulation.mask, simulation.pixel_size, binning=5)
    paths = [str(tmp_path / "m.mrc"), str(micrograph)]
    image, mask = ViewerModel().open(paths, stack=True, plugin=PLUGIN)
    np.testing.assert_array_equal(mask.data != 0, read_mask(tmp_path / "m.mrc"))
    np.testing.assert_allclose(mask.extent.world, image.extent.world)


def test_the_writer_marks_only_a_changed_mask_as_edited(tmp_path):
    write_mask(tmp_path / "a.mrc", np.eye(40, 60), 2.0, method="paper", particle_diameter=9)
    (layer,) = ViewerModel().open(tmp_path / "a.mrc", plugin=PLUGIN)
    layer.save(str(tmp_path / "same.mrc"))
    assert read_mask_info(tmp_path / "same.mrc") == read_mask_info(tmp_path / "a.mrc")

    layer.paint((30, 10), 7)
    layer.save(str(tmp_path / "a.mrc"))
    saved = load_mask(tmp_path / "a.mrc")
    np.testing.assert_array_equal(saved.cells, layer.data != 0)
    assert (saved.info.edited, saved.info.method, saved.info.pixel_size) == (True, "paper", 2.0)
    assert saved.info.fraction == saved.cells.mean()


def test_the_writer_takes_any_labels_layer(tmp_path):
    labels = np.eye(40, 60, dtype=np.int64) * 256
    layer = ViewerModel().add_labels(labels, scale=(0.2, 0.2), units="nm")
    assert layer.save(str(tmp_path / "a"), plugin=PLUGIN) == [str(tmp_path / "a.mrc")]
    saved = load_mask(tmp_path / "a.mrc")
    np.testing.assert_array_equal(saved.cells, labels != 0)
    assert (saved.info.edited, saved.info.pixel_size) == (True, 2.0)


def test_the_writer_spares_a_micrograph_and_keeps_corrections(micrograph, simulation, tmp_path):
    layer = ViewerModel().add_labels(np.zeros((40, 60), np.uint8))
    with pytest.raises(OSError, match="not replaced"):
        layer.save(str(micrograph))
    np.testing.assert_array_equal(read_micrograph(micrograph).data, simulation.image)

    write_mask(tmp_path / "a.mrc", np.ones((40, 60)), edited=True)
    layer.save(str(tmp_path / "a.mrc"))
    assert not read_mask(tmp_path / "a.mrc").any()
    assert read_mask(tmp_path / "a.mrc.1.bak").all()


def test_the_samples_open():
    assert len(ViewerModel().open_sample(PLUGIN, "micrograph")) == 1
    image, truth = ViewerModel().open_sample(PLUGIN, "micrograph_with_truth")
    np.testing.assert_allclose(truth.extent.world, image.extent.world)
    assert set(np.unique(truth.data)) == {0, 1, 2}
