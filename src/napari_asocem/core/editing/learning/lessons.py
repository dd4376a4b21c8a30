"""All that was learned from some corrections, and applying it after the method."""

from dataclasses import dataclass

from napari_asocem.core.arrays import Floats, Labels, Shape
from napari_asocem.core.editing.learning.additions import Addition
from napari_asocem.core.editing.learning.on_film import dirt_on_film
from napari_asocem.core.editing.learning.releases import Release
from napari_asocem.core.editing.learning.rings import LONG
from napari_asocem.core.editing.learning.scale import Scale, nearest, resampled
from napari_asocem.core.editing.learning.traits import Look
from napari_asocem.core.numerics.morphology import pieces_touching
from napari_asocem.core.segmentation import CLEAN, DIRT, FILM


@dataclass(frozen=True, repr=False)
class Lessons:
    """The kinds of object to mask as well, and to leave. A `Profile` is this with a file format.

    ``corrected`` counts the examples that differed from the method's mask. ``scale`` is that of the
    first example, or ``None`` if none was corrected.
    """

    scale: Scale | None = None
    additions: tuple[Addition, ...] = ()
    releases: tuple[Release, ...] = ()
    corrected: int = 0

    @property
    def is_empty(self) -> bool:
        """Whether nothing was learned, so that it changes no mask."""
        return not (self.additions or self.releases)

    def guesses_scale(self, shape: Shape, pixel_size: float | None) -> bool:
        """Whether such an image differs in size from the examples, and no pixel size says why."""
        scale = None if self.is_empty else self.scale
        return scale is not None and scale.is_guessed_for(shape, pixel_size)

    def applied(self, image: Floats, labels: Labels, scale: Scale, strictness: float) -> Labels:
        """The method's ``labels`` of a working image, as the person would have corrected them.

        ``scale`` is the image's own. ``strictness`` applies to dirt on film that is released.
        """
        if self.is_empty or self.scale is None:
            return labels
        shape = self.scale.shape_for(scale, image.shape)
        scaled, seen = resampled(image, shape), nearest(labels, shape)
        result = labels.copy()
        if releases := [release for release in self.releases if (seen == release.label).any()]:
            look = Look(scaled, seen)
            for release in releases:
                released = nearest(release.find(look), labels.shape)
                result[pieces_touching(labels == release.label, released)] = CLEAN
            result[dirt_on_film(image, (labels == FILM) & (result == CLEAN), strictness)] = DIRT
        for addition in self.additions:
            result[nearest(addition.find(scaled, seen), labels.shape) & (result == CLEAN)] = DIRT
        return result

    def describe(self) -> str:
        """What was learned, in a sentence."""
        if not self.corrected:
            return "Nothing was learned: no mask differs from what the method finds."
        source = f"{self.corrected} corrected micrograph{'s' * (self.corrected != 1)}"
        if self.is_empty:
            return (
                f"Nothing was learned from {source}: no kind of object stands out in the "
                "corrections, or other masks contradict them. Paint or clear three or more whole "
                "objects of one kind."
            )
        return f"Learned from {source}: {'; '.join(self.in_words())}."

    def in_words(self) -> list[str]:
        """A clause for each lesson."""
        clauses = [*map(self._in_words, self.additions), *map(self._in_words, self.releases)]
        return list(dict.fromkeys(clauses))

    def _in_words(self, lesson: Addition | Release) -> str:
        if isinstance(lesson, Addition):
            width = self._length(2 * lesson.radius)
            objects = "long objects" if lesson.form == LONG else "objects"
            return f"also mask {objects} about {width} wide, like the {lesson.marked} marked"
        if lesson.label == FILM:
            return "leave the support film"
        return f"leave objects like the {lesson.cleared} cleared"

    def _length(self, cells: float) -> str:
        """A length in working cells as text for the user, to two digits, in Å or pixels."""
        assert self.scale is not None
        length = cells * self.scale.cell * (self.scale.pixel_size or 1)
        return f"{float(f'{length:.2g}'):.0f} {'Å' if self.scale.pixel_size else 'px'}"

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.describe()}>"
