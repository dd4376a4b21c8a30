"""The result of a detection."""

from collections.abc import Iterable
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from napari_asocem.core.arrays import Array, Labels, Mask, Shape, as_image
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.outlines import SmoothRegion, blur
from napari_asocem.core.settings import DEFAULT_METHOD

CLEAN, FILM, DIRT = 0, 1, 2


class CellLabels:
    """Labels on a grid, and what they are at full size, where their outlines are smooth.

    Every label but 0 is contamination, and every one but 1 is dirt.
    """

    def __init__(self, cells: Array, grid: Grid) -> None:
        self.cells, self.grid = cells, grid

    @cached_property
    def masked(self) -> SmoothRegion:
        return SmoothRegion(self.cells != CLEAN, self.grid)

    @cached_property
    def film_side(self) -> Mask:
        """The cells in which contamination is film: an outline may reach into clean ones."""
        film = np.asarray(self.cells == FILM)
        if self.grid.factor == 1 or not film.any():
            return film
        dirt = self.cells > FILM
        # Two cells wide, so that its own outline needs tracing only where film meets dirt.
        nearness = blur(blur(film.astype(np.float32) - dirt))
        return np.asarray(film | (~dirt & (nearness > 0)))

    @cached_property
    def _film(self) -> SmoothRegion:
        return SmoothRegion(self.film_side, self.grid, self.masked.reach)

    def labels(self) -> Labels:
        if self.grid.factor == 1:
            return self.cells.copy()
        return self.masked.full_size_with(self._film, (DIRT, FILM))

    def film_share(self) -> float:
        if self.grid.factor == 1 or not self.film_side.any():
            return self.grid.share(self.film_side)
        return self.masked.share_within(self._film)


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
    invert
        Whether matter is bright in its image.
    flags
        Hints that the micrograph is bad throughout: a frozenset of ``"empty"``,
        ``"crystalline"`` and ``"drift"``. They have no effect on the mask.
    """

    def __init__(
        self,
        cells: Labels,
        grid: Grid,
        particle_diameter: float | None,
        method: str,
        converged: bool = True,
        *,
        invert: bool = False,
        flags: Iterable[str] = (),
    ) -> None:
        self._coarse = CellLabels(cells, grid)
        self.particle_diameter = particle_diameter
        self.method = method
        self.converged = converged
        self.invert = invert
        self.flags = frozenset(flags)

    @classmethod
    def from_labels(
        cls,
        labels: ArrayLike,
        particle_diameter: float | None = None,
        *,
        method: str = DEFAULT_METHOD,
        invert: bool = False,
    ) -> Self:
        """Wrap a copy of full-size labels (0, 1, 2), or of a bool mask, which counts as dirt."""
        array = as_image(labels, "label image")
        if array.dtype == bool:
            cells = array * np.uint8(DIRT)
        elif array.dtype.kind == "f" or array.min() < CLEAN or array.max() > DIRT:
            raise AsocemError("labels must be a bool mask, or integers: 0 clean, 1 film, 2 dirt")
        else:
            cells = array.astype(np.uint8)
        return cls(cells, Grid(array.shape), particle_diameter, method, invert=invert)

    @property
    def shape(self) -> Shape:
        """The image's shape."""
        return self._coarse.grid.shape

    @cached_property
    def mask(self) -> Mask:
        """True on contamination."""
        return self._coarse.masked.full_size()

    @cached_property
    def labels(self) -> Labels:
        """0 clean, 1 support film, 2 ice and other dirt."""
        return self._coarse.labels()

    @cached_property
    def fraction(self) -> float:
        """The share of the area that is masked."""
        return self._coarse.masked.share

    @cached_property
    def film_fraction(self) -> float:
        """The share of the area that is masked as support film."""
        return self._coarse.film_share()

    def __repr__(self) -> str:
        return f"<Segmentation of {self.shape} by {self.method}: {self.fraction:.1%} masked>"


def is_mostly_masked(segmentation: Segmentation) -> bool:
    """With the wrong contrast, the open ice is taken for film, and it is most of an image."""
    return segmentation.fraction > 1 / 2


def coarse_labels(segmentation: Segmentation) -> CellLabels:
    """The labels as they are stored, with their grid: cheap where full size is not needed."""
    return segmentation._coarse
