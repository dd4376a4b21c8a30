"""Scoring a lesson: a person corrects a few micrographs, and the others should follow.

A lesson says which labels it is ``about``, whether it ``want``s them "masked" or "kept", and that
only ``every`` so many of them are corrected.
"""

import numpy as np
from scipy import ndimage
from scoring import draw, measure, summarise, truth_of

# An object is treated as taught if at least the first share is masked, or at most the second.
MASKED, KEPT = 0.5, 0.2


def objects(labels, shape, lesson):
    """What the lesson is about, in one image."""
    drawn = [draw([item], shape) for item in labels.get(lesson.get("about"), [])]
    return [item for item in drawn if item.any()]


def corrected(labels, mask, lesson):
    """The mask as a person with this lesson's taste would leave it."""
    truth, dirt = truth_of(labels, mask.shape), draw(labels["blob"], mask.shape)
    mask = mask & ~truth.clean | draw(labels["film"], mask.shape) | dirt
    for item in objects(labels, mask.shape, lesson)[:: lesson.get("every", 1)]:
        if lesson["want"] == "masked":
            mask = mask | item
        else:
            mask = mask & (ndimage.distance_transform_edt(~item) > truth.radius) | dirt
    return mask


def figures(tried, masks, lesson):
    """How far the ``masks`` obey, and how they treat the rest. ``tried`` has (labels, image)."""
    obeyed, rows = [], []
    for (labels, image), mask in zip(tried, masks, strict=True):
        shares = [mask[item].mean() for item in objects(labels, image.shape, lesson)]
        obeyed += [s >= MASKED if lesson["want"] == "masked" else s <= KEPT for s in shares]
        truth = truth_of(labels, image.shape)
        if lesson.get("about") == "film":
            truth.dirty = truth.dirty & ~truth.film
        rows.append(measure(mask, truth))
    return summarise(rows) | {"obeyed": float(np.mean(obeyed)) if obeyed else None}
