"""A filament drawn as a straight line, and the stretches of it that are clean."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from napari_asocem.core.arrays import Floats, Mask

# A part of a filament, from where to where along it, as shares of its length.
Stretch = tuple[float, float]
WHOLE: Stretch = (0.0, 1.0)

# A filament is tested at this many points for each margin's length. The circles around them then
# cover the strip along it to within 1% of its width.
_POINTS_PER_MARGIN = 4
# No filament gets more points than this, so that wild coordinates cannot fill the memory.
_MOST_POINTS = 100_000


def clean_stretches(
    ends: Floats, is_dirty: Callable[[Floats], Mask], margin: float, shortest: float, slack: float
) -> list[list[Stretch]]:
    """Cut the contaminated parts out of straight filaments. All lengths are in pixels.

    Parameters
    ----------
    ends
        Of shape ``(n, 2, 2)``: the start and the end of each filament, as ``(x, y)``.
    is_dirty
        Says for rows of ``(x, y)`` which points are too near to contamination.
    margin
        The distance that ``is_dirty`` keeps. It sets how closely the points are spaced.
    shortest
        A stretch that a cut leaves is dropped if it is shorter than this.
    slack
        Each new end is moved this much further in, so that it is still clean when rounded.

    Returns
    -------
    list
        The clean stretches of each filament: ``[WHOLE]`` if it is all clean.
    """
    step = max(1.0, margin / _POINTS_PER_MARGIN)
    lengths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    shares = [
        np.linspace(0, 1, min(math.ceil(length / step), _MOST_POINTS) + 1) for length in lengths
    ]
    points = [
        start + share[:, None] * (end - start)
        for (start, end), share in zip(ends, shares, strict=True)
    ]
    verdicts = np.split(is_dirty(np.concatenate(points)), np.cumsum(list(map(len, shares)))[:-1])
    return [
        _between(dirty, share, shortest / length, slack / length) if length else _point(dirty)
        for dirty, share, length in zip(verdicts, shares, lengths, strict=True)
    ]


def remainder(stretches: list[Stretch]) -> list[Stretch]:
    """The parts of a filament outside these."""
    bounds = [0.0, *(bound for stretch in stretches for bound in stretch), 1.0]
    return [(near, far) for near, far in list(pairwise(bounds))[::2] if far > near]


def _point(dirty: Mask) -> list[Stretch]:
    """The stretches of a filament of no length."""
    return [] if dirty.any() else [WHOLE]


def _between(dirty: Mask, shares: Floats, shortest: float, slack: float) -> list[Stretch]:
    """The stretches between the ``dirty`` points. All lengths are shares of the filament's."""
    if not dirty.any():
        return [WHOLE]
    changes = np.flatnonzero(np.diff(dirty, prepend=True, append=True))
    nears, fars = shares[changes[::2]], shares[changes[1::2] - 1]
    nears, fars = nears + slack * (nears > 0), fars - slack * (fars < 1)
    stretches = zip(nears.tolist(), fars.tolist(), strict=True)
    return [(near, far) for near, far in stretches if far - near >= max(shortest, slack)]
