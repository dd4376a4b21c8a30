"""The result of a detection."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from napari_asocem.core.arrays import Labels, Mask, Shape, as_image
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.settings import DEFAULT_METHOD

CLEAN, FILM, DIRT = 0, 1, 2


class Segmentation:
    """Where a micrograph is contaminated. Get one from `segment`, `refine` or `from_labels`.

    The full-size ``mask`` and ``labels`` are built on first use.

    Attributes
    ----------
    particle_diameter
        In pixels: the one given, or the estimate. ``None`` if neither exists.
    method
        The method that made it.
    converged
        False if an iteration stopped at its step limit.
    """

    def __init__(
        self,
        cells: Labels,
        grid: Grid,
        particle_diameter: float | None,
        method: str,
        converged: bool = True,
    ) -> None:
        self._cells = cells
        self._grid = grid
        self.particle_diameter = particle_diameter
        self.method = method
        self.converged = converged

    @classmethod
    def from_labels(
        cls,
        labels: ArrayLike,
        particle_diameter: float | None = None,
        *,
        method: str = DEFAULT_METHOD,
    ) -> Self:
        """Wrap a copy of full-size labels (0, 1, 2), or of a bool mask, which counts as dirt."""
        array = as_image(labels, "label image")
        if array.dtype == bool:
            cells = array * np.uint8(DIRT)
        elif array.dtype.kind == "f" or array.min() < CLEAN or array.max() > DIRT:
            raise AsocemError("labels must be a bool mask, or integers: 0 clean, 1 film, 2 dirt")
        else:
            cells = array.astype(np.uint8)
        return cls(cells, Grid(array.shape), particle_diameter, method)

    @property
    def shape(self) -> Shape:
        """The image's shape."""
        return self._grid.shape

    @cached_property
    def mask(self) -> Mask:
        """True on contamination."""
        return self._grid.expand(self._cells != CLEAN)

    @cached_property
    def labels(self) -> Labels:
        """0 clean, 1 support film, 2 ice and other dirt."""
        return self._grid.expand(self._cells)

    @cached_property
    def fraction(self) -> float:
        """The share of the area that is masked."""
        return self._grid.share(self._cells != CLEAN)

    @cached_property
    def film_fraction(self) -> float:
        """The share of the area that is masked as support film."""
        return self._grid.share(self._cells == FILM)

    def __repr__(self) -> str:
        return f"<Segmentation of {self.shape} by {self.method}: {self.fraction:.1%} masked>"


def coarse_labels(segmentation: Segmentation) -> tuple[Labels, Grid]:
    """The labels as they are stored, with their grid: cheap where full size is not needed."""
    return segmentation._cells, segmentation._grid
