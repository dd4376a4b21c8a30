"""Fetching the real micrographs from the repositories that published them, and reducing them."""

import base64
import hashlib
import io
import json
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pooch
import requests
from PIL import Image

from napari_asocem import AsocemError, read_micrograph
from napari_asocem.core.numerics.grid import Grid

HOST = "https://raw.githubusercontent.com"
# Decoders of JPEG differ by far less than this share of an image's mean.
MEAN_TOLERANCE = 0.005


class UnavailableError(Exception):
    """An image cannot be had. The message says why."""


class Originals:
    """Each file is fetched once, and checked against its digest at every use."""

    def __init__(self):
        self.cache = pooch.os_cache("napari-asocem")
        self._is_online = True
        pooch.get_logger().setLevel("WARNING")

    def image(self, labels):
        """The image on which these labels were drawn."""
        source = labels["source"]
        try:
            image = self._from_file(source) if source["sha256"] else self._from_notebook(source)
        except (AsocemError, OSError) as error:
            raise UnavailableError(str(error)) from error
        is_alike = abs(image.mean() / labels["mean"] - 1) < MEAN_TOLERANCE
        if list(image.shape) != labels["shape"] or not is_alike:
            raise UnavailableError("its original does not give the image that was labelled")
        return image

    def _from_file(self, source):
        path = self._fetch(source, source["path"], source["sha256"])
        grey = _grey_of_mrc(path) if path.suffix == ".mrc" else _grey_of_picture(path)
        return _reduced(grey, source["crop"], source["bin"])

    def _from_notebook(self, source):
        """``NOTEBOOK#img0`` is its first picture. Only the image's pixels have a digest."""
        notebook, _, number = source["path"].rpartition("#img")
        path = self._fetch(source, notebook, None)
        with suppress(ValueError, LookupError):
            cells = json.loads(path.read_bytes())["cells"]
            outputs = [each.get("data", {}) for cell in cells for each in cell.get("outputs", [])]
            pictures = [output["image/png"] for output in outputs if "image/png" in output]
            picture = io.BytesIO(base64.b64decode("".join(pictures[int(number)])))
            image = _reduced(_grey_of_picture(picture), source["crop"], source["bin"])
            if hashlib.sha256(image.astype("<u2").tobytes()).hexdigest() == source["pixels_sha256"]:
                return image
        path.unlink()  # If it was damaged in the cache, the next run mends it.
        raise UnavailableError(f"{notebook} holds no picture with the recorded digest")

    def _fetch(self, source, path, digest):
        url = f"{HOST}/{source['repo']}/{source['commit']}/{quote(path)}"
        name = (digest or source["pixels_sha256"]) + Path(path).suffix.lower()
        try:
            return Path(pooch.retrieve(url, digest, name, self.cache, downloader=self._download))
        except ValueError as error:
            raise UnavailableError(f"{url} does not have the recorded digest") from error

    def _download(self, url, output, pooch_instance):
        if not self._is_online:  # Every further file would wait for the same time-out.
            raise UnavailableError(f"{HOST} cannot be reached")
        try:
            pooch.HTTPDownloader()(url, output, pooch_instance)
        except (requests.ConnectTimeout, requests.exceptions.ProxyError) as error:
            self._is_online = False
            raise UnavailableError(f"{HOST} cannot be reached") from error


def _grey_of_picture(file):
    with Image.open(file) as picture:
        if picture.mode.startswith("I"):  # 16 bits.
            return np.asarray(picture, float)
        return np.asarray(picture.convert("RGB"), float).mean(axis=2)


def _grey_of_mrc(path):
    data = read_micrograph(path).data
    if data.dtype.kind == "f":
        return (data - data.min()).astype(float) / np.ptp(data) * np.iinfo(np.uint16).max
    return (data.view(np.uint8) if data.dtype == np.int8 else data).astype(float)


def _reduced(image, crop, binning):
    if crop:
        image = image[crop[0] : crop[1], crop[2] : crop[3]]
    image = image[: len(image) // binning * binning, : image.shape[1] // binning * binning]
    return np.rint(Grid(image.shape, binning).reduce(image)).astype(np.float32)
