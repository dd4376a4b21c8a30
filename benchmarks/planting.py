"""Objects of known outline, drawn into real micrographs, to make lessons of other kinds."""

import copy

import numpy as np
from scipy import ndimage
from scoring import CANVAS, draw

_ROD_LENGTH = 6  # In widths.
_CORNERS = np.linspace(-np.pi, np.pi, 48)  # The angles at which an outline is given.


def _dome(distance):
    return np.sqrt(np.maximum(1 - distance**2, 0))


def _flat(distance):
    return np.clip((1 - distance) * 10, 0, 1)


def _shell(distance, radius, width):
    return np.exp(-0.5 * ((distance - radius) / width) ** 2)


def _noise(shape, sigma, rng):
    field = ndimage.gaussian_filter(rng.standard_normal(shape), sigma)
    return field / field.std()


def _outline(radius, variety, rng):
    """The distance from the centre at each of the corners: an ellipse, with shallower lobes."""
    waves = ((2, 0.25), (3, 0.1), (5, 0.05))
    lobes = sum(
        rng.uniform(0, most) * np.cos(n * _CORNERS + rng.uniform(0, 7)) for n, most in waves
    )
    return radius * (1 + variety * lobes)


def darkness(kind, y, x, outline, cell, rng):
    """An object's darkness in units of the noise, at offsets from its centre, all in pixels."""
    radius = outline.mean()
    distance = np.hypot(y, x) / np.interp(np.arctan2(y, x), _CORNERS, outline)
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


def planted(case, image, kind, radius, count, contrast, variety, rng):
    """A copy of a labelled case with objects on its clean area, listed under "taste".

    ``radius`` is a share of the image's side. Contrasts vary by a fifth. With a ``variety`` of 0,
    the objects are round and their sizes vary by a fifth; with 1 they are irregular, and the
    largest are twice as wide as the smallest.
    """
    case, image = copy.deepcopy(case), image.copy()
    side = max(image.shape)
    cell, unit = side / 512, CANVAS / side
    noise = 2 * (ndimage.gaussian_filter(image, cell) - ndimage.gaussian_filter(image, 8 * cell))
    noise = 1.48 * np.median(np.abs(noise - np.median(noise)))
    taken = draw(case["film"] + case["blob"], image.shape).copy()
    case["taste"] = []
    for _ in range(50 * count):
        size = radius * side * (1.2 + 0.22 * variety) ** rng.uniform(-1, 1)
        outline = _outline(size, variety, rng)
        reach = int((_ROD_LENGTH * size if kind == "rod" else outline.max()) + 4 * cell)
        row, column = (rng.integers(reach, length - reach) for length in image.shape)
        box = np.s_[row - reach : row + reach, column - reach : column + reach]
        if len(case["taste"]) == count or taken[box].any():
            continue
        taken[box] = True
        angle = rng.uniform(0, np.pi)
        cos, sin = np.cos(angle), np.sin(angle)
        y, x = np.mgrid[-reach:reach, -reach:reach]
        shade = darkness(kind, y * cos - x * sin, x * cos + y * sin, outline, cell, rng)
        image[box] -= contrast * noise * rng.uniform(0.8, 1.2) * shade
        # As around the benchmark's gold beads, a thin band outside the outline is not scored.
        for name, grown in (("taste", 0), ("unsure", 3 * cell)):
            if kind == "rod":
                along = (_ROD_LENGTH * size + grown) * np.array([-1, 1, 1, -1])
                across = (size + grown) * np.array([-1, -1, 1, 1])
            else:
                along, across = (outline + grown) * [np.cos(_CORNERS), np.sin(_CORNERS)]
            corners = column + along * cos - across * sin, row + along * sin + across * cos
            case[name].append((unit * np.transpose(corners)).tolist())
    return case, image
