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
    """One kind of object to mask. Lengths are in working cells, at the profile's `Scale`.

    Attributes
    ----------
    form
        Whether they are described as round, long, or patches of any outline; see `rings`.
    marked
        How many painted objects it was learned from.
    radius, sizes
        Their typical radius, and the multiples of it at which they are sought.
    darkest
        Masked dirt that is darker than this is of another kind, and is hidden from the search; see
        `Channels.without_other_dirt`.
    background, contrast, whitening
        The fields of their `Template`.
    threshold
        The least `Template.likeness` of an object that is masked.
    outline
        How an object is drawn around its centre.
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
        """A mask of the objects of this kind in a working image, given the method's ``labels``."""
        channels = Channels.of(image, labels, self.radius).without_other_dirt(self.darkest)
        template = Template(*map(np.array, (self.background, self.contrast, self.whitening)))
        search = Search.of(self.form, channels, template, self.sizes)
        places = search.candidates(self.threshold, channels.masked)
        return self.outline.draw(search, among(places, search.likeness(places) > self.threshold))
