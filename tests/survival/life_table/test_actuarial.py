"""The textbook formulas by hand, and against the fast and design-based forms beside them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from obsrisk.core.records.records import Records
from obsrisk.survival.life_table import actuarial, design_variance
from obsrisk.survival.life_table.counts import count_intervals, count_unweighted
from obsrisk.survival.life_table.curve import count_records
from tests.helpers import same

EXPOSED, DEATHS, WIDTH = np.array([100.0, 80, 50]), np.array([10.0, 20, 25]), np.array([1.0, 2, 4])
Q = DEATHS / EXPOSED


def test_greenwood_by_hand():
    survival = actuarial.survival(Q)
    same(survival, [0.9, 0.675, 0.3375])
    terms = [10 / (100 * 90), 20 / (80 * 60), 25 / (50 * 25)]
    same(actuarial.greenwood_se(survival, Q, EXPOSED), survival * np.sqrt(np.cumsum(terms)))


def test_with_binomial_q_the_design_based_errors_are_greenwoods_and_gehans():
    variance = actuarial.binomial_variance(Q, EXPOSED)
    survival, hazard = actuarial.survival(Q), actuarial.hazard(Q, WIDTH)
    density = actuarial.density(np.append(1, survival[:-1]), Q, WIDTH)
    same(
        design_variance.survival_se(survival, Q, np.diag(variance)),
        actuarial.greenwood_se(survival, Q, EXPOSED),
    )
    same(
        design_variance.hazard_se(hazard, Q, np.sqrt(variance)),
        actuarial.hazard_se(hazard, Q, DEATHS),
    )
    same(
        design_variance.density_se(density, Q, np.diag(variance)),
        actuarial.density_se(density, Q, EXPOSED),
    )


@given(
    st.lists(st.tuples(st.integers(0, 40), st.booleans()), min_size=1),
    st.sampled_from([[0, 1, 12], [3, 5, np.inf], range(2, 30), [*range(20), np.inf]]),
)
def test_the_fast_counts_equal_the_general_ones(rows, breaks):
    time, died = np.array([t / 2 for t, _ in rows]), np.array([d for _, d in rows])
    breaks = np.array(breaks, dtype=float)
    fast = count_records(Records(time, died), breaks).counts
    same(fast[:4], count_intervals(Records(time, died), breaks)[:4])


@pytest.mark.parametrize("edges", [3, 30])
def test_the_fast_counts_part_times_that_single_precision_cannot(edges):
    breaks = np.append(0, 1 + np.arange(edges) / 10)
    time = np.outer(breaks, [1 - 1e-12, 1, 1 + 1e-12, 1e50]).ravel()
    died = np.arange(len(time)) % 3 == 0
    same(count_unweighted(time, died, breaks)[:4], count_intervals(Records(time, died), breaks)[:4])
