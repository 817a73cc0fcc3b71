"""Fine and Gray's regression of the incidence of one outcome, when others compete."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, cast, get_args

import numpy as np

from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.imputed import Imputed, sample_to_model
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.options import Names
from obsrisk.core.records.records import Records
from obsrisk.errors import choose
from obsrisk.models.cox.cautions import tie_notes
from obsrisk.models.cox.cox import CoxSolution, Ties, cox_problem
from obsrisk.models.cox.subdistribution import (
    SubdistributionFit,
    SubdistributionRows,
    has_competing_outcome,
    row_influence,
)
from obsrisk.models.families import FINE_GRAY
from obsrisk.models.fit_family import fit_family
from obsrisk.models.fitting.solution import ModelRows
from obsrisk.models.results.risk_model import RiskModel, present_model
from obsrisk.models.terms.options import Pairs, Splines, TermOptions
from obsrisk.models.terms.terms import Terms
from obsrisk.notes import Assumption, Footnote, Method, Note
from obsrisk.survival.curves.incidence import with_one_outcome


@dataclass(frozen=True, eq=False)
class FineGrayModel:
    rows: SubdistributionRows
    likelihoods = ("Fine and Gray's",)

    @classmethod
    def of(cls, ties: str, rows: ModelRows) -> Self:
        return cls(SubdistributionRows.of(rows.records, None, np.zeros(1), efron=ties == "efron"))

    def fit(self, terms: Terms, *, alone: bool = False) -> CoxSolution:
        problem = cox_problem(self.rows, terms)
        likelihood = problem.maximise(problem.start).likelihood
        covariance = self.rows.records.sampling_units.covariance(row_influence(likelihood))
        fit = SubdistributionFit(self.rows, terms, likelihood, covariance)
        coefficients = problem.coefficients(likelihood.beta)
        estimates = Estimates.normal(terms.names, coefficients, problem.covariance(covariance))
        return CoxSolution.without_likelihood(estimates, fit)


def fine_gray(
    cohort: Cohort | Imputed,
    covariates: Names,
    *,
    cause: Any = None,
    ties: Ties = "breslow",
    reference: Mapping[str, Any] | None = None,
    categorical: Names = None,
    interactions: Pairs = None,
    splines: Splines = None,
    confidence: float = 0.95,
) -> RiskModel:
    """Fine and Gray's model of who ends in one outcome, such as death, when discharge competes.

    Parameters
    ----------
    cohort : Cohort or Imputed
        Records with a ``cause`` column, or whose ``event`` column says who was discharged. Each
        person has one row, from time 0.
    covariates : str or list of str
        Columns. Text and categories are factors.
    cause : optional
        The outcome, by its value or its code. A list of them counts as one. By default it is the
        cohort's event.
    ties : {"breslow", "efron"}
        The rule for outcomes at one time. R and Stata use Breslow's for this model.
    reference, categorical, interactions, splines : optional
        A factor's reference level, numbers that are factors, pairs of covariates that interact,
        and natural cubic splines. All are given as in ``cox``.
    confidence : float
        The confidence level.

    Returns
    -------
    RiskModel
        A row for each term, with the columns ``term``, ``coef``, ``se``, ``wald``, ``df``,
        ``p_value``, ``hazard_ratio``, ``lower`` and ``upper``. The ratio is that of the
        subdistribution hazards, and above 1 it means a higher incidence. ``predict`` and
        ``standardise`` give that incidence, as ``risk``. It also has ``with_crude`` and
        ``effects``, and no ``backend``.

    References
    ----------
    R's ``cmprsk::crr`` and Stata's ``stcrreg``.

    Examples
    --------
    >>> babies = ob.simulate.register(seed=1, form="tidy")
    >>> cohort = ob.Cohort(babies, time="days", cause="outcome")
    >>> ob.fine_gray(cohort, ["sex", "outborn"], cause="Died").table["term"].tolist()
    ['sex: Male', 'outborn: Yes']
    """
    sample = with_one_outcome(sample_to_model(cohort), cause, "Fine and Gray's model")
    notes = list(sample.notes)
    ties = choose("ties", ties, get_args(Ties))
    options = TermOptions.of(sample, covariates, reference, categorical, interactions, splines)
    model_of = partial(FineGrayModel.of, ties)
    fit = fit_family(FINE_GRAY, sample, options, notes, model_of=model_of, confidence=confidence)
    notes += tie_notes(cast(CoxSolution, fit.solution).cox, None)
    notes += _conventions(fit.records, ties)
    title = FINE_GRAY.title
    if not sample.nouns.is_death:
        title += f" of {sample.wording.mid_sentence(sample.nouns.outcome)}"
    return present_model(RiskModel, fit, notes, sample.wording, title=title)


# Presentation


def _conventions(records: Records, ties: str) -> list[Note]:
    errors = "" if records.has_design else " Standard errors are robust."
    notes: list[Note] = [Method(f"Ties follow {ties.capitalize()}'s rule.{errors}")]
    if not has_competing_outcome(records).any():
        return [*notes, Footnote("No other outcome competes, so this is Cox's model.")]
    if not (records.event | has_competing_outcome(records)).all():
        notes.append(
            Assumption("For subdistribution hazards, censoring is taken to be alike for everybody.")
        )
    meaning = Footnote(
        "A subdistribution hazard ratio above 1 means a higher cumulative incidence, but it is not "
        "a ratio of risks.",
        advice="For that, use standardise(). Several outcomes' risks, each so fitted, can pass 1.",
    )
    return [*notes, meaning]
