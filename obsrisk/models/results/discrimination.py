"""The formulas that judge fitted risks against what happened."""

import numpy as np

from obsrisk.core.arrays import Array, ratio, sum_from_end, weighted_quantiles
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.records.design import as_sampled
from obsrisk.core.records.records import Records

_DECILES = np.arange(1, 10) / 10


def shares_at_each_risk(risk: Array, records: Records) -> tuple[Array, Array, Array, Array]:
    """The distinct risks, each row's place in them, and each one's shares of cases and others."""
    risks, place = np.unique(risk, return_inverse=True)
    cases = np.bincount(place, records.weight * records.event)
    others = np.bincount(place, records.weight * ~records.event)
    return risks, place, cases / cases.sum(), others / others.sum()


def area_under_the_curve(risk: Array, records: Records) -> Estimates:
    """The share of pairs of a case and another in which the case has the higher risk.

    Ties count a half. A row's placement is the share of the other outcome that it is rightly
    ranked against. DeLong's variance is the sum of the two outcomes' variances of its mean.
    """
    _, place, cases, others = shares_at_each_risk(risk, records)
    others_below = (np.cumsum(others) - others / 2)[place]
    cases_above = (sum_from_end(cases) - cases / 2)[place]
    is_case, weight = records.event, records.weight
    placement = np.where(is_case, others_below, cases_above)
    auc = np.average(placement[is_case], weights=weight[is_case])

    of_own_outcome = np.where(is_case, weight @ is_case, weight @ ~is_case)
    if records.clusters:
        influence = weight * (placement - auc) / of_own_outcome
        variance = records.clusters.covariance(influence[:, None]).item()
    else:
        pairs = of_own_outcome * (of_own_outcome - 1)
        variance = weight @ ratio((placement - auc) ** 2, pairs)
    return Estimates.normal(["auc"], [auc], np.array([variance]))


def brier_score(risk: Array, records: Records) -> Estimates:
    """The mean of (y − p)², with a standard error that holds the risks fixed."""
    squares, shares = (records.event - risk) ** 2, records.weight / records.weight.sum()
    brier = shares @ squares
    covariance = as_sampled(records).covariance((shares * (squares - brier))[:, None])
    return Estimates.normal(["brier"], [brier], covariance)


def roc_curve(risk: Array, records: Records) -> tuple[Array, Array, Array]:
    """Each risk, and the sensitivity and specificity of taking those at or above it for cases."""
    risks, _, cases, others = shares_at_each_risk(risk, records)
    return risks, sum_from_end(cases), 1 - sum_from_end(others)


def youden_cut(risk: Array, records: Records) -> tuple[float, float, float]:
    """The point of the curve at which sensitivity + specificity is greatest."""
    risks, sensitivity, specificity = roc_curve(risk, records)
    best = np.argmax(sensitivity + specificity)
    return risks[best], sensitivity[best], specificity[best]


def decile_groups(risk: Array, weight: Array) -> Array:
    """Each row's tenth of the risks, from 0. Ties stay together, so there may be under ten."""
    cuts = weighted_quantiles(risk, weight, _DECILES)
    return np.unique(np.searchsorted(cuts, risk), return_inverse=True)[1]


def hosmer_lemeshow_statistic(observed: Array, expected: Array, people: Array) -> float:
    """Σ (O − E)² / (E (1 − E / n)), over the groups."""
    return float(ratio((observed - expected) ** 2, expected * (1 - expected / people), 0).sum())
