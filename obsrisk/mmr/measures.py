"""The arithmetic of counts of maternal deaths: exact confidence intervals, and lifetime risk."""

from typing import Any, NamedTuple, Self

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.inference.intervals import binomial_ci, poisson_ci
from obsrisk.core.options import quantity
from obsrisk.errors import InputError

PER_100_000 = 1e5
REPRODUCTIVE_YEARS = 35  # from 15 to 49


class EstimateWithCI(NamedTuple):
    """An estimate with its standard error and confidence limits, all numbers or all arrays."""

    estimate: Any
    se: Any
    lower: Any
    upper: Any

    def times(self, factor: float) -> Self:
        return type(self)(*(value * factor for value in self))


def poisson_count(count: float, confidence: float) -> EstimateWithCI:
    """A count d, its standard error √d, and Garwood's exact confidence interval."""
    lower, upper = map(float, poisson_ci(count, confidence))
    return EstimateWithCI(count, np.sqrt(count), lower, upper)


def binomial_share(count: Any, of: Any, confidence: float) -> EstimateWithCI:
    """p = d / n, its standard error √(p (1 − p) / n), and Clopper and Pearson's exact interval."""
    share = count / of
    se = np.sqrt(share * (1 - share) / of)
    return EstimateWithCI(share, se, *binomial_ci(count, of, confidence))


def lifetime_risk(risk: Any, exposures: Any) -> Any:
    """1 − (1 − risk)^exposures: from the risk of a birth and the TFR, or of a year and 35 years."""
    return 1 - (1 - risk) ** exposures


def lifetime_risk_slope(risk: Any, exposures: float) -> Any:
    """The slope of the lifetime risk in the risk: exposures × (1 − risk)^(exposures − 1)."""
    return exposures * np.power(1 - risk, exposures - 1)


def compounded(risk: EstimateWithCI, exposures: float) -> EstimateWithCI:
    """The lifetime risk and its confidence interval, with a standard error by the delta method."""
    with np.errstate(all="ignore"):
        se = risk.se * lifetime_risk_slope(risk.estimate, exposures)
    return EstimateWithCI(
        estimate=lifetime_risk(np.minimum(risk.estimate, 1), exposures),
        se=se,
        lower=lifetime_risk(np.minimum(risk.lower, 1), exposures),
        upper=lifetime_risk(np.minimum(risk.upper, 1), exposures),
    )


def risk_from_age_15(
    deaths: Array, women: Array, years_lived: Array, confidence: float
) -> EstimateWithCI:
    """The UN's lifetime risk: Σ death rate × the years that a girl of 15 will live at that age.

    The exact limits of all the deaths are scaled to it (Dobson's method), so one group's are exact.
    """
    weights, total = years_lived / women, poisson_count(deaths.sum(), confidence)
    risk, se = weights @ deaths, np.sqrt(weights**2 @ deaths)
    scale = se / total.se if total.estimate else years_lived.sum() / women.sum()
    lower, upper = (risk + scale * (limit - total.estimate) for limit in (total.lower, total.upper))
    return EstimateWithCI(risk, se, max(lower, 0), upper)


def checked_tfr(tfr: float) -> float:
    if not 0.5 <= quantity("tfr", tfr) <= 12:
        raise InputError(f"tfr is births per woman, such as 5.2, and cannot be {tfr}.")
    return float(tfr)
