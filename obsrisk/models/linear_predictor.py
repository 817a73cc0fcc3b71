"""The fit that the logistic and count models share: a mean that depends on an intercept + x β."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from obsrisk.adapters.calling import Job
from obsrisk.core.inference.variance import Clusters
from obsrisk.models.fitting.groups import SharedGroups
from obsrisk.models.fitting.newton import Problem, solve
from obsrisk.models.fitting.row_likelihood import LikelihoodAt, RowLikelihood
from obsrisk.models.fitting.solution import Solution
from obsrisk.models.fitting.working_fit import RiskOf, WorkingFit
from obsrisk.models.frailty.normal import among_all_groups, fit_random_intercept
from obsrisk.models.terms.terms import Terms, with_intercept


def linear_problem(
    terms: Terms,
    likelihood_at: LikelihoodAt,
    start: Sequence[float],
    shape_names: Sequence[str] = (),
) -> Problem[RowLikelihood]:
    intercept, *shape = start
    return Problem(
        likelihood_at=partial(likelihood_at, with_intercept(terms.x)),
        start=np.array([intercept, *np.zeros(len(terms.names)), *shape]),
        to_own_units=terms.to_own_units(others=len(shape)),
        names=["Intercept", *terms.names, *shape_names],
        explain=terms.why_no_maximum,
    )


def fit_linear_predictor(
    terms: Terms,
    likelihood_at: LikelihoodAt,
    mean: RiskOf,
    *,
    start: Sequence[float],
    shape_names: Sequence[str] = (),
    job: Job,
    clusters: Clusters | None,
    groups: SharedGroups | None,
    alone: bool,
) -> Solution:
    """``start`` has the intercept, and then any shape. With ``clusters``, errors are robust."""
    problem = linear_problem(terms, likelihood_at, start, shape_names)
    names, to_own_units = list(problem.names), problem.to_own_units
    plain, backend = solve(problem, job, alone=alone or groups is not None)
    if groups is None:
        fit = WorkingFit.of(plain, clusters)
    else:
        fit = fit_random_intercept(plain, likelihood_at, groups, names)
    own_units = to_own_units @ fit.fixed, to_own_units
    return fit.solution(terms, names, own_units, among_all_groups(mean, fit), backend)
