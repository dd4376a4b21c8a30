"""Checking the fields of a profile's file, so that no damaged one reaches a detection."""

from typing import Any

import numpy as np

from napari_asocem.core.editing.learning.additions import Addition
from napari_asocem.core.editing.learning.channels import channel_count
from napari_asocem.core.editing.learning.lessons import Lessons
from napari_asocem.core.editing.learning.outlines import Outline
from napari_asocem.core.editing.learning.releases import Release
from napari_asocem.core.editing.learning.rings import LONG, PATCH, ROUND, description_length
from napari_asocem.core.editing.learning.scale import Scale
from napari_asocem.core.editing.learning.traits import USUAL_SPREAD
from napari_asocem.core.segmentation import DIRT, FILM

# These limits are far wider than anything that is learned. They only keep a damaged file from
# causing an overflow or taking all memory.
_SMALL, _LARGE = 1e-9, 1e9
# The range of an object's radius, in cells of the working grid.
_RADII = (1, 4096)
# The range of the multiples of that radius at which objects are sought.
_SIZES = (0.2, 5)
# The number of such multiples. Each costs a search of the image.
_MOST_SIZES = 32
# The range of `Outline.width`.
_WIDTHS = (0.05, 10)


def lessons_from(stored: dict[str, Any]) -> Lessons:
    """Build `Lessons` from a profile's JSON, or raise a `ValueError` that names the bad field."""
    additions = tuple(map(_addition, _list(stored, "additions")))
    releases = tuple(map(_release, _list(stored, "releases")))
    has_scale = additions or releases or _field(stored, "scale") is not None
    scale = _scale(_field(stored, "scale")) if has_scale else None
    return Lessons(scale, additions, releases, int(_number(stored, "corrected", 0)))


def _scale(stored: Any) -> Scale:
    pixel_size = None if _field(stored, "pixel_size") is None else _number(stored, "pixel_size")
    side, cell = _number(stored, "side", 1), _number(stored, "cell", 1)
    return Scale(side, cell, _number(stored, "particle_diameter"), pixel_size)


def _addition(stored: Any) -> Addition:
    if (form := _field(stored, "form")) not in (ROUND, PATCH, LONG):
        raise ValueError(f"form is not {ROUND}, {PATCH} or {LONG}")
    radius, outline = _number(stored, "radius", *_RADII), _field(stored, "outline")
    length = description_length(form, channel_count(radius))
    sizes = _numbers(_field(stored, "sizes"), "sizes", None, *_SIZES)
    contrast = _numbers(_field(stored, "contrast"), "contrast", length)
    whitening = _rows(stored, "whitening", length)
    if not 0 < len(sizes) <= _MOST_SIZES:
        raise ValueError(f"sizes has {len(sizes)} numbers")
    if len(whitening) != length or np.linalg.norm(np.array(whitening) @ contrast) < _SMALL:
        raise ValueError("whitening does not fit contrast")
    return Addition(
        form,
        int(_number(stored, "marked", 1)),
        radius,
        sizes,
        _number(stored, "darkest"),
        _numbers(_field(stored, "background"), "background", length),
        contrast,
        whitening,
        _number(stored, "threshold", _SMALL, 1),
        Outline(_number(outline, "level", _SMALL, 1), _number(outline, "width", *_WIDTHS)),
    )


def _release(stored: Any) -> Release:
    if (label := _field(stored, "label")) not in (FILM, DIRT):
        raise ValueError(f"label is neither {FILM} nor {DIRT}")
    count = len(USUAL_SPREAD[label])
    return Release(
        int(label),
        int(_number(stored, "cleared", 1)),
        _numbers(_field(stored, "centre"), "centre", count),
        _numbers(_field(stored, "spread"), "spread", count, _SMALL),
        _rows(stored, "rivals", count),
    )


def _field(stored: Any, name: str) -> Any:
    if not isinstance(stored, dict) or name not in stored:
        raise ValueError(f"{name} is missing")
    return stored[name]


def _list(stored: Any, name: str) -> list[Any]:
    if not isinstance(values := _field(stored, name), list):
        raise ValueError(f"{name} is not a list")
    return values


def _rows(stored: Any, name: str, length: int) -> tuple[tuple[float, ...], ...]:
    return tuple(_numbers(row, name, length) for row in _list(stored, name))


def _number(stored: Any, name: str, low: float = _SMALL, high: float = _LARGE) -> float:
    return _numbers([_field(stored, name)], name, 1, low, high)[0]


def _numbers(
    values: Any, name: str, length: int | None, low: float = -_LARGE, high: float = _LARGE
) -> tuple[float, ...]:
    if not isinstance(values, list) or length not in (None, len(values)):
        raise ValueError(f"{name} does not have the right count of numbers")
    if not all(type(value) in (int, float) and low <= value <= high for value in values):
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}")
    return tuple(map(float, values))
