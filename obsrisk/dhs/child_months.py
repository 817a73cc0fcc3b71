"""The arithmetic of child mortality by calendar period, as in R's SUMMER.

Each month that a child lived under five has a date, and so a period, and an age, and so a band.
A band's deaths over its months are its monthly hazard, and a rate joins the hazards of its bands.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference import standard_errors
from obsrisk.core.variance import Clusters, summing_matrix

BANDS = np.array([0, 1, 12, 24, 36, 48, 60])  # their bounds, in months
WIDTHS = np.diff(BANDS)
BANDS_OF = {"NNMR": 1, "IMR": 2, "U5MR": 6}  # how many, from the first
_IN_WHOLE_YEARS, _INTO_THE_YEAR = (24, 36, 48), 5


def month_of_death(age_at_death: Array) -> Array:
    """From age two, deaths are reported in whole years. They are put in the sixth month."""
    return age_at_death + _INTO_THE_YEAR * np.isin(age_at_death, _IN_WHOLE_YEARS)


def months_and_deaths(
    born: Array, last_age: Array, died: Array, start: int, end: int
) -> tuple[Array, Array]:
    """Each child's months in each band, from the month ``start`` to before ``end``, and any death.

    ``last_age`` is the month of age in which it died or was last seen, and which counts whole.
    """
    youngest = np.maximum(BANDS[:-1], (start - born)[:, None])
    beyond = np.minimum(BANDS[1:], np.minimum(end - born, last_age + 1)[:, None])
    months = np.maximum(beyond - youngest, 0)
    deaths = died[:, None] & (months > 0) & (beyond == last_age[:, None] + 1)
    return months, deaths


def chance_of_dying(hazard: Array) -> Array:
    """q = 1 − Π (1 − h)^k, over the first bands, whose widths are k."""
    return 1 - ((1 - hazard) ** WIDTHS[: hazard.shape[1]]).prod(axis=1)


def logit_scores(deaths: Array, months: Array, hazard: Array, all_months: Array, q: Array) -> Array:
    """Each row's influence on logit q: Σ k (D − h M) / ((1 − h) × all months × q)."""
    widths = WIDTHS[: hazard.shape[1]]
    of_bands = ratio(widths * (deaths - hazard * months), (1 - hazard) * all_months, otherwise=0)
    return ratio(of_bands.sum(axis=1), q, otherwise=0)


def effective_size(sum_of_weights: Array, sum_of_squares: Array) -> Array:
    """Kish's: (Σ w)² / Σ w²."""
    return ratio(sum_of_weights**2, sum_of_squares)


class Chances(NamedTuple):
    """For each group. q is missing if one of its bands has no months."""

    q: Array
    logit_se: Array


def chances_by_group(
    deaths: Array, months: Array, group: Array, group_count: int, clusters: Clusters
) -> Chances:
    """``deaths`` and ``months`` are weighted, with a row for each child and a column for each band.

    Every cluster of the survey counts in a variance, even if it has none of the group's children.
    """
    to_groups = summing_matrix(group, group_count)
    all_months = to_groups @ months
    hazard = ratio(to_groups @ deaths, all_months)
    q = chance_of_dying(hazard)
    scores = logit_scores(deaths, months, hazard[group], all_months[group], q[group])
    by_group = sparse.csr_matrix(to_groups.multiply(scores).T)
    return Chances(q, np.where(np.isnan(q), np.nan, standard_errors(clusters.covariance(by_group))))
