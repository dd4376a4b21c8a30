from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from napari_asocem import filter_picks, write_mask
from napari_asocem.dataset.ledger import Ledger, ReviewRecord
from napari_asocem.io.picks import read_picks

STAR = "data_\nloop_\n_rlnCoordinateX\n_rlnCoordinateY\n"
MASK = np.zeros((300, 400), bool)
MASK[50:150, 150:250] = True
CROSSING, CLEAN, INSIDE = "20 100\n380 100\n", "20 250\n380 280\n", "160 60\n240 140\n"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mask("masks/a_mask.mrc", MASK, 2.0, particle_diameter=20)


def run(name, text, **options):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(text.encode())
    return filter_picks(name, "masks", "out", **options)


def output(name):
    return Path("out", name).read_bytes().decode()


def fates(result):
    return result.filaments_kept, result.filaments_cut, result.filaments_dropped


def test_a_filament_is_kept_cut_or_dropped_and_the_rest_is_rejected():
    result = run("a.star", STAR + CROSSING + CLEAN + INSIDE, pairs=True)
    assert (fates(result), result.problems, result.warnings) == ((1, 1, 1), [], [])
    assert output("a.star") == STAR + "20 100\n136 100\n261 100\n380 100\n" + CLEAN
    assert output("rejected/a.star") == STAR + "136 100\n261 100\n" + INSIDE


def test_tagged_boxes_need_no_flag_and_keep_their_look():
    result = run("a.box", "10.0\t90.0\t20\t20\t-1\r\n370.0\t90.0\t20\t20\t-2")
    assert fates(result) == (0, 1, 0)
    rows = ((10, -1), (126.5, -2), (251, -1), (370, -2))
    assert output("a.box") == "".join(f"{x:.1f}\t90.0\t20\t20\t{tag}\r\n" for x, tag in rows)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.tuples(st.integers(0, 399), st.integers(0, 299)), min_size=2, max_size=8),
    st.sampled_from([0, 10]),
    st.sampled_from([1, 4]),
    st.booleans(),
)
def test_what_is_kept_lies_on_a_drawn_line_and_off_the_mask(points, margin, scale, flip_y):
    drawn = np.array(points[: len(points) // 2 * 2], float)
    rows = "".join(f"{x / scale:.2f},{y / scale:.2f}\n" for x, y in drawn)
    assert not run("a.csv", rows, pairs=True, margin=margin, scale=scale, flip_y=flip_y).problems
    kept, rejected = (
        read_picks(f"out/{half}a.csv").xy.reshape(-1, 2, 2) * scale for half in ("", "rejected/")
    )
    drawn = drawn.reshape(-1, 2, 2)

    def lengths(starts, ends):
        return np.hypot(*(ends - starts).T)

    for start, end in kept:
        for point in (start, end):
            detour = lengths(drawn[:, 0], point) + lengths(point, drawn[:, 1])
            assert (detour - lengths(drawn[:, 0], drawn[:, 1])).min() < 0.1
        x, y = np.linspace(start, end, 500).T
        y = 299 - y if flip_y else y
        assert not np.any((abs(x - 200) < 49) & (abs(y - 100) < 49))
    halves = np.concatenate([kept, rejected])
    assert lengths(*halves.swapaxes(0, 1)).sum() == pytest.approx(
        lengths(*drawn.swapaxes(0, 1)).sum(), abs=0.5
    )


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.star", STAR + CLEAN + "5 5\n", "a start but no end"),
        ("a.box", "1 1 9 9 -1\n5 5 9 9 -2\n7 7 9 9 -2\n", "line 3"),
        ("a.box", "1 1 9 9 -1\n5 5 9 9 0\n7 7 9 9 -2\n", "line 2"),
    ],
)
def test_ends_that_do_not_pair_up_are_refused(name, text, cause):
    (problem,) = run(name, text, pairs=True).problems
    assert cause in problem
    assert not Path("out", name).exists()


def test_a_table_s_filaments_follow_their_own_micrograph_s_fate():
    write_mask("masks/b_mask.mrc", MASK)
    Ledger(Path("masks")).write_review(ReviewRecord({"b_mask.mrc": "rejected"}))
    rows = {name: f"{name} 20 100\n{name} 380 100\n" for name in ("b", "unmasked")}
    result = run("t.txt", "a 20 250\na 380 250\n" + "".join(rows.values()), pairs=True)
    assert (fates(result), len(result.problems)) == ((2, 0, 1), 1)
    assert output("t.txt").endswith(rows["unmasked"])
    assert output("rejected/t.txt") == rows["b"]


def test_segments_are_judged_one_by_one_even_under_the_flag():
    head = "#micrograph: a.mrc\n#segment length: 48\n#helix: (100.0, 100.0),(300.0, 100.0),48\n"
    result = run("a.box", head + "100.0 100.0\n200.0 100.0\n300.0 100.0\n", pairs=True)
    assert output("a.box") == head + "100.0 100.0\n300.0 100.0\n"
    assert "`pairs` is not used" in result.warnings[0]


@pytest.mark.parametrize("pipeline", ["default_pipeline.star", "Pick/job004/job_pipeline.star"])
@pytest.mark.parametrize(("job", "expected"), [("job004", (0, 1, 0)), ("job005", (0, 0, 0))])
def test_relion_s_node_type_shows_pairs(pipeline, job, expected):
    Path("Pick/job004").mkdir(parents=True)
    Path(pipeline).write_text(
        "data_pipeline_nodes\nloop_\n_rlnPipeLineNodeName\n_rlnPipeLineNodeTypeLabel\n"
        "Pick/job004/manualpick.star MicrographsCoords.star.relion.helixstartend\n"
        "Pick/job005/manualpick.star MicrographsCoords.star.relion\n"
    )
    assert fates(run(f"Pick/{job}/Movies/a_manualpick.star", STAR + CROSSING)) == expected
