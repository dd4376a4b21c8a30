"""Describing each piece of the method's mask by a few numbers, its traits."""

import numpy as np
from scipy import ndimage

from napari_asocem.core.arrays import Floats, Labels
from napari_asocem.core.editing.learning.channels import on_clean
from napari_asocem.core.numerics.morphology import Pieces
from napari_asocem.core.numerics.robust import centre_and_spread, percentiles, spread
from napari_asocem.core.numerics.smoothing import smooth, smooth_within
from napari_asocem.core.segmentation import CLEAN, DIRT, FILM

# The traits are logarithms, of: the width; the darkness of the darkest tenth, the middle and the
# palest tenth of the core; and the core's fine and coarser texture.
# By about this much each differs within a kind. Film has any width, and how it looks depends on
# how much of it is the thick rim.
USUAL_SPREAD = {DIRT: (0.35, 0.2, 0.25, 0.4, 0.12, 0.2), FILM: (100, 0.5, 0.6, 1.0, 0.35, 0.5)}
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
        self.darkness = (background - coarse) / (2 * noises[1])
        self._pieces: dict[int, tuple[Pieces, Floats, Floats]] = {}

    def pieces(self, label: int) -> tuple[Pieces, Floats, Floats]:
        """The pieces with this label, a row of traits for each, and the darkest spot of each."""
        if label not in self._pieces:
            self._pieces[label] = self._measure(Pieces(self._labels == label))
        return self._pieces[label]

    def _measure(self, pieces: Pieces) -> tuple[Pieces, Floats, Floats]:
        traits, darkest = np.zeros((pieces.count, TRAIT_COUNT)), np.zeros(pieces.count)
        for number, box in enumerate(ndimage.find_objects(pieces.index)):
            inside = pieces.index[box] == number + 1
            depth = ndimage.distance_transform_cdt(np.pad(inside, 1), "taxicab")[1:-1, 1:-1]
            core = depth > _RIM_SHARE * depth.max()
            traits[number] = (
                np.log(np.count_nonzero(inside)) / 2,
                *np.arcsinh(percentiles(self.darkness[box][core], 90, 50, 10)),
                *(np.log(texture[box][core].mean() + 0.01) for texture in self._textures),
            )
            darkest[number] = self.darkness[box][inside].max()
        return pieces, traits, darkest
