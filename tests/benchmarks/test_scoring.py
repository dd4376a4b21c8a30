import json

import numpy as np
import pytest
from labelled_set import LABELS, OTHER, SINGLE_PARTICLE
from scoring import measure, summarise, truth_of

LEFT_QUARTER = [[0, 0], [250, 0], [250, 1000], [0, 1000]]
LABELLED = {"diameter": 20, "film": [LEFT_QUARTER], "blob": [[700, 500, 50, 50]], "unsure": []}


def test_a_mask_of_the_film_and_a_strip_of_ice_has_known_figures():
    truth = truth_of(LABELLED | {"particles": [[955, 100], [500, 100], [100, 100]]}, (1000, 1000))
    mask = np.zeros((1000, 1000), bool)
    mask[:, :251] = mask[:, 960:] = True
    film, blob, around_blob = 247_000, np.pi * 46.5**2, np.pi * 60.5**2
    assert summarise([measure(mask, truth)]) == {
        "images": 1,
        "sensitivity": pytest.approx(film / (film + blob), abs=0.001),
        "specificity": pytest.approx(1 - 40_000 / (739_000 - around_blob), abs=0.001),
        "film": 1,
        "blobs": 0,
        "particles_lost": 0.5,  # The third pick lies on the film.
        "failures": 0,
    }
    assert summarise([measure(~mask, truth), measure(mask | True, truth)])["failures"] == 2


@pytest.mark.parametrize("name", SINGLE_PARTICLE + OTHER)
def test_the_labels_pin_their_sources_and_hold_nobodys_picks(name):
    for labels in json.loads((LABELS / f"{name}.json").read_text("utf-8")):
        source = labels["source"]
        assert len(source["commit"]) == 40
        assert len(source["sha256"] or source["pixels_sha256"]) == 64
        assert "particles" not in labels
