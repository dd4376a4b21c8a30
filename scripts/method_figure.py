"""Draw docs/images/stages.png: the result of each stage of `auto` on a simulated micrograph.

python scripts/method_figure.py
"""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from napari_asocem import segment
from napari_asocem.core.methods.auto.detect import film_and_ice
from napari_asocem.core.methods.auto.dirt.ice import plain_ice
from napari_asocem.core.methods.auto.dirt.objects import THRESHOLDS, find_dirt, propose_dirt
from napari_asocem.core.methods.auto.evidence import Evidence
from napari_asocem.core.methods.auto.film.holes import propose_film
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.morphology import erode
from napari_asocem.core.numerics.working_image import GRID_SIDE, prepare
from napari_asocem.core.segmentation import DIRT, FILM
from napari_asocem.simulate import Scene, simulate

OUTPUT = Path(__file__).resolve().parents[1] / "docs/images/stages.png"
SCENE, SEED = Scene(film="edge", crystals=3, drops=2, gradient=2, dirt_size=(2, 4)), 5
SIDE, CAPTION, GAP, COLUMNS = 320, 28, 8, 4
BLUE, ORANGE, GREEN = (86, 180, 233), (230, 159, 0), (0, 158, 115)
FILL = 0.3


def picture(values, *outlines, known=True, limits=None):
    """``values`` in grey, and white where not ``known``, with pairs of a region and its colour."""
    limits = limits or np.percentile(values, [0.5, 99.5])
    grey = np.where(known, np.interp(values, limits, [0, 255]), 255).astype(np.uint8)
    rgb = np.array(Image.fromarray(grey).resize((SIDE, SIDE), Image.Resampling.BOX).convert("RGB"))
    for region, colour, fill in outlines:
        inside = np.asarray(Image.fromarray(region).resize((SIDE, SIDE)))
        rgb[inside] = (1 - fill) * rgb[inside] + fill * np.array(colour)
        rgb[inside & ~erode(inside, 1.5)] = colour
    return Image.fromarray(rgb)


def stages(image):
    """Each panel's caption and picture."""
    evidence = Evidence.of(prepare(image, Grid.with_side(image.shape, GRID_SIDE)).values)
    level = evidence.level
    yield "Intensity", picture(level)
    yield "Local variance", picture(evidence.log_grain)
    edges = [(np.abs(edge.distance) < 1, GREEN, 1) for edge in propose_film(evidence)]
    film, usable = film_and_ice(evidence, 1)
    yield "Proposed edges, and the film", picture(level, (film, BLUE, FILL), *edges)
    ice = plain_ice(level, usable)[0]
    limits = tuple(ice[usable].mean() + np.ptp(ice[usable]) * np.array([-1, 1]))
    yield "Plain ice", picture(ice, known=usable, limits=limits)
    depth = propose_dirt(level, usable)[0].depth.values
    yield "Depth below the ice", picture(-depth, known=usable, limits=(-20, 4))
    regions = [(depth > threshold, GREEN, 0) for threshold in THRESHOLDS[::3]]
    yield "Some of the proposed regions", picture(level, *regions)
    yield "Those that pass the test", picture(level, (find_dirt(level, usable, 1), ORANGE, FILL))
    labels = segment(image).labels
    yield "The mask", picture(image, (labels == FILM, BLUE, FILL), (labels == DIRT, ORANGE, FILL))


def main():
    panels = list(stages(simulate(SCENE, SEED).image))
    width, height = SIDE + GAP, SIDE + CAPTION + GAP
    sheet = Image.new("RGB", (COLUMNS * width + GAP, len(panels) // COLUMNS * height), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(17)
    for index, (caption, panel) in enumerate(panels):
        left, top = GAP + index % COLUMNS * width, index // COLUMNS * height
        pen.text((left, top + 4), f"{'abcdefgh'[index]}   {caption}", "black", font)
        sheet.paste(panel, (left, top + CAPTION))
    sheet.quantize(128, Image.Quantize.MAXCOVERAGE).save(OUTPUT, optimize=True)


if __name__ == "__main__":
    main()
