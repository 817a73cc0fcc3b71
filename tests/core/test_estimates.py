"""Estimates with degrees of freedom, against Student's and Fisher's distributions."""

import numpy as np
from scipy import stats

from obsrisk.core.inference.estimates import Estimates
from tests.helpers import same

COVARIANCE = np.array([[0.04, 0.01], [0.01, 0.09]])
FEW = Estimates(["a", "b"], np.array([0.5, 2.0]), COVARIANCE, np.array([5.0, np.inf]))


def test_each_estimate_has_its_own_degrees_of_freedom():
    of_each = [stats.t(5, 0.5, 0.2), stats.norm(2, 0.3)]
    same(FEW.ci(0.9).T, [one.interval(0.9) for one in of_each])
    same(FEW.p_values(), [2 * one.cdf(0) for one in of_each])


def test_a_sum_has_the_fewest_of_its_terms():
    found = FEW.contrast(np.array([[1.0, -1], [0, 2]]))
    same([found.values, found.se**2, found.df], [[-1.5, 4], [0.11, 0.36], [5, np.inf]])


def test_a_joint_test_is_an_f_or_a_chi_square():
    wald = FEW.values @ np.linalg.solve(COVARIANCE, FEW.values)
    same(FEW.joint_test(), [wald, 2, stats.f.sf(wald / 2, 2, 5)])
    many = Estimates.normal(FEW.names, FEW.values, COVARIANCE)
    same(many.joint_test(), [wald, 2, stats.chi2.sf(wald, 2)], atol=0)


def test_the_delta_method_gives_a_ratio_and_its_limits_on_the_log_scale():
    found = FEW.transformed(lambda values: [values[0] / values[1]], ["ratio"])
    se_of_log = np.sqrt(0.04 / 0.25 + 0.09 / 4 - 2 * 0.01 / (0.5 * 2))
    limits = np.exp(stats.t.interval(0.95, 5, np.log(0.25), se_of_log))
    same(found.table(0.95, "log").loc["ratio"], [0.25, 0.25 * se_of_log, *limits], 1e-7)
