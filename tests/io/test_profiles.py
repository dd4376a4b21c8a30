import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_asocem import AsocemError, Profile, learn, segment


@pytest.fixture(scope="module")
def saved(tmp_path_factory, beaded):
    """A file with both kinds of lesson, and its profile."""
    first = beaded[0]
    profile = learn([(first.image, (segment(first.image).labels == 2) | first.beads)])
    assert (len(profile.additions), len(profile.releases)) == (1, 1)
    profile.save(path := tmp_path_factory.mktemp("profile") / "both.json")
    return path, profile


def test_a_profile_comes_back_the_same(saved):
    path, profile = saved
    assert Profile.load(str(path)) == profile == pickle.loads(pickle.dumps(profile))
    assert Profile.load(path).digest == profile.digest
    assert json.loads(path.read_text())["format"] == 1
    assert path.stat().st_size < 10_000


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_editor_may_save_it_its_own_way(saved, tmp_path, encoding):
    stored = json.loads(saved[0].read_text(), parse_int=float) | {"summary": "Beads of 75 Å"}
    text = json.dumps(stored, indent=4, sort_keys=True, ensure_ascii=False)
    (tmp_path / "p.json").write_text(text, encoding, newline="\r\n")
    assert Profile.load(tmp_path / "p.json").digest == saved[1].digest


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "not a profile"),
        (lambda data: data[:-40], "damaged"),
        (lambda data: b"[" * 100_000, "not a profile"),
        (lambda data: b"\xff\x00\x80" * 500_000, "not a profile"),
        (lambda data: b'{"format": 1, "masks": {}}', "not a profile"),
        (lambda data: data.replace(b'"format": 1', b'"format": 2'), "format 2 .* upgrade"),
        (lambda data: data.replace(b'"format": 1', b'"format": "1"'), "format is not a number"),
        (lambda data: data.replace(b'"round"', b'"square"'), "form is not"),
        (lambda data: data.replace(b'"level"', b'"lever"'), r"damaged \(level is missing"),
        (lambda data: data.replace(b'"radius": ', b'"radius": -'), "radius must be"),
    ],
)
def test_a_damaged_file_gets_an_error_that_names_it(saved, tmp_path, damage, message):
    (tmp_path / "p.json").write_bytes(damage(saved[0].read_bytes()))
    with pytest.raises(AsocemError, match=rf"p\.json: .*{message}"):
        Profile.load(tmp_path / "p.json")


def test_a_missing_file_gets_an_error_that_names_it(tmp_path):
    with pytest.raises(AsocemError, match=r"gone\.json: cannot be read"):
        Profile.load(tmp_path / "gone.json")


ODD_VALUES = [None, True, "1", [], {}, [[]], 0, -1, 0.5, 3, 4000, 1e300, 10**400, float("nan")]


@given(data=st.data())
def test_any_changed_field_is_refused_or_still_gives_a_mask(saved, beaded, data):
    stored = json.loads(saved[0].read_text())
    holder, key = stored, data.draw(st.sampled_from(["scale", "additions", "releases"]))
    while isinstance(inner := holder[key], dict | list) and inner and data.draw(st.integers(0, 9)):
        keys = list(inner) if isinstance(inner, dict) else range(len(inner))
        holder, key = inner, data.draw(st.sampled_from(keys))
    holder[key] = data.draw(st.sampled_from(ODD_VALUES))
    (path := saved[0].with_name("changed.json")).write_text(json.dumps(stored))
    try:
        profile = Profile.load(path)
    except AsocemError as error:
        assert "changed.json: the profile is damaged" in str(error)  # noqa: PT017
        return
    if profile.scale == saved[1].scale:
        assert segment(beaded[1].image, profile=profile).mask.dtype == np.bool_
