"""Kinds of object that the method masks, and that the person wants left alone.

A kind is a Gaussian over the traits of the pieces that were cleared. A piece is released only if
it lies within that Gaussian. Resembling the kept pieces less is not enough, since the examples
may have shown no ice crystal at all.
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
# The usual spread counts as this many pieces, beside those that were cleared.
_USUAL_WEIGHT = 6
# A piece was cleared if less than the first share of it is left, and kept with over the second.
_CLEARED, _KEPT = 0.3, 0.7
# In cells: a smaller piece is a sliver along another, and nobody decides on it.
_LEAST_AREA = 14
# One or two pieces of dirt may be slips. But a micrograph has one edge of film, and nobody clears
# all of that by accident.
_LEAST_CLEARED = {FILM: 1, DIRT: 3}
# For each piece of a kind that was cleared, this many may have been overlooked. Film never is.
_MOST_OVERLOOKED = {FILM: 0.5, DIRT: 3}
# These keep the file small. Only the kept pieces nearest to a kind bound it.
_MOST_RIVALS, _MOST_KINDS = 20, 6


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
        """The pieces to leave."""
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
    """A piece that was only half cleared says nothing."""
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
    """``None`` if the pieces of this kind that were kept contradict it."""
    label, count = cleared[0].label, len(cleared)
    traits = np.array([verdict.traits for verdict in cleared])
    scatter = count * traits.var(axis=0) + _USUAL_WEIGHT * np.square(USUAL_SPREAD[label])
    centre, spread = traits.mean(axis=0), np.sqrt(scatter / (count + _USUAL_WEIGHT))
    distance = _distances(kept, centre, spread)[:, 0]
    # These look as much like the kind as its own members do.
    is_same = distance <= max(_distances(traits, centre, spread).max(), _REACH / 2)
    if is_same.sum() > _MOST_OVERLOOKED[label] * count:
        return None
    distance[is_same] = np.inf
    rivals = [kept[i] for i in np.argsort(distance)[:_MOST_RIVALS] if distance[i] < 2 * _REACH]
    return Release(label, count, tuple(centre.tolist()), tuple(spread.tolist()), tuple(rivals))


def _distances(these: ArrayLike, those: ArrayLike, spread: ArrayLike) -> Floats:
    """A row for each of ``these``, in standard deviations."""
    count = np.size(spread)
    steps = np.reshape(these, (-1, 1, count)) - np.reshape(those, (-1, count))
    return np.asarray(np.linalg.norm(steps / np.asarray(spread), axis=2))
