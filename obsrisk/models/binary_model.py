"""Fitting a yes-or-no outcome, with any terms, to rows that stay the same."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from obsrisk.adapters.glm import BinaryJob
from obsrisk.core.arrays import Array
from obsrisk.core.design import as_sampled
from obsrisk.core.records import Records
from obsrisk.models.random_intercept import fit_random_intercept, mean_risk
from obsrisk.models.row_likelihood import RowLikelihood
from obsrisk.models.shared_groups import SharedGroups
from obsrisk.models.solution import Solution
from obsrisk.models.solver import Problem, solve
from obsrisk.models.terms import SEPARATION, Terms, with_intercept
from obsrisk.models.working_fit import RiskOf, WorkingFit


class Logit(RowLikelihood):
    """The risk is p = 1 / (1 + e^−η), and a row gives d ln p + (1 − d) ln(1 − p)."""

    def __init__(self, records: Records, x: Array, parameters: Array) -> None:
        super().__init__(records.relative_weight, x, parameters)
        self.died = records.event
        self.by_row = self.died * self.location - np.logaddexp(0, self.location)

    @staticmethod
    def risk(time: float, location: Array, others: Array) -> Array:
        return special.expit(location)

    def slope(self, a: int) -> Array:
        """d − p."""
        return self.died - special.expit(self.location)

    def curvature(self, a: int, b: int) -> Array:
        """−p (1 − p)."""
        return -special.expit(self.location) * special.expit(-self.location)


class LogLink(RowLikelihood):
    """The risk is p = e^η, and a row gives Poisson's d ln p − p."""

    def __init__(self, records: Records, x: Array, parameters: Array) -> None:
        super().__init__(records.relative_weight, x, parameters)
        self.died = records.event
        self.by_row = self.died * self.location - np.exp(self.location)

    @staticmethod
    def risk(time: float, location: Array, others: Array) -> Array:
        return np.exp(location)

    def slope(self, a: int) -> Array:
        """d − p."""
        return self.died - np.exp(self.location)

    def curvature(self, a: int, b: int) -> Array:
        """−p."""
        return -np.exp(self.location)


@dataclass(frozen=True, eq=False)
class BinaryModel:
    records: Records
    of_odds: bool  # or else of risk ratios
    groups: SharedGroups | None

    @property
    def likelihoods(self) -> tuple[str, ...]:
        return ("the logistic model" if self.of_odds else "the model of risk ratios",)

    def fit(self, terms: Terms, *, alone: bool = False) -> Solution:
        records, link = self.records, Logit if self.of_odds else LogLink
        risk = np.average(records.event, weights=records.weight)
        intercept = special.logit(risk) if self.of_odds else np.log(risk)
        names = ["Intercept", *terms.names]
        problem: Problem[RowLikelihood] = Problem(
            likelihood_at=partial(link, records, with_intercept(terms.x)),
            start=np.append(intercept, np.zeros(len(terms.names))),
            to_own_units=terms.to_own_units(others=0),
            names=names,
            explain=partial(_why_no_maximum, terms),
        )
        job = BinaryJob(
            records.event, records.relative_weight, terms.in_own_units, not self.of_odds
        )
        plain, backend = solve(problem, job, alone=alone or self.groups is not None)

        if self.groups is not None:
            fit = fit_random_intercept(plain, partial(link, records), self.groups, names)
        else:  # an outcome of 0 or 1 varies less than a Poisson count, so those errors are robust
            fit = WorkingFit.of(plain, records.clusters if self.of_odds else as_sampled(records))
        risk_of: RiskOf = partial(mean_risk, link.risk) if fit.has_spread else link.risk
        own_units = problem.coefficients(fit.fixed), problem.to_own_units
        solution = fit.solution(terms, names, own_units, risk_of, backend)
        return solution if self.of_odds else replace(solution, log_likelihood=None)


def _why_no_maximum(terms: Terms) -> str:
    terms.refuse_if_far_out()
    return SEPARATION
