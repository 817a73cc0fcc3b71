"""The arithmetic of capture and recapture: how many deaths are on no list."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from obsrisk.adapters.glm import GlmJob
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference.intervals import log_ci, z_value
from obsrisk.mmr.measures import EstimateWithCI

Pairs = Sequence[tuple[int, int]]  # of lists that depend on each other

PAIRS = list(combinations(range(3), 2))
MODELS = [pairs for count in range(4) for pairs in combinations(PAIRS, count)]
_SEEN = np.array(list(product((0, 1), repeat=3)))[1:]  # the lists of each cell but the first
_BOUNDLESS = 1000  # times the deaths that were seen
_NEXT_TO_NONE = 0.15  # deaths on no list
_MOST_SWEEPS = 200

# Two lists, with m deaths on both, and a and b on one only


def chapman_total(m: float, a: float, b: float) -> float:
    """n + ab / (m + 1), where n deaths were seen."""
    return m + a + b + a * b / (m + 1)


def chapman_variance(m: float, a: float, b: float) -> float:
    return (m + a + 1) * (m + b + 1) * a * b / ((m + 1) ** 2 * (m + 2))


def two_list_limits(m: float, a: float, b: float, confidence: float) -> tuple[float, float]:
    """n − 0.5 + u exp(∓z s), with half a death added to each count.

    u = ab / m is the deaths on neither list, and s² = 1/m + 1/a + 1/b + 1/u.
    """
    seen = m + a + b
    m, a, b = m + 0.5, a + 0.5, b + 0.5
    unseen = a * b / m
    log_se = np.sqrt(1 / m + 1 / a + 1 / b + 1 / unseen)
    fewest, most = log_ci(unseen, unseen * log_se, confidence)
    return max(seen, seen - 0.5 + float(fewest)), seen - 0.5 + float(most)


def are_all_but_complete(m: float, a: float, b: float) -> bool:
    """As u nears 0, the term 1/u would send the upper limit to any height."""
    return (a + 0.5) * (b + 0.5) / (m + 0.5) < _NEXT_TO_NONE


def from_two_lists(m: float, a: float, b: float, confidence: float) -> EstimateWithCI:
    """The limits are widened, if need be, to hold the estimate."""
    total, se = chapman_total(m, a, b), np.sqrt(chapman_variance(m, a, b))
    if are_all_but_complete(m, a, b):
        lower, upper = profile_limits(np.array([[0, b], [a, m]], dtype=float), (), confidence)
    else:
        lower, upper = two_list_limits(m, a, b, confidence)
    return EstimateWithCI(total, se, min(lower, total), max(upper, total))


# Three lists, whose counts are 2 × 2 × 2, with 0 for the deaths on none


class ListModel(NamedTuple):
    total: EstimateWithCI
    deviance: float
    df: int
    aic: float
    backend: Any


def expected_counts(counts: Array, dependent: Pairs) -> Array:
    """A log-linear model of all the cells, by scaling to each of its margins in turn.

    It is the Poisson model's fit. Unlike Newton's steps it bears empty cells, and is quick.
    """
    margins = [*dependent, *combinations(range(counts.ndim), 1)]
    expected = np.ones_like(counts)
    for _ in range(_MOST_SWEEPS):
        before = expected
        for margin in margins:
            others = tuple(set(range(counts.ndim)) - set(margin))
            wanted, found = (one.sum(others, keepdims=True) for one in (counts, expected))
            expected = expected * ratio(wanted, found, otherwise=0)
        if np.abs(expected - before).max() < 1e-8:
            break
    return expected


def profile_likelihood(unseen: float, counts: Array, dependent: Pairs) -> float:
    """ln Γ(N + 1) − ln Γ(N − n + 1) + Σ y ln(μ / N), with N − n deaths on no list."""
    filled = counts.copy()
    filled.flat[0] = unseen
    total = filled.sum()
    of_cells = special.xlogy(filled, expected_counts(filled, dependent) / total).sum()
    return float(special.gammaln(total + 1) - special.gammaln(unseen + 1) + of_cells)


def profile_limits(counts: Array, dependent: Pairs, confidence: float) -> tuple[float, float]:
    """The totals whose likelihood is within z² / 2 of the best. The upper may not exist."""
    seen = counts.sum()

    def likelihood(place: float) -> float:  # of ln(1 + unseen)
        return profile_likelihood(np.expm1(place), counts, dependent)

    furthest = np.log1p(_BOUNDLESS * seen)
    best = optimize.minimize_scalar(lambda place: -likelihood(place), bounds=(0, furthest))
    bar = -best.fun - z_value(confidence) ** 2 / 2

    def limit(end: float, if_within: float) -> float:
        if likelihood(end) >= bar:
            return if_within
        return seen + np.expm1(optimize.brentq(lambda place: likelihood(place) - bar, best.x, end))

    return limit(0, if_within=seen), limit(furthest, if_within=np.inf)


def list_terms(names: Sequence[str], dependent: Pairs) -> pd.DataFrame:
    """A column for each list and for each dependent pair, in the seven cells."""
    terms = {name: _SEEN[:, place] for place, name in enumerate(names)}
    terms |= {pair_name(names, pair): _SEEN[:, pair].prod(axis=1) for pair in dependent}
    return pd.DataFrame(terms, dtype=float)


def pair_name(names: Sequence[str], pair: tuple[int, int]) -> str:
    return f"{names[pair[0]]}:{names[pair[1]]}"


def from_three_lists(
    counts: Array, names: Sequence[str], dependent: Pairs, confidence: float
) -> ListModel:
    """The unseen are u = exp(intercept), with the variance u + u² var(intercept).

    With an empty overlap a model may have no total, and then has only its lower limit.
    """
    seen, terms = counts.sum(), partial(list_terms, names, dependent)
    df = len(PAIRS) - len(dependent)
    lower, upper = profile_limits(counts, dependent, confidence)
    fit = GlmJob("poisson", pd.Series(counts.ravel()[1:], name="deaths"), np.ones(7), terms).fit()
    if fit is None:
        return ListModel(EstimateWithCI(np.nan, np.nan, lower, upper), np.nan, df, np.nan, None)
    glm = fit.fitter
    unseen = np.exp(glm.params.iloc[0])
    total, se = seen + unseen, np.sqrt(unseen + unseen**2 * glm.bse.iloc[0] ** 2)
    if se > _BOUNDLESS * seen:
        total = se = np.nan
    estimate = EstimateWithCI(total, se, np.fmin(lower, total), np.fmax(upper, total))
    return ListModel(estimate, max(glm.deviance, 0), df, glm.aic, glm)
