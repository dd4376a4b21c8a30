import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from napari_asocem import AsocemError, filter_picks, write_mask
from napari_asocem.dataset.ledger import Ledger, ReviewRecord
from napari_asocem.io.mrc import write_mrc
from napari_asocem.workflows.filtering import marking

SHAPE = (200, 320)
# Against a mask of x < 96 and y < 48, for particles of radius 10.
ON, NEAR, CLEAN, OUTSIDE = "20 10\n", "105 10\n", "300 190\n", "-300 10\n"
STAR = "data_\nloop_\n_rlnCoordinateX\n_rlnCoordinateY\n"
LIST = (
    "# version 50001\ndata_coordinate_files\nloop_\n_rlnMicrographName\n_rlnMicrographCoordinates\n"
)


def dirty_corner():
    mask = np.zeros(SHAPE, bool)
    mask[:48, :96] = True
    return mask


def put(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)
    return name


def text(name):
    return Path(name).read_text()


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    """Micrograph a has a dirty corner, and b is clean."""
    monkeypatch.chdir(tmp_path)
    write_mask("masks/a_mask.mrc", dirty_corner(), 2.0, particle_diameter=20)
    write_mask("masks/b_mask.mrc", np.zeros(SHAPE), 2.0, particle_diameter=20)


@pytest.mark.parametrize("binning", [1, 8])
@pytest.mark.parametrize(
    ("options", "dropped"),
    [
        ({}, ON + NEAR),
        ({"margin": 0}, ON),
        ({"margin": "20A"}, ON + NEAR),
        ({"margin": "19Å"}, ON),
        ({"margin": "10A", "pixel_size": 1.0}, ON + NEAR),
        ({"scale": 2}, ON),
        ({"flip_y": True}, ""),
        ({"flip_y": True, "margin": 250}, ON + NEAR + CLEAN),
    ],
)
def test_each_row_goes_to_one_side(options, dropped, binning):
    write_mask("masks/a_mask.mrc", dirty_corner(), 2.0, particle_diameter=20, binning=binning)
    content = STAR + ON + NEAR + CLEAN + OUTSIDE
    result = filter_picks(put("a_autopick.star", content), "masks", "out", **options)
    assert text("out/a_autopick.star") == content.replace(dropped, "")
    assert text("out/rejected/a_autopick.star") == STAR + dropped
    assert (result.dropped, result.kept + result.dropped) == (dropped.count("\n"), 4)
    assert result.problems == []


def test_picks_without_a_usable_mask_are_kept_and_reported():
    put("masks/broken_mask.mrc", "half a file")
    rows = ["x y image\n", "20 10 a\n", "20 10 b\n", "20 10 a_1\n", "20 10 broken\n", "-1 5 a\n"]
    result = filter_picks(put("all.txt", "".join(rows)), "masks", "out")
    assert text("out/all.txt") == rows[0] + "".join(rows[2:])
    assert (result.kept, result.dropped, result.unchecked, result.outside) == (4, 1, 2, 1)
    assert "a_1: no mask" in result.problems[0]
    assert "broken_mask.mrc: not an MRC file" in result.problems[1]


def test_a_bad_file_costs_only_itself():
    result = filter_picks([put("b.box", "1 2\n"), "gone.box", put("a.txt", ON)], "masks", "out")
    assert [problem.split(":")[0] for problem in result.problems] == ["b.box", "gone.box"]
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.txt", "rejected"]


def test_a_rejected_micrograph_loses_all_its_picks():
    Ledger(Path("masks")).write_review(
        ReviewRecord({"b_mask.mrc": "rejected", "a_mask.mrc": "accepted"})
    )
    filter_picks([put("a.txt", CLEAN), put("b.txt", CLEAN + OUTSIDE)], "masks", "out")
    assert (text("out/a.txt"), text("out/b.txt")) == (CLEAN, "")


@pytest.mark.parametrize("masks", [".", "run", "run/g1"])
def test_a_rejection_holds_from_any_folder_and_without_the_mask(masks):
    write_mask("run/g1/c_mask.mrc", dirty_corner())
    put("run/mask_sources.json", '{"format": 1, "masks": {}}')
    Ledger(Path("run")).write_review(
        ReviewRecord({f"g1/{name}_mask.mrc": "rejected" for name in "cd"})
    )
    result = filter_picks([put("c.txt", CLEAN), put("d.txt", CLEAN)], masks, "out")
    assert (result.dropped, result.problems) == (2, [])


def test_each_mask_is_read_once(monkeypatch):
    read, load = [], marking.load_mask
    monkeypatch.setattr(marking, "load_mask", lambda p, **k: read.append(p.name) or load(p, **k))
    files = [put("a.txt", ON), put("all.txt", "a 1 2\nb 1 2\na.mrc 3 4\n"), put("b.txt", ON)]
    assert filter_picks(files, "masks", "out").dropped == 3
    assert read == ["a_mask.mrc", "b_mask.mrc"]


@pytest.mark.parametrize(("picks", "output"), [("in/a.txt", "in"), ("in/rejected/a.txt", "in")])
@pytest.mark.parametrize("linked", [False, True])
def test_no_input_is_overwritten(picks, output, linked):
    put(picks, ON + CLEAN)
    Path("a.txt").symlink_to(picks)
    result = filter_picks("a.txt" if linked else picks, "masks", output)
    assert "would overwrite the input" in result.problems[0]
    assert (text(picks), result.files) == (ON + CLEAN, 0)


def test_files_of_one_name_get_their_own_masks_and_outputs():
    write_mask("two/g1/a_mask.mrc", dirty_corner())
    write_mask("two/g2/a_mask.mrc", ~dirty_corner())
    files = [put("in/g1/a.txt", ON + CLEAN), put("in/g2/a.txt", f"a {ON}a {CLEAN}")]
    assert filter_picks(files, "two", "out").problems == []
    assert (text("out/g1/a.txt"), text("out/g2/a.txt")) == (CLEAN, f"a {ON}")


def test_namesakes_that_share_a_mask_get_a_warning():
    result = filter_picks([put("one/a.txt", ON), put("two/a.txt", ON)], "masks", "out")
    assert (result.dropped, result.problems) == (2, [])
    assert "one name in several folders" in result.warnings[0]


def test_a_folder_is_searched_without_other_files_or_earlier_output():
    put("job/Movies/a_autopick.star", STAR + ON + CLEAN)
    put("job/note.txt", "++++ Executing new job on Mon Dec 21 05:30:48 2026\n")
    for _ in range(2):
        result = filter_picks("job", "masks", "job/clean")
        assert (result.files, result.dropped, result.problems) == (1, 1, [])
    assert text("job/clean/Movies/a_autopick.star") == STAR + CLEAN


def test_patterns():
    put("in/a.txt", ON)
    result = filter_picks(["in/*.txt", "in/*.box"], "masks", "out")
    assert (result.dropped, len(result.problems)) == (1, 1)


def test_another_tools_probabilities():
    write_mrc(Path("theirs/a.mrc"), dirty_corner() * np.float32(0.4), None)
    put("a.txt", ON + NEAR)
    assert filter_picks("a.txt", "theirs", "out").dropped == 0
    result = filter_picks("a.txt", "theirs", "out", threshold=0.2)
    assert result.dropped == 1
    assert "give `margin`" in result.warnings[0]
    assert "`pixel_size`" in filter_picks("a.txt", "theirs", "out", margin="9A").problems[0]


@pytest.mark.parametrize(
    ("binning", "scale", "warning"),
    [(4, 1, "`scale` (perhaps 4)"), (0.25, 1, "smaller `scale`"), (4, 4, None), (1, 1, None)],
)
def test_picks_at_another_size_get_a_warning(binning, scale, warning):
    np.savetxt("b.txt", np.random.default_rng(0).uniform(0, SHAPE[::-1], (30, 2)) / binning)
    warnings = filter_picks("b.txt", "masks", "out", scale=scale).warnings
    assert [warning in line for line in warnings] == ([True] if warning else [])


@pytest.mark.parametrize("options", [{"margin": -1}, {"scale": 0}, {"threshold": 1}])
def test_bad_options(options):
    with pytest.raises(AsocemError, match=next(iter(options))):
        filter_picks(put("a.txt", ON), "masks", "out", **options)


def test_a_list_of_coordinate_files_is_rewritten_from_any_folder():
    shutil.move("masks", "project/masks")
    put("project/Pick/job008/Movies/one.star", STAR + ON + CLEAN)
    rows = "Mc/a.mrc  {}/Movies/one.star \n", "Mc/b.mrc  Pick/job008/Movies/gone.star \n"
    listing = put(
        "project/Pick/job008/autopick.star", LIST + rows[0].format("Pick/job008") + rows[1]
    )
    result = filter_picks(listing, "project/masks", "project/out")
    assert text("project/out/autopick.star") == LIST + rows[0].format("out") + rows[1]
    assert text("project/out/rejected/autopick.star") == LIST + rows[0].format("out/rejected")
    assert text("project/out/Movies/one.star") == STAR + CLEAN
    assert ["gone.star" in problem for problem in result.problems] == [True]


def test_a_job_folder_counts_listed_files_once():
    put("job/Movies/a_autopick.star", STAR + ON + CLEAN)
    put("job/autopick.star", LIST + "a.mrc job/Movies/a_autopick.star\n")
    result = filter_picks("job", "masks", "out")
    assert (result.files, result.dropped, result.problems) == (1, 1, [])
    assert text("out/autopick.star") == LIST + "a.mrc out/Movies/a_autopick.star\n"


def test_relion_3_finds_pick_files_by_suffix():
    put("mics.star", "data_\nloop_\n_rlnMicrographName\nMc/job002/Movies/a.mrc\nMc/job002/b.mrc\n")
    put("Pick/job003/Movies/a_mine.star", STAR + ON + CLEAN)
    listing = put("Pick/job003/coords_suffix_mine.star", "mics.star\n")
    assert filter_picks(listing, "masks", "out").problems == []
    assert text("out/coords_suffix_mine.star") == "mics.star\n"
    assert text("out/Movies/a_mine.star") == STAR + CLEAN


class TestCryosparc:
    # Adjacent numbers that a float could not tell apart.
    UIDS = 2**63 + np.arange(3, dtype=np.uint64)

    def locations(self, shape=SHAPE):
        fields = [
            ("uid", "<u8"),
            ("location/micrograph_path", "S60"),
            ("location/micrograph_shape", "<u4", (2,)),
            ("location/center_x_frac", "<f4"),
            ("location/center_y_frac", "<f4"),
        ]
        places = [("a", 0.9, 0.1), ("a", 0.25, 0.1), ("b", 0.25, 0.1)]
        rows = [
            (uid, f"J1/imported/001234567890123456789_{name}.mrc", shape, x, y)
            for uid, (name, x, y) in zip(self.UIDS, places, strict=True)
        ]
        return np.array(rows, fields)

    def save(self, name, records):
        with Path(name).open("wb") as file:
            np.save(file, records)
        return name

    @pytest.mark.parametrize("shape", [SHAPE, (800, 1280)])
    def test_rows_are_dropped_at_any_binning(self, shape):
        records = self.locations(shape)
        filter_picks(self.save("p.cs", records), "masks", "out")
        assert (
            Path("out/p.cs").read_bytes() == Path(self.save("k.cs", records[[0, 2]])).read_bytes()
        )
        assert np.load("out/rejected/p.cs").dtype == records.dtype

    def test_a_turned_micrograph_is_noticed(self):
        result = filter_picks(self.save("p.cs", self.locations(SHAPE[::-1])), "masks", "out")
        assert "(200, 320), but the picks were made on shape (320, 200)" in result.problems[0]
        assert result.unchecked == 3

    def test_a_group_is_joined_on_uid(self):
        self.save("p.cs", np.array([(uid,) for uid in self.UIDS[[1, 2, 0]]], [("uid", "<u8")]))
        self.save("passthrough_p.cs", self.locations())
        result = "  {}:\n    metafile: '>{}'\n    num_items: 3\n"
        group = (
            "results:\n"
            + result.format("blob", "p.cs")
            + result.format("location", "passthrough_p.cs")
        )
        assert filter_picks(put("p.csg", group), "masks", "out").problems == []
        assert np.load("out/p.cs")["uid"].tolist() == self.UIDS[[2, 0]].tolist()
        assert text("out/p.csg") == group.replace("3", "2")
        assert text("out/rejected/p.csg") == group.replace("3", "1")

    @pytest.mark.parametrize(
        ("start", "length", "cause"),
        [
            (b"", 0, "empty"),
            (b"", 20, "truncated"),
            (b"", -9, "truncated"),
            (b"\x95CSDAT", 9, "compressed"),
        ],
    )
    def test_unreadable_files(self, start, length, cause):
        path = Path(self.save("p.cs", self.locations()))
        path.write_bytes(start + path.read_bytes()[:length])
        assert cause in filter_picks(path, "masks", "out").problems[0]


def test_picks_on_film_can_be_kept():
    mask = dirty_corner()
    mask[150:, 250:] = True
    write_mask("masks/a_mask.mrc", mask, film=dirty_corner(), particle_diameter=20)
    result = filter_picks(put("a.txt", ON + NEAR + CLEAN), "masks", "out", keep="film")
    assert (text("out/a.txt"), result.problems) == (ON + NEAR, [])


def test_a_mask_that_does_not_tell_film_keeps_none_and_says_so():
    result = filter_picks(put("a.txt", ON), "masks", "out", keep="film")
    assert (result.dropped, "film is not told" in result.warnings[0]) == (1, True)


def test_a_rejection_holds_behind_a_link():
    Ledger(Path("masks")).write_review(ReviewRecord({"b_mask.mrc": "rejected"}))
    Path("all").mkdir()
    Path("all/grid").symlink_to("../masks")
    assert filter_picks(put("b.txt", CLEAN), "all", "out").dropped == 1


def test_a_picture_of_a_micrograph_is_not_its_mask():
    noise = np.random.default_rng(0).integers(0, 256, SHAPE, np.uint8)
    Image.fromarray(noise).save("masks/c.png")
    result = filter_picks(put("c.txt", ON), "masks", "out")
    assert (result.unchecked, "not a mask" in result.problems[0]) == (1, True)


@pytest.mark.parametrize(("edge", "kept"), [(0, [0, 1, 2]), (10, [0, 1]), ("22A", [0])])
def test_picks_at_and_beyond_the_edge(edge, kept):
    rows = ["150 100\n", "310 190\n", "150 3\n", "320 100\n", OUTSIDE]
    result = filter_picks(put("b.txt", "".join(rows)), "masks", "out", edge=edge)
    assert (text("out/b.txt"), result.outside) == ("".join(rows[n] for n in kept), 0)
    assert filter_picks("b.txt", "masks", "out").outside == 2


@pytest.mark.parametrize("label", ["rlnMicrographName", "rlnMicrographMovieName"])
@pytest.mark.parametrize("movie", ["a.eer", "frames/a.EER", "a.tiff", "a.mrcs"])
def test_a_table_may_name_the_movie(label, movie):
    result = filter_picks(put("t.star", f"{STAR}_{label}\n20 10 {movie}\n"), "masks", "out")
    assert (result.dropped, result.problems) == (1, [])


def test_imported_picks_are_found_by_their_suffix():
    put("Import/job002/Movies/a_x.star", STAR + ON + CLEAN)
    listed = put("Import/job002/coords_suffix_x.star", "Movies/*.mrc\n")
    assert not filter_picks(listed, "masks", "out").problems
    assert text("out/Movies/a_x.star") == STAR + CLEAN
    assert text("out/coords_suffix_x.star") == text(listed)


def test_a_linked_folder_of_picks_is_searched_once():
    put("disk/a.txt", ON)
    Path("picks").mkdir()
    Path("picks/linked").symlink_to("../disk")
    Path("disk/loop").symlink_to("../picks")
    assert filter_picks("picks", "masks", "out").dropped == 1


def test_an_export_s_relative_paths_lead_to_their_files_from_both_halves():
    stack = Path(put("export/J3/a_particles.mrc", "stack"))
    where = [(f"location/center_{axis}_frac", "<f4") for axis in "xy"]
    kind = [("blob/path", "S20"), ("location/micrograph_path", "S9"), *where]
    table = np.array([(">J3/a_particles.mrc", "J2/a.mrc", f, f) for f in (0.1, 0.9)], kind)
    with Path("export/p.cs").open("wb") as file:
        np.save(file, table)
    assert not filter_picks("export/p.cs", "masks", "out").problems
    for half in ("out", "out/rejected"):
        (row,) = np.load(f"{half}/p.cs")
        assert Path(half, row["blob/path"].decode().removeprefix(">")).samefile(stack)
        assert row["location/micrograph_path"] == b"J2/a.mrc"


@pytest.mark.parametrize(
    ("rows", "is_refused"),
    [
        ("1.200;3.100;2,5\n", True),
        ("950\t1.200\n", True),
        ("1.200 3.100\n150.250 20.000\n", False),
        ("1.25 3.100\n", False),
    ],
)
def test_a_point_that_may_mark_thousands_is_refused(rows, is_refused):
    problems = filter_picks(put("a.txt", rows), "masks", "out").problems
    assert ["line 1" in line and "thousands" in line for line in problems] == [True] * is_refused


def test_a_given_pixel_size_of_one_is_remembered():
    write_mask("masks/a_mask.mrc", dirty_corner(), 0.5, binning=2)
    assert filter_picks(put("a.txt", NEAR), "masks", "out", margin="6A").dropped == 1


@pytest.mark.parametrize(("name", "reader"), [("a.cs", "numpy.load"), ("a.txt", "io.BytesIO")])
def test_running_out_of_memory_is_not_called_damage(monkeypatch, name, reader):
    def exhausted(*_, **__):
        raise MemoryError

    put("a.txt", ON)
    with Path("a.cs").open("wb") as file:
        np.save(file, np.zeros(3, [("uid", "u8")]))
    with monkeypatch.context() as patch:
        patch.setattr(reader, exhausted)
        problems = filter_picks(name, "masks", "out").problems
    assert problems[0].startswith(f"{name}: out of memory")
