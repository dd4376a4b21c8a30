"""From a micrograph to its segmentation."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from napari_asocem.core.arguments import require_pixel_size, settings_from
from napari_asocem.core.arrays import Array, Labels, as_image
from napari_asocem.core.editing.learning.lessons import Lessons
from napari_asocem.core.editing.learning.scale import Scale, side_of
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.flags.judge import find_flags
from napari_asocem.core.flags.names import EMPTY
from napari_asocem.core.methods import paper
from napari_asocem.core.methods.auto import detect as auto
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import dilate
from napari_asocem.core.numerics.threads import one_thread
from napari_asocem.core.numerics.working_image import GRID_SIDE, MIN_SIDE, WorkingImage, prepare
from napari_asocem.core.segmentation import CLEAN, DIRT, FILM, Segmentation, is_mostly_masked
from napari_asocem.core.settings import DEFAULT_METHOD, DEFAULT_STRICTNESS, Method, Settings


def segment(
    image: ArrayLike,
    particle_diameter: float | str | None = None,
    *,
    method: Method = DEFAULT_METHOD,
    strictness: float = DEFAULT_STRICTNESS,
    margin: float | str = 0.0,
    invert: bool = False,
    pixel_size: float | None = None,
    profile: Lessons | None = None,
) -> Segmentation:
    """Find the support film, ice and dirt in a micrograph.

    Parameters
    ----------
    image
        A 2-D array in which matter is dark, as the microscope records it.
    particle_diameter
        In pixels (``108`` or ``"108"``), or in ångström (``"180A"`` or ``"180Å"``) if
        ``pixel_size`` is given. ``auto`` estimates it when it is not given; ``paper`` needs it.
    method
        ``"auto"``, or ``"paper"`` for the published algorithm.
    strictness
        From 0.25 to 4. Higher values ask for more evidence, and mask less.
    margin
        How far to grow the mask, in pixels or ångström like ``particle_diameter``.
    invert
        True for an image in which matter is bright.
    pixel_size
        In Å. It converts lengths in ångström, lets the ``crystalline`` flag use the ice ring, and
        lets a profile adapt to the image's scale.
    profile
        A `Profile`, from `learn` or `Profile.load`: what to mask as well, and what to leave.

    Returns
    -------
    Segmentation
        Its ``mask`` and ``labels`` have the image's shape.

    Raises
    ------
    AsocemError
        If the image is not 2-D or is tiny, a setting is unreadable or out of range, a length is in
        ångström without ``pixel_size``, or the profile was learned at too different a scale.

    Warns
    -----
    UserWarning
        If the image is constant, most of it is masked, or a profile has to guess its scale.

    Examples
    --------
    >>> from napari_asocem import segment
    >>> from napari_asocem.simulate import Scene, simulate
    >>> image = simulate(Scene(film="edge", film_share=0.2)).image
    >>> result = segment(image)
    >>> result.mask.shape, round(result.fraction, 1)
    ((512, 512), 0.2)
    >>> segment(image, "180A", pixel_size=7.5).particle_diameter
    24.0
    """
    settings = settings_from(
        particle_diameter,
        method=method,
        strictness=strictness,
        margin=margin,
        invert=invert,
        pixel_size=pixel_size,
    )
    require_pixel_size(settings)
    if not isinstance(profile, Lessons | None):
        raise AsocemError(f"the profile is a {type(profile).__name__}; give Profile.load(path)")
    pixels = as_image(image)
    findings = run_method(pixels, settings, None)
    found = conclude(findings, pixels, settings, profile)
    if findings.working is None:
        warnings.warn("the image is constant, so nothing is masked", stacklevel=2)
    if profile and profile.guesses_scale(found.shape, settings.pixel_size):
        advice = "give pixel_size to both learn and segment"
        warnings.warn(f"the profile is from images of another size; {advice}", stacklevel=2)
    if is_mostly_masked(found):
        matter = "dark" if invert else "bright"
        advice = f"if matter is {matter} in it, give invert={not invert}"
        warnings.warn(f"most of the image is masked; {advice}", stacklevel=2)
    return found


def segment_with(
    image: ArrayLike, settings: Settings, pixel_size: float | None, profile: Lessons | None = None
) -> Segmentation:
    """`segment` without its warnings. ``pixel_size`` is the one in the file's header."""
    pixels = as_image(image)
    return conclude(run_method(pixels, settings, pixel_size), pixels, settings, profile)


def conclude(
    found: "Findings", pixels: Array, settings: Settings, profile: Lessons | None
) -> Segmentation:
    """Add the flags, a profile's changes and the margin to what `run_method` has ``found``."""
    labels, flags = found.labels, frozenset({EMPTY})
    if (working := found.working) is not None:
        with one_thread():
            flags = find_flags(pixels, working, labels == CLEAN, found.pixel_size)
            if profile:
                plain = labels[working.window]
                taught = profile.applied(working.values, plain, found.scale, settings.strictness)
                labels = working.to_grid(taught)
    return Segmentation(
        found.with_margin(labels),
        found.grid,
        found.diameter,
        settings.method,
        found.converged,
        invert=settings.invert,
        flags=flags,
    )


@dataclass(frozen=True, eq=False)
class Findings:
    """What the method alone finds in an image, before any profile or margin.

    ``labels`` has a value for each cell of ``grid``. ``working`` is the working image, or ``None``
    if the image is constant. ``diameter`` and ``margin`` are in pixels, and ``pixel_size`` in Å.
    """

    grid: Grid
    working: WorkingImage | None
    labels: Labels
    diameter: float | None
    margin: float
    pixel_size: float | None
    converged: bool = True

    @property
    def scale(self) -> Scale:
        return Scale(
            side_of(self.grid.shape), self.grid.factor, self.diameter or 1, self.pixel_size
        )

    def with_margin(self, labels: Labels) -> Labels:
        """``labels`` on the grid, grown by the margin."""
        return _with_margin(labels, self.grid.to_cells(self.margin))


def run_method(pixels: Array, settings: Settings, pixel_size: float | None) -> Findings:
    """Make the working image of a micrograph, and label it with the method of ``settings``.

    ``pixel_size`` is the one in the file's header, in Å. One in ``settings`` overrides it.
    """
    pixel_size = settings.pixel_size or pixel_size
    diameter = None if settings.diameter is None else settings.diameter.pixels(pixel_size)
    margin = settings.margin.pixels(pixel_size)
    height, width = pixels.shape
    if diameter is not None and diameter > min(height, width):
        raise AsocemError(
            f"the particle diameter, {diameter:g} pixels, exceeds the {width} × {height} image; "
            "check its value and unit"
        )
    grid = Grid.with_side(
        pixels.shape, paper.GRID_SIDE if settings.method == "paper" else GRID_SIDE
    )
    if min(grid.cell_shape) < MIN_SIDE:
        raise AsocemError(
            f"the image, {width} × {height} pixels, is too small; give at least 128 pixels a side"
        )

    working = prepare(pixels, grid, invert=settings.invert)
    if working is None:
        nothing = np.zeros(grid.cell_shape, np.uint8)
        return Findings(grid, None, nothing, diameter, margin, pixel_size)
    converged = True
    with one_thread():
        if diameter is not None and settings.method == "paper":
            mask, converged = paper.find_contamination(
                working.values, grid.to_cells(diameter), settings.strictness
            )
            labels = mask * np.uint8(DIRT)
        else:
            labels, size = auto.find_contamination(
                working.values, diameter and grid.to_cells(diameter), settings.strictness
            )
            diameter = diameter or round(grid.to_pixels(size), 1)
    return Findings(grid, working, working.to_grid(labels), diameter, margin, pixel_size, converged)


def _with_margin(labels: Labels, margin: float) -> Labels:
    """Grow the labels into the clean area by ``margin`` cells. Film wins where both reach."""
    if margin == 0:
        return labels
    grown = labels.copy()
    for kind in (FILM, DIRT):
        grown[dilate(labels == kind, max(1, round(margin))) & (grown == CLEAN)] = kind
    return grown
