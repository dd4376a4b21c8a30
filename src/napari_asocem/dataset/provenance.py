"""What a mask records of how it was made, and whether that still holds."""

import math
from enum import Enum, auto
from typing import TYPE_CHECKING

import numpy as np

from napari_asocem.core.arrays import Array
from napari_asocem.core.segmentation import Segmentation, is_mostly_masked
from napari_asocem.core.settings import METHOD_REVISIONS, METHODS, Length, Settings
from napari_asocem.dataset.digests import (
    content_digest,
    format_1_digest,
    sampled_rows,
    source_digest,
)
from napari_asocem.io.mask_header import MaskInfo

if TYPE_CHECKING:
    from napari_asocem.io.profiles import Profile

# By the code that a mask's header records.
WARNINGS = {
    "constant": "the image is constant, so its mask is empty; check the file",
    "unconverged": "the method stopped at its step limit; check this mask",
    "most": "most of the image is masked; if its contrast is inverted, use `invert`",
    "most_inverted": "most of the image is masked; if matter is dark in it, do not use `invert`",
    "scale": "the profile is from images of another size, so its scale is a guess; give "
    "`pixel_size` when learning and when detecting",
}
# The MRC header of a format 1 mask holds its pixel size to six digits.
_PIXEL_SIZE_TOLERANCE = 1e-4


class Likeness(Enum):
    """How an image compares with the one from which a mask was made."""

    SAME = auto()
    RETOUCHED = auto()
    OTHER = auto()


def record_of(
    found: Segmentation,
    image: Array,
    settings: Settings,
    pixel_size: float | None,
    profile: "Profile | None" = None,
) -> MaskInfo:
    """The record of a detection in ``image``, whose own pixel size is ``pixel_size``."""
    pixel_size = settings.pixel_size or pixel_size
    is_guess = profile is not None and profile.guesses_scale(found.shape, pixel_size)
    return MaskInfo(
        found.shape,
        method=found.method,
        particle_diameter=found.particle_diameter,
        pixel_size=pixel_size,
        settings=settings,
        revision=METHOD_REVISIONS[settings.method],
        warning=_warning_code(found, image) or ("scale" if is_guess else None),
        source=source_digest(image),
        flags=found.flags,
        profile=profile.digest if profile else None,
    )


def has_profile(info: MaskInfo, profile: "Profile | None") -> bool:
    """Whether the mask was made with this profile; for ``None``, whether it was made without."""
    return info.profile == (profile.digest if profile else None)


def made_with(
    info: MaskInfo, settings: Settings, binning: int, profile: "Profile | None" = None
) -> bool:
    """Whether this release would make the same mask of the same micrograph with these settings.

    It would not if the mask lacks flags, as those of earlier releases do.
    """
    same = info.settings == settings and info.flags is not None and has_profile(info, profile)
    return same and (info.binning, info.revision) == (binning, METHOD_REVISIONS[settings.method])


def settings_of(info: MaskInfo) -> Settings | None:
    """The settings that made the mask, if they are known.

    A mask of format 1 records only a digest of them, so likely settings are tried against that.
    """
    if info.settings or info.method not in METHODS or not info.particle_diameter:
        return info.settings
    pixels = info.particle_diameter
    angstrom = round(pixels * (info.pixel_size or 1), 1)
    diameters = [Length(pixels), Length(angstrom, in_angstrom=True)]
    for diameter in (*diameters, None) if info.method != "paper" else diameters:
        for pixel_size in (None, info.pixel_size):
            settings = Settings(diameter, info.method, pixel_size=pixel_size)
            if format_1_digest(settings) == info.settings_digest:
                return settings
    return None


def likeness(info: MaskInfo, image: Array) -> Likeness:
    """A mask that records no digest, such as a script's, can only be compared by its shape."""
    if info.full_shape != image.shape or info.source not in (None, source_digest(image)):
        return Likeness.OTHER
    is_same = info.content is None or info.content == content_digest(image)
    return Likeness.SAME if is_same else Likeness.RETOUCHED


def has_pixel_size(info: MaskInfo, pixel_size: float | None) -> bool:
    return math.isclose(info.pixel_size or 0, pixel_size or 0, rel_tol=_PIXEL_SIZE_TOLERANCE)


def _warning_code(found: Segmentation, image: Array) -> str | None:
    # The method's own warning cannot be caught safely among the threads of a Dask worker.
    if found.fraction == 0:
        rows = sampled_rows(image)
        values = rows[np.isfinite(rows)]
        if values.size == 0 or values.min() == values.max():
            return "constant"
    if is_mostly_masked(found):
        return "most_inverted" if found.invert else "most"
    return None if found.converged else "unconverged"
