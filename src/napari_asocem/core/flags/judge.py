"""From the measurements of an image to its flags. docs/flags.md gives each threshold's margins."""

from napari_asocem.core.arrays import Array, Mask
from napari_asocem.core.flags.ice_ring import ice_ring_strength
from napari_asocem.core.flags.names import CRYSTALLINE, DRIFT, EMPTY, Flags
from napari_asocem.core.flags.texture import Texture, measure_texture
from napari_asocem.core.numerics.working_image import WorkingImage

# The measurements are those of `Texture`, in which white noise has an amplitude of 1.

# An empty hole shows only noise, and has at most this amplitude at the fine scales. The detector's
# blur adds a few percent there, and ice with even faint particles about a tenth.
_EMPTY_FINE = 1.08
# The same at the wide scale, where uneven gain and beams diffracted by the foil add a little. Large
# or dilute particles, which hardly show at the fine scales, exceed it.
_EMPTY_WIDE = 1.25
# The least anisotropy of drift. Particles lie in all directions, and astigmatism gives them about
# half as much.
_DRIFT_ANISOTROPY = 0.22
# Crystalline ice is mottled: its grains make dark and bright blotches that are wider than
# particles. This is the least amplitude of a mottle in the widest octave.
_MOTTLE_CONTRAST = 4.4
# That amplitude is at least this many times the one two octaves finer. For particles it levels off.
_MOTTLE_RISE = 2.0
# It is also this many times the one an octave finer. Crowded large particles peak there.
_MOTTLE_LAST_RISE = 1.2
# The range of a mottle's dark spots over its bright ones. What a grain diffracts away lands beside
# it, so the two are alike. Particles and dirt lie above this range. Beams diffracted by a gold foil
# make only bright spots, and lie below it.
_MOTTLE_IMBALANCE = (0.5, 1.4)
# With this many times more contrast at 2 cells than at 1, an image has been denoised or blurred.
# Its contrast then rises with the scale whatever it shows, so it is not judged for a mottle.
_SMOOTHED = 2.0
# The least power of the ice ring over its background that counts as crystalline. Chance and the
# broad hump of vitreous ice stay well below.
_ICE_RING = 1.25


def find_flags(
    image: Array, working: WorkingImage, unmasked: Mask, pixel_size: float | None
) -> Flags:
    """The flags of a micrograph, judged from its unmasked area alone.

    ``image`` is the micrograph at full size, and ``working`` its working image. ``unmasked`` has a
    value for each cell of the whole working grid. ``pixel_size`` is in Å.
    """
    texture = measure_texture(working.values, unmasked[working.window])
    flags = _flags_of(texture) if texture else set()
    if (ice_ring_strength(image, working.grid, unmasked, pixel_size) or 0) >= _ICE_RING:
        flags.add(CRYSTALLINE)
    return frozenset(flags)


def _flags_of(texture: Texture) -> set[str]:
    """The one flag that the texture earns, if any.

    Drift is tested before the mottle, since it wipes out the fine scales and so mimics one.
    """
    if texture.quiet_fine <= _EMPTY_FINE and texture.quiet_wide <= _EMPTY_WIDE:
        return {EMPTY}
    if texture.anisotropy >= _DRIFT_ANISOTROPY:
        return {DRIFT}
    return {CRYSTALLINE} if _is_mottled(texture) else set()


def _is_mottled(texture: Texture) -> bool:
    """Whether the image has the wide dark and bright blotches of crystalline ice."""
    narrow, middle, widest = texture.octaves
    least, most = _MOTTLE_IMBALANCE
    return (
        texture.smoothness < _SMOOTHED
        and widest >= max(_MOTTLE_CONTRAST, _MOTTLE_RISE * narrow, _MOTTLE_LAST_RISE * middle)
        and all(least <= imbalance <= most for imbalance in texture.imbalances)
    )
