"""Wide areas that rise from their surroundings in a sharp step: large ice, and lacey film.

Uneven ice rises too, but gently. Particles are sharp too, but narrow.
"""

import numpy as np

from napari_asocem.core.arrays import Floats, Mask
from napari_asocem.core.methods.auto.dirt.specimen import PARTICLE_SIGMA, peaks, sparse_depth
from napari_asocem.core.methods.auto.evidence import Evidence
from napari_asocem.core.methods.auto.film.edge import MIN_GRAIN, MIN_STEP
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import Pieces, closing, dilate, erode, outline_steps
from napari_asocem.core.numerics.robust import percentiles, spread
from napari_asocem.core.numerics.smoothing import SurfaceFitter, gradient, smooth_within

# In diameters: the radius of a disc that fits into no particle, and of the narrowest plateau.
WIDER_THAN_PARTICLE, MIN_RADIUS = 0.6, 0.75
# In diameters: just enough smoothing that noise does not pierce a pale object.
FINE_SIGMA = 0.12
# Peaks of smooth noise commonly reach this many standard deviations.
PEAK_SIGMAS = 2.2
# The mean gradient along an outline, in standard deviations. Noise gives 1.25 and the cap is 4.
MIN_SHARPNESS, _SHARPNESS_CAP = 2.8, 4.0
# Knots of filaments or particles owe their darkness to narrow things. A plateau's step is at
# least this many times what narrow things add to it.
SOLIDITY = 1.5
# Dirt is pale to black, so outlines are tried from half the smallest step up, in this ratio.
_HEIGHT_RATIO, _MAX_HEIGHTS = 2.8, 6
# The floor is a surface of four spans, fitted three times to what lies low.
_FLOOR_SPANS, _FLOOR_STIFFNESS, _FLOOR_ROUNDS = 4, 2.0, 3
# Below the floor by this many standard deviations lies the bright fringe of something thick.
_FRINGE_SIGMAS = 4.0
# Plateaus are wide, so a grid with this many cells to a diameter resolves them.
_CELLS_PER_DIAMETER = 4
# Grain is a variance, which needs a patch of this size, in cells of the evidence.
_GRAIN_PATCH = 8.0
# Smaller grainy areas are knots of particles, or the outline of a crystal.
_MIN_GRAINY_SHARE = 0.05


def find_dark_plateaus(level: Floats, usable: Mask, diameter: float, strictness: float) -> Mask:
    grid, darkness, usable, diameter = _coarsened(-level, usable, diameter)
    # A grey opening takes out particles and filaments, however dark, and leaves wider things.
    fine = np.where(usable, smooth_within(darkness, usable, FINE_SIGMA * diameter), np.inf)
    radius = WIDER_THAN_PARTICLE * diameter
    wide = np.where(usable, dilate(-dilate(-fine, radius), radius), 0)

    relief = _Relief(wide, darkness, usable, diameter)
    tops = peaks(relief.detail, diameter) & relief.low
    specimen = max(
        PEAK_SIGMAS * spread(relief.detail[relief.low]), sparse_depth(relief.detail, tops, diameter)
    )
    return np.asarray(grid.expand(relief.plateaus(specimen * strictness)))


def find_grainy_film(evidence: Evidence, known: Mask, strictness: float) -> Mask:
    """Thin lacey carbon. It runs from side to side, which a raft of particles seldom does."""
    grid, grain, usable, patch = _coarsened(evidence.log_grain, known, _GRAIN_PATCH)
    usual, high = percentiles(smooth_within(grain, usable, patch / 2)[usable], 25, 97)
    if high - usual < MIN_GRAIN:  # Most images; it saves the search.
        return np.zeros_like(known)
    pieces = Pieces(_Relief(grain, grain, usable, patch).plateaus(MIN_GRAIN * strictness))
    large = pieces.areas() > _MIN_GRAINY_SHARE * grain.size
    film = grid.expand(pieces.select(large & (pieces.sides_reached().sum(axis=0) >= 2)))
    if not film.any():
        return film
    # A hole has more shot noise than the thick film or ice around it, but is brighter.
    brighter = outline_steps(film, evidence.level, _GRAIN_PATCH, known) / evidence.level_spread
    return np.asarray(film & (brighter < MIN_STEP / 2))


def _coarsened(values: Floats, usable: Mask, diameter: float) -> tuple[Grid, Floats, Mask, float]:
    grid = Grid(values.shape, max(1, int(diameter / _CELLS_PER_DIAMETER)))
    counts = grid.sums(usable)
    means = (grid.sums(values * usable) / np.maximum(counts, 1)).astype(np.float32)
    return grid, means, counts > 0, grid.to_cells(diameter)


class _Relief:
    """A map's ``height`` over its floor, and the statistics of the ``low`` cells on that floor.

    ``clutter`` is the same map with the particles still in it, which sets the noise.
    """

    def __init__(self, values: Floats, clutter: Floats, usable: Mask, diameter: float) -> None:
        self._values, self._usable, self._diameter = values, usable, diameter
        sigma = PARTICLE_SIGMA * diameter
        self._smooth = smooth_within(values, usable, sigma)
        self._height, self.low = self._over_floor()
        narrow = clutter - values
        self._narrow = narrow - narrow[self.low].mean()
        trend = smooth_within(clutter, self.low, 4 * sigma)
        self.detail = (smooth_within(clutter, usable, sigma) - trend) * usable

    def _over_floor(self) -> tuple[Floats, Mask]:
        """Sink a stiff surface to the low cells. Even if half the image is raised, it settles."""
        fitter = SurfaceFitter(self._smooth, np.sqrt(self._smooth.size) / _FLOOR_SPANS)
        low = self._usable
        for _ in range(_FLOOR_ROUNDS):
            height = self._smooth - fitter.fit(low, _FLOOR_STIFFNESS)
            # The lower half of the distribution holds no plateau, so it gives the spread.
            lower, median = percentiles(height[low], 16, 50)
            height -= median
            raised = erode(height > median - lower, WIDER_THAN_PARTICLE * self._diameter)
            fringe = height < -_FRINGE_SIGMAS * (median - lower)
            lower_cells = self._usable & ~dilate(raised, self._diameter) & ~fringe
            if lower_cells.sum() < 0.1 * self._usable.sum():
                break
            low = lower_cells
        return height, low

    def _sharpness(self) -> Floats:
        """The gradient without the floor's slope, in standard deviations of the clutter's."""
        noise = spread(np.stack(gradient(self.detail))[:, self.low]) or 1e-6
        down, right = (
            part - smooth_within(part, self.low, 3 * self._diameter)
            for part in gradient(self._smooth)
        )
        return np.asarray(np.minimum(np.sqrt(down**2 + right**2) / noise, _SHARPNESS_CAP))

    def plateaus(self, min_step: float) -> Mask:
        """Highest first, so that a gentle slope cannot borrow the edge of a crystal on it."""
        found, free = np.zeros_like(self._usable), self._usable
        sharpness, radius = None, MIN_RADIUS * self._diameter
        top = float(self._height[free].max())
        lowest = max(min_step / 2, top / _HEIGHT_RATIO**_MAX_HEIGHTS)
        heights = lowest * _HEIGHT_RATIO ** np.arange(_MAX_HEIGHTS)
        for height in heights[heights < top][::-1]:
            core = erode((self._height > height) & free, radius)
            if not core.any():
                continue
            sharpness = self._sharpness() if sharpness is None else sharpness
            candidates = dilate(core, radius)
            pieces = Pieces(candidates)
            outline = candidates & dilate(free & ~candidates, 1)
            sharp = pieces.select(pieces.means(outline, sharpness) > MIN_SHARPNESS)
            if sharp.any():
                steps = outline_steps(sharp, self._values, radius, free)
                narrow = pieces.means(sharp, self._narrow).take(pieces.index)
                found |= sharp & (steps > min_step) & (steps > SOLIDITY * narrow)
                free = self._usable & ~dilate(found, PARTICLE_SIGMA * self._diameter)
        return closing(found, self._diameter / 2)
