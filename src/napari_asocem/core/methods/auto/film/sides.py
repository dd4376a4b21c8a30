"""Comparing the two sides of a proposed edge, to tell whether film lies beyond it.

The inner side is the supposed hole, and the outer side the supposed film. Film is darker than ice,
or has more local variance (grain), or both. It is so all along the edge, and far beyond it. A
crystal, a filament or a chance row of particles fails in one of those ways.
"""

import math

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.methods.auto.evidence import Evidence
from napari_asocem.core.methods.auto.film.arcs import nearest_cells, sample
from napari_asocem.core.methods.auto.film.edge import Edge
from napari_asocem.core.numerics.robust import median

# In map cells: the image is sampled this far to each side of the edge.
_REACH = 25
# Bands along the edge, as ranges of map cells from it; positive is outward. This one shows the ice,
# and keeps clear of the bright fringe.
_ICE = (-15, -5)
# The band of the film's lip: its thickened, darker rim.
_LIP = (1, 4)
# The band of the film behind its lip.
_FILM = (3, 13)
# The outer side is also cut into this many parallel strips. Beyond a rod or a strand, one of them
# shows ice again.
_STRIP_COUNT = 5
# In map cells: the edge is judged in sections of up to about this length, so that a crystal on it
# spoils only one.
_SECTION_LENGTH = 12
# A long edge gets longer sections, and no more than this many.
_MAX_SECTIONS = 10
# In map cells: with less of the edge in view, it is not judged.
_LEAST_LENGTH = 4
# This percentile of the sections is what four in five reach, and stands for the whole edge.
_WEAK_PERCENTILE = 20
# In `Evidence.level_spread`: a clear step of intensity. Steps are divided by it and put through
# tanh, or a black crystal would outweigh everything that speaks against it.
_CLEAR_STEP = 3.0
# The same for the local variance, as the log of a ratio.
_CLEAR_GRAIN = 0.5
# In clear steps: the lip's excess darkness at which ``ridge`` begins to level off.
_CLEAR_RIDGE = 2
# The median of a whole side is taken from one in this many rows and columns, for speed.
_STRIDE = 4


def compare_sides(edge: Edge, beyond: Mask, evidence: Evidence) -> dict[str, float] | None:
    """Measure the properties of an edge that `weights.EDGE` names.

    All but the first run from -1 to 1 at most, and level off once a difference is clear.

    unbroken
        The outward darkening on the edge itself that four sections in five reach, in standard
        deviations of the gradient. A hole's edge has no gaps, and a row of particles has.
    differs_beside
        How much darker or grainier, whichever is more, the band just outside is than the band just
        inside, in four sections of five. Film differs from the ice all along its edge.
    differs_throughout
        The same for the strip outside that differs least, or for the two whole sides if they differ
        less. Film goes on, whereas ice returns behind a filament or a crystal.
    darker
        How much darker the outer side is, in the band beside the edge or in the palest strip,
        whichever is less. Film adds matter, so an outer side that is brighter speaks against it.
    grainier
        How much more local variance the whole outer side has than the inner one, or 0. Carbon has a
        texture of its own, which merely thicker ice lacks.
    lip
        How much darker the first cells outside are than the band behind them. Film is often
        thickened along the rim of a hole.
    ridge
        By how much that lip exceeds the difference between the two sides, or 0. A dark line with
        much the same on both sides is a filament on sloping ice.

    Parameters
    ----------
    edge
        The proposed edge.
    beyond
        The cells of the map grid that would be film.
    evidence
        The maps to compare.

    Returns
    -------
    dict or None
        The properties by name, or ``None`` if too little of the edge is in view.
    """
    points, normals = edge.points()
    seen = nearest_cells(beyond.shape, points + normals * [[0], [_FILM[0]]])[1].all(axis=0)
    sections = min(_MAX_SECTIONS, int(seen.sum()) // _SECTION_LENGTH + 1)
    kept = np.flatnonzero(seen)[: np.count_nonzero(seen) // sections * sections]
    inner, outer = ~beyond[::_STRIDE, ::_STRIDE], beyond[::_STRIDE, ::_STRIDE]
    if len(kept) < _LEAST_LENGTH or not inner.any() or not outer.any():
        return None
    points, normals = (part[kept].reshape(sections, -1) for part in (points, normals))
    across = points[..., None] + normals[..., None] * np.arange(-_REACH, _REACH + 2)
    cells, inside = nearest_cells(beyond.shape, across)

    def differences(values: Floats, unit: float) -> Floats:
        """Four differences of a map, in ``unit``, or 0 for one that lies outside the image.

        Three are outer minus inner: beside the edge, in the weakest strip, and between the whole
        sides. The last is the lip minus the film behind it.
        """
        samples = np.where(inside, values.take(cells) / unit, np.nan)
        ice, lip, film = (_band_medians(samples, *band)[0] for band in (_ICE, _LIP, _FILM))
        strips = _band_medians(samples, 1, _REACH + 1, _STRIP_COUNT)
        thinned = values[::_STRIDE, ::_STRIDE] / unit
        steps = [
            _percentile(film - ice, _WEAK_PERCENTILE),
            np.fmin.reduce([_percentile(strip) for strip in strips - ice]),
            median(thinned[outer]) - median(thinned[inner]),
            _percentile(lip - film),
        ]
        return np.where(np.isnan(steps), 0, steps)

    dark = differences(evidence.level, -_CLEAR_STEP * evidence.level_spread)
    grain = differences(evidence.log_grain, _CLEAR_GRAIN)
    dark_beside, dark_strips, dark_whole, lip = np.tanh(dark).tolist()
    grain_beside, grain_strips, grain_whole, _ = np.tanh(grain).tolist()
    darkening = (sample(evidence.darkening, points)[0] * normals.conj()).real
    return {
        "unbroken": _percentile(np.median(darkening, axis=1), _WEAK_PERCENTILE),
        "differs_beside": max(dark_beside, grain_beside),
        "differs_throughout": max(min(dark_strips, dark_whole), min(grain_strips, grain_whole)),
        "darker": min(dark_beside, dark_strips),
        "grainier": max(grain_whole, 0),
        "lip": lip,
        "ridge": float(np.tanh(max(dark[-1] - max(dark[0], grain[0], 0), 0) / _CLEAR_RIDGE)),
    }


def _band_medians(samples: Floats, start: int, stop: int, count: int = 1) -> Floats:
    """The medians of ``count`` equal bands from ``start`` to ``stop`` cells outside the edge.

    ``samples`` is indexed by section, place along it, and distance across the edge. The result is
    indexed by band and section, and is NaN where a band lies outside the image.
    """
    sections, length = samples.shape[:2]
    bands = samples[..., _REACH + start : _REACH + stop].reshape(sections, length, count, -1)
    ascending = np.sort(bands.transpose(2, 0, 1, 3).reshape(count * sections, -1))
    middles = np.count_nonzero(np.isfinite(ascending), axis=1) // 2
    return np.asarray(ascending[np.arange(len(middles)), middles].reshape(count, sections))


def _percentile(values: Floats, percentile: float = 50) -> float:
    """A percentile of the finite values, by default their median. NaN if there are none."""
    known = sorted(filter(math.isfinite, values.tolist()))
    return float(known[int(len(known) * percentile / 100)]) if known else math.nan
