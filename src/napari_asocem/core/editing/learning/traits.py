"""Describing each piece of the method's mask by a few numbers, its traits."""

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Floats, Labels
from napari_asocem.core.editing.learning.channels import on_clean
from napari_asocem.core.numerics.morphology import Pieces
from napari_asocem.core.numerics.robust import centre_and_spread, percentiles, spread
from napari_asocem.core.numerics.smoothing import smooth, smooth_within
from napari_asocem.core.segmentation import CLEAN, DIRT, FILM

# The traits are logarithms, of: the width; the core's darkness; how much darker its darkest tenth
# is; and its fine and coarser texture.
# By about this much each differs within a kind. Film has any width, and how it looks depends on
# how much of it is the thick rim.
USUAL_SPREAD = {DIRT: (0.35, 0.3, 0.12, 0.12, 0.2), FILM: (100, 0.75, 0.8, 0.7, 1.0)}
TRAIT_COUNT = len(USUAL_SPREAD[DIRT])
# In cells: the σ of the background, and of the darkness.
_BACKGROUND_SIGMA, _DARKNESS_SIGMA = 24.0, 2.0
# The core leaves out this share of a piece's depth, which is the clean rim of its outline.
_RIM_SHARE = 0.3


class Look:
    """The darkness and texture of a working image against its clean ice, in units of the noise."""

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
            self._pieces[label] = pieces, self._measure(pieces)
        return self._pieces[label]

    def _measure(self, pieces: Pieces) -> Floats:
        traits = np.zeros((pieces.count, TRAIT_COUNT))
        for number, box in enumerate(ndimage.find_objects(pieces.index)):
            inside = pieces.index[box] == number + 1
            depth = ndimage.distance_transform_cdt(np.pad(inside, 1), "taxicab")[1:-1, 1:-1]
            core = depth > _RIM_SHARE * depth.max()
            middle, darkest = np.arcsinh(percentiles(self._darkness[box][core], 50, 90))
            traits[number] = (
                np.log(np.count_nonzero(inside)) / 2,
                middle,
                darkest - middle,
                *(np.log(texture[box][core].mean() + 0.01) for texture in self._textures),
            )
        return traits
