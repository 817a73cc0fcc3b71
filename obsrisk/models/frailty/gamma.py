"""A gamma frailty that a group shares, in a parametric model.

The hazards of a group are all multiplied by one gamma variable, of mean 1 and variance θ = 1 / ν.
The group has D deaths, where A would be expected with a frailty of 1.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.models.fitting.groups import (
    NO_FINITE_VARIANCE,
    SharedGroups,
    Variation,
    first_variance,
)
from obsrisk.models.fitting.newton import Maximum, WithOneHeld, maximise
from obsrisk.models.fitting.row_likelihood import RowLikelihood
from obsrisk.models.fitting.working_fit import WorkingFit

At = Callable[[Array], RowLikelihood]  # from the parameters of the plain model


def expected_frailty(theta: float, deaths: Array, expected: Array) -> Array:
    """A group's mean frailty, given what happened to it: (ν + D) / (ν + A)."""
    return (1 + theta * deaths) / (1 + theta * expected)


def marginal_hazard(cumulative_hazard: Array, theta: float) -> Array:
    """−ln S among all groups together: ν ln(1 + θ H)."""
    return np.log1p(theta * cumulative_hazard) / theta if theta else cumulative_hazard


def marginal_hazard_slopes(hazard: Array, theta: float) -> tuple[Array, Array]:
    """The slopes of M = ln(1 + θ H) / θ: 1 / (1 + θ H) in H, and H / (1 + θ H) − M in ln θ."""
    in_hazard = 1 / (1 + theta * hazard)
    in_log_theta = hazard * in_hazard - marginal_hazard(hazard, theta)
    return in_hazard, in_log_theta


def frailty_gain(theta: float, groups: SharedGroups, expected: Array) -> float:
    """What the frailty adds to the plain log likelihood.

    For each group it is Σ over j < D of ln(1 + j θ), less (ν + D) ln(1 + θ A), plus A.
    """
    of_deaths = np.log1p(theta * groups.earlier_deaths).sum()
    of_groups = expected - (1 / theta + groups.deaths) * np.log1p(theta * expected)
    return float(of_deaths + of_groups.sum())


def frailty_gain_slopes(theta: float, groups: SharedGroups, expected: Array) -> tuple[Array, float]:
    """The gain's slope in each group's A, which is 1 − its expected frailty, and that in ln θ."""
    frailty = expected_frailty(theta, groups.deaths, expected)
    j_theta = theta * groups.earlier_deaths
    of_groups = marginal_hazard(expected, theta) - frailty * expected
    return 1 - frailty, (j_theta / (1 + j_theta)).sum() + of_groups.sum()


def frailty_gain_curvatures(
    theta: float, groups: SharedGroups, expected: Array
) -> tuple[Array, Array, float]:
    """The gain's second derivatives: twice in each A, once in A and in ln θ, and twice in ln θ."""
    shrinkage = 1 / (1 + theta * expected)
    in_expected = theta * expected_frailty(theta, groups.deaths, expected) * shrinkage
    in_both = theta * (expected - groups.deaths) * shrinkage**2
    j_theta = theta * groups.earlier_deaths
    of_groups = expected * (shrinkage + in_both) - marginal_hazard(expected, theta)
    return in_expected, in_both, (j_theta / (1 + j_theta) ** 2).sum() + of_groups.sum()


def first_gamma_variance(groups: SharedGroups, expected: Array) -> float:
    """At θ = 0 the score is Σ ((D − A)² − D) / 2. The start is 0 unless that is positive."""
    return first_variance((groups.deaths - expected) ** 2 - groups.deaths, expected)


class GammaFrailty:
    """The marginal likelihood. The parameters are those of the plain model, and then ln θ."""

    def __init__(
        self, plain_at: At, expected_at: At, groups: SharedGroups, parameters: Array
    ) -> None:
        self.groups = groups
        self.theta = float(np.exp(parameters[-1]))
        self.plain = plain_at(parameters[:-1])
        self.of_rows = expected_at(parameters[:-1])  # each row's part in A, and its derivatives
        self.expected = groups.total(self.of_rows.weight * self.of_rows.by_row)
        self.frailty = expected_frailty(self.theta, groups.deaths, self.expected)
        gain = frailty_gain(self.theta, groups, self.expected)
        self.log_likelihood = self.plain.log_likelihood + gain

    def score(self) -> Array:
        in_expected, in_theta = frailty_gain_slopes(self.theta, self.groups, self.expected)
        return np.append(self.plain.score() + in_expected @ self._slopes_of_expected, in_theta)

    def information(self) -> Array:
        slopes = self._slopes_of_expected
        curvatures = frailty_gain_curvatures(self.theta, self.groups, self.expected)
        in_expected, in_both, in_theta = curvatures
        of_plain = self.plain.information() - (slopes.T * in_expected) @ slopes
        of_plain += self.of_rows.information(factor=(1 - self.frailty)[self.groups.of_row])
        across = -(in_both @ slopes)[:, None]
        return np.block([[of_plain, across], [across.T, -in_theta]])

    @cached_property
    def _slopes_of_expected(self) -> Array:
        return self.groups.total(self.of_rows.weighted_scores())


def fit_gamma_frailty(
    plain: Maximum[Any], plain_at: At, expected_at: At, groups: SharedGroups, names: list[str]
) -> WorkingFit:
    of_rows = expected_at(plain.parameters)
    start = first_gamma_variance(groups, groups.total(of_rows.weight * of_rows.by_row))
    likelihood_at = partial(GammaFrailty, plain_at, expected_at, groups)
    gain_at = partial(_gain_at, plain, likelihood_at, names)
    if not start:
        return WorkingFit.at_boundary(plain, groups, gain_at)
    maximum = maximise(
        likelihood_at,
        np.append(plain.parameters, np.log(start)),
        [*names, f"the variance of {groups.name}"],
        explain=lambda: NO_FINITE_VARIANCE,
    )
    best, covariance = maximum.likelihood, maximum.inverse_information
    variation = Variation(
        groups,
        variance=best.theta,
        se=best.theta * np.sqrt(covariance[-1, -1]),
        gain=best.log_likelihood - plain.likelihood.log_likelihood,
        ratios=best.frailty,
        gain_at=gain_at,
    )
    return WorkingFit.with_groups(
        plain, maximum.parameters, covariance, best.log_likelihood, variation
    )


def _gain_at(
    plain: Maximum[Any],
    likelihood_at: Callable[[Array], GammaFrailty],
    names: list[str],
    theta: float,
) -> float:
    """The profile log likelihood of a variance, less the plain fit's."""
    held = partial(WithOneHeld, likelihood_at, len(plain.parameters), np.log(theta))
    best = maximise(held, plain.parameters, names, lambda: NO_FINITE_VARIANCE)
    return best.likelihood.log_likelihood - plain.likelihood.log_likelihood
