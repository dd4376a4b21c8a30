"""From the measurements of an image to its flags. docs/flags.md gives each threshold's margins."""

from napari_asocem.core.arrays import Array, Mask
from napari_asocem.core.flags.ice_ring import ice_ring_strength
from napari_asocem.core.flags.names import CRYSTALLINE, DRIFT, EMPTY, Flags
from napari_asocem.core.flags.texture import Texture, measure_texture
from napari_asocem.core.numerics.working_image import WorkingImage

# An empty hole is white noise. The detector's blur adds a few percent at the fine scales, where
# ice with even faint particles adds about a tenth.
_EMPTY_FINE = 1.08
# At the wide scale it may have a little more, from uneven gain and the foil's stray beams.
# Large or dilute particles add little at the fine scales, and more than this here.
_EMPTY_WIDE = 1.25
# Particles lie in all directions, and astigmatism gives them about half this anisotropy.
_DRIFT_ANISOTROPY = 0.22
# Crystal grains mottle the widest octave by at least this many times the noise.
_MOTTLE_CONTRAST = 4.4
# Their contrast at least doubles over the two widest octaves, where that of particles levels off.
_MOTTLE_RISE = 2.0
# It also rises in the last of those alone. Crowded large particles peak before it.
_MOTTLE_LAST_RISE = 1.2
# What a grain diffracts away lands beside it, so the dark spots and the bright ones are alike.
# Particles and dirt lie above this range, and a gold foil's stray beams, only bright, below it.
_MOTTLE_IMBALANCE = (0.5, 1.4)
# With this many times more contrast at 2 cells than at 1, an image has been denoised or blurred.
# Its contrast then rises with the scale whatever it shows.
_SMOOTHED = 2.0
# The ice ring's power over its background. Chance and the hump of vitreous ice stay well below.
_ICE_RING = 1.25


def find_flags(
    image: Array, working: WorkingImage, unmasked: Mask, pixel_size: float | None
) -> Flags:
    """The flags of ``image``, judged where ``unmasked``, which is on the whole working grid."""
    texture = measure_texture(working.values, unmasked[working.window])
    flags = _flags_of(texture) if texture else set()
    if (ice_ring_strength(image, working.grid, unmasked, pixel_size) or 0) >= _ICE_RING:
        flags.add(CRYSTALLINE)
    return frozenset(flags)


def _flags_of(texture: Texture) -> set[str]:
    """At most one. Drift wipes out the fine scales, which would pass for the rise of a mottle."""
    if texture.quiet_fine <= _EMPTY_FINE and texture.quiet_wide <= _EMPTY_WIDE:
        return {EMPTY}
    if texture.anisotropy >= _DRIFT_ANISOTROPY:
        return {DRIFT}
    return {CRYSTALLINE} if _is_mottled(texture) else set()


def _is_mottled(texture: Texture) -> bool:
    narrow, middle, widest = texture.octaves
    least, most = _MOTTLE_IMBALANCE
    return (
        texture.smoothness < _SMOOTHED
        and widest >= max(_MOTTLE_CONTRAST, _MOTTLE_RISE * narrow, _MOTTLE_LAST_RISE * middle)
        and all(least <= imbalance <= most for imbalance in texture.imbalances)
    )
