"""The micrographs that a review has kept, as a STAR file that RELION takes."""

import os
from collections.abc import Sequence
from pathlib import Path

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.micrographs import find_micrographs
from napari_asocem.dataset.names import location
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.files import absolute, atomic_write, naming
from napari_asocem.io.mrc import read_header
from napari_asocem.io.pictures import PICTURE_SUFFIXES
from napari_asocem.io.relion_pipeline import project_folder
from napari_asocem.io.star import MICROGRAPH_NAME, table_lines, write_micrograph_subset
from napari_asocem.workflows.review.items import ReviewItem
from napari_asocem.workflows.review.queue import ReviewQueue

_MOTION_CORRECTION_FILE = "corrected_micrographs.star"
_GROUP = "rlnOpticsGroup"
_OPTICS_LABELS = ("rlnOpticsGroupName", _GROUP, "rlnMicrographPixelSize")
# RELION reads no optics table without these, and no micrograph's header holds them.
_ASSUMED = {"rlnVoltage": "300", "rlnSphericalAberration": "2.7", "rlnAmplitudeContrast": "0.1"}
_ASSUMPTION = (
    "It assumes 300 kV, a Cs of 2.7 mm and an amplitude contrast of 0.1; "
    "correct its optics table before you estimate the CTF."
)


def write_star(queue: ReviewQueue, kept: Sequence[ReviewItem], path: Path) -> str:
    """From RELION's own table if there is one. Gives what the user must know, if anything."""
    stars = [Path(name) for name in queue.inputs if Path(name).suffix.lower() == ".star"]
    if stars and len(queue.inputs) > 1:
        raise AsocemError(
            f"{path}: the optics and CTF columns of several inputs cannot be joined; "
            "open one STAR file with the same masks, and export that"
        )
    if stars:
        write_micrograph_subset(stars[0], [item.entry.name for item in kept], path)
    elif table := _motion_correction_table(queue):
        star, name_of = table
        if path.exists() and path.samefile(star):
            raise AsocemError(f"{path}: this is RELION's own table; export under another name")
        write_micrograph_subset(star, [name_of[location(item.entry.path)] for item in kept], path)
    else:
        _write_new(queue, kept, path)
        return _ASSUMPTION
    return ""


def _motion_correction_table(queue: ReviewQueue) -> tuple[Path, dict[Path, str]] | None:
    """The table of the job in which the micrographs lie, with its name for each."""
    for folder in absolute(queue.items[0].entry.path).parents:
        if (star := folder / _MOTION_CORRECTION_FILE).is_file():
            name_of = {
                location(path): name for name, path in find_micrographs([star], queue.masks_dir)
            }
            if all(location(item.entry.path) in name_of for item in queue.items):
                return star, name_of
    return None


def _write_new(queue: ReviewQueue, kept: Sequence[ReviewItem], path: Path) -> None:
    store, project = MaskStore(queue.masks_dir), project_folder(queue.items[0].entry.path)
    sizes = [queue.settings.pixel_size or _pixel_size(store, item, path) for item in kept]
    groups = {size: str(number) for number, size in enumerate(dict.fromkeys(sizes), 1)}
    optics = [(f"opticsGroup{n}", n, f"{size:g}", *_ASSUMED.values()) for size, n in groups.items()]
    # RELION runs in the project's folder, and builds its own paths out of these.
    names = [item.entry.name for item in kept]
    if project is not None:
        names = [Path(os.path.relpath(item.entry.path, project)).as_posix() for item in kept]
    rows = zip(names, map(groups.__getitem__, sizes), strict=True)
    with atomic_write(path) as file:
        file.write(f"# {_ASSUMPTION}\n\n# version 30001\n".encode())
        file.writelines(table_lines("optics", [*_OPTICS_LABELS, *_ASSUMED], optics))
        file.write(b"# version 30001\n")
        file.writelines(table_lines("micrographs", [MICROGRAPH_NAME, _GROUP], rows))


def _pixel_size(store: MaskStore, item: ReviewItem, export: Path) -> float:
    if (info := store.record(item.entry.mask_name)) and info.pixel_size:
        return info.pixel_size
    if item.entry.path.suffix.lower() not in PICTURE_SUFFIXES:
        with naming(item.entry.path):
            if size := read_header(item.entry.path).pixel_size:
                return size
    raise AsocemError(
        f"{export}: RELION needs the pixel size, which {item.entry.path.name} does not hold; "
        "give `pixel_size`, or review from a RELION micrographs STAR file"
    )
