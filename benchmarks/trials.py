"""The proposals that `auto` makes on an example, in the form that `regression.fit` takes."""

import numpy as np
from regression import Trial
from scipy import sparse

from napari_asocem.core.methods.auto.detect import film_and_ice
from napari_asocem.core.methods.auto.dirt.objects import propose_dirt
from napari_asocem.core.methods.auto.film.holes import propose_film
from napari_asocem.core.numerics.morphology import Pieces, dilate
from napari_asocem.core.numerics.smoothing import smooth

# Masking 1% of an image's clean area is as bad as missing this many percent of its contamination.
FALSE_AREA_COST = 4.0
# Masking what the labels leave unscored costs this share of that: it takes the picks beside it.
UNSCORED_COST = 0.3
# This share of the cost lies on the dark spots, since a speck on a particle loses all of it.
SPOT_COST = 0.8
# Masking all of a simulation's particles costs this much more, however little area they take,
# provided that it has this many.
PARTICLES_COST, LEAST_PARTICLES = 1.0, 10
# This share of the gain is divided evenly among the objects, so that small ones count too.
OBJECT_GAIN = 0.4
# An image's contamination counts as at least this share of it, or a crumb would outweigh a film.
LEAST_DIRTY_SHARE = 0.001
# In cells: the band on each side of an edge by whose labels it counts as a film's edge.
BAND = (3, 13)
# One false edge can mask half an image. It costs no more than missing all of its contamination.
MOST_EDGE_COST = 1.0


def stakes(example):
    """What masking each cell wins, and what it costs."""
    dirty, clean = example.dirty, example.clean
    objects = Pieces(dirty > 0)
    by_object = dirty / np.maximum(objects.sums(dirty > 0, dirty), 20)[objects.index]
    gain = (1 - OBJECT_GAIN) * dirty / max(dirty.sum(), LEAST_DIRTY_SHARE * dirty.size)
    gain = gain + OBJECT_GAIN * by_object / max(objects.count, 3)

    darkness = smooth(-example.evidence.level, 1.5)
    spots = darkness == dilate(darkness, 3)
    cost = clean + UNSCORED_COST * np.clip(1 - clean - dirty, 0, 1)
    cost = cost * (1 - SPOT_COST + SPOT_COST * spots / spots.mean())
    cost *= FALSE_AREA_COST / max(clean.sum(), clean.size / 4)
    centres = (example.particles > 0).astype(np.float32)
    cost += PARTICLES_COST * smooth(centres, 1) / max(centres.sum(), LEAST_PARTICLES)
    return example.weight * gain, example.weight * cost


def edge_trial(example):
    edges = list(propose_film(example.evidence))
    if not edges:
        return None
    # The further holes beyond a true edge are found by a later stage, and cost nothing here.
    regions = [
        edge.beyond & (example.clean < 0.5) if _is_true(edge, example) else edge.beyond
        for edge in edges
    ]
    codes = sum(region.astype(np.int64) << bit for bit, region in enumerate(regions))
    cells, gain, cost = _patches(codes, example)
    covers = sparse.csr_array(np.stack([region.take(cells) for region in regions], 1).astype("f4"))
    properties = {
        name: np.array([edge.properties[name] for edge in edges]) for name in edges[0].properties
    }
    return Trial(properties, covers, gain, np.minimum(cost, MOST_EDGE_COST * example.weight))


def _is_true(edge, example):
    near = (np.abs(edge.distance) > BAND[0]) & (np.abs(edge.distance) < BAND[1])
    outer, inner = near & edge.beyond, near & (edge.distance < 0)
    if not outer.any() or not inner.any():
        return False
    film, clean = example.film, example.clean
    return clean[outer].mean() < 0.1 and film[outer].mean() > 0.2 and film[inner].mean() < 0.3


def dirt_trial(example):
    usable = film_and_ice(example.evidence, 1.0)[1]
    scales = propose_dirt(example.evidence.level, usable) if usable.any() else []
    if not scales:
        return None
    innermost = [scale.depth.grid.expand(scale.regions.innermost) * usable for scale in scales]
    codes = np.ravel_multi_index(innermost, [scale.regions.count + 1 for scale in scales])
    cells, gain, cost = _patches(codes, example)
    covers = [
        _ancestry(region.take(cells) - 1, scale.regions)
        for region, scale in zip(innermost, scales, strict=True)
    ]
    properties = {
        name: np.concatenate([scale.properties[name] for scale in scales], dtype="f4")
        for name in scales[0].properties
    }
    return Trial(properties, sparse.hstack(covers, "csr"), gain, cost)


def _patches(codes, example):
    """Cells with one code, other than zero, are a patch. A cell of each, and its stakes."""
    distinct, cells, patch = np.unique(codes.ravel(), return_index=True, return_inverse=True)
    gain, cost = (np.bincount(patch, stake.ravel()) for stake in stakes(example))
    kept = (distinct != 0) & (gain + cost > 0)
    return cells[kept], gain[kept], cost[kept]


def _ancestry(innermost, regions):
    """A row for each patch, which is 1 for its innermost region and all that hold that one."""
    covers = sparse.csr_array((len(innermost), regions.count), dtype="f4")
    rows, columns = np.arange(len(innermost)), innermost
    while (inside := columns >= 0).any():
        rows, columns = rows[inside], columns[inside]
        covers += sparse.csr_array((np.ones(len(rows), "f4"), (rows, columns)), covers.shape)
        columns = regions.parents[columns]
    return covers
