"""The disk that the masks of the real single-particle micrographs take, when enlarged to 4k.

python benchmarks/mask_sizes.py
"""

import tempfile
import warnings
from pathlib import Path

from labelled_set import cases
from scoring import detect

from napari_asocem import segment, write_mask

# The unit of a file's st_blocks, in bytes.
BLOCK = 512


def main():
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path, lengths, taken = Path(folder, "mask.mrc"), 0, 0

        def detector(image, diameter):
            found = segment(image)
            write_mask(path, found.mask)
            return found.mask

        for case in cases():
            detect(detector, case.image, None, "fullsize")
            lengths, taken = lengths + path.stat().st_size, taken + path.stat().st_blocks * BLOCK
    print(f"{len(cases())} masks of {lengths / 1e6:,.0f} MB take {taken / 1e6:,.0f} MB", end=" ")
    print(f"on the disk: {taken / lengths:.0%}")


if __name__ == "__main__":
    main()
