"""Sorting painted discs into kinds, by their size and then by their pattern."""

import math
from collections.abc import Sequence

import numpy as np

from napari_asocem.core.arrays import Array, Floats
from napari_asocem.core.editing.learning.examples import Disc
from napari_asocem.core.editing.learning.template import pattern_cosines

# Discs of one kind have radii within this factor of a central one.
_SAME_SIZE = 1.57
# Discs of one kind have at least this cosine similarity to a central one; see `pattern_cosines`.
_SAME_PATTERN = 0.45


def object_numbers(discs: Sequence[Disc]) -> Array:
    """For each disc, the number of the painted object that it lies in, counted from 0."""
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault((d.example, d.piece), len(numbers)) for d in discs], int)


def count_objects(discs: Sequence[Disc]) -> int:
    return int(object_numbers(discs).max(initial=-1)) + 1


def votes(discs: Sequence[Disc]) -> Floats:
    """Each disc's share of its object's one vote, so that a long stroke cannot outvote dabs."""
    numbers = object_numbers(discs)
    return np.asarray(1 / np.bincount(numbers)[numbers])


def radii_at(discs: Sequence[Disc], *shares: float) -> list[float]:
    """Quantiles of the discs' radii at these ``shares``, weighted by their `votes`."""
    discs = sorted(discs, key=lambda disc: disc.radius)
    counted = np.cumsum(votes(discs))
    return [
        discs[index].radius for index in np.searchsorted(counted, counted[-1] * np.array(shares))
    ]


def of_commonest_size(discs: Sequence[Disc]) -> list[Disc]:
    """The group of discs of like radius that has the most votes."""
    if not discs:
        return []
    sizes = np.log([disc.radius for disc in discs])
    weights, reach = votes(discs), math.log(_SAME_SIZE)
    middle = max(np.unique(sizes), key=lambda size: weights[np.abs(sizes - size) < reach].sum())
    return [disc for disc, size in zip(discs, sizes, strict=True) if abs(size - middle) < reach]


def of_commonest_pattern(discs: Sequence[Disc], painted: Floats, background: Floats) -> list[Disc]:
    """The largest group of discs that differ from the background in the same way.

    That drops stray strokes and objects of another kind. ``painted`` has a description for each
    disc, and ``background`` for random points.
    """
    agreement = np.maximum(pattern_cosines(painted, background) - _SAME_PATTERN, 0)
    agrees = agreement[np.argmax(agreement @ votes(discs))] > 0
    return [disc for disc, is_alike in zip(discs, agrees, strict=True) if is_alike]
