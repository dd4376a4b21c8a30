"""The scale at which a profile was learned, and bringing another image to it."""

import math
from dataclasses import dataclass

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Shape
from napari_asocem.core.errors import AsocemError

# Images whose sides differ by less than this factor are taken to come from one camera.
_SAME_CAMERA = 1.25
# Scales within this factor are not resampled, since objects of one kind differ by more than that.
_SAME_SCALE = 1.05
# An image's cells may be this many times coarser than the profile's. Beyond that, the texture that
# the profile knows is lost.
_MOST_COARSER = 2.5
# They may be this many times finer. Beyond that, the image shows too little of its background.
_MOST_FINER = 4.0


@dataclass(frozen=True)
class Scale:
    """The sizes that say how large things appear in a micrograph and on its working grid.

    Attributes
    ----------
    side, cell, particle_diameter
        In pixels: the square root of the image's area, a cell's side, and the diameter that was
        given or estimated.
    pixel_size
        In Å, if it is known.
    """

    side: float
    cell: float
    particle_diameter: float
    pixel_size: float | None

    def is_guessed_for(self, shape: Shape, pixel_size: float | None) -> bool:
        """Whether an image differs in size from this one, and pixel sizes cannot relate them."""
        change = abs(math.log(side_of(shape) / self.side))
        return not (self.pixel_size and pixel_size) and change > math.log(_SAME_CAMERA)

    def shape_for(self, other: "Scale", cells: Shape) -> Shape:
        """The shape to resample a working image to, so that its cells are as large as this scale's.

        ``other`` is that image's scale, and ``cells`` its shape. Raises `AsocemError` if the two
        scales are too far apart.
        """
        zoom = other.cell / self.cell * self._pixel_ratio(other)
        if not _is_in_reach(zoom):
            learned = f" at {self.pixel_size:g} Å a pixel" if self.pixel_size else ""
            raise AsocemError(
                f"the profile was learned{learned}, on images {max(zoom, 1 / zoom):.1f} times as "
                f"{'fine' if zoom > 1 else 'coarse'} as this one; check the pixel size, or learn "
                "a profile from micrographs like this"
            )
        if abs(math.log(zoom)) < math.log(_SAME_SCALE):
            return cells
        return round(cells[0] * zoom), round(cells[1] * zoom)

    def _pixel_ratio(self, other: "Scale") -> float:
        """How many times larger the other's pixels are."""
        if self.pixel_size and other.pixel_size:
            return other.pixel_size / self.pixel_size
        if abs(math.log(other.side / self.side)) <= math.log(_SAME_CAMERA):
            return 1.0
        # An image of another size was either cropped (the same pixels) or binned (the same field of
        # view). The particles' diameters are too rough to give the ratio, but can tell which.
        by_particles = self.particle_diameter / other.particle_diameter
        ratio = min(1.0, self.side / other.side, key=lambda r: abs(math.log(r / by_particles)))
        # A mere guess must not get an image refused, so one that is out of range is replaced by the
        # same field of view.
        return ratio if _is_in_reach(other.cell / self.cell * ratio) else self.side / other.side


def _is_in_reach(zoom: float) -> bool:
    return 1 / _MOST_FINER <= zoom <= _MOST_COARSER


def side_of(shape: Shape) -> float:
    return math.sqrt(shape[0] * shape[1])


def resampled(image: Floats, shape: Shape) -> Floats:
    """The image resized to ``shape``. Each new cell is the mean of the area that it covers."""
    for axis, length in enumerate(shape):
        if (old := image.shape[axis]) != length:
            sums = np.insert(np.cumsum(image, axis, np.float64), 0, 0, axis)
            edges = np.linspace(0, old, length + 1)
            before = np.minimum(edges.astype(int), old - 1)
            share = np.expand_dims(edges - before, 1 - axis)
            at_edges = sums.take(before, axis) + share * image.take(before, axis)
            image = (np.diff(at_edges, axis=axis) * (length / old)).astype(np.float32)
    return image


def nearest(cells: Array, shape: Shape) -> Array:
    """Labels or a mask resized to ``shape``. Each new cell has the value at its centre."""
    for axis, length in enumerate(shape):
        if (old := cells.shape[axis]) != length:
            cells = cells.take(((np.arange(length) + 0.5) * old / length).astype(int), axis)
    return cells
