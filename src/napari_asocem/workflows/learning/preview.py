"""A picture of what a profile would change in one micrograph."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from PIL import Image

from napari_asocem.core.arrays import Array, Labels, Mask
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.numerics.morphology import dilate, opening
from napari_asocem.workflows.detection.report.thumbnails import shrink

# A preview is sought among this many micrographs. Each takes a detection, while the user waits.
MOST_TRIED = 5
_SIDE = 480
# From the Okabe-Ito palette, as in napari: vermilion, green and sky blue.
_ADDED, _RELEASED, _UNCHANGED = (213, 94, 0), (0, 158, 115), (86, 180, 233)
_FILL = 0.25


@dataclass(frozen=True, eq=False)
class Preview:
    """``picture`` is in red, green and blue. ``added`` and ``released`` are shares of the area."""

    name: str
    picture: Labels
    added: float
    released: float

    @classmethod
    def of(cls, name: str, image: Array, before: Mask, after: Mask) -> Self:
        grey = shrink(image, _SIDE)
        old, new = (
            np.asarray(Image.fromarray(mask).resize(grey.size, Image.Resampling.NEAREST))
            for mask in (before, after)
        )
        picture = np.asarray(grey.convert("RGB"), float)
        # A binned mask's outline differs from any new one by a thin line, which is not drawn.
        regions = old & new, opening(old & ~new, 1), new & ~old
        for region, colour in zip(regions, (_UNCHANGED, _RELEASED, _ADDED), strict=True):
            picture[region] += _FILL * (colour - picture[region])
            picture[dilate(region, 1.5) & ~region] = colour
        shares = float((after & ~before).mean()), float((before & ~after).mean())
        return cls(name, picture.astype(np.uint8), *shares)

    @property
    def shows_a_change(self) -> bool:
        return bool(self.added or self.released)

    def describe(self) -> str:
        if not self.shows_a_change:
            return f"{self.name} would not change. Its mask is outlined in blue."
        return (
            f"In {self.name}, {self.added:.1%} of the area would be masked as well (orange), and "
            f"{self.released:.1%} released (green). Blue stays masked."
        )


def first_with_a_change(candidates: Iterable[Callable[[], Preview | None]]) -> Preview | None:
    """The first preview that shows a change, or else the first of all.

    Each candidate draws one, or gives ``None`` if its micrograph is not to be tried. An error is
    raised only if no preview could be drawn.
    """
    unchanged: list[Preview] = []
    errors: list[AsocemError] = []
    for draw in candidates:
        try:
            if preview := draw():
                if preview.shows_a_change:
                    return preview
                unchanged.append(preview)
        except AsocemError as error:
            errors.append(error)
        if len(unchanged) + len(errors) == MOST_TRIED:
            break
    if errors and not unchanged:
        raise errors[0]
    return unchanged[0] if unchanged else None
