"""The textbook formulas of the actuarial life table.

Every array has a value for each interval. The symbols are the manual's: b is the width, d the
deaths, n the exposed, q the chance of dying, p = 1 − q, and S₀ and S the survival at the
interval's start and end.
"""

import numpy as np

from obsrisk.core.arrays import Array, ratio


def exposed(entering: Array, late_entries: Array, withdrawn: Array) -> Array:
    """n = entering + late entries / 2 − withdrawn / 2: who comes or goes within it counts half."""
    return entering + (late_entries - withdrawn) / 2


def chance_of_dying(deaths: Array, exposed: Array) -> Array:
    """q = d / n, which is blank where nobody is exposed."""
    return ratio(deaths, exposed)


def binomial_variance(q: Array, exposed: Array) -> Array:
    """The variance of q: q p / n."""
    p = 1 - q
    return ratio(q * p, exposed)


def survival(q: Array) -> Array:
    """S = S₀ p: the product of p up to and including each interval."""
    p = 1 - q
    return np.cumprod(p)


def greenwood_sum(q: Array, exposed: Array) -> Array:
    """Greenwood's variance of ln S: Σ q / (n p), up to and including each interval.

    An interval that is empty, or in which everybody dies, adds nothing.
    """
    p = 1 - q
    return np.cumsum(ratio(q, exposed * p, otherwise=0))


def greenwood_se(survival: Array, q: Array, exposed: Array) -> Array:
    """Greenwood's standard error of survival at each interval's end: S √Σ q / (n p)."""
    return survival * np.sqrt(greenwood_sum(q, exposed))


def hazard(q: Array, width: Array) -> Array:
    """The hazard at the interval's middle: h = 2q / (b (1 + p))."""
    p = 1 - q
    return 2 * q / (width * (1 + p))


def hazard_se(hazard: Array, q: Array, deaths: Array) -> Array:
    """Gehan's standard error of the hazard: h √((1 − (h b / 2)²) / d), blank with no deaths."""
    p = 1 - q
    half_interval_hazard = q / (1 + p)  # h b / 2
    return hazard * np.sqrt(ratio(1 - half_interval_hazard**2, deaths))


def density(survival_at_start: Array, q: Array, width: Array) -> Array:
    """The density of deaths: f = S₀ q / b."""
    return survival_at_start * q / width


def density_se(density: Array, q: Array, exposed: Array) -> Array:
    """Gehan's standard error of the density: f √(Σ q / (n p) over those before + p / (n q))."""
    p = 1 - q
    earlier = np.append(0, greenwood_sum(q, exposed)[:-1])
    return density * np.sqrt(earlier + ratio(p, exposed * q))


def median_residual(
    breaks: Array, survival_at_breaks: Array, density: Array
) -> tuple[Array, Array]:
    """From each interval's start, the time until survival falls to S₀ / 2, and the density then.

    Survival is straight within an interval, so the median lies (S₀′ − S₀ / 2) / f′ into the first
    interval that ends at or below S₀ / 2, where S₀′ and f′ are that interval's own.
    """
    half = survival_at_breaks[:-1] / 2
    ends_below_half = survival_at_breaks[1:] <= half[:, None]
    has_median = ends_below_half.any(axis=1) & (half > 0)
    interval = ends_below_half.argmax(axis=1)
    density_at_median = np.where(has_median, density[interval], np.nan)
    median = breaks[interval] + ratio(survival_at_breaks[interval] - half, density_at_median)
    return median - breaks[:-1], density_at_median


def median_residual_se(survival_at_start: Array, exposed: Array, density_at_median: Array) -> Array:
    """The standard error of the median residual life: S₀ / (2 √n × the density at the median)."""
    return ratio(survival_at_start, 2 * np.sqrt(exposed) * density_at_median)
