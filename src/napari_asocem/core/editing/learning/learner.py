"""Comparing corrected masks with the method's, one at a time, and drawing the lessons."""

import numpy as np
from numpy.typing import ArrayLike

from napari_asocem.core.arrays import as_image, as_overlay
from napari_asocem.core.editing.learning.examples import Example
from napari_asocem.core.editing.learning.kinds import learn_additions
from napari_asocem.core.editing.learning.lessons import Lessons
from napari_asocem.core.editing.learning.releases import Verdict, learn_releases, verdicts_on
from napari_asocem.core.editing.learning.scale import Scale, nearest, resampled
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.numerics.morphology import opening
from napari_asocem.core.numerics.threads import one_thread
from napari_asocem.core.segment import run_method
from napari_asocem.core.segmentation import CLEAN
from napari_asocem.core.settings import Settings


class Learner:
    """Collects corrected micrographs with `add`, and learns from them all in `lessons`.

    It keeps only working images, which are small, so that many examples fit in memory.
    """

    def __init__(self) -> None:
        self._scale: Scale | None = None
        self._painted: list[Example] = []
        self._verdicts: list[Verdict] = []
        self._corrected = 0

    def add(
        self, image: ArrayLike, mask: ArrayLike, settings: Settings, pixel_size: float | None
    ) -> None:
        """Compare a corrected ``mask`` with what the method finds in ``image`` with ``settings``.

        ``pixel_size`` is the one in the file's header, in Å. The first example sets the scale, to
        which later ones are resampled.
        """
        pixels = as_image(image)
        corrected = as_overlay(mask, pixels.shape, "mask")
        if corrected.dtype.kind == "f" and not np.isin(corrected, (0, 1, 2)).all():
            raise AsocemError("the mask has fractions; give the image first, then a bool mask")
        found = run_method(pixels, settings, pixel_size)
        if (working := found.working) is None:
            return
        self._scale = self._scale or found.scale
        shape = self._scale.shape_for(found.scale, working.values.shape)
        wanted = found.grid.reduce(corrected.astype(bool, copy=False)) >= 0.5
        labels, wanted, shown = (
            nearest(cells[working.window], shape)
            for cells in (found.labels, wanted, found.with_margin(found.labels) != CLEAN)
        )
        values = resampled(working.values, shape)
        with one_thread():
            self._verdicts += verdicts_on(values, labels, wanted)
        # Smoothing or binning a stored mask moves its outline by a cell, which is no correction.
        # The openings remove such slivers.
        self._corrected += bool(opening(wanted != shown, 1).any())
        if opening(painted := wanted & ~shown, 1).any():
            self._painted.append(Example(values, labels, wanted, painted))

    def lessons(self) -> Lessons:
        """What the examples so far teach."""
        if not self._corrected:
            return Lessons()
        with one_thread():
            additions = learn_additions(self._painted)
        releases = learn_releases(self._verdicts)
        return Lessons(self._scale, tuple(additions), tuple(releases), self._corrected)
