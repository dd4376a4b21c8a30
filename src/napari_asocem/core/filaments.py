"""A filament drawn as a straight line, and the stretches of it that are clean."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from napari_asocem.core.arrays import Floats, Mask

# From where to where along a filament, as shares of its length.
Stretch = tuple[float, float]
WHOLE: Stretch = (0.0, 1.0)

# A margin's circles this many to its radius cover a strip to within 1% of its width.
_POINTS_PER_MARGIN = 4
# A line that leaves the image by far, as one of a damaged file does, must not fill the memory.
_MOST_POINTS = 100_000


def clean_stretches(
    ends: Floats, is_dirty: Callable[[Floats], Mask], margin: float, shortest: float, slack: float
) -> list[list[Stretch]]:
    """For each ``[start, end]`` pair of ``(x, y)``. Lengths are in pixels.

    A cut leaves no stretch under ``shortest``, and keeps ``slack`` for rounding the new end.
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
    return [] if dirty.any() else [WHOLE]


def _between(dirty: Mask, shares: Floats, shortest: float, slack: float) -> list[Stretch]:
    if not dirty.any():
        return [WHOLE]
    changes = np.flatnonzero(np.diff(dirty, prepend=True, append=True))
    nears, fars = shares[changes[::2]], shares[changes[1::2] - 1]
    nears, fars = nears + slack * (nears > 0), fars - slack * (fars < 1)
    stretches = zip(nears.tolist(), fars.tolist(), strict=True)
    return [(near, far) for near, far in stretches if far - near >= max(shortest, slack)]
