"""Describing the surroundings of a point by each channel's mean in rings around it.

The rings grow with the object's radius, so a description is the same at any size and angle.
A round object gets many rings. A patch has any outline, and gets only one disc in its inside.
"""

import math
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from napari_asocem.core.arrays import Array, Floats, Shape

Form = Literal["round", "patch"]
ROUND: Form = "round"
PATCH: Form = "patch"

# In radii: the middle of each ring. Each is measured against the last, which is the background.
# They are narrowest at the outline, where a membrane lies.
_INTENSITY_RINGS = (0.0, 0.3, 0.55, 0.75, 0.92, 1.1, 1.35, 1.7)
# Texture is noisier, and gets fewer.
_TEXTURE_RINGS = (0.0, 0.55, 0.9, 1.25, 1.7)
# In radii: a patch's disc fades out between these.
_PATCH_EDGE = (0.5, 1.0)
_REACH = 2.0  # In radii: where the last ring has faded out.
_SUBCELLS = 3  # A ring may be thinner than a cell, so it is drawn this much finer.


def description_length(form: Form, channels: int) -> int:
    if form == PATCH:
        return channels
    return len(_INTENSITY_RINGS) - 1 + (channels - 1) * (len(_TEXTURE_RINGS) - 1)


def describe(form: Form, maps: Floats, rows: Array, columns: Array, radii: Array) -> Floats:
    """A row of ring means for each point, at its own radius."""
    descriptions = np.zeros((len(radii), description_length(form, len(maps))))
    margin = _half_width(radii.max(initial=1))
    padded = _mirrored(maps, margin)
    for radius in np.unique(radii).tolist():
        chosen, half = radii == radius, _half_width(radius)
        windows = sliding_window_view(padded, (2 * half + 1, 2 * half + 1), (1, 2))
        patches = windows[:, rows[chosen] + margin - half, columns[chosen] + margin - half]
        means = [
            patch.reshape(len(patch), -1) @ rings.reshape(len(rings), -1).T
            for patch, rings in zip(patches, _rings(form, radius, len(maps)), strict=True)
        ]
        descriptions[chosen] = np.concatenate(means, axis=1)
    return descriptions


def best_response(
    form: Form, maps: Floats, weights: Floats, radii: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """For every cell, the highest ``description @ weights`` among ``radii``, and that radius."""
    margin = _half_width(max(radii))
    padded = _mirrored(maps, margin)
    height, width = (fft.next_fast_len(side, real=True) for side in padded.shape[1:])
    spectra = fft.rfft2(padded, (height, width))
    filters = _filters(form, tuple(weights.tolist()), radii, len(maps), (height, width))
    rows, columns = maps.shape[-2:]
    best = np.full((rows, columns), -np.inf, np.float32)
    best_radius = np.zeros(best.shape)
    for radius, spectrum in zip(radii, filters, strict=True):
        start = margin + _half_width(radius)
        response = fft.irfft2((spectra * spectrum).sum(axis=0), (height, width))
        response = response[start : start + rows, start : start + columns]
        np.copyto(best_radius, radius, where=response > best)
        np.maximum(best, response, out=best)
    return best, best_radius


def _half_width(radius: float) -> int:
    return math.ceil(_REACH * radius)


def _mirrored(maps: Floats, margin: int) -> Floats:
    """An object that the image's border cuts in half is whole again in the mirror."""
    return np.pad(maps, ((0, 0), (margin, margin), (margin, margin)), mode="symmetric")


@lru_cache(maxsize=8)
def _filters(
    form: Form, weights: tuple[float, ...], radii: tuple[float, ...], channels: int, shape: Shape
) -> list[Array]:
    """The spectrum of each channel's weighted rings, for each radius."""
    spectra = []
    for radius in radii:
        rings = _rings(form, radius, channels)
        parts = np.split(np.array(weights, np.float32), np.cumsum([len(r) for r in rings])[:-1])
        kernels = [np.tensordot(part, r, 1) for part, r in zip(parts, rings, strict=True)]
        spectra.append(fft.rfft2(np.stack(kernels), shape))
    return spectra


@lru_cache(maxsize=64)
def _rings(form: Form, radius: float, channels: int) -> list[Floats]:
    """For each channel, a stack of kernels: each ring's mean, less the background's."""
    half = _half_width(radius)
    side = 2 * half + 1
    offsets = (np.arange(side * _SUBCELLS) + 0.5) / _SUBCELLS - side / 2
    distance = np.hypot(offsets[:, None], offsets) / radius

    def averaging(fine: Floats) -> Floats:
        rings = fine.reshape(-1, side, _SUBCELLS, side, _SUBCELLS).sum(axis=(2, 4))
        return np.asarray(rings / rings.sum(axis=(1, 2), keepdims=True), np.float32)

    def kernels(middles: tuple[float, ...]) -> Floats:
        peaks = np.eye(len(middles) + 1)[:-1]
        rings = averaging(np.stack([np.interp(distance, (*middles, _REACH), p) for p in peaks]))
        return np.asarray(rings[:-1] - rings[-1])

    if form == PATCH:
        return [averaging(np.interp(distance, _PATCH_EDGE, (1, 0)))] * channels
    return [kernels(_INTENSITY_RINGS), *[kernels(_TEXTURE_RINGS)] * (channels - 1)]
