"""A gamma frailty that a group shares, in Cox's model.

At a given variance θ = 1 / ν, the coefficients β and the groups' log frailties ω maximise the
partial likelihood less a penalty. θ then maximises that profile. There may be 100,000 groups, so
the information in (β, ω) is never formed: conjugate gradients need only its product with a vector,
which is one pass over the rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from obsrisk.core.arrays import Array
from obsrisk.core.records.ties import TiedDeaths
from obsrisk.errors import InputError
from obsrisk.models.cox.partial_likelihood import PartialLikelihood
from obsrisk.models.fitting.groups import NO_FINITE_VARIANCE, SharedGroups, Variation
from obsrisk.models.fitting.newton import Maximum, halve_until_uphill, maximise
from obsrisk.models.frailty.gamma import first_gamma_variance, frailty_gain

_MOST_STEPS = 100
_LONGEST_STEP = 2
_LAST_STEP = 1e-5  # Newton's method squares its error, so the next would be 1e-10
_OF_A_STEP, _OF_AN_ERROR = 1e-5, 1e-9  # the precision of conjugate gradients


@dataclass(frozen=True, eq=False)
class FrailtyRows:
    """The parameters are β, and then ω. ``groups.of_row`` is for these very rows."""

    ties: TiedDeaths
    x: Array
    groups: SharedGroups

    def split(self, parameters: Array) -> list[Array]:
        return np.split(parameters, [self.x.shape[1]])

    def predictors(self, parameters: Array) -> Array:
        """Each row's x β + ω."""
        beta, omega = self.split(parameters)
        return self.x @ beta + omega[self.groups.of_row]

    def to_parameters(self, slopes: Array) -> Array:
        """Slopes in the rows' predictors, as slopes in the parameters."""
        return np.concatenate([self.x.T @ slopes, self.groups.total(slopes)])


class PenalisedLikelihood:
    """The partial log likelihood + ν Σ (ω − e^ω + 1)."""

    def __init__(self, rows: FrailtyRows, nu: float, parameters: Array) -> None:
        self.rows = rows
        self.nu = nu
        self.parameters = parameters
        beta, self.omega = rows.split(parameters)
        self.partial = PartialLikelihood(rows.ties, rows.x, beta, self.omega[rows.groups.of_row])
        self.penalty = float((self.omega - np.expm1(self.omega)).sum())
        self.log_likelihood = self.partial.log_likelihood + nu * self.penalty

    def penalty_slopes(self) -> Array:
        """0 in β, and 1 − e^ω."""
        return np.append(np.zeros(self.rows.x.shape[1]), -np.expm1(self.omega))

    def score(self) -> Array:
        residuals = self.rows.ties.weight * self.partial.martingale_residuals()
        return self.rows.to_parameters(residuals) + self.nu * self.penalty_slopes()

    def information_times(self, vector: Array) -> Array:
        changes = self.rows.predictors(vector)[:, None]
        product = self.rows.to_parameters(self.partial.information_times(changes)[:, 0])
        of_omega = slice(self.rows.x.shape[1], None)
        product[of_omega] += self._penalty_information * vector[of_omega]
        return product

    def solve(self, vector: Array, precision: float = _OF_AN_ERROR) -> Array:
        """The inverse of the whole information, times a vector."""
        shape = (len(vector), len(vector))
        information = LinearOperator(shape, self.information_times, dtype=float)
        rough_inverse = LinearOperator(shape, self._roughly_solve, dtype=float)
        solution, failed = cg(information, vector, rtol=precision, M=rough_inverse, maxiter=2000)
        if failed:
            raise _no_maximum(self.rows.groups)
        return solution

    def _roughly_solve(self, vector: Array) -> Array:
        """A preconditioner for conjugate gradients, which takes β and each ω as independent."""
        inverse_of_beta, information_of_omega = self._blocks
        of_beta, of_omega = self.rows.split(vector)
        return np.append(inverse_of_beta @ of_beta, of_omega / information_of_omega)

    @cached_property
    def _penalty_information(self) -> Array:
        return self.nu * np.exp(self.omega)

    @cached_property
    def _blocks(self) -> tuple[Array, Array]:
        expected = self.rows.groups.total(self.partial.expected_deaths())
        return np.linalg.inv(self.partial.information()), expected + self._penalty_information


def maximise_penalised(rows: FrailtyRows, nu: float, start: Array) -> PenalisedLikelihood:
    """By Newton's steps. The function is concave, so any start will do."""

    likelihood_at: Callable[[Array], Any] = partial(PenalisedLikelihood, rows, nu)
    here = likelihood_at(start)
    for _ in range(_MOST_STEPS):
        step = here.solve(here.score(), _OF_A_STEP)
        length = np.abs(step).max()
        if length < _LAST_STEP:
            return likelihood_at(here.parameters + step)
        trial = step * min(1, _LONGEST_STEP / length)
        if not (uphill := halve_until_uphill(likelihood_at, here.parameters, here, trial)):
            break
        _, here = uphill
    raise _no_maximum(rows.groups)


class Profile:
    """The marginal likelihood at one ln θ, with β and ω at their best."""

    def __init__(self, best: PenalisedLikelihood) -> None:
        self.best = best
        self.groups = best.rows.groups
        self.theta = 1 / best.nu
        # The marginal likelihood is the penalised one plus the frailty's gain, taken at A = D.
        gain = frailty_gain(self.theta, self.groups, expected=self.groups.deaths)
        self.log_likelihood = best.log_likelihood + gain

    @cached_property
    def drift(self) -> Array:
        """The slope of the best β and ω in ln θ."""
        return -self.best.nu * self.best.solve(self.best.penalty_slopes())

    def score(self) -> Array:
        """−ν Σ [ω − e^ω + 1 − ln(1 + θ D) + Σ over j < D of 1 / (ν + j)]."""
        nu, groups = self.best.nu, self.groups
        of_deaths = (1 / (nu + groups.earlier_deaths)).sum() - np.log1p(groups.deaths / nu).sum()
        return np.array([-nu * (self.best.penalty + of_deaths)])

    def information(self) -> Array:
        """Minus the score's slope in ln θ: with ω held still, and then as refitting moves ω."""
        nu, groups = self.best.nu, self.groups
        of_groups = (nu * groups.deaths / (nu + groups.deaths)).sum()
        of_deaths = ((nu / (nu + groups.earlier_deaths)) ** 2).sum()
        of_refitting = -nu * self.best.penalty_slopes() @ self.drift
        return (self.score() - of_groups + of_deaths - of_refitting)[:, None]


@dataclass(frozen=True, eq=False)
class CoxFrailty:
    """A fit with a variance above 0."""

    profile: Profile
    log_theta_variance: float

    def covariance_of(self, gradients: Array) -> Array:
        """The covariance, given θ, of the functions of (β, ω) whose gradients are these columns."""
        solved = np.array([self.profile.best.solve(column) for column in gradients.T])
        solved = solved.reshape(gradients.T.shape).T  # even if there are none
        covariance = gradients.T @ solved
        return (covariance + covariance.T) / 2

    @property
    def gradients_of_beta(self) -> Array:
        best = self.profile.best
        return np.eye(len(best.parameters), best.rows.x.shape[1])


def fit_cox_frailty(
    plain: Maximum[PartialLikelihood], groups: SharedGroups
) -> tuple[CoxFrailty | None, Variation]:
    """There is no fit but the plain one if the variance is 0."""
    ties = plain.likelihood.ties
    expected = groups.total(plain.likelihood.expected_deaths())
    start = first_gamma_variance(groups, expected)
    rows = FrailtyRows(ties, plain.likelihood.x, groups)
    if not start:
        return None, Variation.none(groups, partial(_gain_at, plain, rows))

    last: Profile | None = None

    def profile_at(log_theta: Array) -> Profile:
        """Each maximum is sought from where the last one was heading."""
        nonlocal last
        guess = np.append(plain.parameters, np.zeros(groups.count))
        if last is not None:
            change = np.clip(log_theta - np.log(last.theta), -1, 1)
            guess = last.best.parameters + last.drift * change
        last = Profile(maximise_penalised(rows, float(np.exp(-log_theta[0])), guess))
        return last

    names = [f"the variance of {groups.name}"]
    maximum = maximise(profile_at, np.log([start]), names, lambda: NO_FINITE_VARIANCE, 1e-7)
    profile, log_theta_variance = maximum.likelihood, maximum.inverse_information.item()
    variation = Variation(
        groups,
        variance=profile.theta,
        se=profile.theta * np.sqrt(log_theta_variance),
        gain=profile.log_likelihood - plain.likelihood.log_likelihood,
        ratios=np.exp(profile.best.omega),
        gain_at=partial(_gain_at, plain, rows),
    )
    return CoxFrailty(profile, log_theta_variance), variation


def _gain_at(plain: Maximum[PartialLikelihood], rows: FrailtyRows, theta: float) -> float:
    """The profile log likelihood of a variance, less the plain fit's."""
    guess = np.append(plain.parameters, np.zeros(rows.groups.count))
    profile = Profile(maximise_penalised(rows, 1 / theta, guess))
    return profile.log_likelihood - plain.likelihood.log_likelihood


def _no_maximum(groups: SharedGroups) -> InputError:
    return InputError(f"The frailties of {groups.name!r} do not settle. {NO_FINITE_VARIANCE}")
