import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_asocem import AsocemError
from napari_asocem.io.star import read_micrograph_names, write_micrograph_subset, write_table

MICROGRAPHS = """
# version 50001

data_optics

loop_
_rlnOpticsGroup #1
_rlnMicrographPixelSize #2
1 0.885000

data_micrographs

loop_
_rlnOpticsGroup #1
_rlnMicrographName #2
1 00255
1   "Movies/é 1.mrc"  # thick ice

1\tBob's/a#1.mrc
"""
NAMES = ["00255", "Movies/é 1.mrc", "Bob's/a#1.mrc"]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_subset_keeps_every_other_byte(tmp_path, encoding, line_end):
    source, subset = tmp_path / "in.star", tmp_path / "out.star"
    source.write_bytes(MICROGRAPHS.replace("\n", line_end).encode(encoding))
    assert read_micrograph_names(source) == NAMES
    write_micrograph_subset(source, NAMES[1:], subset)
    expected = MICROGRAPHS.replace("1 00255\n", "").replace("\n", line_end)
    assert subset.read_bytes() == expected.encode(encoding)


@given(
    names=st.lists(
        st.text("ab \t'\"#_;=$é\\<>,", max_size=8) | st.sampled_from(["data_", "loop_", "_x"]),
        unique=True,
    )
)
def test_any_name_reads_back(tmp_path_factory, names):
    path = tmp_path_factory.mktemp("star") / "names.star"
    write_table(path, "", ["rlnMicrographName", "rlnOpticsGroup"], [(n, "1") for n in names])
    assert read_micrograph_names(path) == names


@pytest.mark.parametrize("name", ["data_2024/a.mrc", "loop_1.mrc", "_a.mrc"])
@pytest.mark.parametrize(("label", "value"), [("", ""), ("_rlnOpticsGroup\n", " 1")])
def test_a_name_may_start_like_a_keyword(tmp_path, name, label, value):
    path = tmp_path / "m.star"
    path.write_text(f"data_\nloop_\n_rlnMicrographName\n{label}{name}{value}\ndata_more\n")
    assert read_micrograph_names(path) == [name]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"data_\nloop_\n_rlnMicrographName\na b.mrc\n", "line 4: 2 values .* needs quotes"),
        (b"data_\nloop_\n_rlnMicrographName\n_rlnDefocusU\na.mrc\n", "line 5: 1 value where 2"),
        (b"data_\nloop_\n_rlnMicrographMovieName\na.tif\n", "no table has the column"),
        (b"a.mrc\n", "line 1: text outside"),
        (b"\x1f\x8b\x08\0\0\0", "not a text file"),
        ("data_".encode("utf-16")[:-1], "truncated"),
    ],
)
def test_errors_name_the_file_and_the_cause(tmp_path, content, message):
    (tmp_path / "m.star").write_bytes(content)
    with pytest.raises(AsocemError, match=f"m.star: {message}"):
        read_micrograph_names(tmp_path / "m.star")
