"""The arithmetic of the log-rank tests.

At each time of death n are at risk and d die. Each group has a share π of those at risk, and the
time has a weight w: 1 for the log-rank test, and n for Gehan's. With strata, each time of
death has a risk set in each stratum, and the sums run over them all.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.records import Records
from obsrisk.core.risk_sets import RiskSets
from obsrisk.core.ties import TiedDeaths

_CELLS_PER_BLOCK = 2_000_000


class RankScore(NamedTuple):
    score: Array  # by group: Σ w (observed − expected deaths)
    covariance: Array


def time_weights(at_risk: Array, gehan: bool) -> Array:
    """w: the number at risk for Gehan's test, and otherwise 1."""
    return at_risk if gehan else np.ones(len(at_risk))


def expected_deaths(deaths: Array, shares: Array) -> Array:
    """Each group's deaths if the groups were alike: E = Σ d π."""
    return deaths @ shares


def hypergeometric_covariance(w: Array, deaths: Array, at_risk: Array, shares: Array) -> Array:
    """The covariance of the groups' scores: Σ w² d (n − d) / (n − 1) × (diag(π) − π π′)."""
    spread = w**2 * deaths * ratio(at_risk - deaths, at_risk - 1, otherwise=0)
    return np.diag(spread @ shares) - (shares.T * spread) @ shares


def approximate_statistic(observed: Array, expected: Array) -> float:
    """The Ghana papers' conservative form: Σ (O − E)² / E."""
    return float(ratio((observed - expected) ** 2, expected, otherwise=0).sum())


def textbook_score(
    records: Records, group: Array, strata: Array | None, gehan: bool
) -> tuple[Array, RankScore]:
    """Each group's expected deaths, and its score, with weights taken as counts of people."""
    risk_sets = RiskSets.at_deaths(records, strata)
    dying = records.weight * records.event
    at_risk = risk_sets.sum_at_risk(records.weight)
    deaths = risk_sets.sum_leaving(dying)
    w = time_weights(at_risk, gehan)

    score = np.bincount(group, dying * w[risk_sets.last_step])
    expected = np.zeros(len(score))
    covariance = np.zeros((len(score), len(score)))
    for times, by_group in _at_risk_by_group(risk_sets, records.weight, group):
        shares = by_group / at_risk[times, None]
        expected += expected_deaths(deaths[times], shares)
        score -= expected_deaths(w[times] * deaths[times], shares)
        covariance += hypergeometric_covariance(w[times], deaths[times], at_risk[times], shares)
    return expected, RankScore(score, covariance)


def design_score(records: Records, group: Array, strata: Array | None, gehan: bool) -> RankScore:
    """The design-based form: Cox's score for the groups at no effect, as in R's ``svylogrank``.

    With x a row's indicators of the groups and x̄ their mean in the risk set, its score residual
    is w (x − x̄) if it dies, less Σ w (x − x̄) × hazard over its times at risk. lifelines takes
    sampling weights as counts, and so rejects a true null far too often.
    """
    x = (group[:, None] == np.arange(1, group.max() + 1)).astype(float)
    ties = TiedDeaths(records, strata, efron=True)
    risk_sets = ties.risk_sets
    w = time_weights(risk_sets.sum_at_risk(ties.weight), gehan)
    hazard, _ = ties.hazard_increments(ties.denominators(ties.weight))
    means = ties.risk_set_means(x, ties.weight)

    weighted_hazard = (w * hazard)[:, None]
    residuals = risk_sets.sum_while_at_risk(weighted_hazard * means)
    residuals -= x * risk_sets.sum_while_at_risk(weighted_hazard)
    residuals[ties.dead] += w[ties.death_step, None] * (x[ties.dead] - means[ties.death_step])
    residuals *= ties.weight[:, None]
    return RankScore(residuals.sum(axis=0), records.sampling_units.covariance(residuals))


def _at_risk_by_group(
    risk_sets: RiskSets, weight: Array, group: Array
) -> Iterator[tuple[slice, Array]]:
    """Tables of times by groups, a block of times at once, so that they fit in memory."""
    time_count, group_count = len(risk_sets.times), group.max() + 1
    steps = np.append(risk_sets.start, risk_sets.stop)
    entering_less_leaving = sparse.csr_matrix(
        (np.append(weight, -weight), (steps, np.tile(group, 2))),
        shape=(time_count + 1, group_count),
    )[:time_count]
    block = _CELLS_PER_BLOCK // group_count
    so_far = np.zeros(group_count)
    for start in range(0, time_count, block):
        times = slice(start, start + block)
        at_risk = so_far + np.cumsum(entering_less_leaving[times].toarray(), axis=0)
        so_far = at_risk[-1]
        yield times, at_risk
