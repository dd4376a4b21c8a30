"""Many masks in one picture, coloured by their errors."""

import numpy as np
from PIL import Image, ImageDraw

SIDE, GAP, COLUMNS = 320, 4, 8


def thumbnail(name, image, mask, truth):
    """Green is found, blue missed, red clean area masked, and yellow masked but not scored."""
    size = tuple(round(n * SIDE / max(image.shape)) for n in image.shape[::-1])
    grey = np.asarray(Image.fromarray(image).resize(size, Image.Resampling.BOX))
    rgb = np.interp(grey, np.percentile(grey, [0.5, 99.5]), [0, 255])[..., None].repeat(3, -1)
    for region, colour in (
        (mask & truth.dirty, (0, 255, 0)),
        (~mask & truth.dirty, (0, 80, 255)),
        (mask & truth.clean, (255, 0, 0)),
        (mask & ~truth.dirty & ~truth.clean, (255, 255, 0)),
    ):
        where = np.asarray(Image.fromarray(region).resize(size, Image.Resampling.NEAREST))
        rgb[where] = 0.65 * rgb[where] + 0.35 * np.array(colour)
    tile = Image.fromarray(rgb.astype(np.uint8))
    ImageDraw.Draw(tile).text((3, 2), name, fill="white", stroke_width=2, stroke_fill="black")
    return tile


def save_sheet(tiles, path):
    step = SIDE + GAP
    sheet = Image.new("RGB", (step * COLUMNS, step * -(-len(tiles) // COLUMNS)))
    for index, tile in enumerate(tiles):
        sheet.paste(tile, (step * (index % COLUMNS), step * (index // COLUMNS)))
    sheet.save(path)
