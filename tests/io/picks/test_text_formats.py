from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_asocem import AsocemError
from napari_asocem.io.picks import read_picks

# For each file name, what comes before the rows, and a row. Boxes are 20 wide and 40 high.
LAYOUTS = {
    "relion.star": ("data_\n\nloop_\n_rlnCoordinateX #1\n_rlnCoordinateY #2\n", " {x}  {y} "),
    "particles.star": (
        "# version 30001\ndata_optics\nloop_\n_rlnOpticsGroup\n_rlnImagePixelSize\n1 3.54\n"
        "data_particles\nloop_\n_RLNCOORDINATEY\n_rlnMicrographName\n_rlncoordinatex\n",
        "{y}\t'a b.mrc'\t{x}",
    ),
    "eman.box": ("", "{left}\t{top}\t20\t40\t-3"),
    "centres.box": ("", "{x} {y} 0 0"),
    "headed.box": ("Y X Height Width\n", "{top} {left} 40 20"),
    "old.cbox": ("", "{left}\t{top}\t20\t40\t0.5\t22\t23"),
    "new.cbox": (
        "data_global\n_cbox_format_version 1.0\ndata_cryolo\nloop_\n"
        "_CoordinateX\n_CoordinateY\n_CoordinateZ\n_EstWidth\n_Width\n_Height\n",
        "{left} {top} <NA> 99 20.0 40.0",
    ),
    "xmipp.pos": (
        "# XMIPP_STAR_1 *\ndata_header\nloop_\n _state\n Manual\n"
        "data_particles\nloop_\n _enabled\n _xcoor\n _ycoor\n",
        " 1 {x} {y}",
    ),
    "topaz.txt": ("image_name\tx_coord\ty_coord\tscore\n", "#1 a\t{x}\t{y}\t-1.5"),
    "plain.txt": ("", "{x} {y}"),
    "named.txt": ("", "a.mrc {x} {y}"),
    "savetxt.txt": ("# y x\n", "{y:e} {x:e}"),
    "sheet.csv": ("My picks\nNote,Y (px),X (px)\n,,\n", '"dim, small",{y},{x}'),
    "napari.csv": ("index,axis-0,axis-1\n", "0,{y},{x}"),
}


def row(layout, x, y):
    return layout.format(x=x, y=y, left=x - 10, top=y - 20)


def all_centres(path):
    picks = read_picks(path)
    count = sum(map(len, picks.groups.values()))
    return picks.centres(np.arange(count), (100, 100)).tolist()


quarters = st.integers(-400, 40_000).map(lambda number: number / 4)


@pytest.mark.parametrize("name", LAYOUTS)
@given(
    rows=st.lists(
        st.tuples(quarters, quarters, st.booleans(), st.sampled_from(["", "\n", " \n", "# é\n"])),
        max_size=6,
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_centres_are_read_and_only_dropped_rows_go(
    tmp_path_factory, name, rows, encoding, line_end
):
    header, layout = LAYOUTS[name]

    def content(with_dropped):
        lines = [
            before + (row(layout, x, y) + "\n" if with_dropped or not dropped else "")
            for x, y, dropped, before in rows
        ]
        return (header + "".join(lines)).replace("\n", line_end).encode(encoding)

    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(content(with_dropped=True))
    assert all_centres(path) == [[x, y] for x, y, *_ in rows]
    read_picks(path).write_without(path, np.flatnonzero([dropped for *_, dropped, _ in rows]))
    assert path.read_bytes() == content(with_dropped=False)


@pytest.mark.parametrize("name", LAYOUTS)
@given(position=st.integers(0, 300), cut=st.integers(0, 9), data=st.data())
def test_damage_gives_picks_or_our_own_error(tmp_path_factory, name, position, cut, data):
    header, layout = LAYOUTS[name]
    content = (header + 3 * (row(layout, 30, 50) + "\n")).encode()
    position %= len(content)
    damage = data.draw(
        st.binary(max_size=4) | st.text("\"'#,;_ \t\n\r", max_size=4).map(str.encode)
    )
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(content[:position] + damage + content[position + cut :])
    with suppress(AsocemError):
        assert np.isfinite(all_centres(path)).all()


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\nx;y\n1,5;2\n30;40,25",
        "1,5 2\n30 40,25\n",
        "x\ty\n1.5 2\n30\t\t40.25\t\n",
        "1.5 2 # good\n30   40.25\n",
        '"x","y"\n"1.5","2"\n"30","40.25"\n',
        "x,y,note\n1.5,2,\n30,40.25,a; b\n",
        ",x,y\n0,1.5,2\n1,30,40.25\n",
        "x y\n1.5 2\nx y\n30 40.25\n",
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    (tmp_path / "a.txt").write_text(content)
    assert all_centres(tmp_path / "a.txt") == [[1.5, 2], [30, 40.25]]


def test_both_of_xmipps_blocks_are_read(tmp_path):
    block = "data_{}\nloop_\n _xcoor\n _ycoor\n {} 2\n"
    path = tmp_path / "a.pos"
    path.write_text(block.format("particles", 1) + block.format("particles_auto", 3))
    assert all_centres(path) == [[1, 2], [3, 2]]


def test_the_vertices_of_filaments_are_not_picks(tmp_path):
    block = "data_{}\nloop_\n_CoordinateX\n_CoordinateY\n_Width\n_Height\n{} 2 0 0\n"
    path = tmp_path / "a.cbox"
    path.write_text(block.format("cryolo", 1) + block.format("filament_vertices", 3))
    assert all_centres(path) == [[1, 2]]


@pytest.mark.parametrize("name", ["a.star", "a.box", "a.cbox", "a.pos", "a.txt"])
@pytest.mark.parametrize("content", ["", "\n# nothing\n", "\ndata_\n"])
def test_empty_files(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    assert all_centres(tmp_path / name) == []


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.box", "1 2 3 4\n1 2 3\n", "line 2: 3 values"),
        ("a.box", "1 2\n", "line 1: 2 values"),
        ("a.box", "1 2 3 4\n\n1 nan 3 4\n", "line 3: 'nan' is not a number"),
        ("a.box", "oops 2 3 4\n", "line 1: 'oops'"),
        ("a.box", "#DIV/0!\t2\t3\t4\n1\t2\t3\t4\n", "line 1: '#DIV/0!' is not a number"),
        ("a.csv", "x,y\n1,2\n#N/A,4\n", "line 3: '#N/A' is not a number"),
        ("a.txt", "x\ty\n1,234\t5\n", "line 2: the comma"),
        ("a.csv", "x,y\n1,5,2,5\n", "line 2: 4 values"),
        ("a.txt", "row col\n1 2\n", "line 1: neither coordinates nor headings"),
        ("a.txt", "1 2 30 30\n", "line 1: 4 columns without headings"),
        ("a.star", LAYOUTS["relion.star"][0] + "1 2\n3", "line 7: 1 value"),
        ("a.star", "data_\n_rlnCoordinateX 1\n_rlnCoordinateY 2\n", "the coordinates are not in"),
        ("a.star", "data_\nloop_\n_rlnMicrographName\na.mrc\n", "no table has coordinates"),
        ("a.cbox", "data_\nloop_\n_CoordinateX\n_CoordinateY\n1 2\n", "the boxes have no _Width"),
    ],
)
def test_errors_name_the_file_and_the_line(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(AsocemError, match=f"{name}: {message}"):
        read_picks(tmp_path / name)
