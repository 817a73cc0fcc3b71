"""Exact confidence intervals of counts over their denominators."""

from typing import Any

import numpy as np

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference.intervals import binomial_ci, percent, poisson_ci
from obsrisk.notes import Method, Note


def poisson_rate(events: Any, denominator: Any, confidence: float) -> Array:
    """The rate and Garwood's limits, for events that are no subset of their denominator."""
    return ratio(np.array([events, *poisson_ci(np.asarray(events), confidence)]), denominator)


def binomial_rate(events: Any, denominator: Any, confidence: float) -> Array:
    """The share and Clopper and Pearson's limits, for which the denominator is made whole."""
    events = np.asarray(events)
    lower, upper = binomial_ci(events, np.maximum(np.round(denominator), events), confidence)
    return np.where(np.asarray(denominator) > 0, [ratio(events, denominator), lower, upper], np.nan)


def exact_odds(these: Any, those: Any, confidence: float) -> Array:
    """One count over another, with the limits p / (1 − p) of the first's share p of both."""
    share, lower, upper = binomial_rate(these, np.add(these, those), confidence)
    with np.errstate(divide="ignore"):
        return np.array([ratio(share, 1 - share), lower / (1 - lower), upper / (1 - upper)])


def exact_rate_ratio(y1: Any, n1: Any, y0: Any, n0: Any, confidence: float) -> Array:
    """(y₁ / n₁) / (y₀ / n₀), with the limits of the odds of y₁ against y₀, times n₀ / n₁."""
    with np.errstate(invalid="ignore"):
        return exact_odds(y1, y0, confidence) * np.where(np.asarray(n0) > 0, ratio(n0, n1), np.nan)


def with_limits(name: str, values: Array) -> dict[str, Array]:
    """The three columns of an estimate that is not a table's first."""
    return dict(zip([name, f"{name}_lower", f"{name}_upper"], values, strict=True))


def exact_note(confidence: float) -> Note:
    return Method(
        f"{percent(confidence)} confidence intervals are exact: Clopper and Pearson's where the "
        "events are part of their denominator, and otherwise Garwood's. They allow for chance, and "
        "not for faults of recording."
    )
