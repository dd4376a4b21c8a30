"""What a simulated micrograph shows."""

from dataclasses import dataclass
from typing import Literal

from napari_asocem.core.arrays import Shape


@dataclass(frozen=True)
class Scene:
    """Lengths are pixels. Thicknesses are relative to the densest part of a typical particle."""

    shape: Shape = (512, 512)
    particle_diameter: float = 24.0
    pixel_size: float | None = None  # Å. By default, whatever makes the particle 180 Å.
    specimen: Literal["particles", "vesicles", "filaments", "none"] = "particles"
    crowding: float = 0.25  # The share of the hole that the specimen covers.
    particle_thickness: float = 1.0
    gradient: float = 1.0  # How much the ice thickens across the image.
    film: Literal["none", "edge", "two_edges", "lacey"] = "none"
    film_share: float = 0.2
    film_thickness: float = 1.2  # Carbon is about 1, gold 20.
    film_grain: float = 0.6  # The standard deviation of the film's thickness.
    raggedness: float = 0.002  # How far the film's edge strays from a circle, per image side.
    crystals: int = 0
    drops: int = 0
    dirt_size: tuple[float, float] = (1.5, 4.0)  # The range of widths, in particle diameters.
    dose: float = 15.0  # Electrons per Å².
    defocus: float = 18_000.0  # Å.
    empty: bool = False  # A hole without ice, and so without specimen. Film and dirt stay.
    crystallinity: float = 0.0  # How strongly the ice itself diffracts: 0 vitreous, 1 plainly not.
    drift: float = 0.0  # How far the specimen moves during the exposure.
    drift_angle: float = 30.0  # Its direction, in degrees from x towards y.
    film_angle: float | None = None  # Where a round edge lies, in those degrees; else at random.
    meniscus: float = 0.0  # How much the ice thickens just before the film.
    beads: int = 0  # Gold fiducials. Whether they are contamination is a matter of taste.
    bead_size: float = 0.4  # Their width, in particle diameters.


DEMO_SCENES = {
    "film_and_ice": Scene((1024, 1440), 44.0, film="edge", crystals=4, drops=3),
    "spotless": Scene((1024, 1440), 44.0, crowding=0.35, gradient=2.0),
    "heavy_ice": Scene((1024, 1440), 44.0, crystals=16, drops=6),
    "mostly_film": Scene((1024, 1440), 44.0, film="edge", film_share=0.65, crystals=1),
    "lacey": Scene((1024, 1440), 44.0, film="lacey", film_share=0.25, drops=2),
}

# The method leaves beads alone, so this scene shows what a profile can learn.
BEAD_SCENE = Scene((1024, 1440), 60.0, film="edge", film_share=0.12, crystals=2, beads=40)
