"""The maps in which a kind of object is sought: the intensity, and the texture in each octave.

An octave is a band of detail between two blurs, one twice as wide as the other. Its texture is the
magnitude of that band.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Labels, Mask
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import dilate
from napari_asocem.core.numerics.robust import centre_and_spread, spread
from napari_asocem.core.numerics.smoothing import gradient, smooth, smooth_within
from napari_asocem.core.segmentation import CLEAN, FILM

# The grid is halved while an object's radius keeps this many cells, which resolve its rings.
_CELLS_PER_RADIUS = 5.0
# In working cells: from this radius on it is halved at least once, to speed up the search.
_HALVED_FROM = 3.5
# Wider octaves than this show only an object's outline, which the intensity does better.
_MOST_OCTAVES = 4
# In standard deviations: texture is capped here, so that one sharp speck does not outweigh a whole
# faint object.
_TEXTURE_CAP = 5.0
# In standard deviations: beyond this, intensity grows only logarithmically, for the same reason.
_INTENSITY_KNEE = 3.0
# In radii: ice is uneven, so the intensity is measured against the clean area's mean within this σ.
_INTENSITY_BACKGROUND = 3.0
# In radii: the same for the textures.
_TEXTURE_BACKGROUND = 4.0
# In radii: the σ of the blur before an object's darkness is read.
_DARKNESS_SIGMA = 0.2
# In radii: masked cells this near to dirt of another kind are hidden with it.
_HALO = 0.6
# With less clean area than this share, the noise is measured on the whole image.
_LEAST_CLEAN_SHARE = 0.05


def halvings(radius: float) -> int:
    """How often the grid is halved for objects of ``radius`` cells."""
    return max(int(radius >= _HALVED_FROM), int(math.log2(max(radius / _CELLS_PER_RADIUS, 1))))


def channel_count(radius: float) -> int:
    """How many maps there are for objects of ``radius`` working cells.

    They are the intensity, each octave's texture, and with two octaves or more, `_stripes`.
    """
    octaves = _octaves(radius)
    return 1 + octaves + (octaves > 1)


def _octaves(radius: float) -> int:
    return min(max(round(math.log2(radius)) - 1, 1), _MOST_OCTAVES)


@dataclass(frozen=True, eq=False)
class Channels:
    """The maps of one image, binned to suit objects of one size.

    Attributes
    ----------
    maps
        Indexed by channel, row and column. The first is the intensity. They are in units of the
        image's own noise, and are about 0 on clean ice.
    grid
        Their cells, laid over the working image.
    radius
        The objects' radius, in those cells.
    masked
        The share of each cell that the method masks.
    film
        Where the method finds support film.
    """

    maps: Floats
    grid: Grid
    radius: float
    masked: Floats
    film: Mask

    @classmethod
    def of(cls, image: Floats, labels: Labels, radius: float) -> Self:
        """The maps of a working image with the method's ``labels``, for objects of ``radius``."""
        steps, octaves = halvings(radius), _octaves(radius)
        grid = Grid(image.shape, 2**steps)
        masked, film = (labels != CLEAN).astype(np.float32), (labels == FILM).astype(np.float32)
        textures: list[Floats] = []
        blurred = image
        for octave in range(max(steps, octaves)):
            if octave < octaves:
                sharper = image if octave <= steps else blurred
                blurred = smooth(image, 2 ** max(0, octave - steps))
                band = sharper - blurred
                noise = _noise(band, masked)
                textures.append(np.minimum(np.abs(band) / noise, _TEXTURE_CAP))
                if octave == 1:
                    textures.append(np.minimum(_stripes(image / noise), _TEXTURE_CAP))
            if octave < steps:
                image, masked, film, *textures = map(_halved, (image, masked, film, *textures))
        radius = grid.to_cells(radius)
        clean = masked == 0
        image = image - centre_and_spread(on_clean(image, masked))[0]
        contrast = image - smooth_within(image, clean, _INTENSITY_BACKGROUND * radius)
        contrast /= _INTENSITY_KNEE * _noise(image - smooth(image, 2), masked)
        maps: list[Floats] = [_INTENSITY_KNEE * np.arcsinh(contrast)]
        for each in textures:
            texture = each - centre_and_spread(on_clean(each, masked))[0]
            maps.append(texture - smooth_within(texture, clean, _TEXTURE_BACKGROUND * radius))
        return cls(np.stack(maps), grid, radius, masked, film > 0)

    def darkness(self) -> Floats:
        """How much darker than the clean ice each cell is, slightly blurred, in the maps' units."""
        return -smooth(self.maps[0], max(1, _DARKNESS_SIGMA * self.radius))

    def without_other_dirt(self, darkest: float) -> Self:
        """With film, and masked dirt darker than ``darkest``, made to look like clean ice.

        A few crystals around a gap would otherwise pass for a ring, and their halo for a bubble.
        """
        masked = self.masked > 0
        if not masked.any():
            return self
        other = masked & dilate(masked & (self.darkness() > darkest), _HALO * self.radius)
        maps = self.maps * ~dilate(other | self.film, 1)
        return type(self)(maps, self.grid, self.radius, self.masked, self.film)


def on_clean(values: Floats, masked: Array) -> Floats:
    """The values of the cells that are not masked, if there are enough for statistics."""
    clean = masked == 0
    return values[clean] if clean.mean() > _LEAST_CLEAN_SHARE else values


def _noise(band: Floats, masked: Floats) -> float:
    """The standard deviation of a band of detail in the clean area. Never zero."""
    return spread(on_clean(band, masked)) or float(band.std()) or 1.0


def _stripes(image: Floats) -> Floats:
    """The strength of gradients that keep their direction over a few cells, as along a membrane."""
    down, right = gradient(image)
    axes, diagonals = smooth(right**2 - down**2, 2), smooth(2 * right * down, 2)
    return np.asarray(np.sqrt(np.sqrt(axes**2 + diagonals**2)))


def _halved(values: Floats) -> Floats:
    """The mean of each 2 × 2 block. An odd last row or column is kept."""
    if values.shape[0] % 2 or values.shape[1] % 2:
        values = np.pad(values, [(0, side % 2) for side in values.shape], mode="edge")
    rows = values[::2] + values[1::2]
    return np.asarray((rows[:, ::2] + rows[:, 1::2]) * np.float32(0.25))
