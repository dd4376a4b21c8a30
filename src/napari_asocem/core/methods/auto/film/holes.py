"""Support film: what lies beyond the edges of the holes."""

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.methods.auto.evidence import Evidence
from napari_asocem.core.methods.auto.film.arcs import TILE, propose_arcs, sample
from napari_asocem.core.methods.auto.film.edge import Edge, has_film_outside, trace
from napari_asocem.core.model.region_model import Gaussian
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import dilate, opening, outline_steps
from napari_asocem.core.numerics.smoothing import smooth

_SEARCH_SIDE = 128
# Chance alignments of particles reach about this summed darkening per root of length.
MIN_ARC_EVIDENCE = 7.0
_MAX_ARCS = 8
# In cells: the scale at which level and grain are compared, and the bands beside an edge
# that show what this film and this hole look like.
_FEATURE_SIGMA = 2.5
_SAMPLE_BAND = (5, 20)
# Cells that a band needs for a covariance.
_MIN_SAMPLES = 100
# Film under this share of the image is a sliver: too little to learn from, and little to lose.
_SLIVER_SHARE = 0.012
# On the scale from hole (0) to film (1): what still looks like a hole, and the jump at its edge.
_HOLE_LIKENESS, _HOLE_STEP = 0.3, 0.45
# Levels at which a hole is outlined. Thick ice makes a hole look much like film.
_HOLE_OUTLINES = (0.5, 0.85)
# With more holes than this beyond it, an arc is the side of a strand or a crystal.
_MAX_HOLE_SHARE = 0.1
# A smaller opening may be the gap between a crystal and a corner of the image.
_MIN_HOLE_SHARE = 0.02


def find_film(evidence: Evidence, strictness: float) -> Mask:
    """The film beyond every round edge that passes the tests."""
    height, width = evidence.level.shape
    film = np.zeros((height, width), bool)
    edges = _find_edges(evidence, strictness)
    if not edges:
        return film
    cells = (1j * np.arange(height)[:, None] + np.arange(width)).astype(np.complex64)
    maps = evidence.level, evidence.log_grain
    features = np.stack([smooth(values, _FEATURE_SIGMA) for values in maps], axis=-1)
    distances = [edge.distance(cells) for edge in edges]
    holes = []
    for index, distance in enumerate(distances):
        others = distances[:index] + distances[index + 1 :]
        if (found := _film_beyond(distance, others, features)) is not None:
            film |= found
            holes.append(_bands(distance)[0])
    # If one edge's film covers the first edge's hole, they are not the edges of holes.
    if holes and (film & holes[0]).sum() > holes[0].sum() / 2:
        return np.zeros_like(film)
    return film


def _find_edges(evidence: Evidence, strictness: float) -> list[Edge]:
    grid = Grid.with_side(evidence.level.shape, _SEARCH_SIDE)
    if min(grid.cell_shape) < TILE:
        return []
    coarse = grid.reduce(evidence.darkening.real) + 1j * grid.reduce(evidence.darkening.imag)
    arcs, support, positions = propose_arcs(coarse.astype(np.complex64))
    edges = []
    for _ in range(_MAX_ARCS):
        totals = support.sum(axis=1)
        if totals.max() < MIN_ARC_EVIDENCE * strictness:
            break
        best = totals.argmax()
        edge = trace(arcs[best].scaled(grid.factor), evidence)
        if has_film_outside(edge, evidence, strictness):
            edges.append(edge)
        # What this edge explains is no evidence for another.
        points = edge.points()[0] / grid.factor
        points = points[sample(coarse, points)[1]]
        explained = np.zeros(coarse.shape, bool)
        explained[points.imag.astype(int), points.real.astype(int)] = True
        support[best] = 0
        support *= ~sample(dilate(explained, 3), positions)[0]
    return edges


def _bands(distance: Floats) -> tuple[Mask, Mask]:
    """The cells that show what an edge's hole and its film look like."""
    beside = (np.abs(distance) > _SAMPLE_BAND[0]) & (np.abs(distance) < _SAMPLE_BAND[1])
    return beside & (distance < 0), beside & (distance > 0)


def _film_beyond(distance: Floats, others: list[Floats], features: Floats) -> Mask | None:
    """The cells at positive ``distance``, up to the next hole; ``None`` if they are not film."""
    beyond, bands = distance > 0, _bands(distance)
    if beyond.mean() < _SLIVER_SHARE:
        return beyond
    if 1 - beyond.mean() < _MIN_HOLE_SHARE or min(band.sum() for band in bands) < _MIN_SAMPLES:
        return None
    hole, film = (Gaussian.fit(features[band]) for band in bands)
    likeness = film.likeness(features, hole)

    for other in others:  # An edge that faces this one, with a like step, ends the bar of film.
        inner, outer = (band & beyond for band in _bands(other))
        if min(inner.sum(), outer.sum()) > _MIN_SAMPLES and (other[bands[0]] > 0).mean() > 0.5:
            step = np.median(likeness[outer]) - np.median(likeness[inner])
            beyond = beyond & (other > 0) if step > _HOLE_STEP else beyond

    holes = _further_holes(likeness, beyond)
    if holes.sum() > _MAX_HOLE_SHARE * beyond.sum() or np.median(likeness[beyond]) < _HOLE_LIKENESS:
        return None
    return beyond & ~holes


def _further_holes(likeness: Floats, beyond: Mask) -> Mask:
    """Film pales behind its lip too, but a further hole has a sharp edge of its own."""
    holes, width = np.zeros_like(beyond), _SAMPLE_BAND[0]
    for level in _HOLE_OUTLINES:
        pale = opening((likeness < level) & beyond, width)
        if pale.any():
            holes |= pale & (outline_steps(pale, -likeness, width, beyond) > _HOLE_STEP)
    return holes
