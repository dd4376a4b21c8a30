"""The public way to learn a profile."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from napari_asocem.core.arguments import require_pixel_size, settings_from
from napari_asocem.core.editing.learning.learner import Learner
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.settings import DEFAULT_METHOD, DEFAULT_STRICTNESS, Method
from napari_asocem.io.profiles import Profile


def learn(
    examples: Iterable[tuple[ArrayLike, ArrayLike]],
    particle_diameter: float | str | None = None,
    *,
    method: Method = DEFAULT_METHOD,
    strictness: float = DEFAULT_STRICTNESS,
    margin: float | str = 0.0,
    invert: bool = False,
    pixel_size: float | None = None,
) -> Profile:
    """Learn from corrected masks what to mask as well, and what to leave.

    Each mask is compared with what `segment` finds, and the differences are the corrections.
    Paint or clear three or more whole objects of a kind; the others of that kind may stay.

    Parameters
    ----------
    examples
        Pairs of a micrograph and its corrected mask, which is true on contamination.
    particle_diameter, method, strictness, margin, invert
        The settings of `segment` that gave the masks, before they were corrected.
    pixel_size
        In Å. It converts lengths in ångström, and lets the profile adapt to other pixel sizes.

    Returns
    -------
    Profile
        For ``segment(image, profile=...)``. If nothing could be learned, it changes no mask.

    Raises
    ------
    AsocemError
        If there is no example, or one is not an image with a mask of its shape.

    Examples
    --------
    >>> from napari_asocem import learn, segment
    >>> from napari_asocem.simulate import Scene, simulate
    >>> taught, other = (simulate(Scene(beads=40), seed) for seed in (0, 1))
    >>> profile = learn([(taught.image, segment(taught.image).mask | taught.beads)])
    >>> mask = segment(other.image, profile=profile).mask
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
    learner, number = Learner(), 0
    for number, example in enumerate(examples, 1):
        try:
            image, mask = example
        except (TypeError, ValueError) as error:
            raise AsocemError(
                f"example {number} is not a pair; give a list of (image, corrected mask)"
            ) from error
        try:
            learner.add(image, mask, settings, None)
        except AsocemError as error:
            raise AsocemError(f"example {number}: {error}") from error
    if not number:
        raise AsocemError("there are no examples; give a list of (image, corrected mask)")
    return Profile.of(learner.lessons())
