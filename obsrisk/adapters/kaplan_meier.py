"""lifelines' Kaplan-Meier curve.

Only the curve is taken. lifelines reads weights as counts of people, which is wrong for the
standard errors of a survey, and has other rules than ours for entry at a time of death.
"""

from typing import Any

import numpy as np

from obsrisk.adapters.calling import contained
from obsrisk.core.arrays import Array


def fit_kaplan_meier(times: Array, deaths: Array, censored: Array, confidence: float) -> Any:
    """The fitter, from the weight that dies and the weight that is censored at each time."""
    weights = _exactly_summable(np.concatenate([deaths, censored]))
    durations = np.tile(times, 2)
    died = np.repeat([True, False], len(times))
    used = weights > 0
    with contained():
        from lifelines import KaplanMeierFitter

        fitter = KaplanMeierFitter(alpha=1 - confidence)
        return fitter.fit(durations[used], died[used], weights=weights[used])


def survival_steps(fitter: Any, times: Array) -> Array:
    with contained():
        return np.atleast_1d(np.asarray(fitter.predict(times), dtype=float))


def _exactly_summable(weights: Array) -> Array:
    """Weights rounded at the 16th digit of their total.

    lifelines subtracts those who have left from the total. Without this, rounding error would
    keep its curve from reaching 0 when the last people die.
    """
    least = 2 * np.spacing(weights.sum())
    return np.round(weights / least) * least
