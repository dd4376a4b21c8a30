"""Masking the support film: what lies beyond the edge of a hole, up to the next hole."""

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

# In map cells: the σ by which intensity and local variance are blurred to tell film from ice.
_FEATURE_SIGMA = 2.5
# In map cells from an edge: the band on each side that shows what this film and this hole are like.
_SAMPLE_BAND = (5, 20)
# A band needs this many cells to give a covariance.
_MIN_SAMPLES = 100
# Film under this share of the image has no room for another hole.
_SLIVER_SHARE = 0.05
# Likeness runs from 0 for the hole to 1 for the film. Cells under this likeness may be another
# hole. It is above one half because thick ice makes a hole look much like film.
_HOLE_OUTLINE = 0.7
# The least jump in likeness across the edge of another round hole. It allows for thick ice too.
_HOLE_STEP = 0.45
# The same for a hole that is not round. It is outlined less exactly, so less of its jump is seen.
_PALE_STEP = 0.35
# An edge that passes the test at this strictness may end the film of another edge, even if it is
# too doubtful to mask anything itself.
_FACING_STRICTNESS = 0.1


@dataclass(frozen=True, eq=False)
class Proposal:
    """An edge that may be a hole's, with its arrays on the map grid.

    ``distance`` is each cell's from the edge, in map cells, and is positive outside the hole.
    ``beyond`` is the region that would be film. ``properties`` are those of `compare_sides`.
    """

    distance: Floats
    beyond: Mask
    properties: dict[str, float]

    @property
    def odds(self) -> Floats:
        """The log odds that film lies beyond it."""
        return log_odds(self.properties, weights.EDGE)


def propose_film(evidence: Evidence) -> Iterator[Proposal]:
    """Each edge of `propose_edges` that is enough in view, measured for the test."""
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
    if np.count_nonzero(np.diff(border)) == 2:  # The circle enters once, and leaves once.
        return outside
    points, normals = edge.points()
    pieces = Pieces(outside)
    touched = sample(pieces.index, points + normals * _SAMPLE_BAND[0] / 2)[0]
    return pieces.select(np.bincount(touched, minlength=pieces.count + 1) > 0)


def find_film(evidence: Evidence, strictness: float) -> Mask:
    """A mask on the map grid of the film beyond every round edge that passes the test."""
    film = np.zeros(evidence.level.shape, bool)
    edges = [edge for edge in propose_film(evidence) if passes(edge.odds, _FACING_STRICTNESS)]
    for edge in sorted(edges, key=lambda edge: -edge.odds):
        hole = _bands(edge.distance)[0]
        # An edge is skipped if most of its supposed hole is film that a likelier edge has found. It
        # is then only the far side of a fringe.
        if passes(edge.odds, strictness) and 2 * share(film & hole) <= share(hole):
            others = [other.distance for other in edges if other is not edge]
            film |= edge.beyond & ~_further_holes(edge, others, evidence)
    return film


def _further_holes(edge: Proposal, others: list[Floats], evidence: Evidence) -> Mask:
    """A mask of the other holes that lie beyond an edge, and so are not film.

    ``others`` has a map of distances for each other edge, which may be that of such a hole.

    A Gaussian of intensity and log variance is fitted to each side of the edge, which gives every
    cell a likeness to the film. Another hole begins where that likeness drops abruptly.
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
        # Two edges face each other across the film if each one's hole lies outside the other.
        faces = share(other[ice_band] > 0) > 0.5
        if faces and _are_enough(inner, outer):
            # The likeness is capped at the film's, or a dark lip would make the ordinary film
            # beside it look like a hole.
            jump = min(median(likeness[outer]), 1) - median(likeness[inner])
            if jump > _HOLE_STEP:
                holes |= other < 0

    # The holes of lacey film are not round, so they are sought as pale regions. They must begin
    # with a jump, since film also pales behind its lip, but gently.
    rest, width = edge.beyond & ~holes, _SAMPLE_BAND[0]
    pale = opening((likeness < _HOLE_OUTLINE) & rest, width)
    if pale.any():
        holes |= pale & (outline_steps(pale, -likeness, width, rest) > _PALE_STEP)
    return holes


def _are_enough(*bands: Mask) -> bool:
    return all(np.count_nonzero(band) >= _MIN_SAMPLES for band in bands)


def _bands(distance: Floats) -> tuple[Mask, Mask]:
    """The sample bands on the two sides of an edge: first the hole's, and then the film's."""
    near, far = _SAMPLE_BAND
    return (distance < -near) & (distance > -far), (distance > near) & (distance < far)
