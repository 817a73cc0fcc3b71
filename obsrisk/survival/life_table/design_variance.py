"""The life table's standard errors under a survey design, beside those of ``actuarial``.

In a clustered sample the q of different intervals are correlated. So their covariance is found
first, and every other standard error follows from it by the delta method. With independent binomial
q, these formulas are Greenwood's and Gehan's.
"""

import numpy as np

from obsrisk.core.arrays import Array, ratio, root
from obsrisk.core.records.records import Records
from obsrisk.survival.life_table.counts import movements


def q_covariance(records: Records, breaks: Array, q: Array, exposed: Array) -> Array:
    """The covariance of the q. A row's influence on one is (its death − q × its exposure) / n."""
    q = np.nan_to_num(q)
    # A row of these matrices is the place of a movement, and a column is an interval.
    places, intervals = len(breaks) + 1, len(q)
    own = np.eye(places, intervals, k=-1)
    later = np.triu(np.ones((places, intervals)))
    none = np.zeros((places, intervals))
    # What each kind of movement adds to the deaths and to the exposed, in the order of Movement.
    deaths = np.vstack([own, none, none, none, none])
    exposure = np.vstack([-later, -later - own / 2, later + own / 2, later + own, own])
    influence = (deaths - q * exposure) * ratio(1, exposed, otherwise=0)

    weighted = movements(records, breaks)
    marks_of_record = np.diff(weighted.indptr)  # the sparse matrix holds them record by record
    weighted.data *= np.repeat(records.weight, marks_of_record)
    people_making = np.bincount(weighted.indices)
    made = np.flatnonzero(people_making)  # most movements are made by nobody, and can be skipped
    covariance_of_movements = records.sampling_units.covariance(weighted[:, made])
    return influence[made].T @ covariance_of_movements @ influence[made]


def log_survival_variance(q: Array, covariance: Array) -> Array:
    """The variance of ln S: Σᵢ Σⱼ Cov(qᵢ, qⱼ) / (pᵢ pⱼ), up to and including each interval."""
    over_p = ratio(1, 1 - q, otherwise=0)
    own = over_p**2 * np.diag(covariance)
    with_earlier = 2 * over_p * _covariance_with_earlier(q, covariance)
    return np.cumsum(own + with_earlier)


def survival_se(survival: Array, q: Array, covariance: Array) -> Array:
    """S √Var(ln S)."""
    return survival * root(log_survival_variance(q, covariance))


def hazard_se(hazard: Array, q: Array, q_se: Array) -> Array:
    """h × se(q) × the slope of ln h, which is 2 / (q (1 + p))."""
    p = 1 - q
    return hazard * ratio(2 * q_se, q * (1 + p))


def density_se(density: Array, q: Array, covariance: Array) -> Array:
    """f √(Var(ln S₀) + Var(ln q) + 2 Cov(ln S₀, ln q))."""
    of_start = np.append(0, log_survival_variance(q, covariance)[:-1])
    of_q = ratio(np.diag(covariance), q**2)
    between = -ratio(_covariance_with_earlier(q, covariance), q)
    return density * root(of_start + of_q + 2 * between)


def median_residual_se(
    survival_at_start: Array, log_ratio_variance: Array, density_at_median: Array
) -> Array:
    """S₀ / 2 × √Var(ln(S(median) / S₀)) / the density at the median."""
    return ratio(survival_at_start / 2 * root(log_ratio_variance), density_at_median)


def _covariance_with_earlier(q: Array, covariance: Array) -> Array:
    """For each interval j, Σ Cov(qᵢ, qⱼ) / pᵢ over the earlier intervals i."""
    return ratio(1, 1 - q, otherwise=0) @ np.triu(covariance, 1)
