"""Fitting a linear test so that the union of the proposals that pass it is the best mask.

Proposals overlap, and any one of them may mask a cell. So they are not labelled one by one. The
image is cut into patches that lie in the same proposals, a patch gets the odds of its best
proposal, and the loss is the expected error of the mask.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse, special

# The penalty on the squared weights of standardised properties.
RIDGE = 1e-4
# The maximum is softened to the log of a sum of exponentials with this sharpness.
_SHARPNESS = 3.0


@dataclass
class Trial:
    """One image: its proposals' properties, the patches that each covers, and the stakes.

    Masking a patch wins its ``gain`` and costs its ``cost``.
    """

    properties: dict[str, np.ndarray]
    covers: sparse.csr_array  # A row for each patch, a column for each proposal.
    gain: np.ndarray
    cost: np.ndarray


def fit(trials, names, ridge=RIDGE):
    """The weight of each named property, and the ``bias``."""
    values = np.concatenate([np.stack([t.properties[n] for n in names], 1) for t in trials])
    covers = sparse.block_diag([t.covers for t in trials], "csr")
    gain, cost = (np.concatenate([getattr(t, part) for t in trials]) for part in ("gain", "cost"))
    total = gain.sum()
    importance = covers.T @ (gain + cost)
    mean = np.average(values, 0, importance)
    scale = np.sqrt(np.average((values - mean) ** 2, 0, importance))
    standard = np.c_[(values - mean) / scale, np.ones(len(values))]

    def loss(weights, bounded):
        powers = np.exp(_SHARPNESS * np.clip(standard @ weights, -60, 60))
        sums = covers @ powers
        odds = np.log(sums) / _SHARPNESS
        masked = special.expit(odds)
        if bounded:
            value, slope = (
                gain @ (1 - masked) + cost @ masked,
                (cost - gain) * masked * (1 - masked),
            )
        else:
            value = gain @ np.logaddexp(0, -odds) + cost @ np.logaddexp(0, odds)
            slope = cost * masked - gain * (1 - masked)
        gradient = standard.T @ (powers * (covers.T @ (slope / sums))) / total
        gradient[:-1] += 2 * ridge * weights[:-1]
        return value / total + ridge * weights[:-1] @ weights[:-1], gradient

    # The logistic loss finds the valley. The bounded one then lets a wrong label go.
    weights = np.zeros(len(names) + 1)
    for bounded in (False, True):
        weights = optimize.minimize(
            loss, weights, bounded, "L-BFGS-B", jac=True, options={"maxiter": 150, "ftol": 1e-6}
        ).x
    slopes = weights[:-1] / scale
    return dict(zip([*names, "bias"], [*slopes, weights[-1] - slopes @ mean], strict=True))
