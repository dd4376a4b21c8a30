"""How far a user's marks reach: the object under a dab, and its outline.

A region is proposed around each mark. The Gaussians of the region and of its surroundings are
then estimated, and the paper's level set settles the outline with the marks held fixed.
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

# In diameters: the scales at which an object is sought, from a drop to a faint sheet.
SCALES = (0.2, 0.35, 1.25)
# On the scale from the surroundings (0) to the mark (1): the outlines that are tried, and the
# jump across a real one. A region that has leaked into the ice ends in no jump.
LEVELS, MIN_JUMP = (0.4, 0.6), 0.3
# The level set's price of length, in nats per cell, its steps, and the most that a cell counts.
LENGTH_WEIGHT, STEPS, MAX_GAIN = 1.0, 12, 3.0
# In diameters: the thin rim of a rounded object lies outside the outline of its depth.
RIM = 0.12
# In cells. Smaller particles count as this large: no filter is finer than a cell.
MIN_DIAMETER = 3.0
# Fewer cells give no covariance.
_MIN_SAMPLES = 12
# Two regions whose means are fewer pooled standard deviations apart cannot be told apart.
_MIN_SEPARATION = 2.0


@dataclass(frozen=True, eq=False)
class Marks:
    dirty: Mask
    clean: Mask


def spread_marks(
    image: Floats, labels: Labels, marks: Marks, diameter: float | None
) -> tuple[Labels, Mask]:
    """The labels to add where there are none, and the cells to clear before that."""
    evidence = Evidence.of(image)
    grid = evidence.grid
    found, diameter = detect.find_contamination(image, diameter, DEFAULT_STRICTNESS, evidence)
    detected, current = _coarse(found, grid), _coarse(labels, grid)
    coarse = Marks(grid.sums(marks.dirty) > 0, grid.sums(marks.clean) > 0)
    size = max(grid.to_cells(diameter), MIN_DIAMETER)
    spreader = _Spreader(evidence, current, detected, coarse, size)

    cleared = np.zeros(grid.cell_shape, bool)
    for mark in _each(grid, marks.clean & (labels != CLEAN), coarse.clean):
        if not cleared[mark].all():
            cleared |= spreader.region_to_clear(mark)
    # A dirty mark in a cleared region takes its own object back.
    fine_cleared = grid.expand(dilate(cleared, 1) & (cleared | (current == CLEAN)))
    open_ice = (current == CLEAN) | cleared
    added = np.zeros_like(current)
    for mark in _each(grid, marks.dirty & ((labels == CLEAN) | fine_cleared), coarse.dirty):
        if not added[mark].all():
            added = np.where(added == CLEAN, spreader.object_to_add(mark, open_ice), added)
    fine = grid.expand(added)
    # What the detector found has its outline on the finer grid.
    return np.where(grid.expand(added == detected) & (fine != CLEAN), found, fine), fine_cleared


def _coarse(labels: Labels, grid: Grid) -> Labels:
    film, dirt = (grid.sums(labels == kind) > 0 for kind in (FILM, DIRT))
    return np.where(film, np.uint8(FILM), dirt * np.uint8(DIRT))


def _each(grid: Grid, disputed: Mask, strokes: Mask) -> list[Mask]:
    """For each stroke, its part that contradicts the mask."""
    cells = grid.sums(disputed) > 0
    pieces = Pieces(dilate(strokes, 1))
    return [cells & (pieces.index == index) for index in np.unique(pieces.index[cells])]


class _Spreader:
    def __init__(
        self, evidence: Evidence, current: Labels, detected: Labels, marks: Marks, diameter: float
    ) -> None:
        self._current, self._detected, self._marks = current, detected, marks
        self._diameter = diameter
        self._ice = (detected == CLEAN) & ~dilate(marks.dirty, diameter) | marks.clean
        fitter = SurfaceFitter(evidence.level, np.sqrt(current.size) / 4)
        self._maps = evidence.level - fitter.fit(self._ice, 1.0), evidence.log_grain
        self._cache: dict[float, Floats] = {}

    def _features(self, scale: float) -> Floats:
        """Level and grain at a scale in diameters, as (row, column, feature)."""
        if scale not in self._cache:
            smoothed = [smooth(values, scale * self._diameter) for values in self._maps]
            self._cache[scale] = np.stack(smoothed, axis=-1)
        return self._cache[scale]

    def object_to_add(self, mark: Mask, open_ice: Mask) -> Labels:
        allowed = dilate(open_ice, 1) & ~self._marks.clean
        kind = int(np.bincount(self._detected[mark]).argmax())
        if kind == CLEAN:
            kind, region = DIRT, self._settled(self._most_distinct(mark, allowed), mark, allowed)
            region = fill_holes(closing(region, self._diameter / 2), region.sum() / 4)
            region = dilate(region, max(1, RIM * self._diameter))
        else:
            region = self._detected == kind
        return np.asarray(pieces_touching(region & allowed | mark, mark) * np.uint8(kind))

    def region_to_clear(self, mark: Mask) -> Mask:
        # Contamination that the wrong region merely runs into is kept.
        detected = self._detected != CLEAN
        touched = Pieces(detected)
        others = detected & ~touched.select(touched.sums(mark) > mark.sum() / 2)
        alike = np.isin(self._current, self._current[mark])
        region = pieces_touching(alike & ~dilate(others, 1) | mark, mark)

        around = dilate(region, 2 * self._diameter) & (self._current == CLEAN)
        if min(region.sum(), around.sum()) < _MIN_SAMPLES:
            return region
        features = self._features(SCALES[0])
        inside, outside = (Gaussian.fit(features[cells]) for cells in (region, around))
        likeness = inside.likeness(features, outside)
        distinct = likeness[around].std() < 1 / _MIN_SEPARATION
        if not distinct or likeness[mark].mean() > LEVELS[0]:
            return region
        # The mark is on ice that an outline took in, so the object itself stays.
        return self._settled(region & (likeness < LEVELS[0]), mark, region)

    def _most_distinct(self, mark: Mask, allowed: Mask) -> Mask:
        """Of the regions that look like the mark, the one whose outline is the surest."""
        best, best_score = dilate(mark, self._diameter / 2), 0.0
        if self._ice.sum() < _MIN_SAMPLES:
            return best
        for scale in SCALES:
            features, width = self._features(scale), max(1.5, 2 * scale * self._diameter)
            ice = Gaussian.fit(features[self._ice])
            sample = Gaussian.fit(features[dilate(mark, 1)])
            likeness = Gaussian(sample.mean, ice.covariance).likeness(features, ice)
            for level in LEVELS:
                like = opening((likeness > level) & allowed, max(1, scale * self._diameter))
                region = pieces_touching(like, mark)
                if not region.any():
                    continue
                jump = float(np.median(outline_steps(region, likeness, width, allowed)[region]))
                score = jump / max(float(likeness[self._ice].std()), 1e-3) * region.sum() ** 0.25
                if jump > MIN_JUMP and score > best_score:
                    best, best_score = region, score
            # A mark that stands out is on a blob, which a coarser scale would only blur.
            if best_score and scale > SCALES[0] and likeness[self._ice].std() < 1 / _MIN_SEPARATION:
                break
        return best

    def _settled(self, region: Mask, mark: Mask, allowed: Mask) -> Mask:
        """Solve the likelihood-plus-length problem near the region's outline."""
        region = pieces_touching(region & allowed | mark, mark)
        near = dilate(region, self._diameter / 2)
        around = dilate(near, self._diameter) & ~region
        if min(region.sum(), around.sum()) < _MIN_SAMPLES:
            return region
        box = bounding_box(around | region)
        features = self._features(SCALES[0])[box]
        inside, outside = (Gaussian.fit(features[cells[box]]) for cells in (region, around))
        samples = features.reshape(-1, features.shape[-1])
        gain = (inside.log_density(samples) - outside.log_density(samples)).clip(
            -MAX_GAIN, MAX_GAIN
        )
        phi = np.where(region[box], np.float32(1), np.float32(-1))
        for _ in range(STEPS):
            phi = advance(phi, gain.reshape(phi.shape), LENGTH_WEIGHT)
            phi[~(near & allowed)[box]], phi[mark[box]] = -1, 1
        region[box] = phi > 0
        return pieces_touching(region, mark)
