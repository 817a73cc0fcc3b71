"""A yearly rate with a damped slope: whatever its pace now, it drifts back to the world's.

x(t) is the log or the logit of the rate in the calendar year t, and its level has a flat prior.
A source observes the mean of x over its period, with errors. Everything is normal, so the
posterior is exact. No constant is estimated from a user's table.
"""

from typing import NamedTuple

import numpy as np

from obsrisk.core.arrays import Array, ratio, root
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.intervals import delta_variance

EARLIEST_YEAR, LATEST_YEAR = 1800, 2200  # outside these, a period is no calendar year


class Pace(NamedTuple):
    """Yearly changes in x are normal, with the mean μ and the covariance σ² φ^|t − u|."""

    mean: float  # μ
    deviation: float  # σ
    persistence: float  # φ

    def prior(self, years: Array) -> Estimates:
        """x in each year, less x in the first: the sum of the changes before it."""
        steps = np.arange(len(years) - 1)
        of_changes = self.deviation**2 * self.persistence ** distances(steps)
        is_before = np.tri(len(years), len(steps), k=-1)
        covariance = is_before @ of_changes @ is_before.T
        return Estimates.normal(years.tolist(), self.mean * (years - years[0]), covariance)

    @property
    def percent_a_year(self) -> float:
        return float(percent_decline(-self.mean))


class SourceErrors(NamedTuple):
    """How a source errs, beyond its sampling error."""

    independent: float  # ν, the deviation of an error of its own
    bias: float  # τ, that of an error which it shares with others of its family
    persistence: float  # ρ, the correlation of that bias a year apart

    def covariance(self, middles: Array) -> Array:
        """Among the sources of one family: τ² ρ^(years apart), and ν² more on the diagonal."""
        drifting = self.bias**2 * self.persistence ** distances(middles)
        return drifting + self.independent**2 * np.eye(len(middles))


# By maximum marginal likelihood, but for φ: on 92 countries' ratios and 21 countries' surveys.
MATERNAL_PACE = Pace(mean=-0.033, deviation=0.038, persistence=0.75)
UNDER_FIVE_PACE = Pace(mean=-0.028, deviation=0.036, persistence=0.75)
MATERNAL_SURVEYS = SourceErrors(independent=0.22, bias=0.38, persistence=0.95)
BIRTH_HISTORY = SourceErrors(independent=0.045, bias=0.13, persistence=1)


def distances(times: Array) -> Array:
    return np.abs(np.subtract.outer(times, times))


def percent_decline(fall: Array | float) -> Array:
    """100 (1 − exp(−a)), from a yearly fall a in the log of a rate."""
    return 100 * (1 - np.exp(-fall))


def shares_of_years(start: Array, end: Array, years: Array) -> Array:
    """For each period (down), the share of it that lies in each calendar year (across)."""
    overlap = np.minimum.outer(end, years + 1) - np.maximum.outer(start, years)
    return np.maximum(overlap, 0) / (end - start)[:, None]


def years_spanning(start: Array, end: Array, *others: float) -> Array:
    """Every calendar year from the first to the last of these periods and other years."""
    first, last = min(start.min(), *others), max(np.ceil(end.max()) - 1, *others)
    return np.arange(int(first), int(last) + 1)


def errors_by_family(errors: list[SourceErrors], family: Array, middles: Array) -> Array:
    """The covariance of the sources' errors, which is 0 between families."""
    covariance = np.zeros((len(family), len(family)))
    for place, own in enumerate(errors):
        members = np.flatnonzero(family == place)
        covariance[np.ix_(members, members)] = own.covariance(middles[members])
    return covariance


class Observed:
    """Some observations y, which share an unknown level. It is found by generalised least squares.

    With V their covariance and u = V⁻¹1, P = V⁻¹ − u u′ / (1′u). r is y less its prior mean.
    """

    def __init__(self, departures: Array, covariance: Array) -> None:
        self.inverse = np.linalg.inv(covariance)
        self.u = self.inverse.sum(axis=1)
        self.level = self.u @ departures / self.u.sum()
        self.p = self.inverse - np.outer(self.u, self.u) / self.u.sum()
        self.pr = self.p @ departures

    def left_out_scores(self) -> Array:
        """z = (Pr)ᵢ / √Pᵢᵢ: how far each lies from what the others predict. One alone has none."""
        if len(self.u) == 1:
            return np.array([np.nan])
        return ratio(self.pr, root(np.diag(self.p)))

    def posterior(self, prior: Estimates, with_observed: Array) -> Estimates:
        """Of other values that share the level, from their covariance C with the observations.

        The mean gains the level and C P r. The covariance loses C V⁻¹ C′, and gains the doubt
        about the level: g g′ / (1′u), where g = 1 − C u.
        """
        mean = prior.values + self.level + with_observed @ self.pr
        g = 1 - with_observed @ self.u
        explained = with_observed @ self.inverse @ with_observed.T
        covariance = prior.covariance - explained + np.outer(g, g) / self.u.sum()
        return Estimates.normal(prior.names, mean, covariance)


def yearly_path(prior: Estimates, shares: Array, y: Array, errors: Array) -> Estimates:
    """x in each year, given the periods' means y. ``errors`` is the covariance of all of theirs."""
    of_periods = prior.contrast(shares)
    observed = Observed(y - of_periods.values, of_periods.covariance + errors)
    return observed.posterior(prior, prior.covariance @ shares.T)


def own_share(contrast: Array, prior: Estimates, posterior: Estimates) -> float:
    """How much of a change the data decide: 1 − its posterior variance / its prior variance."""
    after, before = (delta_variance(contrast, one.covariance) for one in (posterior, prior))
    return float(1 - after / before)
