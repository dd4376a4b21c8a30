"""What libraries do at first use, done as the widget opens and not at the first Detect."""

from functools import cache

import numpy as np
from napari.layers import Labels
from vispy.visuals import LineVisual

from napari_asocem.core.segment import segment

# In pixels: the smallest image on which every stage of the method runs.
_SIDE = 128


@cache
def warm_up() -> None:
    Labels(np.zeros((1, 1), np.uint8))  # napari imports for a third of a second.
    LineVisual(method="agg")  # Every Labels layer has such a line, whose dashes are tabulated.
    segment(np.random.default_rng(0).normal(size=(_SIDE, _SIDE)))
