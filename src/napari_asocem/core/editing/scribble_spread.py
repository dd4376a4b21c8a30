"""Spreading a user's marks to the whole objects that they lie on.

A region is proposed around each mark: the one that the default method finds there, or else the one
that looks like the mark. Gaussians of intensity and local variance are fitted to that region and to
its surroundings, and the paper's level set settles the outline with the marks held fixed.

A cell's likeness is where it lies between two such Gaussians: 0 like the surroundings, and 1 like
the object. The work is done on the map grid of `methods.auto`.
"""

from dataclasses import dataclass

import numpy as np

from napari_asocem.core.arrays import Floats, Labels, Mask
from napari_asocem.core.methods.auto import detect
from napari_asocem.core.methods.auto.evidence import Evidence
from napari_asocem.core.model.level_set import advance
from napari_asocem.core.model.region_model import Gaussian
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import (
    Pieces,
    bounding_box,
    closing,
    dilate,
    fill_holes,
    opening,
    outline_steps,
    pieces_touching,
)
from napari_asocem.core.numerics.smoothing import SurfaceFitter, smooth
from napari_asocem.core.segmentation import CLEAN, DIRT, FILM
from napari_asocem.core.settings import DEFAULT_STRICTNESS

# In particle diameters: the σ of each blur that is tried, for objects from drops to faint sheets.
_SCALES = (0.2, 0.35, 1.25)
# The thresholds of likeness at which outlines are tried.
_THRESHOLDS = (0.4, 0.6)
# The least jump in likeness across a real outline. A region that has leaked into the ice has none.
_MIN_JUMP = 0.3
# An outline's score grows with this power of its area, so that a whole object beats a part of it.
_AREA_POWER = 0.25
# In nats for each cell of length: the level set's cost of an outline.
_LENGTH_WEIGHT = 1.0
# The level set takes this many steps. It starts near the outline, and needs few.
_STEPS = 12
# In nats: the cap on one cell's log-likelihood ratio, so that the outline's length still counts.
_MAX_GAIN = 3.0
# In particle diameters: an added object is grown by this much. A rounded object thins out towards
# its rim, which therefore lies outside the outline that is found.
_RIM = 0.12
# In map cells. Smaller particles count as this large, since no filter is finer than a cell.
_MIN_DIAMETER = 3.0
# The background's spline has this many spans along a side.
_SPANS = 4
# In spans: the length over which that spline is smoothed.
_STIFFNESS = 1.0
# A region needs this many cells to give a covariance.
_MIN_SAMPLES = 12
# In standard deviations of its surroundings: the least contrast of an object that stands out.
_MIN_SEPARATION = 2.0


@dataclass(frozen=True, eq=False)
class Marks:
    """The cells that the user marked as contaminated, and as clean."""

    dirty: Mask
    clean: Mask


def spread_marks(
    image: Floats, labels: Labels, marks: Marks, diameter: float | None
) -> tuple[Labels, Mask]:
    """Find what the marks add to a segmentation, and what they clear from it.

    Parameters
    ----------
    image, labels, marks
        The working image, its current labels and the user's marks, all on the working grid.
    diameter
        The particles' diameter in working cells, or ``None`` to estimate it.

    Returns
    -------
    added
        On the working grid: the labels to give to cells that are clean, or become so.
    cleared
        On the working grid: the cells to make clean first.
    """
    evidence = Evidence.of(image)
    grid = evidence.grid
    found, diameter = detect.find_contamination(image, diameter, DEFAULT_STRICTNESS, evidence)
    detected, current = _coarse(found, grid), _coarse(labels, grid)
    coarse = Marks(grid.sums(marks.dirty) > 0, grid.sums(marks.clean) > 0)
    size = max(grid.to_cells(diameter), _MIN_DIAMETER)
    spreader = _Spreader(evidence, current, detected, coarse, size)

    cleared = np.zeros(grid.cell_shape, bool)
    for mark in _disputed_strokes(grid, marks.clean & (labels != CLEAN), coarse.clean):
        if not cleared[mark].all():
            cleared |= spreader.region_to_clear(mark)
    # Cleared cells count as clean from here on, so a dirty mark among them adds its object again.
    fine_cleared = grid.expand(dilate(cleared, 1) & (cleared | (current == CLEAN)))
    open_ice = (current == CLEAN) | cleared
    added = np.zeros_like(current)
    for mark in _disputed_strokes(
        grid, marks.dirty & ((labels == CLEAN) | fine_cleared), coarse.dirty
    ):
        if not added[mark].all():
            added = np.where(added == CLEAN, spreader.object_to_add(mark, open_ice), added)
    fine = grid.expand(added)
    # Where an added object is one that the method found, the method's finer outline is used.
    return np.where(grid.expand(added == detected) & (fine != CLEAN), found, fine), fine_cleared


def _coarse(labels: Labels, grid: Grid) -> Labels:
    """Labels on the map grid. A cell is film if any part is, and otherwise dirt if any part is."""
    film, dirt = (grid.sums(labels == kind) > 0 for kind in (FILM, DIRT))
    return np.where(film, np.uint8(FILM), dirt * np.uint8(DIRT))


def _disputed_strokes(grid: Grid, disputed: Mask, strokes: Mask) -> list[Mask]:
    """A mask on the map grid for each stroke: its part that is ``disputed``.

    ``disputed`` is on the working grid, and is true where a mark contradicts the current labels.
    """
    cells = grid.sums(disputed) > 0
    pieces = Pieces(dilate(strokes, 1))
    return [cells & (pieces.index == index) for index in np.unique(pieces.index[cells])]


class _Spreader:
    """Finds the region that belongs to one mark. Arrays and lengths are on the map grid.

    ``current`` are the labels to correct, and ``detected`` those that the default method gives.
    """

    def __init__(
        self, evidence: Evidence, current: Labels, detected: Labels, marks: Marks, diameter: float
    ) -> None:
        self._current, self._detected, self._marks = current, detected, marks
        self._diameter = diameter
        self._ice = (detected == CLEAN) & ~dilate(marks.dirty, diameter) | marks.clean
        fitter = SurfaceFitter(evidence.level, np.sqrt(current.size) / _SPANS)
        self._maps = evidence.level - fitter.fit(self._ice, _STIFFNESS), evidence.log_grain
        self._cache: dict[float, Floats] = {}

    def _features(self, scale: float) -> Floats:
        """Intensity and log variance, blurred by ``scale`` diameters: (row, column, feature)."""
        if scale not in self._cache:
            smoothed = [smooth(values, scale * self._diameter) for values in self._maps]
            self._cache[scale] = np.stack(smoothed, axis=-1)
        return self._cache[scale]

    def object_to_add(self, mark: Mask, open_ice: Mask) -> Labels:
        """The labels of the object under a dirty ``mark``, kept to ``open_ice`` and its rim."""
        allowed = dilate(open_ice, 1) & ~self._marks.clean
        kind = int(np.bincount(self._detected[mark]).argmax())
        if kind == CLEAN:
            kind, region = DIRT, self._settled(self._most_distinct(mark, allowed), mark, allowed)
            region = fill_holes(closing(region, self._diameter / 2), region.sum() / 4)
            region = dilate(region, max(1, _RIM * self._diameter))
        else:
            region = self._detected == kind
        return np.asarray(pieces_touching(region & allowed | mark, mark) * np.uint8(kind))

    def region_to_clear(self, mark: Mask) -> Mask:
        """The masked region under a clean ``mark``, or only its part that looks like ice."""
        # Objects that the method finds stay masked, unless most of the mark lies on them.
        detected = self._detected != CLEAN
        touched = Pieces(detected)
        others = detected & ~touched.select(touched.sums(mark) > mark.sum() / 2)
        alike = np.isin(self._current, self._current[mark])
        region = pieces_touching(alike & ~dilate(others, 1) | mark, mark)

        around = dilate(region, 2 * self._diameter) & (self._current == CLEAN)
        if min(region.sum(), around.sum()) < _MIN_SAMPLES:
            return region
        features = self._features(_SCALES[0])
        inside, outside = (Gaussian.fit(features[cells]) for cells in (region, around))
        likeness = inside.likeness(features, outside)
        distinct = likeness[around].std() < 1 / _MIN_SEPARATION
        if not distinct or likeness[mark].mean() > _THRESHOLDS[0]:
            return region
        # The mark looks like the ice around a real object, so only that ice is cleared.
        return self._settled(region & (likeness < _THRESHOLDS[0]), mark, region)

    def _most_distinct(self, mark: Mask, allowed: Mask) -> Mask:
        """Of the regions that look like the mark, the one with the clearest jump at its outline.

        If none has a jump, it is the mark grown by a particle's radius.
        """
        best, best_score = dilate(mark, self._diameter / 2), 0.0
        if self._ice.sum() < _MIN_SAMPLES:
            return best
        for scale in _SCALES:
            features, width = self._features(scale), max(1.5, 2 * scale * self._diameter)
            ice = Gaussian.fit(features[self._ice])
            sample = Gaussian.fit(features[dilate(mark, 1)])
            likeness = Gaussian(sample.mean, ice.covariance).likeness(features, ice)
            noise = float(likeness[self._ice].std())
            for threshold in _THRESHOLDS:
                like = opening((likeness > threshold) & allowed, max(1, scale * self._diameter))
                region = pieces_touching(like, mark)
                if not region.any():
                    continue
                jump = float(np.median(outline_steps(region, likeness, width, allowed)[region]))
                score = jump / max(noise, 1e-3) * region.sum() ** _AREA_POWER
                if jump > _MIN_JUMP and score > best_score:
                    best, best_score = region, score
            # A mark that stands out is on a blob, which a coarser scale would only blur.
            if best_score and scale > _SCALES[0] and noise < 1 / _MIN_SEPARATION:
                break
        return best

    def _settled(self, region: Mask, mark: Mask, allowed: Mask) -> Mask:
        """The region after the level set has moved its outline to the likeliest smooth one.

        It keeps the ``mark``, stays within ``allowed``, and grows by a particle's radius at most.
        """
        region = pieces_touching(region & allowed | mark, mark)
        near = dilate(region, self._diameter / 2)
        around = dilate(near, self._diameter) & ~region
        if min(region.sum(), around.sum()) < _MIN_SAMPLES:
            return region
        box = bounding_box(around | region)
        features = self._features(_SCALES[0])[box]
        inside, outside = (Gaussian.fit(features[cells[box]]) for cells in (region, around))
        samples = features.reshape(-1, features.shape[-1])
        gain = (inside.log_density(samples) - outside.log_density(samples)).clip(
            -_MAX_GAIN, _MAX_GAIN
        )
        phi = np.where(region[box], np.float32(1), np.float32(-1))
        for _ in range(_STEPS):
            phi = advance(phi, gain.reshape(phi.shape), _LENGTH_WEIGHT)
            phi[~(near & allowed)[box]], phi[mark[box]] = -1, 1
        region[box] = phi > 0
        return pieces_touching(region, mark)
