"""What follows from the trend of one series: its yearly decline, and where it would lead.

The trend is the model without its departures δ: the line and its bends. Places in time are counted
in periods, from 0 at the middle of the first.
"""

import numpy as np

from obsrisk.areas.integration import Posterior
from obsrisk.areas.links import Link
from obsrisk.areas.mixture import Mixture
from obsrisk.areas.model import Model
from obsrisk.core.arrays import Array


def trend_at(model: Model, places: Array) -> Array:
    """The weights of the coefficients, for a trend that is straight between and after periods."""
    of_periods = np.column_stack([*(term.values[0] for term in model.terms), model.bends])
    before = np.minimum(places.astype(int), len(of_periods) - 2)
    step = of_periods[before + 1] - of_periods[before]
    return of_periods[before] + (places - before)[:, None] * step


def yearly_decline(
    posterior: Posterior, first: int, last: int, years: float, link: Link
) -> Mixture:
    """100 ln(first rate / last rate) / years, by the delta method within each component."""
    weights = trend_at(posterior.model, np.array([first, last]))
    rates = link.to_rate(posterior.normals.coefficients @ weights.T)
    decline = 100 * np.log(rates[:, 0] / rates[:, 1]) / years
    slopes_of_logs = link.trial_variance(rates) / rates
    gradient = (slopes_of_logs * [1, -1]) @ weights * 100 / years
    variance = np.einsum("pi,pij,pj->p", gradient, posterior.normals.covariance, gradient)
    return Mixture(posterior.weights, decline[:, None], np.sqrt(variance)[:, None])


def projected(posterior: Posterior, places: Array) -> Mixture:
    """The trend goes on at its latest pace, and a period may depart from it as the others have."""
    trend = posterior.of_coefficients(trend_at(posterior.model, places))
    of_departure = posterior.of_hyperparameter("sigma_interaction")[:, None]
    return Mixture(trend.weights, trend.means, np.hypot(trend.deviations, of_departure))
