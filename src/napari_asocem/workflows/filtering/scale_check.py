"""Noticing picks that were made at another size than their masks: no pick file records it."""

from dataclasses import dataclass

import numpy as np

from napari_asocem.core.arrays import Floats, Shape
from napari_asocem.core.picks import inside_image

# Fewer picks could all lie in one quarter of the image by chance. Five do so once in 1,024 files.
_FEWEST_PICKS = 5
# Binning by 2 reaches half of each side; a box at the edge can add a little.
_BINNED_REACH = 0.51
# A few boxes hang over the edge. Picks from an image half as large again put 55% outside.
_MOST_OUTSIDE = 0.25
_USUAL_FACTORS = (2, 3, 4, 6, 8, 16, 32)


@dataclass
class ScaleCheck:
    """Follows one file's picks. ``reach`` is their largest coordinate, as a share of its side."""

    count: int = 0
    outside: int = 0
    reach: float = 0.0

    def add(self, xy: Floats, shape: Shape) -> None:
        self.count += len(xy)
        self.outside += int(np.count_nonzero(~inside_image(xy, shape)))
        self.reach = max(self.reach, float((xy / shape[::-1]).max()))

    def doubt(self, scale: float) -> str | None:
        """A warning, if the picks, already multiplied by ``scale``, do not fit their images."""
        if self.count < _FEWEST_PICKS:
            return None
        if self.reach <= _BINNED_REACH:
            factor = max(f for f in _USUAL_FACTORS if self.reach * f <= 2 * _BINNED_REACH)
            return (
                f"the coordinates look binned, as all lie within 1/{factor} of the image's sides; "
                f"if they are, give `scale` (perhaps {scale * factor:g})"
            )
        if self.outside > _MOST_OUTSIDE * self.count:
            return (
                "many picks lie outside the image; "
                "if they were made on a larger image than the mask, give a smaller `scale`"
            )
        return None
