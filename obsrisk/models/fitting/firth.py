"""Firth's penalty, which keeps a ratio finite when deaths are few, and the profile of its limits.

The penalised log likelihood is ℓ + ½ ln det I, with I the information.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, Protocol, Self

import numpy as np
from scipy import linalg, optimize

from obsrisk.core.arrays import Array
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.intervals import ChiSquare, chi_square, z_value
from obsrisk.errors import InputError
from obsrisk.models.fitting.newton import Likelihood, Maximum, Problem, is_flat

_LEVEL = 1e-7  # a slope, per standard error, at which the climb ends
_NOT_LEVEL = 1e-3
_FURTHEST_LIMIT = 1000  # standard errors
_IMPOSSIBLE = 1e10  # stands for the fall to where the information has vanished


class Penalisable(Likelihood, Protocol):
    def penalty_score(self, inverse_information: Array) -> Array:
        """The slopes of ½ ln det I."""


def penalised(likelihood: Penalisable) -> tuple[float, Array]:
    """ℓ + ½ ln det I, and its slopes."""
    information = likelihood.information()
    sign, log_determinant = np.linalg.slogdet(information)
    value = likelihood.log_likelihood + log_determinant / 2
    if not (sign > 0 and np.isfinite(value)):
        return -_IMPOSSIBLE, np.zeros(len(information))
    return value, likelihood.score() + likelihood.penalty_score(np.linalg.inv(information))


@dataclass(frozen=True, eq=False)
class FirthFit:
    """In the problem's working parameters. A ``contrast`` is of the user's coefficients."""

    problem: Problem[Any]
    _limits: dict[tuple[bytes, float], float] = field(default_factory=dict)

    def climb(self, start: Array, directions: Array) -> tuple[Array, float, float]:
        """The highest point that these directions reach, its height, and the slope that is left.

        A step of 1 in any of the directions should be about one standard error.
        """

        def depth(steps: Array) -> tuple[float, Array]:
            value, slopes = penalised(self.problem.likelihood_at(start + directions @ steps))
            return -value, -slopes @ directions

        no_steps = np.zeros(directions.shape[1])
        with np.errstate(all="ignore"):
            if not len(no_steps):
                return start, -depth(no_steps)[0], 0
            found = optimize.minimize(depth, no_steps, jac=True, method="BFGS", tol=_LEVEL)
        return start + directions @ found.x, -found.fun, np.abs(found.jac).max()

    @cached_property
    def maximum(self) -> Maximum[Any]:
        """Its information is the unpenalised one. A second climb is scaled by the first's."""
        problem, parameters = self.problem, self.problem.start
        if is_flat(problem.likelihood_at(parameters)):
            raise InputError(f"The data say nothing of one of the terms. {problem.explain()}")
        for _ in range(2):
            inverse = np.linalg.inv(problem.likelihood_at(parameters).information())
            parameters, _, slope = self.climb(parameters, np.linalg.cholesky(inverse))
        if slope > _NOT_LEVEL:
            raise InputError("The penalised fit does not converge. Use fewer terms.")
        likelihood = problem.likelihood_at(parameters)
        return Maximum(parameters, likelihood, np.linalg.inv(likelihood.information()))

    @cached_property
    def _top(self) -> float:
        return penalised(self.maximum.likelihood)[0]

    def deviance(self, contrasts: Array, values: Array) -> float:
        """Twice the fall of the penalised likelihood, if the contrasts are held at these values."""
        best, scale = self.maximum.parameters, np.linalg.cholesky(self.maximum.inverse_information)
        held = contrasts @ self.problem.to_own_units
        nearest, *_ = np.linalg.lstsq(held @ scale, values - held @ best)
        _, height, _ = self.climb(best + scale @ nearest, scale @ linalg.null_space(held @ scale))
        return max(2 * (self._top - height), 0)

    def limit(self, contrast: Array, estimate: float, se: float, z: float) -> float:
        """Where the deviance reaches z², on the side of the estimate that z's sign gives."""

        @cache
        def excess(distance: float) -> float:
            value = np.array([estimate + np.sign(z) * distance * se])
            return np.sqrt(self.deviance(contrast[None], value)) - abs(z)

        key = contrast.tobytes(), z
        if key not in self._limits:
            near, far = 0.0, abs(z)
            while excess(far) < 0 and far < _FURTHEST_LIMIT:
                near, far = far, 1.5 * far
            distance = np.inf if excess(far) < 0 else optimize.brentq(excess, near, far, xtol=1e-6)
            self._limits[key] = estimate + np.sign(z) * distance * se
        return self._limits[key]

    def estimates(self) -> "Profiled":
        problem, maximum = self.problem, self.maximum
        covariance = problem.covariance(maximum.inverse_information)
        plain = Estimates.normal(
            problem.names, problem.coefficients(maximum.parameters), covariance
        )
        return Profiled.of(plain, self, np.eye(len(covariance)))


@dataclass(frozen=True, eq=False)
class Profiled(Estimates):
    """Contrasts of a penalised fit's coefficients, with limits and tests from their profiles."""

    fit: FirthFit
    contrasts: Array

    @classmethod
    def of(cls, plain: Estimates, fit: FirthFit, contrasts: Array) -> Self:
        return cls(plain.names, plain.values, plain.covariance, plain.df, fit, contrasts)

    def take(self, places: Sequence[int] | Array) -> Self:
        return self.of(super().take(places), self.fit, self.contrasts[list(places)])

    def contrast(self, matrix: Array, names: Sequence[Any] | None = None) -> Self:
        return self.of(super().contrast(matrix, names), self.fit, matrix @ self.contrasts)

    def each_of(self, matrix: Array) -> Self:
        return self.of(super().each_of(matrix), self.fit, matrix @ self.contrasts)

    def ci(self, confidence: float, link: str = "identity") -> Array:
        """A profile's limits are the same on every scale."""
        each, z = list(zip(self.contrasts, self.values, self.se, strict=True)), z_value(confidence)
        limits = [
            [self.fit.limit(row, value, se, side) if se else value for row, value, se in each]
            for side in (-z, z)
        ]
        return np.array(limits)

    def p_values(self) -> Array:
        return np.array([self._test(row[None]).p_value for row in self.contrasts])

    def joint_test(self) -> ChiSquare:
        return self._test(self.contrasts)

    def _test(self, contrasts: Array) -> ChiSquare:
        """The penalised likelihood-ratio test that they are all 0."""
        if not contrasts.any():
            return ChiSquare(np.nan, 0, np.nan)
        statistic = self.fit.deviance(contrasts, np.zeros(len(contrasts)))
        return chi_square(statistic, int(np.linalg.matrix_rank(contrasts)))
