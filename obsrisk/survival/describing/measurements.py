"""The means and medians of a measurement, and the tests that groups share them."""

import numpy as np

from obsrisk.core.arrays import Array, mid_ranks, ratio, root, weighted_quantiles
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.intervals import chi_square
from obsrisk.core.records.records import Records
from obsrisk.survival.describing.association import Association, f_test, residual_degrees_of_freedom

WELCH, KRUSKAL_WALLIS = "Welch", "Kruskal-Wallis"
DESIGN_MEANS, DESIGN_RANKS = "design-based, of means", "design-based, of ranks"
_QUARTILES = np.array([0.25, 0.5, 0.75])
_NO_VARIANCE = 1e-12  # as a share of the largest group's


def mean_and_deviation(values: Array, weight: Array, people: float) -> tuple[float, float]:
    """The weighted mean, and the standard deviation with the factor n / (n − 1)."""
    mean = ratio(weight @ values, weight.sum())
    variance = ratio(weight @ (values - mean) ** 2, weight.sum()) * ratio(people, people - 1)
    return float(mean), float(root(variance))


def quartiles(values: Array, weight: Array) -> Array:
    """Where a quartile falls between two values it is their mean, as in Stata and SAS."""
    if not len(values):
        return np.full(3, np.nan)
    from_below = weighted_quantiles(values, weight, _QUARTILES)
    from_above = -weighted_quantiles(-values, weight, 1 - _QUARTILES)
    return (from_below + from_above) / 2


def summary(values: Array, records: Records, rows: Array, *, of_ranks: bool) -> dict[str, float]:
    """Of the rows that are marked: ``mean`` and ``sd``, or ``q1``, ``median`` and ``q3``."""
    values, weight = values[rows], records.weight[rows]
    if of_ranks:
        return dict(zip(("q1", "median", "q3"), quartiles(values, weight), strict=True))
    mean, sd = mean_and_deviation(values, weight, records.people[rows].sum())
    return {"mean": mean, "sd": sd}


def welch_test(means: Array, deviations: Array, people: Array) -> Association:
    """The F of k means, each weighted by w = n / s². For two it is the square of Welch's t."""
    k = len(means)
    with np.errstate(all="ignore"):
        w = people / np.maximum(deviations**2, _NO_VARIANCE * deviations.max() ** 2)
        between = w @ (means - w @ means / w.sum()) ** 2 / (k - 1)
        unevenness = ((1 - w / w.sum()) ** 2 / (people - 1)).sum() / (k**2 - 1)
        statistic = between / (1 + 2 * (k - 2) * unevenness)
        return f_test(float(statistic), k - 1, float(1 / (3 * unevenness)), WELCH)


def kruskal_wallis_test(ranks: Array, group: Array, people: Array) -> Association:
    """H = (n − 1) × the share of the ranks' variance that lies between the groups.

    For two groups it is Mann and Whitney's test, with no correction for continuity.
    """
    sizes, centred = np.bincount(group, people), ranks - 0.5
    between = (np.bincount(group, people * centred) ** 2 / sizes).sum()
    statistic = float((sizes.sum() - 1) * ratio(between, people @ centred**2))
    statistic, df, p_value = chi_square(statistic, len(sizes) - 1)
    return Association(statistic, df, np.nan, p_value, KRUSKAL_WALLIS)


def design_test(values: Array, group: Array, records: Records, test: str) -> Association:
    """Wald's F for k means, on k − 1 and clusters − strata − (k − 1) degrees of freedom."""
    clusters, k = records.sampling_units, group.max() + 1
    weights = records.weight[:, None] * (group[:, None] == np.arange(k))
    weights /= weights.sum(axis=0)
    means = values @ weights
    influence = weights * (values[:, None] - means)
    estimates = Estimates.normal(range(k), means, clusters.covariance(influence))
    wald = estimates.contrast(np.diff(np.eye(k), axis=0)).joint_test().statistic
    residual = residual_degrees_of_freedom(clusters, records) - (k - 1)
    return f_test(wald / (k - 1), k - 1, residual, test)


def comparison_of(values: Array, group: Array, records: Records, *, of_ranks: bool) -> Association:
    """The test that suits these records: of the groups' means, or of their mean ranks."""
    present, group = np.unique(group, return_inverse=True)
    if len(present) < 2:
        return Association()
    if of_ranks:
        values = mid_ranks(values, records.weight)
    if records.has_design:
        return design_test(values, group, records, DESIGN_RANKS if of_ranks else DESIGN_MEANS)
    if of_ranks:
        return kruskal_wallis_test(values, group, records.people)
    own = [summary(values, records, group == at, of_ranks=False) for at in range(len(present))]
    means, deviations = (np.array([one[name] for one in own]) for name in ("mean", "sd"))
    return welch_test(means, deviations, np.bincount(group, records.people))
