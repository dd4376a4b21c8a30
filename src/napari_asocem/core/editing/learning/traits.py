"""Describing each piece of the method's mask by a few numbers, its traits."""

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Floats, Labels, Mask
from napari_asocem.core.editing.learning.channels import on_clean
from napari_asocem.core.numerics.morphology import Box, Pieces, dilate, fill_holes
from napari_asocem.core.numerics.robust import centre_and_spread, percentiles, spread
from napari_asocem.core.numerics.smoothing import smooth, smooth_within
from napari_asocem.core.segmentation import CLEAN, DIRT, FILM

# The standard deviation of each trait within a usual kind, for dirt and for film. Film varies more,
# since its look depends on how much of it is the thick rim. All traits are logarithmic.
_SPREADS = {
    "median darkness of the core": (0.3, 0.75),
    "darkest tenth of the core, against that": (0.12, 0.8),
    "fine texture": (0.12, 0.7),
    "coarser texture": (0.2, 1.0),
}
# The same for the traits that only dirt has, since film may have any shape.
_SHAPE_SPREADS = {"width": 0.35, "roundness": 0.14, "darkness of the fringe": 0.15}
USUAL_SPREAD = {
    DIRT: (*(dirt for dirt, _ in _SPREADS.values()), *_SHAPE_SPREADS.values()),
    FILM: tuple(film for _, film in _SPREADS.values()),
}
# In working cells: the σ over which the clean ice is averaged to give the background.
_BACKGROUND_SIGMA = 24.0
# In working cells: the σ of the blur before the darkness is read.
_DARKNESS_SIGMA = 2.0
# A piece's core is the part that lies farther inside than this share of its inner radius. That
# leaves out the clean rim which an outline takes in.
_RIM_SHARE = 0.3
# In working cells: the width of the bright fringe that defocus draws around a thick crystal.
_FRINGE = 4


class Look:
    """Measures the traits of the pieces in a working image, given the method's ``labels``.

    Darkness is measured against the clean ice nearby. It and the textures are in units of the
    noise.
    """

    def __init__(self, image: Floats, labels: Labels) -> None:
        self._labels = labels
        image = image - centre_and_spread(on_clean(image, labels))[0]
        fine, coarse = smooth(image, 1), smooth(image, _DARKNESS_SIGMA)
        bands = image - fine, fine - coarse
        noises = [spread(on_clean(band, labels)) or 1.0 for band in bands]
        self._textures = [np.abs(band) / noise for band, noise in zip(bands, noises, strict=True)]
        background = smooth_within(image, labels == CLEAN, _BACKGROUND_SIGMA)
        self._darkness = (background - coarse) / (2 * noises[1])
        self._pieces: dict[int, tuple[Pieces, Floats]] = {}

    def pieces(self, label: int) -> tuple[Pieces, Floats]:
        """The pieces with this label, and a row of traits for each."""
        if label not in self._pieces:
            pieces = Pieces(self._labels == label)
            rows = [
                self._traits(label, pieces.index[box] == number, box)
                for number, box in enumerate(_boxes(pieces), 1)
            ]
            self._pieces[label] = pieces, np.reshape(rows, (-1, len(USUAL_SPREAD[label])))
        return self._pieces[label]

    def _traits(self, label: int, inside: Mask, box: Box) -> list[float]:
        """One piece's traits, in the order of `USUAL_SPREAD`. ``inside`` masks it in ``box``."""
        darkness = self._darkness[box]
        distance = ndimage.distance_transform_cdt(np.pad(inside, 1), "taxicab")[1:-1, 1:-1]
        core = distance > _RIM_SHARE * distance.max()
        middle, darkest = np.arcsinh(percentiles(darkness[core], 50, 90))
        textures = [np.log(texture[box][core].mean() + 0.01) for texture in self._textures]
        traits = [middle, darkest - middle, *textures]
        if label == FILM:
            return traits
        fringe = darkness[dilate(inside, _FRINGE) & ~inside]
        return [
            *traits,
            np.log(np.count_nonzero(inside)) / 2,
            _roundness(inside & (darkness > np.sinh(middle) / 2)),
            np.arcsinh(fringe.sum() / max(fringe.size, 1)),
        ]


def _boxes(pieces: Pieces) -> list[Box]:
    """A box around each piece and its fringe."""
    return [
        (_widened(rows), _widened(columns)) for rows, columns in ndimage.find_objects(pieces.index)
    ]


def _widened(span: slice) -> slice:
    return slice(max(span.start - _FRINGE, 0), span.stop + _FRINGE)


def _roundness(region: Mask) -> float:
    """The log of the largest inscribed radius over the root of the area: low for a cluster."""
    radius = ndimage.distance_transform_edt(np.pad(fill_holes(region, np.inf), 1)).max()
    return float(np.log(radius + 1) - np.log(np.count_nonzero(region) + 1) / 2)
