"""Logistic regression, and its form for risk ratios."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from obsrisk.core.cohort import Cohort
from obsrisk.core.design import SurveyDesign
from obsrisk.core.inference import check_confidence
from obsrisk.core.options import Names
from obsrisk.core.outcomes import sample_with_outcome
from obsrisk.errors import InputError, choose
from obsrisk.models.binary_model import BinaryModel
from obsrisk.models.death_before import death_before
from obsrisk.models.fit import Fit
from obsrisk.models.random_intercept import NODES
from obsrisk.models.risk_model import RiskModel, present_model
from obsrisk.models.shared_groups import group_column, read_groups
from obsrisk.models.term_options import Pairs, Splines, TermOptions
from obsrisk.models.terms import make_terms
from obsrisk.notes import Method, Note
from obsrisk.rounding import duration_text


def logistic(
    data: Cohort | pd.DataFrame,
    covariates: Names,
    *,
    outcome: str | None = None,
    before: float | None = None,
    age_at_end: str | None = None,
    measure: str = "odds ratio",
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
        The records. With a design, errors are design-based.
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
        Risk ratios are from a Poisson model, with robust errors.
    reference : dict, optional
        A factor's reference level, by column. By default, the first level.
    categorical : str or list of str, optional
        Numeric covariates that are factors. So are those named in ``reference``.
    interactions : list of (str, str), optional
        Pairs of columns, each of whose effects may differ by the other.
    splines : dict, optional
        By column, the knots of a natural cubic spline, or their number. Its ratios are against
        its ``reference``, or else its median.
    random : str, optional
        The column of groups, such as clusters, whose members share a normal random intercept.
        It takes no sampling weights.
    design, frequency, event_value, drop_missing : optional
        For a DataFrame, as in ``Cohort``.
    confidence : float
        The level of the limits.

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
    measure = choose("measure", measure, ("odds ratio", "risk ratio"))
    of_odds = measure == "odds ratio"
    if random is not None and not of_odds:
        raise InputError(
            "A random intercept needs odds ratios. For a risk ratio, fit those and call "
            "standardise(), or give the groups as the design's clusters."
        )
    options = TermOptions.of(sample, covariates, reference, categorical, interactions, splines)
    grouping = group_column(sample, random, others=options.names)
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
        groups, records = read_groups(frame[grouping[0]], records, "normal", notes)
    terms = make_terms(
        frame, records, options, notes, needs_survivors=of_odds, may_be_empty=groups is not None
    )

    model = BinaryModel(records, of_odds, groups)
    fit = Fit.of(
        model, terms, sample, frame.index, measure.replace(" ", "_"), confidence, has_times=False
    )
    title = "Logistic regression" if of_odds else "Poisson regression"
    if before is not None:
        title += f" of death before {duration_text(float(before), sample.unit)}"
    if groups is not None:
        title += ", with a random intercept"
    return present_model(RiskModel, fit, title, [*notes, *_conventions(model)], sample.wording)


def _conventions(model: BinaryModel) -> list[Note]:
    if not model.of_odds:
        return [Method("Risk ratios are from a Poisson model of the outcome, with robust errors.")]
    notes: list[Note] = []
    if not model.records.has_design:
        notes.append(Method("Errors come from the information matrix."))
    if model.groups is not None:
        notes.append(Method(f"The random intercept is by adaptive quadrature, with {NODES} nodes."))
    return notes
