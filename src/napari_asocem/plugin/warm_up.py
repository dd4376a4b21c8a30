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
    Labels(np.zeros((1, 1), np.uint8))  # The first one takes 0.3 s, for napari's imports.
    LineVisual(method="agg")  # Labels layers use one. The first builds vispy's dash patterns.
    segment(np.random.default_rng(0).normal(size=(_SIDE, _SIDE)))
