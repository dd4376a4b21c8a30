"""Support film: what lies beyond the edges of the holes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.methods.auto import weights
from napari_asocem.core.methods.auto.evidence import Evidence
from napari_asocem.core.methods.auto.film.arcs import sample
from napari_asocem.core.methods.auto.film.edge import Edge, propose_edges
from napari_asocem.core.methods.auto.film.sides import compare_sides
from napari_asocem.core.methods.auto.odds import log_odds, passes
from napari_asocem.core.model.region_model import Gaussian
from napari_asocem.core.numerics.morphology import Pieces, opening, outline_steps, share
from napari_asocem.core.numerics.robust import median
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
    for edge in propose_edges(evidence):
        distance = edge.distance(evidence.level.shape, _SAMPLE_BAND[1])
        beyond = _side_of(edge, distance > 0)
        if (properties := compare_sides(edge, beyond, evidence)) is not None:
            yield Proposal(distance, beyond, properties)


def _side_of(edge: Edge, outside: Mask) -> Mask:
    """The cells ``outside`` a hole's circle that lie beyond this stretch of it.

    The circle may enter the image again elsewhere. That stretch is another edge.
    """
    border = np.concatenate([outside[0], outside[:, -1], outside[-1, ::-1], outside[::-1, 0]])
    if np.count_nonzero(np.diff(border)) == 2:  # It enters once, and leaves once.
        return outside
    points, normals = edge.points()
    pieces = Pieces(outside)
    touched = sample(pieces.index, points + normals * _SAMPLE_BAND[0] / 2)[0]
    return pieces.select(np.bincount(touched, minlength=pieces.count + 1) > 0)


def find_film(evidence: Evidence, strictness: float) -> Mask:
    """The film beyond every round edge that passes the test."""
    film = np.zeros(evidence.level.shape, bool)
    edges = [edge for edge in propose_film(evidence) if passes(edge.odds, _FACING_STRICTNESS)]
    for edge in sorted(edges, key=lambda edge: -edge.odds):
        hole = _bands(edge.distance)[0]
        # An edge whose hole lies in the film of a likelier one is the far side of a fringe.
        if passes(edge.odds, strictness) and 2 * share(film & hole) <= share(hole):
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
    if share(edge.beyond) < _SLIVER_SHARE or not _are_enough(ice_band, film_band):
        return holes
    maps = evidence.level, evidence.log_grain
    features = np.stack([smooth(values, _FEATURE_SIGMA).ravel() for values in maps])
    ice, film = (Gaussian.fit(features.compress(b.ravel(), 1).T) for b in (ice_band, film_band))
    likeness = film.likeness(features.T, ice).reshape(holes.shape)

    for other in others:
        inner, outer = (band & edge.beyond for band in _bands(other))
        faces = share(other[ice_band] > 0) > 0.5
        if faces and _are_enough(inner, outer):
            # A lip is darker than its film, but does not make a hole of the film behind it.
            jump = min(median(likeness[outer]), 1) - median(likeness[inner])
            if jump > _HOLE_STEP:
                holes |= other < 0

    # The holes of lacey film are not round. Film also pales behind its lip, but gently.
    rest, width = edge.beyond & ~holes, _SAMPLE_BAND[0]
    pale = opening((likeness < _HOLE_OUTLINE) & rest, width)
    if pale.any():
        holes |= pale & (outline_steps(pale, -likeness, width, rest) > _PALE_STEP)
    return holes


def _are_enough(*bands: Mask) -> bool:
    return all(np.count_nonzero(band) >= _MIN_SAMPLES for band in bands)


def _bands(distance: Floats) -> tuple[Mask, Mask]:
    """The cells that show what an edge's hole and its film look like."""
    near, far = _SAMPLE_BAND
    return (distance < -near) & (distance > -far), (distance > near) & (distance < far)
