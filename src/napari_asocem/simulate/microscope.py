"""Imaging a scene: scattering, the contrast transfer function, and shot noise."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import fft, ndimage

from napari_asocem.core.arrays import Array, Floats, Labels, Mask
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.segmentation import CLEAN, DIRT, FILM
from napari_asocem.simulate.contamination import draw_beads, draw_dirt, draw_film
from napari_asocem.simulate.crystalline_ice import grain_contrast, lattice_fringes
from napari_asocem.simulate.fields import frequency_squared
from napari_asocem.simulate.scene import Scene
from napari_asocem.simulate.specimen import draw_specimen

# In Å: the contrast and the noise are those of a particle of this diameter.
_PARTICLE_ANGSTROM = 180.0
# In Å: the electrons' wavelength at 300 kV.
_WAVELENGTH = 0.0197
# The share of the electrons that one unit of thickness scatters out of the image.
_ATTENUATION = 0.04
# The contrast of one unit of thickness, at a peak of the contrast transfer function.
_PHASE_CONTRAST = 0.11
# In Å²: the envelope that damps the contrast transfer function at high frequencies.
_B_FACTOR = 400.0
# Electrons scattered by a thick object land around it, which makes a wide bright halo. This is the
# halo's strength against the attenuation.
_HALO_STRENGTH = 0.6
# In Å: the σ of that halo.
_HALO_ANGSTROM = 45.0
# The scene is drawn on a grid of about this many cells a side. Finer pixels add only their noise.
_DRAWING_SIDE = 1000


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated micrograph and its truth, as `simulate` returns them.

    Attributes
    ----------
    image
        The micrograph, as float32 counts of electrons. Matter is dark.
    labels
        A uint8 array of the image's shape: 0 clean, 1 support film, 2 crystals and drops.
    mask
        A bool array of the image's shape, true where ``labels`` is not 0.
    particles
        A row of ``x, y`` in pixels for the centre of each particle or vesicle. Filaments have none.
    particle_diameter
        In pixels.
    pixel_size
        In Å.
    beads
        A bool array of the image's shape, true on the gold beads. ``labels`` count them as clean.

    Examples
    --------
    >>> from napari_asocem import segment
    >>> from napari_asocem.simulate import Scene, simulate
    >>> truth = simulate(Scene(film="edge", crystals=3))
    >>> agreement = (segment(truth.image).mask == truth.mask).mean()
    >>> bool(agreement > 0.95)
    True
    """

    image: Floats
    labels: Labels
    particles: Array
    particle_diameter: float
    pixel_size: float
    beads: Mask = field(default_factory=lambda: np.zeros((0, 0), bool))

    @property
    def mask(self) -> Mask:
        """True on contamination."""
        return np.asarray(self.labels != CLEAN)


def simulate(scene: Scene, seed: int = 0) -> Simulation:
    """Simulate a micrograph, with attenuation, defocus contrast and shot noise.

    Parameters
    ----------
    scene
        What it shows.
    seed
        For the random positions, shapes and noise. The same scene and seed give the same image.

    Returns
    -------
    Simulation
        The image, with its true labels and particle positions.

    Examples
    --------
    >>> from napari_asocem.simulate import Scene, simulate
    >>> made = simulate(Scene(film="edge", film_share=0.3), seed=1)
    >>> made.image.shape, made.pixel_size
    ((512, 512), 7.5)
    >>> round(float(made.mask.mean()), 2)
    0.3
    """
    rng = np.random.default_rng(seed)
    pixel_size = scene.pixel_size or round(_PARTICLE_ANGSTROM / scene.particle_diameter, 3)
    grid = Grid.with_side(scene.shape, _DRAWING_SIDE)
    diameter = grid.to_cells(scene.particle_diameter)
    drawn = replace(scene, shape=grid.cell_shape, particle_diameter=diameter)

    film, on_film = draw_film(drawn, rng)
    dirt, on_dirt = draw_dirt(drawn, rng)
    beads, on_beads = draw_beads(drawn, rng)
    if scene.empty:
        drawn = replace(drawn, specimen="none", gradient=0.0)
    specimen, centres = draw_specimen(drawn, ~(on_film | on_dirt | on_beads), rng)
    thickness = film + dirt + beads + specimen + _uneven_ice(drawn, rng)
    # Contrast follows the particle's size in pixels, so any stated pixel size looks right.
    angstrom_per_cell = _PARTICLE_ANGSTROM / diameter
    intensity = _intensity(thickness, angstrom_per_cell, scene.defocus)
    crystallinity = 0.0 if scene.empty else scene.crystallinity
    if crystallinity:
        intensity *= np.exp(crystallinity * ~on_film * grain_contrast(drawn.shape, rng))
    if scene.drift:
        intensity = _smeared(intensity, grid.to_cells(scene.drift), scene.drift_angle)
    intensity = grid.expand(intensity)
    if crystallinity:
        fringes = lattice_fringes(scene.shape, pixel_size, rng)
        intensity *= np.exp(crystallinity * grid.expand(~on_film) * fringes)
    counts = rng.poisson(intensity * scene.dose * (angstrom_per_cell / grid.factor) ** 2)

    labels = np.where(on_film, FILM, on_dirt * DIRT).astype(np.uint8)
    particles = grid.factor * centres + (grid.factor - 1) / 2
    return Simulation(
        counts.astype(np.float32),
        grid.expand(labels),
        particles,
        scene.particle_diameter,
        pixel_size,
        grid.expand(on_beads),
    )


def _uneven_ice(scene: Scene, rng: np.random.Generator) -> Floats:
    """The ice's extra thickness: zero at a random point, and rising smoothly away from it."""
    y, x = np.ogrid[: scene.shape[0], : scene.shape[1]]
    thinnest = rng.uniform(0, scene.shape)
    rise = np.hypot(y - thinnest[0], x - thinnest[1]) ** 3
    return np.asarray(scene.gradient * rise / rise.max(), np.float32)


def _smeared(intensity: Floats, length: float, degrees: float) -> Floats:
    """Motion blur: the mean along a straight path of ``length`` cells, centred on each cell."""
    margin = int(length) + 1
    padded = np.pad(intensity, margin, mode="symmetric")
    y, x = fft.fftfreq(padded.shape[0])[:, None], fft.rfftfreq(padded.shape[1])
    along = y * np.sin(np.radians(degrees)) + x * np.cos(np.radians(degrees))
    smeared = fft.irfft2(fft.rfft2(padded) * np.sinc(length * along), padded.shape)
    return np.asarray(smeared[margin:-margin, margin:-margin].clip(0))


def _intensity(thickness: Floats, pixel_size: float, defocus: float) -> Floats:
    """The share of the dose that reaches each cell. ``pixel_size`` is a cell's side in Å."""
    margin = 32  # Keeps the fringes of one side from wrapping round to the other.
    padded = np.pad(thickness, margin, mode="symmetric")
    frequency = frequency_squared(padded.shape) / pixel_size**2
    transfer = np.sin(np.pi * _WAVELENGTH * defocus * frequency) * np.exp(
        -_B_FACTOR / 4 * frequency
    )
    phase = fft.irfft2(fft.rfft2(padded) * transfer, padded.shape)[margin:-margin, margin:-margin]
    halo = thickness - ndimage.gaussian_filter(thickness, _HALO_ANGSTROM / pixel_size)
    amplitude = np.exp(-_ATTENUATION * (thickness + _HALO_STRENGTH * halo))
    return np.asarray(amplitude * (1 - 0.5 * np.tanh(2 * _PHASE_CONTRAST * phase)))
