"""Fitting Cox's model, with any terms, to rows that stay the same."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from obsrisk.adapters.cox import cox_job
from obsrisk.core.arrays import Array
from obsrisk.core.records.records import Records
from obsrisk.core.records.ties import TiedDeaths
from obsrisk.core.strata import Strata
from obsrisk.errors import listed
from obsrisk.models.cox.baseline import CoxFit
from obsrisk.models.cox.frailty import fit_cox_frailty
from obsrisk.models.cox.partial_likelihood import PartialLikelihood
from obsrisk.models.cox.rows import CoxRows
from obsrisk.models.fitting.groups import SharedGroups
from obsrisk.models.fitting.newton import Problem, is_flat, solve
from obsrisk.models.fitting.sandwich import covariance_and_penalty
from obsrisk.models.fitting.solution import Solution
from obsrisk.models.terms.terms import SEPARATION, Terms


@dataclass(frozen=True, eq=False, kw_only=True)
class CoxSolution(Solution):
    cox: CoxFit


@dataclass(frozen=True, eq=False)
class CoxModel:
    records: Records
    strata: Strata | None
    ties: str
    groups: SharedGroups | None
    _rows: dict[tuple[float, ...], CoxRows] = field(default_factory=dict)  # by their bands

    @property
    def likelihoods(self) -> tuple[str, ...]:
        strata = f", in strata of {listed(sorted(self.strata.labels))}" if self.strata else ""
        return (f"Cox's with {self.ties.capitalize()}'s ties{strata}",)

    def fit(self, terms: Terms, *, alone: bool = False) -> CoxSolution:
        rows = self._rows_in(terms.band_starts)
        x = rows.x(terms)
        problem = Problem(
            likelihood_at=partial(PartialLikelihood, rows.ties, x),
            start=np.zeros(len(terms.names)),
            to_own_units=np.diag(1 / terms.deviation),
            names=terms.names,
            explain=partial(_why_no_maximum, rows.ties, x, terms),
        )
        job = None
        if len(terms.band_starts) == 1:
            job = cox_job(self.records, terms.in_own_units, rows.strata, self.ties)
        plain, backend = solve(problem, job, alone=alone or self.groups is not None)

        clusters = plain.likelihood.ties.records.clusters
        of_score = clusters.covariance(plain.likelihood.score_residuals()) if clusters else None
        covariance, penalty = covariance_and_penalty(plain.inverse_information, of_score)
        fit = CoxFit(rows, terms, plain.likelihood, covariance)
        log_likelihood, variation = plain.likelihood.log_likelihood, None
        if self.groups is not None:
            frailty, variation = fit_cox_frailty(plain, self.groups.take(rows.row))
            variation = replace(variation, groups=self.groups)
            log_likelihood, penalty = log_likelihood + variation.gain, penalty + 1
            if frailty is not None:
                covariance = frailty.covariance_of(frailty.gradients_of_beta)
                likelihood, backend = frailty.profile.best.partial, None
                fit = CoxFit(rows, terms, likelihood, covariance, frailty, self.groups)
        return CoxSolution(
            names=terms.names,
            coef=problem.coefficients(fit.likelihood.beta),
            covariance=problem.covariance(fit.covariance),
            first_term=0,
            log_likelihood=log_likelihood,
            penalty=penalty,
            predictor_at=fit.predictor_at,
            backend=backend,
            variation=variation,
            cox=fit,
        )

    def _rows_in(self, band_starts: Array) -> CoxRows:
        """They need a sort, so the crude fits share the adjusted one's."""
        key = tuple(band_starts)
        if key not in self._rows:
            strata = self.strata.of_row if self.strata else None
            efron = self.ties == "efron"
            self._rows[key] = CoxRows.of(self.records, strata, band_starts, efron=efron)
        return self._rows[key]


def _why_no_maximum(ties: TiedDeaths, x: Array, terms: Terms) -> str:
    terms.refuse_if_outliers()
    if is_flat(PartialLikelihood(ties, x, np.zeros(len(terms.names)))):
        return (
            "It does not vary among those at risk together, as when it is the same throughout each "
            "stratum. Leave it out."
        )
    return SEPARATION
