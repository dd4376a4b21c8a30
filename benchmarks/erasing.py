"""The amplitude of `erase`'s fill over that of particle-free ice, in octave bands.

python benchmarks/erasing.py
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from napari_asocem import erase
from napari_asocem.simulate import Scene, simulate

SIGMAS = (1, 2, 4, 8, 16, 32)
CROWDINGS = (0.1, 0.25, 0.5)
SEEDS = range(4)
HOLE, INSIDE = np.s_[200:770, 340:], np.s_[260:710, 400:]


def variances(image):
    levels = [image, *(ndimage.gaussian_filter(image, sigma) for sigma in SIGMAS)]
    return [(fine - coarse)[INSIDE].var() for fine, coarse in pairwise(levels)]


def main():
    print("| Area under particles | " + " | ".join(f"{sigma} px" for sigma in SIGMAS) + " |")
    print("|---" * (len(SIGMAS) + 1) + "|")
    for crowding in CROWDINGS:
        scene = Scene((1024, 1024), 40, crowding=crowding)
        mask = np.zeros(scene.shape, bool)
        mask[HOLE] = True
        fill = [variances(erase(simulate(scene, seed).image, mask)) for seed in SEEDS]
        bare = replace(scene, particle_thickness=0)
        ice = [variances(simulate(bare, seed).image) for seed in SEEDS]
        ratios = np.sqrt(np.mean(fill, axis=0) / np.mean(ice, axis=0))
        print(f"| {crowding:.0%} | " + " | ".join(f"{ratio:.2f}" for ratio in ratios) + " |")


if __name__ == "__main__":
    main()
