"""From painted discs to the kinds of object that they show."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Mask
from napari_asocem.core.editing.learning.additions import Addition
from napari_asocem.core.editing.learning.channels import Channels
from napari_asocem.core.editing.learning.examples import Disc, Example, box_around, painted_discs
from napari_asocem.core.editing.learning.rings import describe
from napari_asocem.core.editing.learning.search import Search, Template
from napari_asocem.core.editing.learning.threshold import LEAST_THRESHOLD, choose_threshold
from napari_asocem.core.numerics.morphology import dilate

# One object alone cannot be told from a slip of the brush.
LEAST_OBJECTS = 2
# Each kind costs time in every detection, and each attempt in learning.
MOST_KINDS, _MOST_ATTEMPTS = 4, 8
# For one kind. More would not change a mean and a covariance.
_MOST_EXAMPLES, _BACKGROUND_SAMPLES, _LEAST_SAMPLES = 6, 4000, 200
# Discs are of one kind if their radii are within this factor, and their descriptions at an angle
# of at least this cosine.
_SAME_SIZE, _SAME_PATTERN = 1.57, 0.45
# Objects are sought in steps of this factor, and by this factor beyond the sizes that were painted.
_SIZE_STEP, _SIZE_MARGIN = 1.12, 1.22
# Each round moves the discs onto their objects, and takes look-alikes out of the background.
_ROUNDS = 3
# In radii: how far from its object's centre a stroke may be.
_AIM = 0.3
# Added to the covariance's diagonal, as a share of it, since a few objects give a noisy mean.
_RIDGE = 0.1
# Against the typical painted object's likeness: above the first, a candidate is of their kind.
# Those just under the second are the decoys, which the template learns to tell from them.
_LOOK_ALIKE, _DECOY = 0.85, 0.7
_MOST_DECOYS = 30
# Masked dirt with this many times the objects' darkness is of another kind.
_DARKER = 1.3
# The outlines to choose from. Clean ice masked in error counts this many times an object's edge
# left out, since picks keep a margin from the mask in any case.
_RIDGES, _DISC_SIZES, _SPILL_COST = (1.0, 0.9, 0.8, 0.7), (1.0, 0.92, 0.85, 0.77, 0.7), 8.0


def learn_additions(examples: Sequence[Example]) -> list[Addition]:
    """The kinds of object that were painted, from the most often painted on."""
    discs = [disc for example in examples for disc in painted_discs(example)]
    additions: list[Addition] = []
    for _ in range(_MOST_ATTEMPTS):
        group = _of_commonest_size(discs)
        if _count_objects(group) < LEAST_OBJECTS or len(additions) == MOST_KINDS:
            break
        addition, used = _learn_kind(group, examples)
        discs = [disc for disc in discs if disc not in used]
        if addition:
            additions.append(addition)
            discs = _not_found_by(addition, discs)
    return additions


def _object_of(disc: Disc) -> tuple[Example, int]:
    return disc.example, disc.piece


def _count_objects(discs: Sequence[Disc]) -> int:
    return len(set(map(_object_of, discs)))


def _votes(discs: Sequence[Disc]) -> Floats:
    """Each object has one vote, so that a long scribble does not outvote a few dabs."""
    counts = Counter(map(_object_of, discs))
    return np.array([1 / counts[_object_of(disc)] for disc in discs])


def _of_commonest_size(discs: Sequence[Disc]) -> list[Disc]:
    if not discs:
        return []
    sizes = np.log([disc.radius for disc in discs])
    votes, reach = _votes(discs), math.log(_SAME_SIZE)
    middle = max(np.unique(sizes), key=lambda size: votes[np.abs(sizes - size) < reach].sum())
    return [disc for disc, size in zip(discs, sizes, strict=True) if abs(size - middle) < reach]


def _not_found_by(addition: Addition, discs: Sequence[Disc]) -> list[Disc]:
    found = {e: addition.find(e.image, e.labels) for e in {disc.example for disc in discs}}
    return [disc for disc in discs if not found[disc.example][disc.row, disc.column]]


@dataclass(eq=False)
class _View:
    """An example on the channels' grid, with descriptions of random points of its background."""

    channels: Channels
    wanted: Floats
    points: tuple[Array, Array]
    background: Floats


def _learn_kind(
    discs: Sequence[Disc], examples: Sequence[Example]
) -> tuple[Addition | None, set[Disc]]:
    """The commonest kind among discs of like size, and the discs that need no further attempt."""
    everyone, counts = set(discs), Counter(disc.example for disc in discs)
    examples = sorted(examples, key=lambda example: -counts[example])[:_MOST_EXAMPLES]
    discs = [disc for disc in discs if disc.example in examples]
    radius = float(np.median([disc.radius for disc in discs]))
    sizes = _sizes_to_seek(np.array([disc.radius for disc in discs]) / radius)
    channels = {e: Channels.of(e.image, e.labels, radius) for e in examples}
    darkest = _DARKER * _typical_darkness(discs, channels)
    views = {
        e: _view(e, channels[e].without_other_dirt(darkest), sizes, len(examples)) for e in examples
    }
    radii = tuple(channels[examples[0]].radius * size for size in sizes)

    background = np.concatenate([view.background for view in views.values()])
    discs = _of_commonest_pattern(discs, _describe(_on_grid(discs, views), views), background)
    if (objects := _count_objects(discs)) < LEAST_OBJECTS:
        return None, everyone
    placed, decoys = _on_grid(discs, views), background[:0]
    for _ in range(_ROUNDS):
        painted = _describe(placed, views)
        template = _fit_template(painted, background, decoys)
        separation = 1 / float((background @ template.weights).std())
        likeness = _likeness_to_others(template, painted, discs)
        searches = {e: Search.of(view.channels, template, radii) for e, view in views.items()}
        others, decoys, background = _unpainted(
            views, searches, template, float(np.median(likeness))
        )
        placed = [_on_its_object(disc, searches[disc.example]) for disc in _on_grid(discs, views)]

    area = math.pi * radius**2 / sum(example.image.size for example in examples)
    threshold = choose_threshold(
        likeness, others, objects=objects, separation=separation, area=area
    )
    if threshold is None:
        return None, set(discs)
    addition = Addition(
        objects,
        radius,
        sizes,
        darkest,
        tuple(template.background.tolist()),
        tuple(template.contrast.tolist()),
        tuple(map(tuple, template.whitening.tolist())),
        threshold,
        *_best_outline(discs, placed, searches),
    )
    return addition, set(discs)


def _sizes_to_seek(painted: Floats) -> tuple[float, ...]:
    low, high = np.percentile(painted, [10, 90])
    first, last = (
        round(math.log(s, _SIZE_STEP)) for s in (low / _SIZE_MARGIN, high * _SIZE_MARGIN)
    )
    return tuple(_SIZE_STEP**step for step in range(first, last + 1))


def _typical_darkness(discs: Sequence[Disc], channels: dict[Example, Channels]) -> float:
    """Of an object's darkest spot; at least the noise."""
    darkness = {example: each.darkness() for example, each in channels.items()}
    factor = channels[discs[0].example].grid.factor
    darkest = [
        darkness[d.example][
            box_around(d.row // factor, d.column // factor, d.radius / factor)
        ].max()
        for d in discs
    ]
    return max(1.0, float(np.median(darkest)))


def _view(example: Example, channels: Channels, sizes: Sequence[float], among: int) -> _View:
    wanted = channels.grid.reduce(example.wanted)
    rng, count = np.random.default_rng(0), _BACKGROUND_SAMPLES // among
    clear = ~dilate(wanted > 0, channels.radius)
    if clear.sum() < _LEAST_SAMPLES:
        clear = wanted == wanted.min()
    rows, columns = np.divmod(rng.choice(np.flatnonzero(clear), count), wanted.shape[1])
    background = describe(channels.maps, rows, columns, channels.radius * rng.choice(sizes, count))
    return _View(channels, wanted, (rows, columns), background)


def _on_grid(discs: Sequence[Disc], views: dict[Example, _View]) -> list[Disc]:
    """In cells of the channels."""
    factor = views[discs[0].example].channels.grid.factor
    return [
        replace(
            d, row=d.row // factor, column=d.column // factor, radius=round(d.radius / factor, 1)
        )
        for d in discs
    ]


def _on_its_object(disc: Disc, search: Search) -> Disc:
    box = box_around(disc.row, disc.column, max(1, _AIM * search.channels.radius))
    down, right = np.unravel_index(search.score[box].argmax(), search.score[box].shape)
    row, column = int(box[0].start + down), int(box[1].start + right)
    return replace(disc, row=row, column=column, radius=float(search.radius[row, column]))


def _places(discs: Sequence[Disc]) -> tuple[Array, Array]:
    return np.array([disc.row for disc in discs], int), np.array([d.column for d in discs], int)


def _describe(discs: Sequence[Disc], views: dict[Example, _View]) -> Floats:
    descriptions = np.zeros((len(discs), views[discs[0].example].background.shape[1]))
    for example, view in views.items():
        own = [disc for disc in discs if disc.example is example]
        descriptions[[disc.example is example for disc in discs]] = describe(
            view.channels.maps, *_places(own), np.array([disc.radius for disc in own])
        )
    return descriptions


def _covariance(background: Floats) -> Floats:
    covariance = np.cov(background.T)
    return np.asarray(covariance + np.diag(_RIDGE * np.diag(covariance) + 1e-6))


def _whitening(covariance: Floats) -> Floats:
    return np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))


def _of_commonest_pattern(discs: Sequence[Disc], painted: Floats, background: Floats) -> list[Disc]:
    """Stray strokes, and objects of another kind, differ from the background in other ways."""
    seen = (painted - background.mean(axis=0)) @ _whitening(_covariance(background)).T
    seen /= np.linalg.norm(seen, axis=1, keepdims=True) + 1e-9
    agreement = np.maximum(seen @ seen.T - _SAME_PATTERN, 0)
    agrees = agreement[np.argmax(agreement @ _votes(discs))] > 0
    return [disc for disc, is_alike in zip(discs, agrees, strict=True) if is_alike]


def _fit_template(painted: Floats, background: Floats, decoys: Floats) -> Template:
    """The covariance is the background's, widened by how objects and decoys stray from the mean.

    Their differences in mere strength are left out, or the template would learn to ignore it.
    """
    centre, covariance = background.mean(axis=0), _covariance(background)
    plain = Template(centre, painted.mean(axis=0) - centre, _whitening(covariance))
    # The added counts keep a handful of objects from outweighing the background.
    for strays, count in (
        (painted - centre, 2 * len(painted) + 4),
        (decoys - centre, len(decoys) + 5),
    ):
        residuals = strays - np.outer(strays @ plain.weights, plain.contrast)
        covariance = covariance + residuals.T @ residuals / count
    return replace(plain, whitening=_whitening(covariance))


def _likeness_to_others(template: Template, painted: Floats, discs: Sequence[Disc]) -> Floats:
    """Each disc against the mean of the other objects, as a new one will be."""
    numbers = {key: number for number, key in enumerate(map(_object_of, discs))}
    objects = np.array([numbers[_object_of(disc)] for disc in discs])
    likeness = np.zeros(len(discs))
    for number in numbers.values():
        contrast = painted[objects != number].mean(axis=0) - template.background
        own = painted[objects == number]
        likeness[objects == number] = replace(template, contrast=contrast).likeness(own)
    return likeness


def _unpainted(
    views: dict[Example, _View], searches: dict[Example, Search], template: Template, typical: float
) -> tuple[Floats, Floats, Floats]:
    """The likeness of the unpainted candidates, the decoys, and the background less look-alikes."""
    found, scores, plain = [], [], []
    for example, view in views.items():
        rows, columns = searches[example].candidates(LEAST_THRESHOLD / 2, view.wanted)
        left = view.wanted[rows, columns] < 0.5
        rows, columns = rows[left], columns[left]
        found.append(searches[example].describe(rows, columns))
        scores.append(searches[example].likeness(template, rows, columns))
        alike = scores[-1] > _LOOK_ALIKE * typical
        near = dilate(
            searches[example].centres(rows[alike], columns[alike], 1), 1.5 * view.channels.radius
        )
        is_plain = ~near[view.points]
        plain.append(
            view.background[is_plain] if is_plain.sum() > _LEAST_SAMPLES else view.background
        )
    candidates, likeness = np.concatenate(found), np.concatenate(scores)
    order = np.argsort(-likeness, kind="stable")
    decoys = candidates[order[likeness[order] < _DECOY * typical][:_MOST_DECOYS]]
    return likeness, decoys, np.concatenate(plain)


def _best_outline(
    discs: Sequence[Disc], placed: Sequence[Disc], searches: dict[Example, Search]
) -> tuple[float, float]:
    """The ridge and the size of disc that best draw what was painted."""
    grid = searches[discs[0].example].channels.grid
    growth = np.median(
        [a.radius / grid.to_pixels(b.radius) for a, b in zip(discs, placed, strict=True)]
    )
    choices = [(ridge, float(growth * size)) for ridge in _RIDGES for size in _DISC_SIZES]
    hits, costs = np.zeros(len(choices)), np.zeros(len(choices))
    for example, search in searches.items():
        if not (own := [disc for disc in placed if disc.example is example]):
            continue
        centres: dict[float, Mask] = {r: search.centres(*_places(own), r) for r in _RIDGES}
        wanted = example.wanted & search.discs(centres[1], 2 * growth)
        for index, (ridge, size) in enumerate(choices):
            drawn = search.discs(centres[ridge], size)
            hits[index] += np.count_nonzero(drawn & wanted)
            spill = np.count_nonzero(drawn & ~example.wanted)
            costs[index] += np.count_nonzero(wanted) + _SPILL_COST * spill
    return choices[int(np.argmax(hits / costs))]
