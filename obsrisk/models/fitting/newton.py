"""Newton's method to full precision, and the diagnosis of a fit that has no maximum.

It finishes a library's fit, or works alone.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from obsrisk.adapters.calling import Job, LibraryFit
from obsrisk.core.arrays import Array
from obsrisk.core.inference.intervals import standard_errors
from obsrisk.errors import InputError, listed

_MOST_ITERATIONS = 120
_MOST_HALVINGS = 60
_USUAL_CURVATURE = 1e6
_FIRST_REACH = 2  # the longest step; it doubles each time that it holds a good step back

Explain = Callable[[], str]  # why there is no maximum, and the remedy
_CONVERGED_WITHIN = 1e-3  # standard errors of the maximum


class Likelihood(Protocol):
    """A likelihood at one value of its parameters."""

    @property
    def log_likelihood(self) -> float: ...

    def score(self) -> Array:
        """The first derivatives of the log likelihood."""

    def information(self) -> Array:
        """The observed information: minus the second derivatives of the log likelihood."""


L = TypeVar("L", bound=Likelihood)


@dataclass(frozen=True, eq=False)
class Maximum(Generic[L]):
    parameters: Array
    likelihood: L
    inverse_information: Array


def newton_step(score: Array, information: Array) -> tuple[Array, Array | None]:
    """The step I⁻¹ U, and a direction in which the likelihood does not curve down, if any.

    Each curvature is taken as positive, so that the step always leads uphill.
    """
    scale = _steepness(information)
    curvatures, directions = np.linalg.eigh(information / np.outer(scale, scale))
    least = 1e-11 * max(np.abs(curvatures).max(), 1)
    step = directions @ (score / scale @ directions / np.maximum(np.abs(curvatures), least))
    return step / scale, directions[:, 0] if curvatures[0] <= least else None


def _steepness(information: Array) -> Array:
    """For each parameter, the root of how far its curvature passes any that a cohort's size gives.

    One extreme value of a covariate can do that, and would make all the others look flat.
    """
    return np.sqrt(np.maximum(np.abs(np.diag(information)) / _USUAL_CURVATURE, 1))


def is_flat(likelihood: Likelihood) -> bool:
    """Whether the data say nothing of some combination of the parameters."""
    _, flat_direction = newton_step(likelihood.score(), likelihood.information())
    return flat_direction is not None


def maximise(
    likelihood_at: Callable[[Array], L],
    start: Array,
    names: Sequence[str],
    explain: Explain,
    negligible_step: float = 0.0,
) -> Maximum[L]:
    """The maximum, or an error that names the parameters to blame and explains why.

    Parameters must be on scales where 1 is a large step. One that runs off to infinity keeps
    taking such steps while the likelihood levels out. A ``negligible_step`` is the last, and the
    likelihood is not computed again after it.
    """
    parameters = start
    step = np.ones(len(start))
    reach = _FIRST_REACH
    with np.errstate(all="ignore"):
        here = likelihood_at(parameters)
        if not len(parameters):
            return Maximum(parameters, here, np.zeros((0, 0)))
        for _ in range(_MOST_ITERATIONS):
            score, information = here.score(), here.information()
            if not (np.isfinite(score).all() and np.isfinite(information).all()):
                break
            step, flat_direction = newton_step(score, information)
            length = np.abs(step).max()
            is_tiny = np.abs(step * _steepness(information)).max() < 1e-10
            gain = score @ step  # twice the rise in the log likelihood that the step promises

            if length < negligible_step and flat_direction is None:
                return Maximum(parameters + step, here, np.linalg.inv(information))
            has_converged = is_tiny or (length < 1e-4 and gain < 1e-12)
            if has_converged and flat_direction is not None:
                raise _no_maximum(flat_direction, names, explain())
            if has_converged:
                here = likelihood_at(parameters + step)
                return Maximum(parameters + step, here, np.linalg.inv(here.information()))
            runs_away = gain < 1e-9 and length > 1e-2
            if runs_away:
                break

            trial = step * min(1, reach / length)
            uphill = halve_until_uphill(likelihood_at, parameters, here, trial)
            if uphill is None:
                break
            taken, here = uphill
            parameters = parameters + taken
            was_held_back = length > 2 * reach and np.array_equal(taken, trial)
            reach = 2 * reach if was_held_back else _FIRST_REACH
    raise _no_maximum(step, names, explain())


class WithOneHeld:
    """A likelihood in all its parameters but one, whose maximum is that one's profile."""

    def __init__(
        self, likelihood_at: Callable[[Array], Likelihood], place: int, value: float, others: Array
    ) -> None:
        self.place = place
        self.whole = likelihood_at(np.insert(others, place, value))
        self.log_likelihood = self.whole.log_likelihood

    def score(self) -> Array:
        return np.delete(self.whole.score(), self.place)

    def information(self) -> Array:
        return np.delete(np.delete(self.whole.information(), self.place, 0), self.place, 1)


def halve_until_uphill(
    likelihood_at: Callable[[Array], L], parameters: Array, here: L, step: Array
) -> tuple[Array, L] | None:
    """The step that was taken, and the likelihood there."""
    rounding_error = 1e-12 * (1 + abs(here.log_likelihood))
    for _ in range(_MOST_HALVINGS):
        there = likelihood_at(parameters + step)
        if here.log_likelihood - rounding_error <= there.log_likelihood < np.inf:
            return step, there
        step = step / 2
    return None


def _no_maximum(direction: Array, names: Sequence[str], remedy: str) -> InputError:
    """The error, which blames the parameters that move most in this direction."""
    moves_much = np.abs(direction) >= 0.2 * np.abs(direction).max()
    blamed = np.asarray(names, dtype=object)[moves_much]
    return InputError(
        f"The fit does not converge: the data give no finite estimate of {listed(blamed)}. {remedy}"
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Generic[L]):
    """A likelihood in working parameters, for which a step of 1 is large."""

    likelihood_at: Callable[[Array], L]
    start: Array  # for our solver alone
    to_own_units: Array  # the matrix that turns working parameters into the user's coefficients
    names: Sequence[str]
    explain: Explain  # called if there is no maximum
    negligible_step: float = 0.0

    def maximise(self, start: Array) -> Maximum[L]:
        return maximise(self.likelihood_at, start, self.names, self.explain, self.negligible_step)

    def coefficients(self, parameters: Array) -> Array:
        return self.to_own_units @ parameters

    def covariance(self, of_parameters: Array) -> Array:
        return self.to_own_units @ of_parameters @ self.to_own_units.T


def solve(
    problem: Problem[L],
    job: Job | None,
    job_at: Callable[[L], Job | None] | None = None,
    *,
    alone: bool = False,
) -> tuple[Maximum[L], Callable[[], Any] | None]:
    """The maximum, and the way to get the library's converged fit.

    The library does an ordinary ``job``. It stops a little short of the maximum, so Newton's steps
    go on from its estimate. If its job only approximates our likelihood, ``job_at`` gives the one
    that shares our maximum. If we work ``alone``, the library is called only for its fit.
    """
    library_fit = None
    if job is not None and not alone and job.is_ordinary:
        library_fit = job.fit()
    maximum = None
    if library_fit is not None:
        with suppress(InputError):  # the library may have stopped where no step leads back
            maximum = problem.maximise(
                np.linalg.solve(problem.to_own_units, library_fit.coefficients)
            )
    maximum = maximum or problem.maximise(problem.start)
    if job_at is not None:
        job = job_at(maximum.likelihood)
    if job is None:
        return maximum, None
    coefficients = problem.coefficients(maximum.parameters)
    se = standard_errors(problem.covariance(maximum.inverse_information))
    return maximum, partial(_converged_fitter, job, library_fit, coefficients, se)


def _converged_fitter(job: Job, fit: LibraryFit | None, coefficients: Array, se: Array) -> Any:
    """The library's fit at the maximum. One that was not made, or fell short, starts from there."""

    def has_converged(fit: LibraryFit) -> bool:
        return bool((np.abs(fit.coefficients - coefficients) <= _CONVERGED_WITHIN * se).all())

    if fit is None or not has_converged(fit):
        fit = job.fit(start=coefficients)
    return fit.fitter if fit is not None and has_converged(fit) else None
