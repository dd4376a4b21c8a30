"""A kind of object that is to be masked as well, and finding it in an image."""

from dataclasses import dataclass

import numpy as np

from napari_asocem.core.arrays import Floats, Labels, Mask
from napari_asocem.core.editing.learning.channels import Channels
from napari_asocem.core.editing.learning.search import Search, Template


@dataclass(frozen=True)
class Addition:
    """One kind of object to mask. Lengths are cells of the profile's `Scale`.

    Attributes
    ----------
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
    ridge, disc_size
        How they are outlined; see `Search.centres` and `Search.discs`.
    """

    marked: int
    radius: float
    sizes: tuple[float, ...]
    darkest: float
    background: tuple[float, ...]
    contrast: tuple[float, ...]
    whitening: tuple[tuple[float, ...], ...]
    threshold: float
    ridge: float
    disc_size: float

    def find(self, image: Floats, labels: Labels) -> Mask:
        """The objects of this kind in a working image, which the method has labelled."""
        channels = Channels.of(image, labels, self.radius).without_other_dirt(self.darkest)
        template = Template(*map(np.array, (self.background, self.contrast, self.whitening)))
        search = Search.of(channels, template, tuple(channels.radius * s for s in self.sizes))
        rows, columns = search.candidates(self.threshold, channels.masked)
        alike = search.likeness(template, rows, columns) > self.threshold
        return search.discs(search.centres(rows[alike], columns[alike], self.ridge), self.disc_size)
