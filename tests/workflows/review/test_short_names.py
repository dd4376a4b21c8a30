from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_asocem.workflows.review.short_names import short_names

EPU = "/d/FoilHole_{}_Data_2981_2982_20240131_{}_fractions_DW.mrc"


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["/d/a.mrc", "/d/b.mrc"], ["a.mrc", "b.mrc"]),
        (["/d/g1/a.mrc", "/d/g2/a.mrc"], ["g1/a.mrc", "g2/a.mrc"]),
        ([EPU.format(771, 120501), EPU.format(772, 120533)], ["…771…120501…", "…772…120533…"]),
        ([EPU.format(1, 2)], [Path(EPU.format(1, 2)).name]),
    ],
)
def test_known_names(paths, names):
    assert short_names([Path(path) for path in paths]) == names


@given(st.sets(st.lists(st.sampled_from("abc"), min_size=1, max_size=4).map(tuple), min_size=1))
def test_names_stay_apart(word_lists):
    paths = [Path(f"/d/a_long_and_common_start_{'_'.join(words)}_sum.mrc") for words in word_lists]
    assert len(set(short_names(paths))) == len(paths)
