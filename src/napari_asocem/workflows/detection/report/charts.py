"""The numbers behind the report's two charts. Heights and positions run from 0 to 1."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

_BINS = 20
# Tops of the share axis at which bins and quarters fall on round numbers.
_AXIS_TOPS = (0.2, 0.4, 0.8, 1.0)
_TREND_POINTS = 60
_LEAST_PER_TREND_POINT = 5
# EPU names start with the hole's number, and end with the date and time.
_TIME_IN_NAME = re.compile(r"(?<!\d)20\d{6}_\d{4}(?:\d\d)?(?!\d)")


@dataclass(frozen=True)
class Bar:
    low: float
    high: float
    count: int
    height: float


def axis_top(shares: Sequence[float]) -> float:
    largest = max(shares, default=0)
    return next((top for top in _AXIS_TOPS if top >= largest), 1.0)


def bin_of(share: float, top: float) -> int:
    return min(int(share / top * _BINS), _BINS - 1)


def histogram(shares: Sequence[float], top: float) -> list[Bar]:
    counts = [0] * _BINS
    for share in shares:
        counts[bin_of(share, top)] += 1
    width, tallest = top / _BINS, max(*counts, 1)
    return [Bar(i * width, (i + 1) * width, n, n / tallest) for i, n in enumerate(counts)]


def dots(shares: Sequence[float], top: float) -> list[tuple[float, float]]:
    return [((index + 0.5) / len(shares), share / top) for index, share in enumerate(shares)]


def trend(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """The medians of consecutive groups of points; empty if there are too few."""
    groups = min(_TREND_POINTS, len(points) // _LEAST_PER_TREND_POINT)
    if groups < 3:
        return []
    return [tuple(np.median(part, axis=0)) for part in np.array_split(np.array(points), groups)]


def acquisition_times(names: Sequence[str]) -> list[str] | None:
    """The time in each name, if all have one. File dates only tell when the data were copied."""
    matches = [_TIME_IN_NAME.search(PurePath(name).name) for name in names]
    times = [match[0] for match in matches if match]
    return times if len(times) == len(names) else None
