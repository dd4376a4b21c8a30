"""The one test that decides on every proposal: a weighted sum of its measured properties."""

from collections.abc import Mapping

import numpy as np

from napari_asocem.core.arrays import Array, Mask

# Doubling the strictness raises the bar by about this much times ln 2. It makes the allowed
# range, a quarter to four, run from masking some particles to masking only the plainest dirt.
_LOG_ODDS_PER_LOG_STRICTNESS = 4.0


def passes(
    properties: Mapping[str, float | Array], weights: Mapping[str, float], strictness: float
) -> Mask:
    """Whether the log odds that masking a proposal does more good than harm are high enough."""
    log_odds = weights["bias"] + sum(weights[name] * value for name, value in properties.items())
    return np.asarray(log_odds > _LOG_ODDS_PER_LOG_STRICTNESS * np.log(strictness))
