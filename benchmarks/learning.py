"""Learning from corrections: lessons of many kinds, and the times.

python benchmarks/learning.py [WORD] [--seed N] [--sheet errors.png]
"""

import argparse
import json
import sys
import time
import warnings
from dataclasses import replace
from functools import partial
from itertools import product

import lesson_scoring
import numpy as np
from contact_sheet import save_sheet, thumbnail
from labelled_set import LABELS, OTHER, SINGLE_PARTICLE, cases
from planting import planted
from scipy import ndimage
from scoring import CANVAS, draw, truth_of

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
# For each kind: the range of its radius, as a share of the side, and of its contrast.
PLANTED = {
    "masked": {
        "vesicle": (0.04, 0.08, 0.6, 1.1),
        "onion": (0.04, 0.08, 0.5, 1.1),
        "aggregate": (0.03, 0.07, 0.7, 1.2),
        "grainy patch": (0.04, 0.08, 0.8, 1.3),
        "lattice": (0.04, 0.08, 0.7, 1.2),
        "pale disc": (0.04, 0.08, 0.6, 1.2),
        "bubble": (0.012, 0.05, 0.8, 1.3),
        "bead": (0.005, 0.01, 1.0, 1.8),
        "rod": (0.006, 0.012, 1.0, 1.5),
    },
    "kept": {
        "drop": (0.02, 0.05, 0.9, 1.4),
        "onion": (0.04, 0.07, 1.0, 1.5),
        "aggregate": (0.03, 0.06, 1.2, 1.8),
    },
}
PLANTED_ON = ("viral", "bgal", "apoferritin", "proteasome", "ribosome", "trpv1", "klh")
# For each kind: whether the objects are irregular, and every how many of them are corrected.
VARIANTS = [(0, 1), (0, 1), (1, 1), (1, 1), (0, 2)]
FILMS = ["slide_01 slide_02 slide_03", "gold_01 gold_02", "bgal_04 bgal_07 bgal_08 bgal_09"]
BEADS = {"about": "taste", "want": "masked"}
STRAY_STROKES = 6


def named(names):
    known = {case.name: (case.labels, case.image) for case in cases(SINGLE_PARTICLE + OTHER)}
    if missing := set(names.split()) - known.keys():
        sys.exit(f"The lessons need {', '.join(sorted(missing))}.")
    return [known[name] for name in names.split()]


def with_drops(seed):
    """A simulation with crystals, which stay masked, and drops, which the lesson is about."""
    scene = Scene((768, 768), crystals=3, drops=5, dirt_size=(2, 3.5))
    both, crystals = simulate(scene, seed), simulate(replace(scene, drops=0), seed).mask

    def circles(region):
        boxes = [
            (x.start + x.stop, y.start + y.stop, x.stop - x.start, y.stop - y.start)
            for y, x in ndimage.find_objects(ndimage.label(region)[0])
        ]
        return (np.array(boxes) * CANVAS / scene.shape[0] / 2).tolist()

    drops = circles(both.mask & ~ndimage.binary_propagation(crystals, mask=both.mask))
    case = {"diameter": scene.particle_diameter, "film": [], "blob": circles(crystals)}
    return case | {"taste": drops, "unsure": circles(both.mask)}, both.image


def planted_lesson(want, kind, variety, every, seed):
    """The series, size and contrast are drawn at random."""
    rng, ranges = np.random.default_rng(seed), PLANTED[want][kind]
    radius, contrast = rng.uniform(*ranges[:2]), rng.uniform(*ranges[2:])
    count = every * (6 if kind == "rod" else int(np.clip(0.25 / radius, 4, 40)))
    drawing = kind, radius, count, contrast, variety, rng
    parts = map(named, SERIES[rng.choice(PLANTED_ON)])
    lesson = {"about": "taste", "want": want, "every": every}
    return lesson, *([planted(*each, *drawing) for each in part] for part in parts)


def lessons(seed):
    """Each one's group and name, and a function that gives it, the taught cases and the tried."""
    for name, lesson in json.loads((LABELS / "lessons.json").read_text()).items():
        yield name, "", lambda n=lesson: (n, named(n["teach"]), named(n["try"]))
    tilts = named("tilt_01"), named("tilt_02 tilt_03 tilt_04 tilt_05")
    yield "beads, three marked", "", lambda: (BEADS | {"every": 30}, *tilts)
    yield "beads, ten dabs of a wide brush", "", lambda: (BEADS | {"every": 9, "dab": 2}, *tilts)
    yield "beads, ten and stray strokes", "", lambda: (BEADS | {"every": 9, "stray": True}, *tilts)
    for zoom in (0.7, 3):
        yield f"beads, {zoom} times the pixels", "", lambda z=zoom: (BEADS | {"zoom": z}, *tilts)
    for want, kinds in PLANTED.items():
        for number, (kind, variant) in enumerate(product(kinds, VARIANTS)):
            make = partial(planted_lesson, want, kind, *variant, [seed, number])
            group = f"planted, {want}, {'irregular' if variant[0] else 'round'}"
            yield group + ", half corrected" * (variant[1] > 1), f"{kind} {number}", make
    film = {"about": "film", "want": "kept"}
    for names in map(str.split, FILMS):
        for name in names:
            others = " ".join(other for other in names if other != name)
            yield "film kept", name, lambda a=name, b=others: (film, named(a), named(b))
    drops = {"about": "taste", "want": "kept"}
    parts = (0, 1), (2, 3, 4)
    yield "simulated drops kept", "", lambda: (drops, *([*map(with_drops, s)] for s in parts))
    for series, names in SERIES.items():
        yield "stray strokes", series, lambda n=names: ({"stray": True}, *map(named, n))


def corrected(case, image, lesson, rng):
    """As the lesson's person leaves the mask, with the clumsiness that the lesson asks for."""
    if width := lesson.get("dab"):  # Too wide, and off the centre.
        dabs = [
            [*rng.normal((x, y), across / 3), width * across, width * down]
            for x, y, across, down in case["taste"]
        ]
        case = case | {"taste": dabs}
    mask = lesson_scoring.corrected(case, segment(image).mask, lesson)
    for _ in range(STRAY_STROKES if lesson.get("stray") else 0):
        start, radius = rng.uniform(0, CANVAS, 2), rng.uniform(6, 25)
        path = np.linspace(start, start + rng.normal(0, 40, 2), 30)
        stroke = draw([[x, y, radius, radius] for x, y in path], image.shape)
        mask[stroke] = rng.random() < 0.7
    return mask


def score_lessons(word, seed, sheet):
    tiles, groups = [], {}
    print(f"{'':52} obeyed        sensitivity specificity")
    for group, detail, make in lessons(seed):
        if word not in (name := f"{group} {detail}"):
            continue
        (lesson, taught, tried), rng = make(), np.random.default_rng(0)
        examples = [(image, corrected(case, image, lesson, rng)) for case, image in taught]
        profile, zoom = learn(examples, pixel_size=1), lesson.get("zoom", 1)
        tried = [(case, ndimage.zoom(image, zoom, order=1)) for case, image in tried]
        masks = [
            [segment(image, pixel_size=1 / zoom, profile=each).mask for _, image in tried]
            for each in (None, profile)
        ]
        before, after = (lesson_scoring.figures(tried, each, lesson) for each in masks)
        obeyed = (
            "" if after["obeyed"] is None else f"{before['obeyed']:.2f} → {after['obeyed']:.2f}"
        )
        found, clean = ((after[k] or 0) - (before[k] or 0) for k in ("sensitivity", "specificity"))
        harm = "HARM" if found < -0.02 or clean < -0.002 else ""
        print(f"{name:52} {obeyed:13} {found:+11.3f} {clean:+11.4f} {harm}", flush=True)
        groups.setdefault(group, []).append((after["obeyed"], bool(harm)))
        case, image = tried[0]
        tiles.append(thumbnail(name, image, masks[1][0], truth_of(case, image.shape)))
    print(f"\n{'':52} lessons  obeyed  0.85 or more  harmed")
    for group, rows in groups.items():
        if len(rows) > 1:
            obeyed, harmed = np.array(rows, float).T
            shares = f"{obeyed.mean():7.2f} {(obeyed >= 0.85).sum():13}"
            shares = "" if np.isnan(obeyed).all() else shares
            print(f"{group:52} {len(rows):7} {shares:21} {harmed.sum():7.0f}")
    if sheet and tiles:
        save_sheet(tiles, sheet)


def least_seconds(work, repeats):
    """Processor time, which other programs do not add to."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def timed_example(side, seed, second):
    """Two lessons at once: mask the beads, and leave the film or mask patches or rods."""
    made = simulate(Scene((side, side), side / 24, film="edge", crystals=3, beads=60), seed)
    if second == "film":
        return made.image, (segment(made.image).labels == 2) | made.beads
    rng, noise = np.random.default_rng(seed), made.image.std()
    centres = rng.uniform(100, 900, (4, 2))
    if second == "patches":
        objects = draw([[x, y, 60, 60] for x, y in centres], made.image.shape)
        image = made.image + objects * 2 * noise * rng.standard_normal(objects.shape, "f4")
    else:
        objects = draw([[x, y, 90, 14] for x, y in centres], made.image.shape)
        image = made.image - objects * np.float32(noise * 256 / side)  # Binning lowers the noise.
    return image, segment(image).mask | made.beads | objects


def report_times():
    for side, second in product((4096, 512), ("film", "patches", "rods")):
        *examples, (other, _) = (timed_example(side, seed, second) for seed in range(6))
        profile = learn(examples)
        learning = least_seconds(lambda e=examples: learn(e), 3)
        # In turns, since a shared machine's speed drifts within seconds.
        works = [lambda p=each, o=other: segment(o, profile=p).mask for each in (None, profile)]
        without, applied = np.median([[least_seconds(w, 1) for w in works] for _ in range(15)], 0)
        print(f"\n{side} × {side}: {profile.describe()}")
        print(f"learning {learning:.2f} s; detecting {1000 * without:.0f} ms without a profile,")
        print(f"and {1000 * applied:.0f} ms with it: {applied / without:.2f} times")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "word", nargs="?", default="", help="only lessons with this word, or 'times'"
    )
    parser.add_argument("--sheet", help="write a contact sheet to this PNG")
    parser.add_argument("--seed", type=int, default=7, help="of the planted lessons")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if args.word != "times":
        score_lessons(args.word, args.seed, args.sheet)
    if args.word in ("", "times"):
        report_times()


if __name__ == "__main__":
    main()
