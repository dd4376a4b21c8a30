"""Learning the kinds of object that were painted, one after another, the commonest first."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_asocem.core.editing.learning.additions import Addition
from napari_asocem.core.editing.learning.channels import Channels
from napari_asocem.core.editing.learning.examples import Disc, Example, box_around, painted_discs
from napari_asocem.core.editing.learning.fitting import LEAST_OBJECTS, Fit, fit_kind
from napari_asocem.core.editing.learning.grouping import count_objects, of_commonest_size, radii_at
from napari_asocem.core.editing.learning.rings import LONG, PATCH, ROUND

# No more kinds than this are learned, since each costs time in every detection.
_MOST_KINDS = 4
# No more attempts than this are made, failed ones included, since each costs time in learning.
_MOST_ATTEMPTS = 8
# One kind is learned from this many micrographs at most. More would hardly change its template.
_MOST_EXAMPLES = 6
# In working cells: a smaller object has too little inside to be described as a patch.
_LEAST_PATCH_RADIUS = 8.0
# Masked dirt with over this many times the objects' darkness is of another kind.
_DARKER = 1.3


def learn_additions(examples: Sequence[Example]) -> list[Addition]:
    """The kinds of object that were painted, from the most often painted on."""
    discs = [disc for example in examples for disc in painted_discs(example)]
    additions: list[Addition] = []
    for _ in range(_MOST_ATTEMPTS):
        group = of_commonest_size(discs)
        if count_objects(group) < LEAST_OBJECTS or len(additions) == _MOST_KINDS:
            break
        fit = _best_fit(group, examples)
        discs = [disc for disc in discs if disc not in fit.discs]
        if fit.addition:
            additions.append(fit.addition)
            discs = _not_found_by(fit.addition, discs)
    return additions


def _best_fit(discs: Sequence[Disc], examples: Sequence[Example]) -> Fit:
    """Fit the commonest kind among discs of like size in each form, and keep the best fit."""
    counts = Counter(disc.example for disc in discs)
    examples = sorted(examples, key=lambda example: -counts[example])[:_MOST_EXAMPLES]
    discs = [disc for disc in discs if disc.example in examples]
    (radius,) = radii_at(discs, 0.5)
    channels = {example: Channels.of(example.image, example.labels, radius) for example in examples}
    darkest = _DARKER * _typical_darkness(discs, channels)
    channels = {example: each.without_other_dirt(darkest) for example, each in channels.items()}
    forms = [ROUND, PATCH] if radius >= _LEAST_PATCH_RADIUS else [ROUND]
    fits = [fit_kind(form, discs, channels, darkest) for form in forms]
    if count_objects(middles := [disc for disc in discs if disc.is_in_shaft]) >= LEAST_OBJECTS:
        fit = fit_kind(LONG, middles, channels, darkest)
        objects = {(disc.example, disc.piece) for disc in fit.discs}
        # The discs at these objects' ends count as dealt with, or they would form a round kind.
        fits.append(replace(fit, discs={d for d in discs if (d.example, d.piece) in objects}))
    # If all forms fail, the one that deals with the most discs spares the most further attempts.
    return max(fits, key=lambda fit: (fit.merit, len(fit.discs)))


def _typical_darkness(discs: Sequence[Disc], channels: dict[Example, Channels]) -> float:
    """The median over the discs of their darkest spot, in units of the noise, and at least 1."""
    darkness = {example: each.darkness() for example, each in channels.items()}
    factor = channels[discs[0].example].grid.factor
    boxes = [box_around(d.row // factor, d.column // factor, d.radius / factor) for d in discs]
    darkest = [darkness[d.example][box].max() for d, box in zip(discs, boxes, strict=True)]
    return max(1.0, float(np.median(darkest)))


def _not_found_by(addition: Addition, discs: Sequence[Disc]) -> list[Disc]:
    """The discs whose centres this addition does not mask."""
    found = {e: addition.find(e.image, e.labels) for e in {disc.example for disc in discs}}
    return [disc for disc in discs if not found[disc.example][disc.row, disc.column]]
