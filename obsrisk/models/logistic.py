"""Logistic regression, and its forms for risk ratios and for matched sets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from scipy import special

from obsrisk.adapters.glm import GlmJob
from obsrisk.core.cohort.any_outcome import sample_with_outcome
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.imputed import Imputed, as_cohort
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import find
from obsrisk.core.options import Names
from obsrisk.core.records.design import SurveyDesign, as_sampled
from obsrisk.errors import InputError, choose
from obsrisk.models.death_before import outcome_words, yes_or_no
from obsrisk.models.families import CONDITIONAL, LOGISTIC, RISK_RATIO
from obsrisk.models.fit_family import ReadOutcome, fit_family
from obsrisk.models.fitting.firth import FirthFit
from obsrisk.models.fitting.links import Logit, Poisson
from obsrisk.models.fitting.newton import Maximum, WithOneHeld, maximise
from obsrisk.models.fitting.solution import Fit, Model, ModelRows, Solution
from obsrisk.models.fitting.working_fit import RowRiskPredictor, WorkingFit
from obsrisk.models.frailty.grouping import GroupOptions, columns_of_groups
from obsrisk.models.linear_predictor import fit_linear_predictor, linear_problem
from obsrisk.models.matched import MatchedModel, read_matched
from obsrisk.models.results.risk_model import RiskModel, present_model
from obsrisk.models.terms.options import Pairs, Splines, TermOptions
from obsrisk.models.terms.outcomes import BinaryOutcome
from obsrisk.models.terms.terms import Terms, with_intercept
from obsrisk.notes import Assumption, Method, Note

RatioMeasure = Literal["odds ratio", "risk ratio"]


@dataclass(frozen=True, eq=False)
class LogisticModel:
    rows: ModelRows
    likelihoods = ("the logistic model",)

    def fit(self, terms: Terms, *, alone: bool = False) -> Solution:
        records = self.rows.records
        event, weight = records.event, records.relative_weight
        return fit_linear_predictor(
            terms,
            partial(Logit, event, weight),
            Logit.mean,
            start=[special.logit(np.average(event, weights=weight))],
            job=GlmJob("binomial", _named(self.rows), weight, terms.in_own_units),
            clusters=records.clusters,
            groups=self.rows.groups,
            alone=alone,
        )


class PenalisedLogisticModel(LogisticModel):
    def fit(self, terms: Terms, *, alone: bool = False) -> Solution:
        """The penalty pulls risks towards a half, so for them the intercept is fitted again."""
        event, weight = self.rows.records.event, self.rows.records.relative_weight
        start = [special.logit(np.average(event, weights=weight))]
        problem = linear_problem(terms, partial(Logit, event, weight), start)
        firth = FirthFit(problem)
        _, *slopes = firth.maximum.parameters
        with_offset = partial(Logit, event, weight, with_intercept(terms.x @ slopes))
        given_slopes = partial(WithOneHeld, with_offset, 1, 1.0)
        intercept = maximise(given_slopes, np.array(start), ["Intercept"], problem.explain)
        parameters = np.append(intercept.parameters, slopes)
        likelihood = problem.likelihood_at(parameters)
        of_risks = Maximum(parameters, likelihood, np.linalg.inv(likelihood.information()))
        return Solution(
            estimates=firth.estimates(),
            first_term=1,
            log_likelihood=None,
            penalty=len(parameters),
            predictor_at=partial(
                RowRiskPredictor, WorkingFit.of(of_risks, None), terms, Logit.mean
            ),
        )


@dataclass(frozen=True, eq=False)
class RiskRatioModel:
    """Poisson's likelihood is only a device here. 0 or 1 varies less, so errors are robust."""

    rows: ModelRows
    likelihoods = ("the model of risk ratios",)

    def fit(self, terms: Terms, *, alone: bool = False) -> Solution:
        records = self.rows.records
        event, weight = records.event, records.relative_weight
        solution = fit_linear_predictor(
            terms,
            partial(Poisson, event, 1.0, weight),
            Poisson.mean,
            start=[np.log(np.average(event, weights=weight))],
            job=GlmJob("poisson", _named(self.rows), weight, terms.in_own_units),
            clusters=as_sampled(records),
            groups=None,
            alone=alone,
        )
        return replace(solution, log_likelihood=None)


def _named(rows: ModelRows) -> pd.Series:
    return pd.Series(rows.records.event, dtype=float, name=rows.outcome.nouns.column or "died")


def logistic(
    data: Cohort | pd.DataFrame | Imputed,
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
    random: Names = None,
    matched: str | None = None,
    firth: bool = False,
    design: SurveyDesign | None = None,
    frequency: str | None = None,
    event_value: Any = None,
    drop_missing: bool = False,
    confidence: float = 0.95,
) -> RiskModel:
    """Odds ratios, or risk ratios, of a yes-or-no outcome.

    Parameters
    ----------
    data : Cohort, DataFrame or Imputed
        The records. With a design, standard errors are design-based.
    covariates : str or list of str
        Columns. Text and categories are factors. With ``random`` there may be none.
    outcome : str, optional
        The column of the outcome, such as death or delivery in a facility. A cohort needs none for
        its own deaths, and keeps its design for any other.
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
    random : str or list of str, optional
        The column of groups whose members share a normal random intercept. With sampling weights
        they must be the design's clusters. Or two columns, such as ``["cluster", "mother"]``, for
        groups within groups, with no weights.
    matched : str, optional
        The column of matched sets, for conditional logistic regression. That model has no
        intercept, and so gives no risks.
    firth : bool
        Use Firth's penalty, as in ``cox``. It gives odds ratios, with no design or groups.
    event_value : optional
        The value of ``outcome`` that is the outcome, if not 1, yes, true or dead.
    design, frequency, drop_missing : optional
        For a DataFrame, as in ``Cohort``.
    confidence : float
        The confidence level.

    Returns
    -------
    RiskModel
        A row for each term and then "Intercept", with the columns ``term``, ``coef``, ``se``,
        ``wald``, ``df``, ``p_value``, ``odds_ratio`` (or ``risk_ratio``), ``lower`` and ``upper``.
        It has the methods ``with_crude``, ``effects``, ``predict``, ``standardise`` and
        ``performance``, and with ``random``, ``variation``. ``backend`` is statsmodels' fit, or
        None with ``random`` or ``firth``.

    References
    ----------
    R's ``glm``, ``survey::svyglm``, ``survival::clogit`` and ``lme4::glmer(nAGQ=25)``.

    Examples
    --------
    >>> children = ob.dhs.child_cohort(ob.dhs.read(ob.simulate.survey(seed=1)))
    >>> ob.logistic(children, ["sex", "multiple"], before=12).table["term"].tolist()
    ['sex: female', 'multiple', 'Intercept']
    """
    sample = sample_with_outcome(
        as_cohort(data),
        outcome,
        event_value,
        design=design,
        frequency=frequency,
        drop_missing=drop_missing,
    )
    notes = list(sample.notes)
    of_odds = choose("measure", measure, get_args(RatioMeasure)) == "odds ratio"
    options = TermOptions.of(sample, covariates, reference, categorical, interactions, splines)
    grouping = GroupOptions.of(sample, "normal", random, notes, options.names)
    if grouping and not of_odds:
        raise InputError(
            "A random intercept needs odds ratios. For a risk ratio, fit those and call "
            "standardise(), or give the groups as the design's clusters."
        )
    if matched is not None and (grouping or not of_odds):
        raise InputError("Matched sets give only odds ratios, and take no random=.")

    told = {"outcome": outcome, "event_value": event_value}
    read: ReadOutcome = partial(_read_outcome, of_odds, told, before=before, age_at_end=age_at_end)
    family = LOGISTIC if of_odds else RISK_RATIO
    model_of: Callable[[ModelRows], Model] = LogisticModel if of_odds else RiskRatioModel
    if firth:
        model_of = PenalisedLogisticModel
    if matched is not None:
        sets = columns_of_groups(sample, find(sample.data, matched), notes, options.names)
        family, model_of = CONDITIONAL, partial(MatchedModel, sets)
        read = partial(read_matched, read, sets)
    fit = fit_family(
        family,
        sample,
        options,
        notes,
        read_outcome=read,
        model_of=model_of,
        grouping=grouping,
        firth=firth,
        confidence=confidence,
    )
    title = family.title
    if before is not None or not sample.nouns.is_death:
        title += f" of {outcome_words(sample, before)}"
    return present_model(RiskModel, fit, [*notes, *_conventions(fit)], sample.wording, title=title)


def _read_outcome(
    of_odds: bool,
    told: dict[str, Any],
    sample: Sample,
    names: list[str],
    notes: list[Note],
    **ages: Any,
) -> tuple[pd.DataFrame, BinaryOutcome]:
    frame, records = yes_or_no(sample, names, notes, **ages)
    return frame, BinaryOutcome(records, of_odds, read_with=told | ages)


def _conventions(fit: Fit) -> list[Note]:
    if fit.family is RISK_RATIO:
        return [
            Method(
                "Risk ratios are from a Poisson model of the outcome, with robust standard errors."
            )
        ]
    if fit.is_penalised:
        return [Assumption("For risks, the intercept is fitted again without the penalty.")]
    if fit.records.has_design:
        return []
    return [Method("Standard errors come from the information matrix.")]
