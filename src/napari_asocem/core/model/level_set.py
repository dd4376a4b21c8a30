"""The Chan-Vese level set, which trades likelihood against the length of an outline."""

import numpy as np

from napari_asocem.core.arrays import Floats, Shape

# Keeps 1 / |∇φ| finite where φ is flat.
_FLAT = 1e-4


def spherical_cap(shape: Shape) -> Floats:
    """The paper's first φ: positive in the ellipse that touches the image's sides."""
    y, x = ((np.arange(length, dtype=np.float32) + 0.5) / length - 0.5 for length in shape)
    return np.asarray(0.25 - (y[:, None] ** 2 + x**2))


def advance(phi: Floats, gain: Floats, length_weight: float, area_weight: float = 0.0) -> Floats:
    """The level set ``phi`` after one step of φ_t = δ(φ) [α div(∇φ / |∇φ|) − β + gain].

    The region is where φ > 0. ``gain`` is each cell's log-likelihood ratio of inside to outside. α
    is ``length_weight`` and β is ``area_weight``, both in nats per cell. δ is a smoothed delta
    function of width 1, and the time step is 1.

    The scheme is Chan and Vese's semi-implicit one. The paper prints −α, which would lengthen the
    outline.
    """
    padded = np.pad(phi, 1, mode="edge")  # Neumann boundary.
    across_x = (padded[:-1, 2:] - padded[:-1, :-2] + padded[1:, 2:] - padded[1:, :-2]) / 4
    across_y = (padded[2:, :-1] - padded[:-2, :-1] + padded[2:, 1:] - padded[:-2, 1:]) / 4
    # α / |∇φ| on the links between vertical and between horizontal neighbours.
    vertical = length_weight / np.sqrt(_FLAT + np.diff(padded[:, 1:-1], axis=0) ** 2 + across_x**2)
    horizontal = length_weight / np.sqrt(_FLAT + np.diff(padded[1:-1], axis=1) ** 2 + across_y**2)
    vertical[[0, -1]] = horizontal[:, [0, -1]] = 0

    pull = (
        vertical[:-1] * padded[:-2, 1:-1]
        + vertical[1:] * padded[2:, 1:-1]
        + horizontal[:, :-1] * padded[1:-1, :-2]
        + horizontal[:, 1:] * padded[1:-1, 2:]
    )
    weight = vertical[:-1] + vertical[1:] + horizontal[:, :-1] + horizontal[:, 1:]
    delta = 1 / (np.pi * (1 + phi**2))
    return np.asarray((phi + delta * (pull - area_weight + gain)) / (1 + delta * weight))
