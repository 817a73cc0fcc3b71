"""The steps that every model takes: choose the rows, read the groups, and make the terms."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import is_blank
from obsrisk.core.inference.intervals import check_confidence
from obsrisk.core.strata import Strata
from obsrisk.errors import InputError
from obsrisk.models.families import Family
from obsrisk.models.fitting.solution import Fit, ImputedTerms, Model, ModelRows
from obsrisk.models.frailty.grouping import GroupOptions
from obsrisk.models.missing.modelling import ignored_terms_notes, imputed_rows, terms_of_each
from obsrisk.models.terms.options import TermOptions
from obsrisk.models.terms.outcomes import Outcome
from obsrisk.models.terms.terms import make_terms
from obsrisk.notes import Exclusion, Note, without_warnings

_MOST_LOST = 0.1

# From a sample and the columns that a model needs, to its rows. It notes those that it leaves out.
ReadOutcome = Callable[[Sample, list[str], list[Note]], tuple[pd.DataFrame, Outcome]]


def read_times(
    sample: Sample, names: list[str], notes: list[Note], *, joined: bool = True
) -> tuple[pd.DataFrame, Outcome]:
    frame, records, _ = sample.select(names, notes, joined=joined)
    return frame, Outcome(records)


def fit_family(
    family: Family,
    sample: Sample,
    options: TermOptions,
    notes: list[Note],
    *,
    model_of: Callable[[ModelRows], Model],
    read_outcome: ReadOutcome = read_times,
    grouping: GroupOptions | None = None,
    stratifiers: Sequence[str] = (),
    firth: bool | None = None,
    confidence: float,
) -> Fit:
    """The fit, which is solved when it is first asked for. What was done joins the ``notes``.

    ``firth`` is None where the user has no such option, so that no advice names it.
    """
    check_confidence(confidence)
    can_be_penalised = "firth" in family.options and not (
        grouping or sample.records.has_design or sample.imputations
    )
    if firth and not can_be_penalised:
        raise InputError(
            "Firth's penalty is for plain odds or hazard ratios. It takes no survey design, robust "
            "errors, groups, matched sets, risk ratios or imputations. Leave out firth=True."
        )
    columns = [*options.names, *stratifiers, *(grouping.columns if grouping else ())]

    def rows_of(sample: Sample, notes: list[Note]) -> ModelRows:
        frame, outcome = read_outcome(sample, columns, notes)
        sampled, groups = outcome.records, None
        if grouping:
            groups, records = grouping.read(frame, outcome, notes)
            outcome = replace(outcome, records=records)
        strata = Strata.of(frame, list(stratifiers)) if stratifiers else None
        level_weights = grouping.level_weights if grouping else None
        return ModelRows(frame, outcome, sampled, groups, strata, level_weights)

    def fit_of(rows: ModelRows, options: TermOptions, notes: list[Note], **more: Any) -> Fit:
        is_empty_allowed = rows.groups is not None
        terms = make_terms(
            rows.frame, rows.outcome, options, notes, may_be_empty=is_empty_allowed, **more
        )
        return Fit(family, model_of, rows, terms, confidence, sample.unit)

    imputations = sample.imputations
    if imputations is None:
        rows = rows_of(sample, notes)
        notes += _imputing_advice(sample, options.names)
        return fit_of(rows, options, notes, firth=firth if can_be_penalised else None)

    imputations.refuse_unless_used([*options.names, *stratifiers])
    rows = rows_of(sample, notes)
    is_imputed = imputed_rows(imputations, sample, rows, options.names)
    options = options.with_knots_of(rows.frame, rows.records, is_imputed)
    notes += ignored_terms_notes(options, rows, is_imputed)
    first = fit_of(rows, options, notes, is_imputed=is_imputed)
    complete = None
    with suppress(InputError), without_warnings():  # the pooled model then says that it has none
        complete = fit_of(rows_of(sample.before_imputing(), []), options, [])
    each = terms_of_each(imputations, first)
    return replace(first, alone=True, imputed=ImputedTerms(each, complete))


def _imputing_advice(sample: Sample, names: list[str]) -> list[Note]:
    """If many rows or deaths are lost to values that could be imputed."""
    names = [name for name in names if name not in sample.not_asked]
    if not (sample.drop_missing and names):
        return []
    lost = np.any([is_blank(sample.data[name]) for name in names], axis=0)
    of_events = lost[sample.records.event].mean() if sample.records.event.any() else 0
    if max(lost.mean(), of_events) <= _MOST_LOST:
        return []
    advice = (
        f"Over {_MOST_LOST:.0%} of the rows, or of their outcomes, are lost to missing covariates. "
        f"To keep them, use {mention.option('impute', '--impute')}."
    )
    return [Exclusion(advice=advice)]
