"""Time `asocem filter` on a million picks over 2,000 micrographs, as a whole process.

    python benchmarks/filtering.py [--micrographs N] [--mask-bin N]

The picks come once as a particles.star with the columns of a refinement, and once as a file
for each micrograph. The default size needs 1.5 GB in the temporary folder.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.segmentation import CellLabels
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import StoredMask

SIDE, DIAMETER, PICKS_PER_MICROGRAPH = 4096, 200, 500
OTHER_COLUMNS = 22
BLOBS, BLOB_RADII = 8, (50, 300)


def dirty_cells(grid, rng):
    y, x = (axis * grid.factor for axis in np.ogrid[: grid.cell_shape[0], : grid.cell_shape[1]])
    cells = x + y < rng.uniform(0, SIDE / 2)  # Film across a corner.
    for centre_x, centre_y in rng.integers(0, SIDE, (BLOBS, 2)):
        cells |= (x - centre_x) ** 2 + (y - centre_y) ** 2 < rng.uniform(*BLOB_RADII) ** 2
    return cells


def star_header(*labels):
    return "\ndata_particles\n\nloop_\n" + "".join(f"_rln{label}\n" for label in labels)


def make_data_set(folder, micrographs, mask_bin):
    rng = np.random.default_rng(0)
    info = MaskInfo((SIDE, SIDE), mask_bin, particle_diameter=DIAMETER)
    xy_labels = ["CoordinateX", "CoordinateY"]
    other_labels = [f"Other{number}" for number in range(OTHER_COLUMNS)]
    others = "".join(f"{value:13.6f}" for value in rng.normal(0, 100, OTHER_COLUMNS))
    (folder / "picks").mkdir()
    store = MaskStore(folder / "masks")
    with (folder / "particles.star").open("w") as particles:
        particles.write(star_header(*xy_labels, "ImageName", "MicrographName", *other_labels))
        for number in range(micrographs):
            name = f"20250101_{number:05}_frameImage"
            cells = dirty_cells(Grid(info.shape, mask_bin), rng)
            mask = StoredMask.from_labels(CellLabels(cells, info.grid), info, tells_film=False)
            store.overwrite(f"{name}_mask.mrc", mask)
            xy = rng.uniform(0, SIDE, (PICKS_PER_MICROGRAPH, 2)).tolist()
            rows = [f"{x:12.6f} {y:12.6f}" for x, y in xy]
            own_file = folder / f"picks/{name}_autopick.star"
            own_file.write_text(star_header(*xy_labels) + "\n".join(rows) + "\n")
            particles.writelines(
                f"{row} {index:06}@Extract/job009/Movies/{name}.mrcs "
                f"MotionCorr/job002/Movies/{name}.mrc{others}\n"
                for index, row in enumerate(rows, 1)
            )


def measure(folder, picks):
    command = [sys.executable, "-m", "napari_asocem", "filter", picks]
    start = time.perf_counter()
    process = subprocess.Popen([*command, "--masks", "masks", "-o", "out"], cwd=folder)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"filtering {picks} failed")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(
        f"{picks}: {time.perf_counter() - start:.1f} s "
        f"({usage.ru_utime + usage.ru_stime:.1f} s of CPU), peak memory {peak_bytes / 1e6:.0f} MB\n"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--micrographs", type=int, default=2000)
    parser.add_argument("--mask-bin", type=int, default=8)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        make_data_set(folder, arguments.micrographs, arguments.mask_bin)
        print(f"particles.star holds {(folder / 'particles.star').stat().st_size / 1e6:.0f} MB")
        for picks in ("particles.star", "picks"):
            measure(folder, picks)


if __name__ == "__main__":
    main()
