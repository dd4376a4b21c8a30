"""What a simulated micrograph shows."""

from dataclasses import dataclass
from typing import Literal, get_args

from napari_asocem.core.arrays import Shape
from napari_asocem.core.errors import AsocemError

Specimen = Literal["particles", "vesicles", "filaments", "none"]
Film = Literal["none", "edge", "two_edges", "lacey"]


@dataclass(frozen=True)
class Scene:
    """What a simulated micrograph shows, for `simulate`. The default is particles in clean ice.

    Lengths are in pixels. Thicknesses are relative to the densest part of a typical particle.
    Angles are in degrees, from the x axis towards the y axis.

    Parameters
    ----------
    shape
        The image's rows and columns.
    particle_diameter
        The particles' diameter, or the filaments' width.
    pixel_size
        In Å. By default, whatever makes a particle 180 Å wide. It sets where the ring of
        crystalline ice lies, and has no other effect on the image.
    specimen
        ``"particles"``, ``"vesicles"``, ``"filaments"`` or ``"none"``.
    crowding
        About this share of the clean area is covered by the specimen.
    particle_thickness
        The specimen's thickness, and so its contrast.
    gradient
        How much the ice thickens across the image.
    film
        The support film: ``"none"``, ``"edge"`` of one round hole, ``"two_edges"`` with film
        between two holes, or ``"lacey"``.
    film_share
        The share of the image that the film covers, if there is one.
    film_thickness
        About 1 for carbon, and 20 for gold.
    film_grain
        The standard deviation of the film's thickness, which gives it a fine texture.
    raggedness
        How far the film's edge strays from a smooth curve, as a share of the image's longer side.
    crystals, drops
        How many dark ice crystals, and how many pale ethane drops, lie on the ice.
    dirt_size
        The range of their widths, in particle diameters.
    dose
        In electrons per Å², with a particle taken as 180 Å wide. A lower dose gives more noise.
    defocus
        In Å.
    empty
        True for a hole without ice, and so without specimen. Film and dirt stay.
    crystallinity
        How strongly the ice itself diffracts: 0 is vitreous, and 1 is plainly crystalline.
    drift, drift_angle
        How far the specimen moves during the exposure, and in which direction.
    film_angle
        In which direction from the image's centre a round edge lies. Random by default.
    meniscus
        How much the ice thickens just before the film.
    beads, bead_size
        How many gold fiducials there are, and their width in particle diameters.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from napari_asocem.simulate import Scene, simulate
    >>> scene = Scene((256, 384), particle_diameter=12, film="lacey", crystals=2)
    >>> simulate(replace(scene, dose=5)).image.shape
    (256, 384)
    """

    shape: Shape = (512, 512)
    particle_diameter: float = 24.0
    pixel_size: float | None = None
    specimen: Specimen = "particles"
    crowding: float = 0.25
    particle_thickness: float = 1.0
    gradient: float = 1.0
    film: Film = "none"
    film_share: float = 0.2
    film_thickness: float = 1.2
    film_grain: float = 0.6
    raggedness: float = 0.002
    crystals: int = 0
    drops: int = 0
    dirt_size: tuple[float, float] = (1.5, 4.0)
    dose: float = 15.0
    defocus: float = 18_000.0
    empty: bool = False
    crystallinity: float = 0.0
    drift: float = 0.0
    drift_angle: float = 30.0
    film_angle: float | None = None
    meniscus: float = 0.0
    beads: int = 0
    bead_size: float = 0.4

    def __post_init__(self) -> None:
        for name, kinds in (("specimen", get_args(Specimen)), ("film", get_args(Film))):
            if (kind := getattr(self, name)) not in kinds:
                raise AsocemError(f"{name} is {kind!r}; give one of {', '.join(kinds)}")


DEMO_SCENES = {
    "film_and_ice": Scene((1024, 1440), 44.0, film="edge", crystals=4, drops=3),
    "spotless": Scene((1024, 1440), 44.0, crowding=0.35, gradient=2.0),
    "heavy_ice": Scene((1024, 1440), 44.0, crystals=16, drops=6),
    "mostly_film": Scene((1024, 1440), 44.0, film="edge", film_share=0.65, crystals=1),
    "lacey": Scene((1024, 1440), 44.0, film="lacey", film_share=0.25, drops=2),
}

# The method leaves beads alone, so this scene shows what a profile can learn.
BEAD_SCENE = Scene((1024, 1440), 60.0, film="edge", film_share=0.12, crystals=2, beads=40)
