"""Logistic regression, and its form for risk ratios."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from scipy import special

from obsrisk.adapters.glm import BinaryJob
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.cohort import Cohort, sample_with_outcome
from obsrisk.core.inference.intervals import check_confidence
from obsrisk.core.options import Names
from obsrisk.core.records.design import SurveyDesign, as_sampled
from obsrisk.core.records.records import Records
from obsrisk.errors import InputError, choose
from obsrisk.models.death_before import death_before
from obsrisk.models.fitting.groups import SharedGroups, group_columns, read_groups
from obsrisk.models.fitting.newton import Problem, solve
from obsrisk.models.fitting.row_likelihood import RowLikelihood
from obsrisk.models.fitting.solution import Fit, Solution
from obsrisk.models.fitting.working_fit import RiskOf, WorkingFit
from obsrisk.models.frailty.normal import NODES, fit_random_intercept, mean_risk
from obsrisk.models.results.risk_model import RiskModel, present_model
from obsrisk.models.terms.options import Pairs, Splines, TermOptions
from obsrisk.models.terms.terms import SEPARATION, Terms, make_terms, with_intercept
from obsrisk.notes import Method, Note
from obsrisk.rounding import duration_text

RatioMeasure = Literal["odds ratio", "risk ratio"]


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
        else:  # 0 or 1 varies less than a Poisson count, so those standard errors are robust
            fit = WorkingFit.of(plain, records.clusters if self.of_odds else as_sampled(records))
        risk_of: RiskOf = partial(mean_risk, link.risk) if fit.has_spread else link.risk
        own_units = problem.coefficients(fit.fixed), problem.to_own_units
        solution = fit.solution(terms, names, own_units, risk_of, backend)
        return solution if self.of_odds else replace(solution, log_likelihood=None)


def _why_no_maximum(terms: Terms) -> str:
    terms.refuse_if_outliers()
    return SEPARATION


def logistic(
    data: Cohort | pd.DataFrame,
    covariates: Names,
    *,
    outcome: str | None = None,
    before: float | None = None,
    age_at_end: str | None = None,
    measure: RatioMeasure = "odds ratio",
    reference: Mapping[str, Any] | None = None,
    categorical: Names = None,
    interactions: Pairs = None,
    splines: Splines = None,
    random: str | None = None,
    design: SurveyDesign | None = None,
    frequency: str | None = None,
    event_value: Any = None,
    drop_missing: bool = False,
    confidence: float = 0.95,
) -> RiskModel:
    """Odds ratios, or risk ratios, of a yes-or-no outcome.

    Parameters
    ----------
    data : Cohort or DataFrame
        The records. With a design, standard errors are design-based.
    covariates : str or list of str
        Columns. Text and categories are factors. With ``random`` there may be none.
    outcome : str, optional
        A DataFrame's column that says who died.
    before : float, optional
        For a cohort, the outcome is death before this age. Only those who would have reached it
        by the end of follow-up are counted, dead or alive.
    age_at_end : str, optional
        The column of how old each would have been then, dead or alive. It is needed if any
        survivor is younger than ``before``. A survey's cohort has it already.
    measure : {"odds ratio", "risk ratio"}
        Risk ratios are from a Poisson model, with robust standard errors.
    reference, categorical, interactions, splines : optional
        A factor's reference level, numbers that are factors, pairs of covariates that interact,
        and natural cubic splines. All are given as in ``cox``.
    random : str, optional
        The column of groups, such as clusters, whose members share a normal random intercept.
        It takes no sampling weights.
    design, frequency, event_value, drop_missing : optional
        For a DataFrame, as in ``Cohort``.
    confidence : float
        The confidence level.

    Returns
    -------
    RiskModel
        A row for each term and then "Intercept", with the columns ``term``, ``coef``, ``se``,
        ``wald``, ``df``, ``p_value``, ``odds_ratio`` (or ``risk_ratio``), ``lower`` and ``upper``.
        It has the methods ``with_crude``, ``effects``, ``predict`` and ``standardise``, and with
        ``random``, ``variation``. ``backend`` is statsmodels' fit, or None with ``random``.

    References
    ----------
    R's ``glm``, ``survey::svyglm`` and ``lme4::glmer(nAGQ=25)``.

    Examples
    --------
    >>> children = ob.dhs.child_cohort(ob.dhs.read(ob.simulate.survey(seed=1)))
    >>> ob.logistic(children, ["sex", "multiple"], before=12).table["term"].tolist()
    ['sex: female', 'multiple', 'Intercept']
    """
    sample = sample_with_outcome(
        data,
        outcome=outcome,
        design=design,
        frequency=frequency,
        event_value=event_value,
        drop_missing=drop_missing,
    )
    check_confidence(confidence)
    notes = list(sample.notes)
    measure = choose("measure", measure, get_args(RatioMeasure))
    of_odds = measure == "odds ratio"
    if random is not None and not of_odds:
        raise InputError(
            "A random intercept needs odds ratios. For a risk ratio, fit those and call "
            "standardise(), or give the groups as the design's clusters."
        )
    options = TermOptions.of(sample, covariates, reference, categorical, interactions, splines)
    grouping = group_columns(sample, random, notes, others=options.names)
    if isinstance(data, Cohort):
        frame, records = death_before(sample, options.names + grouping, before, age_at_end, notes)
    elif before is not None or age_at_end is not None:
        raise InputError("before= and age_at_end= need times. Give a Cohort, or leave them out.")
    else:
        frame, records, _ = sample.select(options.names + grouping, notes, tied=False)
    if records.event.all():
        raise InputError("Everybody died, so nothing can be fitted. Check event_value=.")
    groups = None
    if grouping:
        groups, records = read_groups(frame[grouping], records, "normal", notes)
    terms = make_terms(
        frame,
        records,
        options,
        notes,
        is_binary=True,
        needs_survivors=of_odds,
        may_be_empty=groups is not None,
    )

    model = BinaryModel(records, of_odds, groups)
    ratio_name = measure.replace(" ", "_")
    fit = Fit(model, terms, frame.index, ratio_name, confidence, sample.nouns, unit=None)
    title = "Logistic regression" if of_odds else "Poisson regression"
    if before is not None:
        title += f" of death before {duration_text(float(before), sample.unit)}"
    if groups is not None:
        title += ", with a random intercept"
    return present_model(RiskModel, fit, title, [*notes, *_conventions(model)], sample.wording)


def _conventions(model: BinaryModel) -> list[Note]:
    if not model.of_odds:
        return [
            Method(
                "Risk ratios are from a Poisson model of the outcome, with robust standard errors."
            )
        ]
    notes: list[Note] = []
    if not model.records.has_design:
        notes.append(Method("Standard errors come from the information matrix."))
    if model.groups is not None:
        notes.append(Method(f"The random intercept is by adaptive quadrature, with {NODES} nodes."))
    return notes
