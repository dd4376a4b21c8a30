"""Objects of known outline, drawn into real micrographs, to make lessons of other kinds."""

import copy

import numpy as np
from labelled_set import scorer
from scipy import ndimage

CANVAS = 1000  # The scorer gives shapes on a canvas whose long side has this many units.
_ROD_LENGTH = 6  # In widths.


def _dome(distance):
    return np.sqrt(np.maximum(1 - distance**2, 0))


def _flat(distance):
    return np.clip((1 - distance) * 10, 0, 1)


def _shell(distance, radius, width):
    return np.exp(-0.5 * ((distance - radius) / width) ** 2)


def _noise(shape, sigma, rng):
    field = ndimage.gaussian_filter(rng.standard_normal(shape), sigma)
    return field / field.std()


def darkness(kind, y, x, radius, cell, rng):
    """An object's darkness in units of the noise, at offsets from its centre, all in pixels."""
    distance = np.hypot(y, x) / radius
    membrane = 1.2 * cell / radius
    if kind == "vesicle":
        return 2.2 * _shell(distance, 0.92, membrane) + 0.25 * _flat(distance)
    if kind == "onion":
        return sum(1.8 * _shell(distance, at, membrane) for at in (0.92, 0.7, 0.48))
    if kind == "aggregate":
        return (0.6 + 1.2 * _noise(distance.shape, 2 * cell, rng)) * _flat(distance)
    if kind == "grainy patch":
        return 1.3 * _noise(distance.shape, 0.6 * cell, rng) * _flat(distance)
    if kind == "lattice":
        return 1.1 * np.sin(x / cell) * np.sin(y / cell) * 2 * _flat(distance)
    if kind == "pale disc":
        return 0.7 * _flat(distance)
    if kind == "bubble":
        return -1.8 * _dome(distance)
    if kind == "bead":
        return 3.5 * _dome(distance)
    if kind == "drop":
        return 2.0 * _flat(distance)
    if kind == "rod":
        return 1.6 * _dome(y / radius) * _flat(np.abs(x) / (_ROD_LENGTH * radius))
    raise ValueError(kind)


def planted(case, image, kind, radius, count, contrast, rng):
    """A copy of a labelled case with objects on its clean area, listed under "taste".

    ``radius`` is a share of the image's side. Sizes vary by a fifth, and contrasts too.
    """
    case, image = copy.deepcopy(case), image.copy()
    side = max(image.shape)
    cell, unit = side / 512, CANVAS / side
    noise = 2 * (ndimage.gaussian_filter(image, cell) - ndimage.gaussian_filter(image, 8 * cell))
    noise = 1.48 * np.median(np.abs(noise - np.median(noise)))
    taken = scorer().draw(case["film"] + case["blob"], image.shape).copy()
    case["taste"] = []
    for _ in range(50 * count):
        size = radius * side * rng.uniform(0.8, 1.2)
        reach = int(size * (_ROD_LENGTH if kind == "rod" else 1) + 4 * cell)
        row, column = (rng.integers(reach, length - reach) for length in image.shape)
        box = np.s_[row - reach : row + reach, column - reach : column + reach]
        if len(case["taste"]) == count or taken[box].any():
            continue
        taken[box] = True
        angle = rng.uniform(0, np.pi)
        cos, sin = np.cos(angle), np.sin(angle)
        y, x = np.mgrid[-reach:reach, -reach:reach]
        shade = darkness(kind, y * cos - x * sin, x * cos + y * sin, size, cell, rng)
        image[box] -= contrast * noise * rng.uniform(0.8, 1.2) * shade
        # As around the benchmark's gold beads, a thin band outside the outline is not scored.
        for name, grown in (("taste", 0), ("unsure", 3 * cell)):
            across, along = size + grown, _ROD_LENGTH * size + grown
            corners = [(-along, -across), (along, -across), (along, across), (-along, across)]
            case[name].append(
                [[unit * (column + a * cos - b * sin), unit * (row + a * sin + b * cos)]
                 for a, b in corners]
                if kind == "rod"
                else [unit * value for value in (column, row, across, across)]
            )  # fmt: skip
    return case, image
