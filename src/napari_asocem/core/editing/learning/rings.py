"""Describing the surroundings of a point by each channel's mean in rings around it.

Those means form a vector, the point's description. The rings grow with the object's radius, so a
description is the same at any size and angle. There are three forms of it:

- A round object gets many rings.
- A patch has any outline, and gets only one disc in its inside.
- A long object gets strips along its axis in place of rings, and is sought at several angles.

A pose is a complex number: its magnitude is the object's radius in cells of the channels, and its
angle is that of the axis.
"""

import cmath
import math
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from napari_asocem.core.arrays import Array, Floats, Shape

Form = Literal["round", "patch", "long"]
ROUND: Form = "round"
PATCH: Form = "patch"
LONG: Form = "long"

# In radii: the middle of each ring of the intensity. The last is the background, which is
# subtracted from the others. They are narrowest at the outline, where a membrane lies.
_INTENSITY_RINGS = (0.0, 0.3, 0.55, 0.75, 0.92, 1.1, 1.35, 1.7)
# The same for each texture, which is noisier and so gets fewer, wider rings.
_TEXTURE_RINGS = (0.0, 0.55, 0.9, 1.25, 1.7)
# In radii: where the last ring has faded out.
_REACH = 2.0
# In radii: a patch's disc fades out between these.
_PATCH_EDGE = (0.5, 1.0)
# In radii from the centre: a strip fades out between these, so it is longer than a particle.
_STRIP_END = (3.0, 4.0)
# A long object is sought at this many angles over half a turn. That keeps a strip's ends within
# half a radius of the object's axis.
_ANGLES = 12
# A ring may be thinner than a cell, so it is drawn this many times finer and then binned.
_SUBCELLS = 3


def description_length(form: Form, channels: int) -> int:
    if form == PATCH:
        return channels
    return len(_INTENSITY_RINGS) - 1 + (channels - 1) * (len(_TEXTURE_RINGS) - 1)


def poses_of(form: Form, radius: float, sizes: tuple[float, ...]) -> tuple[complex, ...]:
    """The poses in which an object is sought. ``sizes`` are multiples of ``radius``."""
    angles = range(_ANGLES if form == LONG else 1)
    return tuple(cmath.rect(radius * s, a * math.pi / _ANGLES) for s in sizes for a in angles)


def describe(form: Form, maps: Floats, rows: Array, columns: Array, poses: Array) -> Floats:
    """The descriptions of the points at ``rows`` and ``columns``, a row each, in their poses."""
    descriptions = np.zeros((len(poses), description_length(form, len(maps))))
    margin = _half_width(form, np.abs(poses).max(initial=1))
    padded = _mirrored(maps, margin)
    for pose in np.unique(poses).tolist():
        chosen, half = poses == pose, _half_width(form, pose)
        windows = sliding_window_view(padded, (2 * half + 1, 2 * half + 1), (1, 2))
        patches = windows[:, rows[chosen] + margin - half, columns[chosen] + margin - half]
        means = [
            patch.reshape(len(patch), -1) @ rings.reshape(len(rings), -1).T
            for patch, rings in zip(patches, _rings(form, pose, len(maps)), strict=True)
        ]
        descriptions[chosen] = np.concatenate(means, axis=1)
    return descriptions


def best_response(
    form: Form, maps: Floats, weights: Floats, poses: tuple[complex, ...]
) -> tuple[Floats, Array]:
    """For every cell, the highest ``description @ weights`` among ``poses``, and that pose."""
    margin = max(_half_width(form, pose) for pose in poses)
    padded = _mirrored(maps, margin)
    height, width = (fft.next_fast_len(side, real=True) for side in padded.shape[1:])
    spectra = fft.rfft2(padded, (height, width))
    filters = _filters(form, tuple(weights.tolist()), poses, len(maps), (height, width))
    rows, columns = maps.shape[-2:]
    best = np.full((rows, columns), -np.inf, np.float32)
    winner = np.zeros(best.shape, np.uint8)
    for index, spectrum in enumerate(filters):
        start = margin + _half_width(form, poses[index])
        response = fft.irfft2((spectra * spectrum).sum(axis=0), (height, width))
        response = response[start : start + rows, start : start + columns]
        np.copyto(winner, index, where=response > best)
        np.maximum(best, response, out=best)
    return best, np.array(poses)[winner]


def _half_width(form: Form, pose: complex) -> int:
    """In cells: how far the rings or strips of this pose reach from their centre."""
    reach = math.hypot(_REACH, _STRIP_END[1]) if form == LONG else _REACH
    return math.ceil(reach * abs(pose))


def _mirrored(maps: Floats, margin: int) -> Floats:
    """Pad the maps by mirroring, which makes an object whole that the border cuts in half."""
    return np.pad(maps, ((0, 0), (margin, margin), (margin, margin)), mode="symmetric")


@lru_cache(maxsize=8)
def _filters(
    form: Form, weights: tuple[float, ...], poses: tuple[complex, ...], channels: int, shape: Shape
) -> list[Array]:
    """The spectrum of each channel's weighted rings, for each pose."""
    spectra = []
    for pose in poses:
        rings = _rings(form, pose, channels)
        parts = np.split(np.array(weights, np.float32), np.cumsum([len(r) for r in rings])[:-1])
        kernels = [np.tensordot(part, r, 1) for part, r in zip(parts, rings, strict=True)]
        spectra.append(fft.rfft2(np.stack(kernels), shape))
    return spectra


@lru_cache(maxsize=64)
def _rings(form: Form, pose: complex, channels: int) -> list[Floats]:
    """For each channel, a stack of kernels: each ring's mean, less the background's."""
    half = _half_width(form, pose)
    side = 2 * half + 1
    offsets = (np.arange(side * _SUBCELLS) + 0.5) / _SUBCELLS - side / 2
    turned = (offsets + 1j * offsets[:, None]) / pose  # In radii, along the axis and across it.
    distance = np.abs(turned.imag if form == LONG else turned)
    along = np.interp(np.abs(turned.real), _STRIP_END, (1, 0)) if form == LONG else 1

    def averaging(fine: Floats) -> Floats:
        rings = (fine * along).reshape(-1, side, _SUBCELLS, side, _SUBCELLS).sum(axis=(2, 4))
        return np.asarray(rings / rings.sum(axis=(1, 2), keepdims=True), np.float32)

    def kernels(middles: tuple[float, ...]) -> Floats:
        peaks = np.eye(len(middles) + 1)[:-1]
        rings = averaging(np.stack([np.interp(distance, (*middles, _REACH), p) for p in peaks]))
        return np.asarray(rings[:-1] - rings[-1])

    if form == PATCH:
        return [averaging(np.interp(distance, _PATCH_EDGE, (1, 0)))] * channels
    return [kernels(_INTENSITY_RINGS), *[kernels(_TEXTURE_RINGS)] * (channels - 1)]
