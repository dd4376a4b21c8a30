"""The public way to write a mask from an array."""

import math
from collections.abc import Collection
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from napari_asocem.core.arrays import as_image, as_overlay
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.flags.names import FLAGS
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.segmentation import DIRT, FILM, CellLabels
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.files import PathLike, naming
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import StoredMask


def write_mask(
    path: PathLike,
    mask: ArrayLike,
    pixel_size: float | None = None,
    *,
    method: str | None = None,
    particle_diameter: float | None = None,
    edited: bool = False,
    binning: int = 1,
    film: ArrayLike | None = None,
    flags: Collection[str] | None = None,
) -> None:
    """Write a mask (non-zero is contamination) as MRC, whole or not at all.

    It replaces any file of that name. If that was accepted in a review, the new one is not.

    Parameters
    ----------
    path
        The file. The commands find a mask that is called ``<micrograph's stem>_mask.mrc``.
    mask
        A 2-D array of the micrograph's shape.
    pixel_size
        The micrograph's, in Å.
    method, particle_diameter
        Recorded in the header. The diameter sets the default margin for filtering picks.
    edited
        Whether a person made or corrected it, which protects it from ``asocem detect``.
    binning
        Store it this many times smaller a side. `read_mask` restores the size.
    film
        Non-zero where the contamination is support film, as in ``labels == 1``.
    flags
        A segmentation's ``flags``, for the summary, the report and the review to show.

    Returns
    -------
    None

    Raises
    ------
    AsocemError
        If the mask is not 2-D, an option is out of range, or the file cannot be written.

    Examples
    --------
    >>> from napari_asocem import read_mask, write_mask
    >>> mask = np.zeros((256, 256), bool)
    >>> mask[:64] = True
    >>> write_mask("masks/a_mask.mrc", mask, 1.06, edited=True)
    >>> float(read_mask("masks/a_mask.mrc").mean())
    0.25
    """
    path = Path(path)
    with naming(path):
        labels = as_image(mask, "mask").astype(bool, copy=False)
        if binning < 1 or binning != int(binning):
            raise AsocemError(f"binning must be a whole number from 1, not {binning}")
        if flags is not None and (isinstance(flags, str) or not set(flags) <= set(FLAGS)):
            raise AsocemError(f"flags must be a set out of {', '.join(FLAGS)}, not {flags!r}")
        if film is not None:
            is_film = as_overlay(film, labels.shape, "film") != 0
            labels = labels * np.where(is_film, np.uint8(FILM), np.uint8(DIRT))
    known_size = pixel_size if pixel_size and 0 < pixel_size < math.inf else None
    info = MaskInfo(
        labels.shape,
        int(binning),
        edited,
        method,
        particle_diameter,
        pixel_size=known_size,
        flags=None if flags is None else frozenset(flags),
    )
    new = StoredMask.from_labels(
        CellLabels(labels, Grid(labels.shape)), info, tells_film=film is not None
    )
    MaskStore(path.parent).overwrite(path.name, new)
