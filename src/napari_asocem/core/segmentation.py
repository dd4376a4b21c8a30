"""The result of a detection."""

from collections.abc import Iterable
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from napari_asocem.core.arguments import as_number
from napari_asocem.core.arrays import Array, Labels, Mask, Shape, as_image
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.outlines import SmoothRegion, blur

# The values of a label image.
CLEAN = 0
FILM = 1
DIRT = 2


class CellLabels:
    """Labels on the cells of a grid, which can be scaled up to pixels with smooth outlines.

    0 is clean and 1 is film. Any higher label counts as dirt.
    """

    def __init__(self, cells: Array, grid: Grid) -> None:
        self.cells, self.grid = cells, grid

    @cached_property
    def masked(self) -> SmoothRegion:
        """The contamination of either kind."""
        return SmoothRegion(self.cells != CLEAN, self.grid)

    @cached_property
    def film_side(self) -> Mask:
        """The cells in which a masked pixel counts as film.

        They include clean cells beside the film, since its smooth outline may reach into those.
        """
        film = np.asarray(self.cells == FILM)
        if self.grid.factor == 1 or not film.any():
            return film
        dirt = self.cells > FILM
        # Blurring twice extends the film by two cells into the clean area. This region's outline
        # then lies within the mask only where film meets dirt, and needs tracing only there.
        nearness = blur(blur(film.astype(np.float32) - dirt))
        return np.asarray(film | (~dirt & (nearness > 0)))

    @cached_property
    def _film(self) -> SmoothRegion:
        return SmoothRegion(self.film_side, self.grid, self.masked.reach)

    def labels(self) -> Labels:
        """The label of every pixel."""
        if self.grid.factor == 1:
            return self.cells.copy()
        return self.masked.full_size_with(self._film, (DIRT, FILM))

    def film_share(self) -> float:
        """The share of the pixels that are film, counted without building `labels`."""
        if self.grid.factor == 1 or not self.film_side.any():
            return self.grid.share(self.film_side)
        return self.masked.share_within(self._film)


class Segmentation:
    """Where a micrograph is contaminated. Get one from `segment`, `refine` or `from_labels`.

    The full-size ``mask`` and ``labels`` are built on first use.

    Attributes
    ----------
    mask
        A bool array of the image's shape, true on contamination.
    labels
        A uint8 array of the image's shape: 0 clean, 1 support film, 2 ice and other dirt.
    fraction, film_fraction
        The share of the area that is masked, and that is masked as support film.
    shape
        The image's shape.
    particle_diameter
        In pixels: the one given, or the estimate. ``None`` if neither exists.
    method
        The method that made it. ``None`` if it is from `from_labels`, and none was named.
    converged
        False if an iteration stopped at its step limit.
    invert
        Whether matter is bright in its image.
    flags
        Hints that the micrograph is bad throughout: a frozenset of ``"empty"``, ``"crystalline"``
        and ``"drift"``. They have no effect on the mask.

    Examples
    --------
    >>> from napari_asocem import segment
    >>> from napari_asocem.simulate import Scene, simulate
    >>> result = segment(simulate(Scene(film="edge", crystals=3)).image)
    >>> result.method, result.labels.shape
    ('auto', (512, 512))
    >>> 0 < result.film_fraction < result.fraction
    True
    """

    def __init__(
        self,
        cells: Labels,
        grid: Grid,
        particle_diameter: float | None,
        method: str | None,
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
        method: str | None = None,
        invert: bool = False,
    ) -> Self:
        """Make a segmentation from labels or a mask of your own, for example to `refine` it.

        Parameters
        ----------
        labels
            Of the image's shape: integers (0 clean, 1 support film, 2 dirt), or a bool mask, which
            counts as dirt. It is copied.
        particle_diameter
            In pixels. Without it, `refine` estimates one.
        method
            The name of the method that made the labels, if any. It is only recorded.
        invert
            True if matter is bright in the image.

        Returns
        -------
        Segmentation
            With exactly these labels, and no flags.

        Raises
        ------
        AsocemError
            If ``labels`` is not 2-D or holds other values, or the diameter is not a number.

        Examples
        --------
        >>> from napari_asocem import Segmentation
        >>> from napari_asocem.simulate import Scene, simulate
        >>> truth = simulate(Scene(film="edge", film_share=0.25)).labels
        >>> Segmentation.from_labels(truth)
        <Segmentation of (512, 512): 25.0% masked>
        """
        array = as_image(labels, "label image")
        if array.dtype == bool:
            cells = array * np.uint8(DIRT)
        elif array.dtype.kind == "f" or array.min() < CLEAN or array.max() > DIRT:
            raise AsocemError("labels must be a bool mask, or integers: 0 clean, 1 film, 2 dirt")
        else:
            cells = array.astype(np.uint8)
        if particle_diameter is not None:
            particle_diameter = as_number(particle_diameter, "particle_diameter", "it in pixels")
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
        origin = f" by {self.method}" if self.method else ""
        return f"<Segmentation of {self.shape}{origin}: {self.fraction:.1%} masked>"


def is_mostly_masked(segmentation: Segmentation) -> bool:
    """Whether over half is masked, which suggests that the image's contrast is inverted.

    The open ice is then taken for film, and it covers most of a usual micrograph.
    """
    return segmentation.fraction > 1 / 2


def coarse_labels(segmentation: Segmentation) -> CellLabels:
    """The labels as they are stored, with their grid: cheap where full size is not needed."""
    return segmentation._coarse
