"""Sorting painted discs into kinds, by their size and then by their pattern."""

import math
from collections.abc import Sequence

import numpy as np

from napari_asocem.core.arrays import Array, Floats
from napari_asocem.core.editing.learning.examples import Disc
from napari_asocem.core.editing.learning.template import pattern_cosines

# Discs of one kind have radii within this factor of their middle one.
_SAME_SIZE = 1.57
# Their descriptions are at an angle of at least this cosine.
_SAME_PATTERN = 0.45


def object_numbers(discs: Sequence[Disc]) -> Array:
    """From 0 on: the painted object that each disc lies in."""
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault((d.example, d.piece), len(numbers)) for d in discs], int)


def count_objects(discs: Sequence[Disc]) -> int:
    return int(object_numbers(discs).max(initial=-1)) + 1


def votes(discs: Sequence[Disc]) -> Floats:
    """Each object has one vote, so that a long scribble does not outvote a few dabs."""
    numbers = object_numbers(discs)
    return np.asarray(1 / np.bincount(numbers)[numbers])


def radii_at(discs: Sequence[Disc], *shares: float) -> list[float]:
    """The radii under which these shares of the votes lie."""
    discs = sorted(discs, key=lambda disc: disc.radius)
    counted = np.cumsum(votes(discs))
    return [
        discs[index].radius for index in np.searchsorted(counted, counted[-1] * np.array(shares))
    ]


def of_commonest_size(discs: Sequence[Disc]) -> list[Disc]:
    if not discs:
        return []
    sizes = np.log([disc.radius for disc in discs])
    weights, reach = votes(discs), math.log(_SAME_SIZE)
    middle = max(np.unique(sizes), key=lambda size: weights[np.abs(sizes - size) < reach].sum())
    return [disc for disc, size in zip(discs, sizes, strict=True) if abs(size - middle) < reach]


def of_commonest_pattern(discs: Sequence[Disc], painted: Floats, background: Floats) -> list[Disc]:
    """Stray strokes, and objects of another kind, differ from the background in other ways."""
    agreement = np.maximum(pattern_cosines(painted, background) - _SAME_PATTERN, 0)
    agrees = agreement[np.argmax(agreement @ votes(discs))] > 0
    return [disc for disc, is_alike in zip(discs, agrees, strict=True) if is_alike]
