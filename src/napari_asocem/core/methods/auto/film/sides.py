"""Comparing the two sides of a proposed edge, to tell whether film lies beyond it."""

import math

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.methods.auto.evidence import Evidence
from napari_asocem.core.methods.auto.film.arcs import nearest_cells, sample
from napari_asocem.core.methods.auto.film.edge import Edge
from napari_asocem.core.numerics.robust import median

# Bands along the edge, in cells from it; positive is outward. The ice's band starts beyond the
# bright fringe, and the film's beyond its thick lip.
_REACH = 25
_ICE, _LIP, _FILM = (-15, -5), (1, 4), (3, 13)
# From where to where, and how many: a rod or a strand has ice again in one of these strips.
_STRIPS = (1, _REACH + 1, 5)
# The edge is judged in sections of at least this many cells, so that a crystal spoils only one.
_SECTION_LENGTH, _MAX_SECTIONS = 12, 10
# What holds in four sections of five holds along the edge.
_WEAK_PERCENTILE = 20
# A plain difference: of level in standard deviations, and of grain as a log ratio. Larger ones
# count little more, or a black crystal would outweigh everything that speaks against it.
_PLAIN_STEP, _PLAIN_GRAIN = 3.0, 0.5
# Medians of whole regions are taken from every so many rows and columns.
_STRIDE = 4


def compare_sides(edge: Edge, beyond: Mask, evidence: Evidence) -> dict[str, float] | None:
    """The properties that `weights.EDGE` names, or ``None`` if too little of the edge is in view.

    ``beyond`` is the region that would be film. Differences run from -1 to 1, and are positive
    where the outer side is darker or grainier.
    """
    points, normals = edge.points()
    seen = nearest_cells(beyond.shape, points + normals * [[0], [_FILM[0]]])[1].all(axis=0)
    sections = min(_MAX_SECTIONS, int(seen.sum()) // _SECTION_LENGTH + 1)
    kept = np.flatnonzero(seen)[: np.count_nonzero(seen) // sections * sections]
    inner, outer = ~beyond[::_STRIDE, ::_STRIDE], beyond[::_STRIDE, ::_STRIDE]
    if len(kept) < _SECTION_LENGTH / 3 or not inner.any() or not outer.any():
        return None
    points, normals = (part[kept].reshape(sections, -1) for part in (points, normals))
    across = points[..., None] + normals[..., None] * np.arange(-_REACH, _REACH + 2)
    cells, inside = nearest_cells(beyond.shape, across)

    def differences(values: Floats, unit: float) -> Floats:
        """Beside the edge, in the weakest strip, between the whole regions, and at the lip."""
        samples = np.where(inside, values.take(cells) / unit, np.nan)
        ice, lip, film = (_bands(samples, *band)[0] for band in (_ICE, _LIP, _FILM))
        thinned = values[::_STRIDE, ::_STRIDE] / unit
        steps = [
            _typical(film - ice, _WEAK_PERCENTILE),
            np.fmin.reduce([_typical(strip) for strip in _bands(samples, *_STRIPS) - ice]),
            median(thinned[outer]) - median(thinned[inner]),
            _typical(lip - film),
        ]
        return np.where(np.isnan(steps), 0, steps)

    dark = differences(evidence.level, -_PLAIN_STEP * evidence.level_spread)
    grain = differences(evidence.log_grain, _PLAIN_GRAIN)
    dark_beside, dark_strips, dark_whole, lip = np.tanh(dark).tolist()
    grain_beside, grain_strips, grain_whole, _ = np.tanh(grain).tolist()
    darkening = (sample(evidence.darkening, points)[0] * normals.conj()).real
    return {
        "unbroken": _typical(np.median(darkening, axis=1), _WEAK_PERCENTILE),
        "differs_beside": max(dark_beside, grain_beside),
        "differs_throughout": max(min(dark_strips, dark_whole), min(grain_strips, grain_whole)),
        "darker": min(dark_beside, dark_strips),
        "grainier": max(grain_whole, 0),
        "lip": lip,
        # A lip that is much darker than what lies beyond it is a filament on sloping ice.
        "ridge": float(np.tanh(max(dark[-1] - max(dark[0], grain[0], 0), 0) / 2)),
    }


def _bands(samples: Floats, start: int, stop: int, count: int = 1) -> Floats:
    """Each section's median in ``count`` bands between two distances; NaN outside the image."""
    sections, length = samples.shape[:2]
    bands = samples[..., _REACH + start : _REACH + stop].reshape(sections, length, count, -1)
    ascending = np.sort(bands.transpose(2, 0, 1, 3).reshape(count * sections, -1))
    middles = np.count_nonzero(np.isfinite(ascending), axis=1) // 2
    return np.asarray(ascending[np.arange(len(middles)), middles].reshape(count, sections))


def _typical(values: Floats, percentile: float = 50) -> float:
    known = sorted(filter(math.isfinite, values.tolist()))
    return float(known[int(len(known) * percentile / 100)]) if known else math.nan
