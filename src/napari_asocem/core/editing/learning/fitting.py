"""Fitting one kind of object to painted discs: its template, threshold and outline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_asocem.core.arrays import Floats
from napari_asocem.core.editing.learning.additions import Addition
from napari_asocem.core.editing.learning.channels import Channels
from napari_asocem.core.editing.learning.examples import Disc, Example
from napari_asocem.core.editing.learning.grouping import (
    count_objects,
    object_numbers,
    of_commonest_pattern,
    radii_at,
    votes,
)
from napari_asocem.core.editing.learning.outlines import Outline, area_drawn, outlines_to_try
from napari_asocem.core.editing.learning.rings import PATCH, ROUND, Form
from napari_asocem.core.editing.learning.search import Search, among
from napari_asocem.core.editing.learning.template import Template
from napari_asocem.core.editing.learning.threshold import LEAST_THRESHOLD, choose_threshold
from napari_asocem.core.editing.learning.views import View, places_of
from napari_asocem.core.numerics.morphology import dilate

# A kind needs this many painted objects. One alone cannot be told from a slip of the brush.
LEAST_OBJECTS = 2
# The background is described at this many random points, enough for a covariance of 30 numbers.
_BACKGROUND_SAMPLES = 4000
# Round objects are sought at sizes in steps of this factor. Their rings tolerate so much mismatch.
_SIZE_STEP = 1.12
# The sizes reach by this factor beyond those that were painted.
_SIZE_MARGIN = 1.22
# The template is fitted this many times. Each round centres the discs better on their objects, and
# takes look-alikes out of the background's samples.
_ROUNDS = 3
# A look-alike is an unpainted object of the painted kind: one with over this share of the painted
# objects' median likeness.
_LOOK_ALIKE = 0.85
# A decoy resembles the kind but is not of it: a peak of the score with under this share.
_DECOY = 0.7
# The template learns to reject this many decoys, those with the highest likeness.
_MOST_DECOYS = 30
# In choosing an outline, a clean cell that is masked costs this many times as much as a painted
# cell that is missed, since picks keep a margin from the mask in any case.
_SPILL_COST = 8.0
# A patch's merit is raised by this factor. It has far fewer parameters than a round object, so it
# holds better in new micrographs.
_PATCH_FAVOUR = 1.2


@dataclass(frozen=True)
class Fit:
    """The outcome of one attempt to learn a kind of object.

    ``discs`` are those that it has dealt with, and that need no further attempt. ``addition`` is
    ``None`` if it failed. ``merit`` is about how many painted objects the addition draws well.
    """

    discs: set[Disc]
    addition: Addition | None = None
    merit: float = 0.0


def fit_kind(
    form: Form, discs: Sequence[Disc], channels: dict[Example, Channels], darkest: float
) -> Fit:
    """Learn the commonest kind among discs of like size, if it stands out from the background.

    ``form`` is how to describe the objects. ``channels`` has the maps of each example, in which
    dirt darker than ``darkest`` is hidden already.
    """
    low, radius, high = radii_at(discs, 0.1, 0.5, 0.9)
    sizes = _sizes_to_seek(low / radius, high / radius) if form == ROUND else (1.0,)
    samples = _BACKGROUND_SAMPLES // len(channels)
    views = {e: View.of(form, e, each, sizes, samples) for e, each in channels.items()}
    background = np.concatenate([view.background for view in views.values()])
    all_discs, placed = set(discs), [views[disc.example].place(disc) for disc in discs]
    discs = of_commonest_pattern(discs, _describe(placed, views), background)
    if (objects := count_objects(discs)) < LEAST_OBJECTS:
        return Fit(all_discs)

    placed, decoys = [views[disc.example].place(disc) for disc in discs], background[:0]
    for _ in range(_ROUNDS):
        painted = _describe(placed, views)
        template = Template.fit(painted, background, decoys)
        likeness = template.likeness_to_others(painted, object_numbers(discs))
        noise = float((background @ template.weights).std())
        # A background without noise is all hidden film, and is no evidence of contrast.
        separation = 1 / noise if noise else 0
        searches = {e: Search.of(form, view.channels, template, sizes) for e, view in views.items()}
        others, decoys, background = _unpainted(views, searches, float(np.median(likeness)))
        placed = [views[disc.example].place(disc, searches[disc.example]) for disc in discs]

    area = area_drawn(form, radius) / sum(example.image.size for example in views)
    threshold = choose_threshold(
        likeness, others, objects=objects, separation=separation, area=area
    )
    if threshold is None:
        return Fit(set(discs))
    outline, overlap = _best_outline(discs, placed, searches)
    addition = Addition(
        form,
        objects,
        radius,
        sizes,
        darkest,
        tuple(template.background.tolist()),
        tuple(template.contrast.tolist()),
        tuple(map(tuple, template.whitening.tolist())),
        threshold,
        outline,
    )
    merit = overlap * float(votes(discs) @ (likeness > threshold))
    return Fit(set(discs), addition, merit * (_PATCH_FAVOUR if form == PATCH else 1))


def _sizes_to_seek(low: float, high: float) -> tuple[float, ...]:
    """The multiples of the typical radius to search at, if ``low`` to ``high`` were painted."""
    first, last = (
        round(math.log(s, _SIZE_STEP)) for s in (low / _SIZE_MARGIN, high * _SIZE_MARGIN)
    )
    return tuple(_SIZE_STEP**step for step in range(first, last + 1))


def _describe(placed: Sequence[Disc], views: dict[Example, View]) -> Floats:
    """The description of each disc, a row each, from the view of its own example."""
    descriptions = np.zeros((len(placed), views[placed[0].example].background.shape[1]))
    for example, view in views.items():
        own = [disc for disc in placed if disc.example is example]
        descriptions[[disc.example is example for disc in placed]] = view.describe(own)
    return descriptions


def _unpainted(
    views: dict[Example, View], searches: dict[Example, Search], typical: float
) -> tuple[Floats, Floats, Floats]:
    """Examine the score's peaks that were not painted. ``typical`` is a painted one's likeness.

    Returns the likeness of each peak, the descriptions of the decoys among them, and the
    descriptions of the background points that are clear of look-alikes.
    """
    found, scores, plain = [], [], []
    for example, view in views.items():
        search = searches[example]
        places = view.unpainted(search, LEAST_THRESHOLD / 2)
        found.append(search.describe(places))
        scores.append(search.likeness(places))
        look_alikes = among(places, scores[-1] > _LOOK_ALIKE * typical)
        plain.append(view.background_without(search, look_alikes))
    candidates, likeness = np.concatenate(found), np.concatenate(scores)
    order = np.argsort(-likeness, kind="stable")
    decoys = candidates[order[likeness[order] < _DECOY * typical][:_MOST_DECOYS]]
    return likeness, decoys, np.concatenate(plain)


def _best_outline(
    discs: Sequence[Disc], placed: Sequence[Disc], searches: dict[Example, Search]
) -> tuple[Outline, float]:
    """The outline that best reproduces what was painted, and its overlap with that, from 0 to 1.

    ``discs`` are as they were painted, and ``placed`` are the same ones moved onto the best score.
    """
    first = searches[discs[0].example]
    radii = [
        (a.radius, first.channels.grid.to_pixels(b.radius))
        for a, b in zip(discs, placed, strict=True)
    ]
    growth = float(np.median([painted / best for painted, best in radii]))
    choices = outlines_to_try(first.form, growth)
    hits, costs = np.zeros(len(choices)), np.zeros(len(choices))
    for example, search in searches.items():
        centres = places_of([disc for disc in placed if disc.example is example])
        near = dilate(search.marked(centres), 2 * search.channels.radius)
        wanted = example.wanted & search.channels.grid.expand(near)
        outside = ~dilate(example.wanted, 1)  # No stroke is exact to a cell.
        for index, outline in enumerate(choices):
            drawn = outline.draw(search, centres)
            hits[index] += np.count_nonzero(drawn & wanted)
            spill = np.count_nonzero(drawn & outside)
            costs[index] += np.count_nonzero(wanted) + _SPILL_COST * spill
    best = int(np.argmax(hits / costs))
    return choices[best], float(hits[best] / costs[best])
