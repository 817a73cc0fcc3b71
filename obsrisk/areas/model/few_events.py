"""The refit for few events.

An estimate of 0 has no logit, and a low one has a large variance on that scale. Leaving out the
first and trusting the second less both push a smoothed rate upwards. So each cell's variance is
taken from the model's own rate instead, and the model is fitted again until that settles.
"""

from typing import NamedTuple

import numpy as np

from obsrisk.areas.model.direct import Direct
from obsrisk.areas.model.integration import Posterior, integrate
from obsrisk.areas.model.scales import Link
from obsrisk.areas.model.terms import AreaModel
from obsrisk.core.arrays import Array, ratio

FEW = 10  # events, or non-events
MOST_PASSES = 20
_SETTLED = 0.001  # on the scale of the link


def has_few_events(p: Array, n: Array) -> bool:
    return bool((n * np.minimum(p, 1 - p) < FEW).any())


def design_effect(p: Array, se: Array, n: Array, link: Link) -> float:
    """g = Σ n se² / Σ p (1 − p), over the cells that have a standard error."""
    known = ~np.isnan(se)
    return float(ratio(n[known] @ se[known] ** 2, link.trial_variance(p[known]).sum()))


def design_effects(direct: Direct, n: Array) -> Array:
    """Each survey's g. One that cannot show its own, as with no events, takes that of them all."""

    def of_rows(rows: Array) -> float:
        return design_effect(direct.p[rows], direct.se[rows], n[rows], direct.measure.link)

    own = np.array([of_rows(direct.survey == place) for place in range(len(direct.surveys))])
    return np.where(own > 0, own, of_rows(np.arange(len(n))))


def working_data(p: Array, effective_n: Array, at: Array, link: Link) -> tuple[Array, Array]:
    """The link's tangent at m: y = m + (p − μ) / (μ (1 − μ)), with the weight n* μ (1 − μ)."""
    rate = link.to_rate(at)
    slope = link.trial_variance(rate)
    return at + (p - rate) / slope, effective_n * slope


class Refit(NamedTuple):
    posterior: Posterior
    has_settled: bool


def refit(model: AreaModel, p: Array, effective_n: Array, link: Link) -> Refit:
    """Fit until the variances settle. A cell with no data has an ``effective_n`` of 0."""
    has_data = effective_n > 0
    overall = np.average(p[has_data], weights=effective_n[has_data])
    at, posterior = np.full(p.shape, link.to_scale(overall)), None
    for _ in range(MOST_PASSES):
        posterior = integrate(model, *working_data(p, effective_n, at, link), near=posterior)
        mean = posterior.cells.mean.reshape(p.shape)
        move, at = np.abs(mean - at)[has_data].max(), mean
        if move < _SETTLED:
            break
    assert posterior is not None
    return Refit(posterior, bool(move < _SETTLED))
