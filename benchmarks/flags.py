"""Whole-image flags on the labelled micrographs and on simulations: docs/flags.md's figures.

python benchmarks/flags.py [--method paper] [--variants plain turned fullsize]
"""

import argparse
import json
import statistics
import timeit
import warnings
from dataclasses import replace

import numpy as np
from labelled_set import OTHER, SINGLE_PARTICLE, cases
from scoring import VARIANTS, detect

from napari_asocem import segment
from napari_asocem.core.flags.ice_ring import ice_ring_strength
from napari_asocem.core.flags.names import FLAGS, in_order
from napari_asocem.core.flags.texture import measure_texture
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.threads import one_thread
from napari_asocem.core.numerics.working_image import GRID_SIDE, prepare
from napari_asocem.simulate import Scene, simulate


def real_cases(sets):
    return [(c.name, c.labels.get("verdict"), c.diameter, c.image) for c in cases(sets)]


def flags_of(image, diameter, method, variant):
    found = []

    def detector(pixels, size):
        found.append(segment(pixels, size if method == "paper" else None, method=method))
        return found[0].mask

    detect(detector, image, diameter, variant)
    return " ".join(in_order(found[0].flags))


def score(method, variant):
    matched, missed, good, others = [], {}, {}, {}
    for name, verdict, diameter, image in real_cases(SINGLE_PARTICLE):
        flags = flags_of(image, diameter, method, variant)
        if verdict in FLAGS and flags == verdict:
            matched.append(name)
        elif verdict in FLAGS:
            missed[name] = flags
        elif flags:
            (good if verdict == "good" else others)[name] = flags
    print(f"{method}, {variant}: {len(matched)} of {len(matched) + len(missed)} verdicts matched")
    for title, names in (("missed", missed), ("good, flagged", good), ("others flagged", others)):
        print(f"  {title}: {json.dumps(names)}")


def milliseconds(action):
    with one_thread():
        return 1000 * statistics.median(timeit.repeat(action, number=1, repeat=15))


def margins():
    """The measurements of every image with a verdict or a flag, and the extremes of the rest."""
    print(f"{'':28} fine  wide  contrast rise  last  imbalances anisotropy")
    rest, times = {}, []
    for name, verdict, _, image in real_cases(SINGLE_PARTICLE):
        found, grid = segment(image), Grid.with_side(image.shape, GRID_SIDE)
        working = prepare(image, grid)
        unmasked = (grid.reduce(found.mask) < 0.5)[working.window]
        if (texture := measure_texture(working.values, unmasked)) is None:
            print(f"{name:28} too little is unmasked")
            continue
        if 0.9 < unmasked.size / GRID_SIDE**2 < 1.1:
            times.append(milliseconds(lambda w=working, u=unmasked: measure_texture(w.values, u)))
        if verdict not in FLAGS and not found.flags:
            rest[name] = texture
        if verdict or found.flags:
            narrow, middle, widest = texture.octaves
            figures = (texture.quiet_fine, texture.quiet_wide, widest, widest / narrow)
            figures += (widest / middle, *texture.imbalances, texture.anisotropy)
            print(f"{name:14}{verdict or '':14}", *(f"{figure:5.2f}" for figure in figures))
    for measure, extreme in (("quiet_fine", min), ("anisotropy", max)):
        value, name = extreme((getattr(texture, measure), name) for name, texture in rest.items())
        print(f"{extreme.__name__} {measure} of the unflagged: {value:.2f} ({name})")
    print(f"texture: {statistics.median(times):.1f} ms for about {GRID_SIDE}² cells")


def ice_ring():
    scene = Scene((2048, 2048), 160, pixel_size=1.1)
    grid = Grid.with_side(scene.shape, GRID_SIDE)
    unmasked = np.ones(grid.cell_shape, bool)
    for crystallinity in (0, 0.25, 0.5, 1):
        images = [simulate(replace(scene, crystallinity=crystallinity), n).image for n in range(5)]
        strengths = [ice_ring_strength(image, grid, unmasked, 1.1) for image in images]
        print(f"crystallinity {crystallinity}: ring {min(strengths):.2f} to {max(strengths):.2f}")
    time = milliseconds(lambda: ice_ring_strength(images[0], grid, unmasked, 1.1))
    print(f"ice ring: {time:.1f} ms at 1.1 Å a pixel")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="auto", choices=("auto", "paper"))
    parser.add_argument("--variants", nargs="*", default=VARIANTS, choices=VARIANTS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # Some of the images are mostly film.
    for variant in arguments.variants:
        score(arguments.method, variant)
    others = {
        name: flags
        for name, _, diameter, image in real_cases(OTHER)
        if (flags := flags_of(image, diameter, arguments.method, "plain"))
    }
    print(f"tilt images, lamellae and stain flagged: {json.dumps(others)}")
    margins()
    ice_ring()


if __name__ == "__main__":
    main()
