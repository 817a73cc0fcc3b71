"""What a fitted trend says between and beyond its periods, and of the decline over them.

The trend is the model without its departures δ: the line and its bends. Places in time are counted
in periods, from 0 at the middle of the first.
"""

import numpy as np
from scipy import interpolate

from obsrisk.areas.model.integration import Posterior
from obsrisk.areas.model.mixture import Mixture
from obsrisk.areas.model.scales import Link
from obsrisk.areas.model.terms import AreaModel
from obsrisk.core.arrays import Array


def places_of(times: Array, middles: Array) -> Array:
    """Times as places among the periods' middles, which go on evenly beyond either end."""
    return interpolate.make_interp_spline(middles, np.arange(len(middles)), k=1)(times)


def trend_at(model: AreaModel, places: Array) -> Array:
    """The weights of the coefficients, for a trend that is straight between and after periods."""
    of_periods = np.column_stack([*(term.values[0] for term in model.terms), model.bends])
    before = np.clip(places.astype(int), 0, len(of_periods) - 2)
    step = of_periods[before + 1] - of_periods[before]
    return of_periods[before] + (places - before)[:, None] * step


def covariance_of_periods(posterior: Posterior, first: int, last: int) -> Array:
    """The covariance of η in two periods, for each component. They share only the trend.

    A period with the weight w leans on the trend by the share 1 / (1 + σ² w).
    """
    of_first, of_last = trend_at(posterior.model, np.array([first, last]))
    of_trend = of_first @ posterior.normals.covariance @ of_last
    sigma = posterior.of_hyperparameter("sigma_interaction")
    leaning = 1 / (1 + np.outer(sigma**2, posterior.data.weight[0, [first, last]]))
    return of_trend * leaning.prod(axis=1)


def yearly_decline(
    posterior: Posterior, first: int, last: int, years: float, link: Link
) -> Mixture:
    """100 ln(first rate / last rate) / years, by the delta method within each component."""
    rates = link.to_rate(posterior.normals.mean[:, 0, [first, last]])
    variances = posterior.normals.variance[:, 0, [first, last]]
    slopes_of_logs = link.trial_variance(rates) / rates
    log_ratio = np.log(rates[:, 0] / rates[:, 1])
    variance = (slopes_of_logs**2 * variances).sum(axis=1)
    variance -= 2 * slopes_of_logs.prod(axis=1) * covariance_of_periods(posterior, first, last)
    per_year = 100 / years
    return Mixture(
        posterior.weights, per_year * log_ratio[:, None], per_year * np.sqrt(variance)[:, None]
    )


def on_the_trend(posterior: Posterior, places: Array) -> Mixture:
    """A period with no data may depart from the trend as the others have."""
    trend = posterior.of_coefficients(trend_at(posterior.model, places))
    of_departure = posterior.of_hyperparameter("sigma_interaction")[:, None]
    return Mixture(trend.weights, trend.means, np.hypot(trend.deviations, of_departure))
