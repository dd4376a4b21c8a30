"""The test that decides on every proposed region: logistic regression on its properties."""

from collections.abc import Mapping

import numpy as np

from napari_asocem.core.arrays import Array, Floats, Mask

# The log odds that a proposal needs are this times the logarithm of the strictness. It makes the
# allowed range, a quarter to four, run from masking some particles to masking only obvious dirt.
_LOG_ODDS_PER_LOG_STRICTNESS = 4.0


def log_odds(properties: Mapping[str, float | Array], weights: Mapping[str, float]) -> Floats:
    """The log odds that masking a proposal does more good than harm.

    They are the weighted sum of its ``properties``, plus ``weights["bias"]``. If each property is
    an array with an entry for each proposal, so is the result.
    """
    return np.asarray(weights["bias"] + sum(weights[key] * properties[key] for key in properties))


def passes(odds: Floats, strictness: float) -> Mask:
    """Whether these log odds are high enough to mask. At strictness 1 they must be positive."""
    return np.asarray(odds > _LOG_ODDS_PER_LOG_STRICTNESS * np.log(strictness))
