"""The arithmetic of the national series: what each source is expected to show, given the truth."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.trends.damped import MATERNAL_PACE, Observed, errors_by_family, shares_of_years
from obsrisk.errors import InputError
from obsrisk.mmr.measures import PER_100_000
from obsrisk.mmr.national.kinds import KINDS, PREGNANCY_RELATED

MATERNAL_SHARE = 0.875  # of pregnancy-related deaths
PANDEMIC_YEARS = np.array([2020, 2021])
FAR_OUT = 3  # of z
_PANDEMIC_DEVIATION = 0.53
_SETTLED, _MOST_ROUNDS = 1e-7, 100


class FittedYears(NamedTuple):
    """All on the log scale."""

    prior: Estimates  # of the years
    years: Estimates
    over_periods: Array  # the series, in each source's period
    sources: Estimates  # what each is expected to show, η, but for its sampling error
    scores: Array  # each source's z


def offsets(sources: pd.DataFrame) -> Array:
    """How far a source's log ratio is expected to lie from the true maternal one."""
    by_definition = np.where(sources["definition"] == PREGNANCY_RELATED, -np.log(MATERNAL_SHARE), 0)
    return by_definition - np.array([KINDS[kind].shortfall for kind in sources["kind"]])


def non_sampling_covariance(sources: pd.DataFrame) -> Array:
    """The errors of each kind of source, and the two pandemic years' shocks, which all share."""
    start, end = sources["start"].to_numpy(), sources["end"].to_numpy()
    family = pd.Index(KINDS).get_indexer(pd.Index(sources["kind"]))
    of_kinds = errors_by_family([kind.errors for kind in KINDS.values()], family, (start + end) / 2)
    in_pandemic = shares_of_years(start, end, PANDEMIC_YEARS)
    return of_kinds + _PANDEMIC_DEVIATION**2 * in_pandemic @ in_pandemic.T


def log_ratios(sources: pd.DataFrame) -> tuple[Array, Array]:
    """Each source's y and its sampling variance v: (se / estimate)², or 1 / (deaths + 0.5)."""
    deaths, births = sources["deaths"].to_numpy() + 0.5, sources["births"].to_numpy()
    estimate = sources["estimate"].where(sources["estimate"] > 0).to_numpy()
    is_counted = ~np.isnan(deaths)
    y = np.log(np.where(is_counted, PER_100_000 * deaths / births, estimate))
    return y, np.where(is_counted, 1 / deaths, (sources["se"].to_numpy() / estimate) ** 2)


def working_data(eta: Array, deaths: Array, births: Array) -> tuple[Array, Array]:
    """The tangent of a Poisson count with the mean m: y = η + deaths / m − 1, and v = 1 / m."""
    expected = births * np.exp(eta) / PER_100_000
    return eta + deaths / expected - 1, 1 / expected


def settled(fitted: pd.DataFrame, prior: Estimates) -> Observed:
    """The fitted sources, with each count's variance taken from its own expected deaths."""
    deaths, births = fitted["deaths"].to_numpy(), fitted["births"].to_numpy()
    is_counted = ~np.isnan(deaths)
    y, v = log_ratios(fitted)
    for _ in range(_MOST_ROUNDS):
        observed = Observed(y - prior.values, prior.covariance + np.diag(v))
        eta = y - v * observed.pr
        next_y, next_v = np.where(is_counted, working_data(eta, deaths, births), [y, v])
        if np.abs(next_v / v - 1).max() < _SETTLED:
            return observed
        y, v = next_y, next_v
    raise InputError("The counts contradict each other too far to be fitted. Check their units.")


def fit_series(sources: pd.DataFrame, years: Array) -> FittedYears:
    """The posterior of every year, given the sources that are marked as ``fitted``."""
    prior = MATERNAL_PACE.prior(years)
    shares = shares_of_years(sources["start"].to_numpy(), sources["end"].to_numpy(), years)
    of_periods = prior.contrast(shares)
    of_sources = Estimates.normal(
        of_periods.names,
        of_periods.values + offsets(sources),
        of_periods.covariance + non_sampling_covariance(sources),
    )
    fitted = np.flatnonzero(sources["fitted"])
    observed = settled(sources.iloc[fitted], of_sources.take(fitted))
    of_years = observed.posterior(prior, prior.covariance @ shares[fitted].T)
    expected = observed.posterior(of_sources, of_sources.covariance[:, fitted])

    y, v = log_ratios(sources)
    scores = ratio(y - expected.values, np.sqrt(expected.se**2 + np.nan_to_num(v)))
    scores[fitted] = observed.left_out_scores()
    return FittedYears(prior, of_years, shares @ of_years.values, expected, scores)
