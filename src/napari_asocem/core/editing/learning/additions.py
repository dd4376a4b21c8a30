"""A kind of object that is to be masked as well, and finding it in an image."""

from dataclasses import dataclass

import numpy as np

from napari_asocem.core.arrays import Floats, Labels, Mask
from napari_asocem.core.editing.learning.channels import Channels
from napari_asocem.core.editing.learning.outlines import Outline
from napari_asocem.core.editing.learning.rings import Form
from napari_asocem.core.editing.learning.search import Search, among
from napari_asocem.core.editing.learning.template import Template


@dataclass(frozen=True)
class Addition:
    """One kind of object to mask. Lengths are cells of the profile's `Scale`.

    Attributes
    ----------
    form
        Round objects are known by their rings, long ones by strips, and patches by their inside.
    marked
        How many objects taught it.
    radius, sizes
        Their typical radius, and the multiples of it at which they are sought.
    darkest
        Dirt that is darker than this is of another kind; see `Channels.without_other_dirt`.
    background, contrast, whitening
        Their `Template`.
    threshold
        The least `Template.likeness` that counts.
    outline
        How they are drawn.
    """

    form: Form
    marked: int
    radius: float
    sizes: tuple[float, ...]
    darkest: float
    background: tuple[float, ...]
    contrast: tuple[float, ...]
    whitening: tuple[tuple[float, ...], ...]
    threshold: float
    outline: Outline

    def find(self, image: Floats, labels: Labels) -> Mask:
        """The objects of this kind in a working image, which the method has labelled."""
        channels = Channels.of(image, labels, self.radius).without_other_dirt(self.darkest)
        template = Template(*map(np.array, (self.background, self.contrast, self.whitening)))
        search = Search.of(self.form, channels, template, self.sizes)
        places = search.candidates(self.threshold, channels.masked)
        return self.outline.draw(search, among(places, search.likeness(places) > self.threshold))
