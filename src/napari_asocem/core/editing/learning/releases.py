"""Kinds of object that the method masks, and that the person wants left alone.

Each piece of the mask is described by a few numbers. A piece is released only if it resembles
one that was cleared, and more than any that was kept: resembling the kept ones less is not
enough, since the examples may have shown no ice crystal at all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Array, Floats, Labels, Mask
from napari_asocem.core.editing.learning.channels import on_clean
from napari_asocem.core.numerics.morphology import Pieces, dilate, opening
from napari_asocem.core.numerics.robust import centre_and_spread, percentiles, spread
from napari_asocem.core.numerics.smoothing import smooth, smooth_within
from napari_asocem.core.segmentation import CLEAN, DIRT, FILM

Traits = tuple[float, ...]

# By about this much the traits differ within a kind. All are logarithms: of the width, the
# darkness of the darkest tenth and of the middle, and the fine and the coarser texture.
_DIRT_SPREAD = (0.35, 0.22, 0.3, 0.15, 0.25)
# Film has any width, and how dark it looks depends on how much of it is the thick rim.
_FILM_SPREAD = (np.inf, 0.5, 0.6, 0.3, 0.5)
TRAIT_COUNT = len(_DIRT_SPREAD)
# In those spreads: how far apart two pieces of one kind may be.
_ALIKE = 2.5
# A piece was cleared if less than the first share of it is left, and kept with over the second.
_CLEARED, _KEPT = 0.3, 0.7
# So many cleared pieces of one kind are no slip, even if up to this many times more were left.
_DELIBERATE, _MOST_OVERLOOKED = 3, 3
# In cells: the σ of the background, and of the darkness.
_BACKGROUND_SIGMA, _DARKNESS_SIGMA = 24.0, 2.0
# On a released piece, a spot stays masked if it has this many times the darkest cleared one's
# darkness: ice on the film. It keeps a rim of this many cells.
_DARKER, _RIM = 1.5, 4
# Keeps the file small. So many pieces cover a kind.
_MOST_STORED = 100


@dataclass(frozen=True)
class Release:
    """What to leave of the pieces that have one ``label``, film or dirt.

    ``cleared`` and ``kept`` are the traits of pieces, and ``darkest`` is the darkest spot in
    those cleared, in units of the noise.
    """

    label: int
    cleared: tuple[Traits, ...]
    kept: tuple[Traits, ...]
    darkest: float

    def find(self, look: "Look") -> tuple[Mask, Mask]:
        """The pieces to leave, and the spots of dirt on them that stay masked."""
        pieces, traits, _ = look.pieces(self.label)
        cleared, kept = (
            _distances(traits, np.array(known), self.label).min(axis=1, initial=np.inf)
            for known in (self.cleared, self.kept)
        )
        released = pieces.select(np.append(False, (cleared <= _ALIKE) & (cleared < kept)))
        spots = released & (look.darkness > _DARKER * self.darkest)
        return released, dilate(opening(spots, 1), _RIM) if spots.any() else spots


class Look:
    """The darkness and texture of a working image against its clean ice, in units of the noise."""

    def __init__(self, image: Floats, labels: Labels) -> None:
        self._labels = labels
        image = image - centre_and_spread(on_clean(image, labels))[0]
        fine, coarse = smooth(image, 1), smooth(image, _DARKNESS_SIGMA)
        bands = image - fine, fine - coarse
        noises = [spread(on_clean(band, labels)) or 1.0 for band in bands]
        self._textures = [np.abs(band) / noise for band, noise in zip(bands, noises, strict=True)]
        background = smooth_within(image, labels == CLEAN, _BACKGROUND_SIGMA)
        self.darkness = (background - coarse) / (2 * noises[1])

    def pieces(self, label: int) -> tuple[Pieces, Floats, Floats]:
        """The pieces with this label, a row of traits for each, and the darkest spot of each."""
        pieces = Pieces(self._labels == label)
        traits, darkest = np.zeros((pieces.count, TRAIT_COUNT)), np.zeros(pieces.count)
        for number, box in enumerate(ndimage.find_objects(pieces.index)):
            inside = pieces.index[box] == number + 1
            darkness = self.darkness[box][inside]
            traits[number] = (
                np.log(len(darkness)) / 2,
                *np.arcsinh(percentiles(darkness, 90, 50)),
                *(np.log(texture[box][inside].mean() + 0.01) for texture in self._textures),
            )
            darkest[number] = darkness.max()
        return pieces, traits, darkest


@dataclass(frozen=True)
class Verdict:
    """What the person did with one piece of the method's mask."""

    label: int
    traits: Traits
    darkest: float
    is_cleared: bool


def verdicts_on(image: Floats, labels: Labels, wanted: Mask) -> list[Verdict]:
    """A piece that was only trimmed, or half cleared, says nothing."""
    look, verdicts = Look(image, labels), []
    for label in (FILM, DIRT):
        pieces, traits, darkest = look.pieces(label)
        left = pieces.sums(wanted)[1:] / pieces.areas()[1:]
        verdicts += [
            Verdict(label, tuple(row), float(dark), bool(share < _CLEARED))
            for row, dark, share in zip(traits.tolist(), darkest, left, strict=True)
            if not _CLEARED <= share <= _KEPT
        ]
    return verdicts


def learn_releases(verdicts: Sequence[Verdict]) -> list[Release]:
    releases = (_learn(label, [v for v in verdicts if v.label == label]) for label in (FILM, DIRT))
    return [release for release in releases if release]


def _learn(label: int, verdicts: Sequence[Verdict]) -> Release | None:
    """A cleared piece counts if its look-alikes bear it out."""
    cleared, kept = (
        np.array([v.traits for v in verdicts if v.is_cleared == side]).reshape(-1, TRAIT_COUNT)
        for side in (True, False)
    )
    to_kept = _distances(cleared, kept, label)
    agreeing = (_distances(cleared, cleared, label) <= _ALIKE).sum(axis=1)
    opposing = (to_kept <= _ALIKE).sum(axis=1)
    # A micrograph has one edge of film, and nobody clears all of that by accident.
    is_upheld = (agreeing > opposing) & (agreeing >= (1 if label == FILM else 2))
    is_deliberate = (agreeing >= _DELIBERATE) & (opposing <= _MOST_OVERLOOKED * agreeing)
    if not (counts := is_upheld | is_deliberate).any():
        return None
    overlooked = (to_kept[is_deliberate] <= _ALIKE / 2).any(axis=0)
    nearness = to_kept[counts].min(axis=0)
    rivals = [i for i in np.argsort(nearness) if not overlooked[i] and nearness[i] <= 2 * _ALIKE]
    darkest = np.array([v.darkest for v in verdicts if v.is_cleared])[counts].max()
    return Release(label, _stored(cleared[counts]), _stored(kept[rivals]), float(darkest))


def _stored(traits: Array) -> tuple[Traits, ...]:
    return tuple(map(tuple, traits[:_MOST_STORED].tolist()))


def _distances(these: Floats, those: Floats, label: int) -> Floats:
    steps = these[:, None] - those.reshape(-1, TRAIT_COUNT)
    return np.asarray(
        np.linalg.norm(steps / (_FILM_SPREAD if label == FILM else _DIRT_SPREAD), axis=2)
    )
