"""Kinds of object that the method masks, and that the person wants left alone.

A piece is a connected region of the method's mask, and to release it is to unmask it. A kind is a
Gaussian over the `traits` of the pieces that the person cleared. A piece is released only if it
lies within that Gaussian, and nearer to its centre than to any piece that was kept. The second test
alone is not enough, since the examples may have shown no ice crystal at all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from napari_asocem.core.arrays import Floats, Labels, Mask
from napari_asocem.core.editing.learning.traits import USUAL_SPREAD, Look
from napari_asocem.core.segmentation import DIRT, FILM

Traits = tuple[float, ...]

# In standard deviations: how far from its kind's centre a piece may lie.
_REACH = 4.2
# A kind's spread is pooled from that of its cleared pieces and `USUAL_SPREAD`, which counts as this
# many pieces.
_USUAL_WEIGHT = 6
# A piece was cleared if less than this share of it is left in the corrected mask.
_CLEARED = 0.3
# It was kept if more than this share is left.
_KEPT = 0.7
# In working cells: a piece of a smaller area is a sliver along another, and nobody decides on it.
_LEAST_AREA = 14
# How many cleared pieces a kind needs. One or two pieces of dirt may be slips. But a micrograph has
# one edge of film, and nobody clears all of that by accident.
_LEAST_CLEARED = {FILM: 1, DIRT: 3}
# For each cleared piece of a kind, this many may have been kept by oversight. More contradict the
# kind. Film is hard to overlook.
_MOST_OVERLOOKED = {FILM: 0.5, DIRT: 3}
# A kind stores this many kept pieces at most: the nearest ones, which are those that bound it.
_MOST_RIVALS = 20
# No more kinds than this are learned, which keeps the profile's file small.
_MOST_KINDS = 6


@dataclass(frozen=True)
class Release:
    """One kind of piece to leave.

    Attributes
    ----------
    label
        Film or dirt.
    cleared
        How many pieces taught it.
    centre, spread
        The mean and standard deviation of each of their traits.
    rivals
        The traits of similar pieces that were kept.
    """

    label: int
    cleared: int
    centre: Traits
    spread: Traits
    rivals: tuple[Traits, ...]

    def find(self, look: Look) -> Mask:
        """A mask on the working grid of the pieces of this kind."""
        pieces, traits = look.pieces(self.label)
        to_rivals = _distances(traits, self.rivals, self.spread).min(axis=1, initial=_REACH)
        is_alike = _distances(traits, self.centre, self.spread)[:, 0] < to_rivals
        return pieces.select(np.append(False, is_alike))


@dataclass(frozen=True)
class Verdict:
    """What the person did with one piece of the method's mask."""

    label: int
    traits: Traits
    is_cleared: bool


def verdicts_on(image: Floats, labels: Labels, wanted: Mask) -> list[Verdict]:
    """Which pieces of the method's ``labels`` the ``wanted`` mask clears, and which it keeps.

    All arrays are on the working grid. A piece that was only half cleared gets no verdict.
    """
    look, verdicts = Look(image, labels), []
    for label in (FILM, DIRT):
        pieces, traits = look.pieces(label)
        areas = pieces.areas()[1:]
        left = pieces.sums(wanted)[1:] / areas
        verdicts += [
            Verdict(label, tuple(row), bool(share < _CLEARED))
            for row, area, share in zip(traits.tolist(), areas, left, strict=True)
            if area >= _LEAST_AREA and not _CLEARED <= share <= _KEPT
        ]
    return verdicts


def learn_releases(verdicts: Sequence[Verdict]) -> list[Release]:
    """The kinds that were cleared: film first, and then from the most often cleared on."""
    releases: list[Release] = []
    for label in (FILM, DIRT):
        cleared = [v for v in verdicts if v.label == label and v.is_cleared]
        kept = [v.traits for v in verdicts if v.label == label and not v.is_cleared]
        while cleared and len(releases) < _MOST_KINDS:
            traits = np.array([verdict.traits for verdict in cleared])
            alike = _distances(traits, traits, USUAL_SPREAD[label]) <= _REACH
            members = alike[alike.sum(axis=1).argmax()]
            if members.sum() < _LEAST_CLEARED[label]:
                break
            if release := _kind([cleared[index] for index in np.flatnonzero(members)], kept):
                releases.append(release)
            cleared = [cleared[index] for index in np.flatnonzero(~members)]
    return releases


def _kind(cleared: Sequence[Verdict], kept: Sequence[Traits]) -> Release | None:
    """The kind of these cleared pieces, or ``None`` if too many like them were kept."""
    label, count = cleared[0].label, len(cleared)
    traits = np.array([verdict.traits for verdict in cleared])
    scatter = count * traits.var(axis=0) + _USUAL_WEIGHT * np.square(USUAL_SPREAD[label])
    centre, spread = traits.mean(axis=0), np.sqrt(scatter / (count + _USUAL_WEIGHT))
    distance = _distances(kept, centre, spread)[:, 0]
    # Kept pieces that look as much like the kind as its own members do were either overlooked, or
    # contradict it. They are no rivals.
    is_same = distance <= max(_distances(traits, centre, spread).max(), _REACH / 2)
    if is_same.sum() > _MOST_OVERLOOKED[label] * count:
        return None
    distance[is_same] = np.inf
    rivals = [kept[i] for i in np.argsort(distance)[:_MOST_RIVALS] if distance[i] < 2 * _REACH]
    return Release(label, count, tuple(centre.tolist()), tuple(spread.tolist()), tuple(rivals))


def _distances(these: ArrayLike, those: ArrayLike, spread: ArrayLike) -> Floats:
    """The distance in standard deviations from each of ``these`` traits to each of ``those``."""
    count = np.size(spread)
    steps = np.reshape(these, (-1, 1, count)) - np.reshape(those, (-1, count))
    return np.asarray(np.linalg.norm(steps / np.asarray(spread), axis=2))
