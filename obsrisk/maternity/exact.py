"""Exact confidence intervals of counts over their denominators."""

from typing import Any

import numpy as np

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference.intervals import binomial_ci, exact_odds_ci, exact_rate_ci, percent
from obsrisk.notes import Method, Note


def poisson_rate(events: Any, denominator: Any, confidence: float) -> Array:
    """The rate and Garwood's limits, for events that are no subset of their denominator."""
    events = np.asarray(events)
    return np.array([ratio(events, denominator), *exact_rate_ci(events, denominator, confidence)])


def _whole_trials(events: Any, denominator: Any) -> Array:
    """Some sources report fractions, and a binomial needs a whole number of trials."""
    return np.maximum(np.round(denominator), events)


def binomial_rate(events: Any, denominator: Any, confidence: float) -> Array:
    """The share and Clopper and Pearson's limits."""
    events = np.asarray(events)
    lower, upper = binomial_ci(events, _whole_trials(events, denominator), confidence)
    return np.where(np.asarray(denominator) > 0, [ratio(events, denominator), lower, upper], np.nan)


def exact_odds(these: Any, those: Any, confidence: float) -> Array:
    """One count over another, with the limits p / (1 − p) of the first's share p of both."""
    these, both = np.asarray(these), np.add(these, those)
    share = ratio(these, both)
    lower, upper = exact_odds_ci(these, _whole_trials(these, both), confidence)
    return np.where(both > 0, [ratio(share, 1 - share), lower, upper], np.nan)


def exact_rate_ratio(y1: Any, n1: Any, y0: Any, n0: Any, confidence: float) -> Array:
    """(y₁ / n₁) / (y₀ / n₀), with the limits of the odds of y₁ against y₀, times n₀ / n₁."""
    with np.errstate(invalid="ignore"):
        return exact_odds(y1, y0, confidence) * np.where(np.asarray(n0) > 0, ratio(n0, n1), np.nan)


def equal_rates_p(y1: float, n1: float, y0: float, n0: float) -> float:
    """The exact test of two Poisson rates.

    If they are equal, y₁ is binomial among the y₁ + y₀ events, with the chance n₁ / (n₁ + n₀).
    """
    from scipy.stats import binomtest

    these, both = round(y1), round(y1) + round(y0)
    if not (both and n1 and n0):
        return np.nan
    return binomtest(these, both, n1 / (n1 + n0)).pvalue


def with_limits(name: str, values: Array) -> dict[str, Array]:
    """The three columns of an estimate that is not a table's first."""
    return dict(zip([name, f"{name}_lower", f"{name}_upper"], values, strict=True))


def exact_note(confidence: float) -> Note:
    return Method(
        f"{percent(confidence)} confidence intervals are exact: Clopper and Pearson's where the "
        "events are part of their denominator, and otherwise Garwood's. They allow for chance, and "
        "not for faults of recording."
    )
