"""A small simulated data set, with its true masks and picks."""

from pathlib import Path

import numpy as np

from napari_asocem.core.arrays import Array
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.segmentation import FILM
from napari_asocem.dataset.writing import write_mask
from napari_asocem.io.files import naming
from napari_asocem.io.masks import MASK_SUFFIX
from napari_asocem.io.mrc import read_header, write_mrc
from napari_asocem.io.star import write_table
from napari_asocem.simulate import DEMO_SCENES, Simulation, simulate

MICROGRAPHS, TRUTH, MASKS, PARTICLES = "micrographs", "truth", "masks", "particles.star"
_LABEL = "napari-asocem demo: a simulated micrograph"
_COLUMNS = ("rlnMicrographName", "rlnCoordinateX", "rlnCoordinateY")
# False picks for each particle-sized square of contamination.
_FALSE_PICK_DENSITY = 0.2


def write_demo_data(folder: Path) -> list[Path]:
    """Write the micrographs, their true masks and the picks. Gives the micrographs."""
    paths = [folder / MICROGRAPHS / f"{name}.mrc" for name in DEMO_SCENES]
    _refuse_to_replace_real_data(folder, paths)
    rows = []
    for seed, (path, scene) in enumerate(zip(paths, DEMO_SCENES.values(), strict=True)):
        simulated = simulate(scene, seed=seed)
        if not path.exists():  # Left as it is, since its mask may have been corrected.
            write_mrc(path, simulated.image, simulated.pixel_size, [_LABEL])
        write_mask(
            folder / TRUTH / (path.stem + MASK_SUFFIX),
            simulated.mask,
            simulated.pixel_size,
            particle_diameter=simulated.particle_diameter,
            film=simulated.labels == FILM,
        )
        name = f"{MICROGRAPHS}/{path.name}"
        rows += [(name, f"{x:.1f}", f"{y:.1f}") for x, y in _picks(simulated, seed)]
    write_table(folder / PARTICLES, "particles", _COLUMNS, rows)
    return paths


def _refuse_to_replace_real_data(folder: Path, micrographs: list[Path]) -> None:
    present = [path for path in micrographs if path.exists()]
    in_the_way = [path for path in present if not _is_simulated(path)]
    if not present:
        in_the_way = [folder / name for name in (PARTICLES, TRUTH, MASKS)]
    for path in filter(Path.exists, in_the_way):
        raise AsocemError(f"{path}: exists, and is not the demo's; give a new folder as `output`")


def _is_simulated(path: Path) -> bool:
    with naming(path):
        return _LABEL in read_header(path).labels


def _picks(simulated: Simulation, seed: int) -> Array:
    """What a picker finds: the particles, and spots on the contamination."""
    dirty = np.argwhere(simulated.mask)[:, ::-1]
    count = int(len(dirty) / simulated.particle_diameter**2 * _FALSE_PICK_DENSITY)
    chosen = np.random.default_rng(seed).choice(len(dirty), count, replace=False)
    return np.concatenate([simulated.particles, dirty[chosen]])
