"""The sharp ring that crystalline ice adds to the power spectrum."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from napari_asocem.core.arrays import Array, Floats, Mask
from napari_asocem.core.numerics.grid import Grid

# In 1/Å: the ring's radius. Cubic and hexagonal ice both reflect at 3.67 Å, and gold and graphene
# only below 2.4 Å.
ICE_FREQUENCY = 1 / 3.67
# In 1/Å: the half-width of the band that is read. It allows for a pixel size that is 2% off.
_RING_HALF_WIDTH = 0.008
# In 1/Å from the ring: the flanks, a band on each side in which the background is read. They lie
# beyond hexagonal ice's lines at 3.90 and 3.44 Å, and still on the broad hump of vitreous ice.
_FLANK = (0.024, 0.036)
# In Å: the spectrum is taken of tiles this wide, which gives two Fourier samples across the ring.
_TILE_WIDTH = 1 / _RING_HALF_WIDTH
# This many tiles give the ring's strength to about 4%.
_TILES = 8
# The ring is read in this many sectors. Their median ignores single lattice spots, and the arcs
# that gold's rings leave near the axes when they alias.
_SECTORS = 12
# Tiles are chosen among this many places a side, spread evenly over the image.
_PLACES = 6


def ice_ring_strength(
    image: Array, grid: Grid, unmasked: Mask, pixel_size: float | None
) -> float | None:
    """The power in the ring over that beside it, which is about 1 for vitreous ice.

    ``unmasked`` is on the cells of ``grid``. ``None`` if the pixel size does not resolve the ring,
    or there is no room for the tiles.
    """
    if pixel_size is None or 2 * pixel_size * (ICE_FREQUENCY + _FLANK[1]) > 1:
        return None
    if _TILE_WIDTH / pixel_size > min(image.shape):
        return None
    side = fft.next_fast_len(round(_TILE_WIDTH / pixel_size), real=True)
    corners = _unmasked_corners(grid, unmasked, side)
    if len(corners) < _TILES:
        return None
    bands = _bands(side, pixel_size)
    power = np.zeros(len(bands.index))
    for place in np.linspace(0, len(corners) - 1, _TILES).astype(int):
        y, x = corners[place]
        tile = image[y : y + side, x : x + side].astype(np.float32)
        if np.isfinite(tile).all():
            power += np.abs(fft.rfft2(tile).ravel()[bands.index]).astype(float) ** 2
    inner, ring, outer = (np.bincount(bands.group, power) / bands.sizes).reshape(3, _SECTORS)
    if not (inner.all() and outer.all()):
        return None
    # The ring must stand above both flanks. The edge of a low-pass filter stands above one.
    return float(min(np.median(ring / inner), np.median(ring / outer)))


def _unmasked_corners(grid: Grid, unmasked: Mask, side: int) -> list[tuple[int, int]]:
    """The top left pixels of tiles that overlap neither the mask nor each other."""
    rows, columns = (
        np.linspace(0, n - side, min(_PLACES, n // side)).astype(int).tolist() for n in grid.shape
    )

    def cells(start: int) -> slice:
        return slice(start // grid.factor, (start + side - 1) // grid.factor + 1)

    return [(y, x) for y in rows for x in columns if unmasked[cells(y), cells(x)].all()]


@dataclass(frozen=True, eq=False)
class _Bands:
    """The Fourier samples of the inner flank, the ring and the outer flank, grouped by sector.

    ``index`` is each one's place in the flattened spectrum, and ``sizes`` counts each ``group``.
    """

    index: Array
    group: Array
    sizes: Floats


@lru_cache(maxsize=4)
def _bands(side: int, pixel_size: float) -> _Bands:
    y, x = fft.fftfreq(side, pixel_size)[:, None], fft.rfftfreq(side, pixel_size)
    offset = (np.hypot(y, x) - ICE_FREQUENCY).ravel()
    distance = np.abs(offset)
    in_ring = distance <= _RING_HALF_WIDTH
    index = np.flatnonzero(in_ring | ((distance >= _FLANK[0]) & (distance <= _FLANK[1])))
    band = np.where(in_ring, 1, 1 + np.sign(offset).astype(int))
    sector = (np.arctan2(y, x).ravel() % np.pi / np.pi * _SECTORS).astype(int) % _SECTORS
    group = (band * _SECTORS + sector)[index]
    return _Bands(index, group, np.bincount(group).astype(float))
