"""Who fits a model: the library with our Newton steps to finish, or our solver alone."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic

import numpy as np

from obsrisk.adapters.calling import Job, LibraryFit
from obsrisk.core.arrays import Array
from obsrisk.core.inference import standard_errors
from obsrisk.errors import InputError
from obsrisk.models.newton import Explain, L, Maximum, maximise

_CONVERGED_WITHIN = 1e-3  # standard errors of the maximum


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
