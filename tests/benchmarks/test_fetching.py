"""The accuracy command against a server on loopback, which holds simulated originals."""

import base64
import hashlib
import json
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import accuracy
import labelled_set
import mrcfile
import numpy as np
import originals
import pytest
from PIL import Image

from napari_asocem.simulate import Scene, simulate

PIXELS = simulate(Scene((160, 200), 8), 0).image
BYTES = np.rint((PIXELS - PIXELS.min()) / np.ptp(PIXELS) * 250).astype(np.uint8)
WORDS = np.rint((PIXELS - PIXELS.min()).astype(float) / np.ptp(PIXELS) * 65535).astype(np.uint16)
DOUBLED = np.pad(BYTES.repeat(2, 0).repeat(2, 1), [(3, 9), (5, 0)])
# Each original's name, its content, its crop and binning, and the image that it should give.
FILES = {
    "with space#1.png": (
        np.dstack([DOUBLED, DOUBLED + 1, DOUBLED + 5]),
        [3, 323, 5, 405],
        2,
        BYTES + 2,
    ),
    "words.png": (WORDS, None, 1, WORDS),
    "floats.mrc": (PIXELS, None, 1, WORDS),
    "bytes.mrc": (BYTES.view(np.int8), None, 1, BYTES),
}


class Site:
    """A server with the originals, and labels that pin them."""

    def __init__(self, folder):
        self.files, self.labels_folder = folder / "site/owner/repo/commit", folder
        self.files.mkdir(parents=True)
        self.requests, self.labels = [], [self._add(n, name) for n, name in enumerate(FILES)]
        site = self

        class Handler(SimpleHTTPRequestHandler):
            def log_request(self, *_):
                site.requests.append(self.path)

        self.server = ThreadingHTTPServer(
            ("127.0.0.1", 0), partial(Handler, directory=folder / "site")
        )
        threading.Thread(target=self.server.serve_forever, args=[0.01], daemon=True).start()

    def _add(self, number, name):
        content, crop, binning, expected = FILES[name]
        path = self.files / name
        mrcfile.write(path, content) if name.endswith("mrc") else Image.fromarray(content).save(
            path
        )
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        source = {"repo": "owner/repo", "commit": "commit", "path": name, "sha256": digest}
        return {
            "name": f"image_{number}",
            "diameter": 8,
            "source": source | {"crop": crop, "bin": binning},
            "shape": list(expected.shape),
            "mean": float(expected.mean()),
            **{kind: [] for kind in ("film", "blob", "unsure")},
        }

    def stop(self):
        self.server.shutdown()
        self.server.server_close()

    def run(self):
        for name, labels in (("micrographs", self.labels), ("more", []), ("other", [])):
            (self.labels_folder / f"{name}.json").write_text(json.dumps(labels))
        labelled_set.labelled_set.cache_clear()
        return accuracy.main(["real"])


@pytest.fixture
def site(tmp_path, monkeypatch):
    site = Site(tmp_path)
    monkeypatch.setattr(originals, "HOST", f"http://127.0.0.1:{site.server.server_port}")
    monkeypatch.setattr(originals.pooch, "os_cache", lambda name: tmp_path / "cache")
    monkeypatch.setattr(labelled_set, "LABELS", tmp_path)
    monkeypatch.setattr(labelled_set, "_originals", originals.Originals)
    monkeypatch.setattr(accuracy, "VARIANTS", ["plain"])
    monkeypatch.delenv(labelled_set.LOCAL_COPY, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield site
    site.stop()
    labelled_set.labelled_set.cache_clear()


def test_originals_are_fetched_once_reduced_and_scored(site, capsys):
    assert site.run() == 0
    first = capsys.readouterr().out
    assert "| auto, plain | 4 |" in first
    for case, (*_, expected) in zip(labelled_set.cases(), FILES.values(), strict=True):
        np.testing.assert_array_equal(case.image, expected)
    assert len(site.requests) == 4
    assert site.run() == 0
    assert (capsys.readouterr().out, len(site.requests)) == (first, 4)


def test_images_that_cannot_be_had_are_named_and_the_rest_are_scored(site, capsys):
    (site.files / "words.png").unlink()
    (site.files / "floats.mrc").write_bytes(b"something else")
    site.labels[3]["source"]["crop"] = [0, 150, 0, 200]
    assert site.run() == 1
    output, errors = capsys.readouterr()
    assert "| auto, plain | 1 |" in output
    assert "leave out: image_1, image_2, image_3" in output
    reasons = dict(
        line.split(" is left out: ") for line in errors.splitlines() if "left out" in line
    )
    assert "404" in reasons["image_1"]
    assert "digest" in reasons["image_2"]
    assert "does not give the image" in reasons["image_3"]


def test_a_damaged_cache_is_mended_and_a_whole_one_needs_no_server(site, tmp_path):
    site.run()
    next((tmp_path / "cache").iterdir()).write_bytes(b"cut short")
    assert (site.run(), len(site.requests)) == (0, 5)
    site.stop()
    assert site.run() == 0


def test_a_picture_in_a_notebook_is_checked_by_its_pixels(site, capsys):
    def show_in_notebook(*names):
        texts = [base64.b64encode((site.files / name).read_bytes()).decode() for name in names]
        outputs = [{"text": "hello"}, *({"data": {"image/png": text}} for text in texts)]
        (site.files / "a b.ipynb").write_text(json.dumps({"cells": [{}, {"outputs": outputs}]}))

    digest = hashlib.sha256((BYTES + 2).astype("<u2").tobytes()).hexdigest()
    site.labels[0]["source"] |= {"path": "a b.ipynb#img1", "sha256": None, "pixels_sha256": digest}
    show_in_notebook("with space#1.png", "words.png")
    assert site.run() == 1
    assert "image_0 is left out: a b.ipynb holds no picture with" in capsys.readouterr().err
    show_in_notebook("words.png", "with space#1.png")
    assert site.run() == 0
    np.testing.assert_array_equal(labelled_set.cases()[0].image, BYTES + 2)


def test_without_a_server_there_are_no_figures(site, capsys):
    site.stop()
    assert site.run() == 1
    assert "|" not in capsys.readouterr().out


def test_a_local_copy_is_used_with_its_picks_and_nothing_is_fetched(site, tmp_path, monkeypatch):
    folder = tmp_path / "copy/benchmark/micrographs"
    folder.mkdir(parents=True)
    Image.fromarray(BYTES).save(folder / "image_0.png")
    (folder / "cases.json").write_text('[{"name": "image_0", "particles": [[30, 40]]}]')
    monkeypatch.setenv(labelled_set.LOCAL_COPY, str(tmp_path / "copy"))
    assert site.run() == 1
    (case,) = labelled_set.cases()
    assert np.array(case.truth.particles).tolist() == [[40], [30]]
    assert site.requests == []
