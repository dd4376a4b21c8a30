import numpy as np
from scipy import ndimage


def test_picks_lie_on_their_particles_and_follow_the_brush(
    user, micrograph, simulation, clean_spot, tmp_path
):
    film = np.unravel_index(
        ndimage.distance_transform_edt(np.pad(simulation.mask, 1)[1:-1, 1:-1]).argmax(),
        simulation.mask.shape,
    )
    rows = "".join(f"{x + 0.5} {y + 0.5}\n" for y, x in (clean_spot, film))
    path = tmp_path / "grid_1_autopick.star"
    path.write_text(f"data_\nloop_\n_rlnCoordinateX\n_rlnCoordinateY\n{rows}")
    image = user.open(micrograph)
    user.widget.detection.form.diameter.value = "24"
    user.detect()
    user.click("Load picks…", path)

    points = user.viewer.layers["picks"]
    np.testing.assert_allclose(
        points.data_to_world(points.data[0]), image.data_to_world(clean_spot)
    )
    np.testing.assert_array_equal(points.size, 24)
    kept, dropped = points.border_color.copy()
    assert not np.allclose(kept, dropped)

    # The brush misses the centre, but reaches the particle.
    user.stroke((clean_spot[0], clean_spot[1] + 15))
    assert not user.mask.data[clean_spot]
    np.testing.assert_allclose(points.border_color, [dropped, dropped])
    assert "2 dropped" in user.widget.picks.counts.value
    user.press("Ctrl+Z")
    np.testing.assert_allclose(points.border_color, [kept, dropped])


def test_empty_and_damaged_pick_files(user, micrograph, tmp_path):
    user.open(micrograph)
    (tmp_path / "a.box").write_text("")
    user.click("Load picks…", tmp_path / "a.box")
    user.detect()
    assert "0 kept" in user.widget.picks.counts.value

    (tmp_path / "a.box").write_text("1 2 30 30\n1 x 30 30\n")
    user.click("Load picks…", tmp_path / "a.box")
    assert "line 2" in user.message
