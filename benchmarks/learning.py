"""Learning from corrections: lessons of many kinds, and the times.

python benchmarks/learning.py [WORD] [--sheet errors.png]

The lessons are scored as by the labelled set's own lessons.py, whose lessons come first.
"""

import argparse
import json
import sys
import time
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
from labelled_set import FOLDER, scorer
from planting import CANVAS, planted
from scipy import ndimage

from napari_asocem import learn, segment
from napari_asocem.simulate import Scene, simulate

SERIES = {  # Those to teach with, and those to try.
    "viral": ("viral_01 viral_02", "viral_03 viral_04 viral_05"),
    "bgal": ("bgal_02 bgal_03", "bgal_04 bgal_05 bgal_06"),
    "apoferritin": ("apoferritin_01 apoferritin_06", "apoferritin_02 apoferritin_03"),
    "proteasome": ("t20s_01", "t20s_02 t20s_03"),
    "ribosome": ("ribosome80s_01", "ribosome80s_02 ribosome80s_03"),
    "trpv1": ("trpv1_01", "trpv1_02 trpv1_03"),
    "klh": ("klh_01 klh_03", "klh_02 klh_04"),
    "micassess": ("micassess_08 micassess_11", "micassess_13 micassess_14 micassess_15"),
    "slide": ("slide_01", "slide_02 slide_03"),
    "gold foil": ("gold_01 gold_04", "gold_02 gold_03"),
    "stain": ("stain_01", "stain_02"),
}
# The kind, its radius as a share of the side, how many a micrograph, the contrast, the series,
# what the person wants, and every how many they correct.
PLANTED = [
    ("vesicle", 0.06, 4, 0.5, "viral", "masked", 1),
    ("vesicle", 0.05, 5, 1.0, "bgal", "masked", 1),
    ("vesicle", 0.08, 3, 0.8, "ribosome", "masked", 1),
    ("vesicle", 0.04, 9, 0.7, "proteasome", "masked", 3),
    ("onion", 0.06, 4, 1.0, "apoferritin", "masked", 1),
    ("onion", 0.07, 4, 0.5, "proteasome", "masked", 1),
    ("aggregate", 0.05, 4, 1.0, "ribosome", "masked", 1),
    ("aggregate", 0.05, 4, 1.0, "bgal", "masked", 1),
    ("aggregate", 0.04, 6, 0.5, "viral", "masked", 1),
    ("grainy patch", 0.08, 4, 1.0, "trpv1", "masked", 1),
    ("grainy patch", 0.05, 8, 1.0, "bgal", "masked", 3),
    ("lattice", 0.07, 3, 1.0, "apoferritin", "masked", 1),
    ("pale disc", 0.06, 3, 1.0, "bgal", "masked", 1),
    ("pale disc", 0.07, 4, 0.4, "proteasome", "masked", 1),
    ("bubble", 0.015, 15, 1.0, "ribosome", "masked", 1),
    ("bubble", 0.05, 4, 1.0, "viral", "masked", 1),
    ("bead", 0.006, 50, 1.6, "bgal", "masked", 8),
    ("bead", 0.006, 30, 1.0, "apoferritin", "masked", 1),
    ("rod", 0.01, 5, 1.0, "ribosome", "masked", 1),
    ("drop", 0.03, 5, 1.0, "viral", "kept", 1),
    ("drop", 0.04, 4, 1.0, "bgal", "kept", 1),
    ("drop", 0.02, 12, 1.0, "proteasome", "kept", 3),
    ("onion", 0.05, 4, 1.0, "viral", "kept", 1),
    ("aggregate", 0.04, 5, 1.0, "proteasome", "kept", 1),
]
BEADS = {"about": "taste", "want": "masked"}
STRAY_STROKES = 6


@cache
def labelled():
    folders = [FOLDER / name for name in ("micrographs", "more", "other")]
    return {case["name"]: (case, image) for case, image in scorer().load_cases(folders)}


def named(names):
    return [labelled()[name] for name in names.split()]


def with_drops(seed):
    """A simulation with crystals, which stay masked, and drops, which the lesson is about."""
    scene = Scene((768, 768), crystals=3, drops=5, dirt_size=(2, 3.5))
    both, crystals = simulate(scene, seed), simulate(replace(scene, drops=0), seed).mask

    def circles(region):
        boxes = np.array([
            [(s.start + s.stop) / 2 for s in box[::-1]] + [(s.stop - s.start) / 2 for s in box[::-1]]
            for box in ndimage.find_objects(ndimage.label(region)[0])
        ])  # fmt: skip
        return (boxes * CANVAS / scene.shape[0]).tolist()

    drops = circles(both.mask & ~ndimage.binary_propagation(crystals, mask=both.mask))
    case = {"diameter": scene.particle_diameter, "film": [], "blob": circles(crystals)}
    return case | {"taste": drops, "unsure": circles(both.mask)}, both.image


def lessons():
    """Each one's name, and a function that gives it with the cases to teach with and to try."""
    for name, lesson in json.loads((FOLDER / "lessons.json").read_text()).items():
        yield name, lambda n=lesson: (n, named(n["teach"]), named(n["try"]))
    tilts = named("tilt_01"), named("tilt_02 tilt_03 tilt_04 tilt_05")
    yield "beads, three marked", lambda: (BEADS | {"every": 30}, *tilts)
    yield "beads, ten dabs of a wide brush", lambda: (BEADS | {"every": 9, "dab": 2}, *tilts)
    yield "beads, ten and stray strokes", lambda: (BEADS | {"every": 9, "stray": True}, *tilts)
    for zoom in (0.7, 3):
        yield f"beads, {zoom} times the pixels", lambda z=zoom: (BEADS | {"zoom": z}, *tilts)
    for number, (kind, radius, count, contrast, series, want, every) in enumerate(PLANTED):
        few = f", 1 in {every}" if every > 1 else ""
        lesson = {"about": "taste", "want": want, "every": every}
        drawing = kind, radius, count, contrast

        def make(lesson=lesson, series=series, drawing=drawing, seed=number):
            parts, rng = map(named, SERIES[series]), np.random.default_rng(seed)
            return lesson, *([planted(*each, *drawing, rng) for each in part] for part in parts)

        yield f"planted: {kind} on {series} {want}{few}", make
    drops = {"about": "taste", "want": "kept"}
    yield (
        "simulated drops kept",
        lambda: (drops, *([*map(with_drops, s)] for s in ((0, 1), (2, 3, 4)))),
    )
    for series, parts in SERIES.items():
        yield f"stray strokes on {series}", lambda p=parts: ({"stray": True}, *map(named, p))


def corrected(scoring, case, image, lesson, rng):
    """As the lesson's person leaves the mask, with the clumsiness that the lesson asks for."""
    if width := lesson.get("dab"):  # Too wide, and off the centre.
        dabs = [
            [*rng.normal((x, y), across / 3), width * across, width * down]
            for x, y, across, down in case["taste"]
        ]
        case = case | {"taste": dabs}
    mask = scoring.corrected(case, segment(image).mask, lesson)
    for _ in range(STRAY_STROKES if lesson.get("stray") else 0):
        start, radius = rng.uniform(0, CANVAS, 2), rng.uniform(6, 25)
        path = np.linspace(start, start + rng.normal(0, 40, 2), 30)
        stroke = scorer().draw([[x, y, radius, radius] for x, y in path], image.shape)
        mask[stroke] = rng.random() < 0.7
    return mask


def score_lessons(word, sheet):
    scorer()
    sys.path.append(str(FOLDER))
    import lessons as scoring

    tiles = []
    print(f"{'':52} obeyed        sensitivity specificity")
    for name, make in lessons():
        if word not in name:
            continue
        (lesson, taught, tried), rng = make(), np.random.default_rng(0)
        examples = [(image, corrected(scoring, case, image, lesson, rng)) for case, image in taught]
        profile, zoom = learn(examples, pixel_size=1), lesson.get("zoom", 1)
        tried = [(case, ndimage.zoom(image, zoom, order=1)) for case, image in tried]
        masks = [
            [segment(image, pixel_size=1 / zoom, profile=each).mask for _, image in tried]
            for each in (None, profile)
        ]
        before, after = (scoring.figures(tried, each, lesson) for each in masks)
        obeyed = (
            "" if after["obeyed"] is None else f"{before['obeyed']:.2f} → {after['obeyed']:.2f}"
        )
        found, clean = ((after[k] or 0) - (before[k] or 0) for k in ("sensitivity", "specificity"))
        harm = "HARM" if found < -0.02 or clean < -0.002 else ""
        print(f"{name:52} {obeyed:13} {found:+11.3f} {clean:+11.4f} {harm}", flush=True)
        case, image = tried[0]
        tiles.append(
            scorer().thumbnail(name, image, masks[1][0], scorer().truth_of(case, image.shape))
        )
    if sheet and tiles:
        scorer().save_sheet(tiles, sheet)


def least_seconds(work, repeats):
    """Processor time, which other programs do not add to."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def report_times():
    """With two lessons at once: mask the beads, and leave the film."""
    for side, count in ((4096, 5), (512, 1)):
        scene = Scene((side, side), side / 24, film="edge", crystals=3, beads=60)
        *taught, other = (simulate(scene, seed) for seed in range(count + 1))
        examples = [(each.image, (segment(each.image).labels == 2) | each.beads) for each in taught]
        profile = learn(examples)
        learning = least_seconds(lambda e=examples: learn(e), 3)
        without, applied = (
            least_seconds(lambda p=each, o=other: segment(o.image, profile=p).mask, 15)
            for each in (None, profile)
        )
        print(f"\n{side} × {side}: {profile.describe()}")
        print(f"learning {learning:.2f} s; detecting {1000 * without:.0f} ms without a profile,")
        print(f"and {1000 * applied:.0f} ms with it: {applied / without:.2f} times")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "word", nargs="?", default="", help="only lessons with this word, or 'times'"
    )
    parser.add_argument("--sheet", help="write a contact sheet to this PNG")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if args.word != "times":
        score_lessons(args.word, args.sheet)
    if args.word in ("", "times"):
        report_times()


if __name__ == "__main__":
    main()
