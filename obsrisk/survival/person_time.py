"""The arithmetic of death rates. A group has D deaths in the person-time T."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference import binomial_limits, difference_se, poisson_limits
from obsrisk.core.records import Records
from obsrisk.core.round_off import snap

_FEW_GROUPS = 4  # with more, a sparse matrix is the quicker


class Exposure(NamedTuple):
    """Each row's part in one interval of time."""

    start: float
    end: float
    died: Array
    time: Array


def exposures(records: Records, edges: Array) -> Iterator[Exposure]:
    """In each [start, end). Completed times count part of a unit, with each death in its middle."""
    exact = records.in_exact_time()
    enters = exact.entry_or_zero + (0 if exact.mean_delay is None else exact.mean_delay)
    leaves = snap(exact.time, edges)
    for start, end in pairwise(edges):
        died = records.event & (start <= leaves) & (leaves < end)
        yield Exposure(start, end, died, np.clip(leaves, start, end) - np.clip(enters, start, end))


def poisson_se(deaths: Array, person_time: Array) -> Array:
    """√D / T."""
    return ratio(np.sqrt(deaths), person_time)


def exact_rate_limits(deaths: Array, person_time: Array, confidence: float) -> tuple[Array, Array]:
    """The exact limits of the count of deaths, over T."""
    fewest, most = poisson_limits(deaths, confidence)
    return ratio(fewest, person_time), ratio(most, person_time)


def exact_ratio_limits(
    deaths: Array, person_time: Array, reference: int, confidence: float
) -> tuple[Array, Array]:
    """Clopper and Pearson's limits for the share D₁ / (D₁ + D₀), as odds, times T₀ / T₁."""
    shares = np.array(binomial_limits(deaths, deaths + deaths[reference], confidence))
    odds = ratio(shares, 1 - shares)
    lower, upper = odds * ratio(person_time[reference], person_time)
    return lower, upper


def design_rate_covariance(
    records: Records, exposure: Exposure, group: Array, rate: Array, person_time: Array
) -> Array:
    """The covariance of the groups' rates, from each row's influence, w (d − rate × t) / Σ w t."""
    residual = exposure.died - np.nan_to_num(rate)[group] * exposure.time
    influence = records.weight * residual * ratio(1, person_time, otherwise=0)[group]
    if len(rate) <= _FEW_GROUPS:
        by_group = influence[:, None] * (group[:, None] == np.arange(len(rate)))
    else:
        by_group = sparse.csr_matrix((influence, group, np.arange(len(group) + 1)))
    return records.sampling_units.covariance(by_group)


def log_ratio_se(rate: Array, covariance: Array, reference: int) -> Array:
    """The error of ln (rate₁ / rate₀), by the delta method."""
    of_logs = ratio(covariance, np.outer(rate, rate))
    return difference_se(of_logs, reference)
