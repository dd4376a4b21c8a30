"""Support film: what lies beyond the edges of the holes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.methods.auto import weights
from napari_asocem.core.methods.auto.evidence import Evidence
from napari_asocem.core.methods.auto.film.arcs import sample
from napari_asocem.core.methods.auto.film.edge import propose_edges
from napari_asocem.core.methods.auto.film.sides import compare_sides
from napari_asocem.core.methods.auto.odds import log_odds, passes
from napari_asocem.core.model.region_model import Gaussian
from napari_asocem.core.numerics.morphology import Pieces, opening, outline_steps
from napari_asocem.core.numerics.smoothing import smooth

# In cells: the scale at which level and grain are compared, and the bands beside an edge
# that show what this film and this hole look like.
_FEATURE_SIGMA = 2.5
_SAMPLE_BAND = (5, 20)
# Cells that a band needs for a covariance.
_MIN_SAMPLES = 100
# Film under this share of the image has no room for another hole.
_SLIVER_SHARE = 0.05
# On the scale from hole (0) to film (1): where a further hole is outlined, and the jump at its
# edge. Both allow for thick ice, which makes a hole look much like film.
_HOLE_OUTLINE, _HOLE_STEP = 0.7, 0.45
# A hole that is not round is outlined less exactly, so less of its jump is measured.
_PALE_STEP = 0.25
# An edge that is too doubtful to mask anything can still end the film of another.
_FACING_STRICTNESS = 0.1


@dataclass(frozen=True, eq=False)
class Proposal:
    """Each cell's distance from an edge, the region beyond it, and its measured properties."""

    distance: Floats
    beyond: Mask
    properties: dict[str, float]

    @property
    def odds(self) -> Floats:
        return log_odds(self.properties, weights.EDGE)


def propose_film(evidence: Evidence) -> Iterator[Proposal]:
    height, width = evidence.level.shape
    cells = (1j * np.arange(height)[:, None] + np.arange(width)).astype(np.complex64)
    for edge in propose_edges(evidence):
        distance = edge.distance(cells)
        # The circle may enter the image again elsewhere. That stretch is another edge.
        points, normals = edge.points()
        pieces = Pieces(distance > 0)
        touched = sample(pieces.index, points + normals * _SAMPLE_BAND[0] / 2)[0]
        beyond = pieces.select(np.bincount(touched, minlength=pieces.count + 1) > 0)
        if (properties := compare_sides(edge, beyond, evidence)) is not None:
            yield Proposal(distance, beyond, properties)


def find_film(evidence: Evidence, strictness: float) -> Mask:
    """The film beyond every round edge that passes the test."""
    film = np.zeros(evidence.level.shape, bool)
    edges = [edge for edge in propose_film(evidence) if passes(edge.odds, _FACING_STRICTNESS)]
    for edge in sorted(edges, key=lambda edge: -edge.odds):
        hole = _bands(edge.distance)[0]
        # An edge whose hole lies in the film of a likelier one is the far side of a fringe.
        if passes(edge.odds, strictness) and 2 * np.sum(film & hole) <= hole.sum():
            others = [other.distance for other in edges if other is not edge]
            film |= edge.beyond & ~_further_holes(edge, others, evidence)
    return film


def _further_holes(edge: Proposal, others: list[Floats], evidence: Evidence) -> Mask:
    """The other holes beyond an edge. ``others`` are the distances from edges that may be theirs.

    A Gaussian of level and grain is fitted to each side of the edge. A further hole is where the
    likelihood jumps back from the film's to the hole's.
    """
    holes = np.zeros_like(edge.beyond)
    ice_band, film_band = _bands(edge.distance)
    film_band &= edge.beyond
    if edge.beyond.mean() < _SLIVER_SHARE or min(ice_band.sum(), film_band.sum()) < _MIN_SAMPLES:
        return holes
    maps = evidence.level, evidence.log_grain
    features = np.stack([smooth(values, _FEATURE_SIGMA) for values in maps], axis=-1)
    ice, film = (Gaussian.fit(features[band]) for band in (ice_band, film_band))
    likeness = film.likeness(features, ice)

    for other in others:
        inner, outer = (band & edge.beyond for band in _bands(other))
        faces = (other[ice_band] > 0).mean() > 0.5
        if faces and min(inner.sum(), outer.sum()) > _MIN_SAMPLES:
            # A lip is darker than its film, but does not make a hole of the film behind it.
            jump = np.minimum(np.median(likeness[outer]), 1) - np.median(likeness[inner])
            holes |= (other < 0) & (jump > _HOLE_STEP)

    # The holes of lacey film are not round. Film also pales behind its lip, but gently.
    rest, width = edge.beyond & ~holes, _SAMPLE_BAND[0]
    pale = opening((likeness < _HOLE_OUTLINE) & rest, width)
    if pale.any():
        holes |= pale & (outline_steps(pale, -likeness, width, rest) > _PALE_STEP)
    return holes


def _bands(distance: Floats) -> tuple[Mask, Mask]:
    """The cells that show what an edge's hole and its film look like."""
    beside = (np.abs(distance) > _SAMPLE_BAND[0]) & (np.abs(distance) < _SAMPLE_BAND[1])
    return beside & (distance < 0), beside & (distance > 0)
