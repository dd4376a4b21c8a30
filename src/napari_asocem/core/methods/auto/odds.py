"""The one test that decides on every proposal: a weighted sum of its measured properties."""

from collections.abc import Mapping

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Mask

# Doubling the strictness raises the bar by about this much times ln 2. It makes the allowed
# range, a quarter to four, run from masking some particles to masking only the plainest dirt.
_LOG_ODDS_PER_LOG_STRICTNESS = 4.0


def log_odds(properties: Mapping[str, float | Array], weights: Mapping[str, float]) -> Floats:
    """That masking a proposal does more good than harm. Arrays of properties give an array."""
    return np.asarray(weights["bias"] + sum(weights[key] * properties[key] for key in properties))


def passes(odds: Floats, strictness: float) -> Mask:
    return np.asarray(odds > _LOG_ODDS_PER_LOG_STRICTNESS * np.log(strictness))
