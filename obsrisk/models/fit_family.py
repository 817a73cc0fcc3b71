"""The steps that every model takes: choose the rows, read the groups, and make the terms."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd

from obsrisk.core.cohort.sample import Sample
from obsrisk.core.inference.intervals import check_confidence
from obsrisk.core.strata import Strata
from obsrisk.models.families import Family
from obsrisk.models.fitting.solution import Fit, Model, ModelRows
from obsrisk.models.frailty.grouping import GroupOptions
from obsrisk.models.terms.options import TermOptions
from obsrisk.models.terms.outcomes import Outcome
from obsrisk.models.terms.terms import make_terms
from obsrisk.notes import Note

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
    confidence: float,
) -> Fit:
    """The fit, which is solved when it is first asked for. What was done joins the ``notes``."""
    check_confidence(confidence)
    columns = [*options.names, *stratifiers, *(grouping.columns if grouping else ())]
    frame, outcome = read_outcome(sample, columns, notes)
    sampled, groups = outcome.records, None
    if grouping:
        groups, records = grouping.read(frame, outcome, notes)
        outcome = replace(outcome, records=records)
    terms = make_terms(frame, outcome, options, notes, may_be_empty=groups is not None)
    strata = Strata.of(frame, list(stratifiers)) if stratifiers else None
    level_weights = grouping.level_weights if grouping else None
    rows = ModelRows(frame, outcome, sampled, groups, strata, level_weights)
    return Fit(family, model_of, rows, terms, confidence, sample.unit)
