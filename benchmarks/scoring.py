"""Scoring a mask against labelled outlines. docs/benchmarks.md defines the figures."""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

# Shapes are given on a canvas whose long side has this many units.
CANVAS = 1000
# In those units: a band inside each outline goes unscored, since the outlines are no finer.
EDGE_SLACK = 4
VARIANTS = ("plain", "turned", "counts", "fullsize")


@dataclass
class Truth:
    """``dirty`` and ``clean`` are the scored pixels. ``film`` and ``blobs`` are parts of the first.

    ``particles`` has the rows and columns of the picks on clean ice, and ``radius`` is theirs.
    """

    film: np.ndarray
    blobs: list[np.ndarray]
    dirty: np.ndarray
    clean: np.ndarray
    particles: tuple[np.ndarray, np.ndarray]
    radius: float


def draw(shapes, image_shape):
    """The pixels inside any of the polygons and ellipses."""
    scale = max(image_shape) / CANVAS
    canvas = Image.new("1", image_shape[::-1])
    pen = ImageDraw.Draw(canvas)
    for item in shapes:
        if isinstance(item[0], list):
            pen.polygon([(x * scale, y * scale) for x, y in item], fill=1)
        else:
            x, y, rx, ry = (value * scale for value in item)
            pen.ellipse((x - rx, y - ry, x + rx, y + ry), fill=1)
    return np.asarray(canvas)


def truth_of(labels, shape):
    slack = EDGE_SLACK * max(shape) / CANVAS
    film = draw(labels["film"], shape)
    labelled = film | draw(labels["blob"], shape)
    clean = ~labelled & ~draw(labels["unsure"], shape)
    dirty, radius = labelled, labels["diameter"] / 2
    if labelled.any():
        dirty = ndimage.distance_transform_edt(labelled) > slack
        clean &= ndimage.distance_transform_edt(~labelled) > max(slack, radius)
    blobs = [blob for item in labels["blob"] if (blob := draw([item], shape) & dirty & ~film).any()]
    x, y = np.array(labels.get("particles", []), int).reshape(-1, 2).T
    y, x = y.clip(0, shape[0] - 1), x.clip(0, shape[1] - 1)
    return Truth(film & dirty, blobs, dirty, clean, (y[clean[y, x]], x[clean[y, x]]), radius)


def detect(detector, image, diameter, variant):
    """The mask that ``detector(image, diameter)`` gives for a variant, on the image's own grid."""
    rng = np.random.default_rng(0)
    if variant == "turned":
        return np.rot90(detector(np.rot90(image).copy(), diameter), -1)
    if variant == "counts":
        image = image / image.std() * 20 + 30000
        image.flat[rng.choice(image.size, 20)] += 2000  # Hot pixels.
    if variant == "fullsize":
        factor = round(4096 / max(image.shape))
        large = np.kron(image, np.ones((factor, factor), np.float32))
        noise = rng.standard_normal(large.shape, np.float32)
        large += noise * float(0.2 * factor * np.diff(image).std())
        mask = detector(large, diameter and diameter * factor)
        return mask[factor // 2 :: factor, factor // 2 :: factor]
    return detector(image, diameter)


def measure(mask, truth):
    """The figures of one image."""

    def share(region):
        return float(mask[region].mean()) if region.any() else None

    lost = [False] * len(truth.particles[0])
    if lost and mask.any():
        lost = (ndimage.distance_transform_edt(~mask)[truth.particles] <= truth.radius).tolist()
    return {
        "particles_lost": lost,
        "sensitivity": share(truth.dirty),
        "specificity": float((~mask)[truth.clean].mean()),
        "film": share(truth.film),
        "blobs": [bool(mask[blob].mean() >= 0.5) for blob in truth.blobs],
    }


def is_failure(row):
    return row["specificity"] < 0.9 or (row["sensitivity"] is not None and row["sensitivity"] < 0.5)


def summarise(rows):
    """The figures of many images. One that none of them has is ``None``."""

    def mean(values):
        known = [value for value in values if value is not None]
        return round(float(np.mean(known)), 4) if known else None

    return {
        "images": len(rows),
        "sensitivity": mean(row["sensitivity"] for row in rows),
        "specificity": mean(row["specificity"] for row in rows),
        "film": mean(row["film"] for row in rows),
        "blobs": mean(found for row in rows for found in row["blobs"]),
        "particles_lost": mean(lost for row in rows for lost in row["particles_lost"]),
        "failures": sum(map(is_failure, rows)),
    }
