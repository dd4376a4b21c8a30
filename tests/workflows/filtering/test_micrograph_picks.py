import numpy as np
import pytest

from napari_asocem import AsocemError
from napari_asocem.io.mrc import write_mrc
from napari_asocem.io.star import write_table
from napari_asocem.workflows.filtering.micrograph_picks import PickSource


def read(path, micrograph):
    return PickSource(path).centres(micrograph, (100, 200)).tolist()


def test_a_file_without_names_serves_any_micrograph(tmp_path):
    (tmp_path / "picks.box").write_text("10 20 4 4\n")
    assert read(tmp_path / "picks.box", "a.mrc") == [[12, 22]]


def test_a_table_gives_only_that_micrographs_rows(tmp_path):
    table = tmp_path / "all.csv"
    table.write_text("micrograph,x,y\ng1/a_1.mrc,1,2\ng1/a_10.mrc,3,4\ng2/a_1.mrc,5,6\n")
    assert read(table, "/data/g2/a_1.mrc") == [[5, 6]]
    assert read(table, "a_10") == [[3, 4]]
    assert read(table, "a.mrc") == []
    with pytest.raises(AsocemError, match="several"):
        read(table, "elsewhere/a_1.mrc")


def test_a_list_leads_to_the_file(tmp_path):
    (tmp_path / "second.txt").write_text("7 8\n")
    labels = ["rlnMicrographName", "rlnMicrographCoordinates"]
    write_table(tmp_path / "l.star", "", labels, [("a.mrc", "gone.txt"), ("b.mrc", "second.txt")])
    assert read(tmp_path / "l.star", "b.mrc") == [[7, 8]]


def test_another_grid_s_namesake_gets_no_picks(tmp_path):
    for grid in (1, 2):
        write_mrc(tmp_path / f"g{grid}/a.mrc", np.full((9, 9), grid, np.int8), None)
    (table := tmp_path / "all.csv").write_text("micrograph,x,y\ng1/a.mrc,1,2\n")
    assert [read(table, tmp_path / f"g{grid}/a.mrc") for grid in (1, 2)] == [[[1, 2]], []]
