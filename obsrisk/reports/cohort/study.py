"""How a cohort was studied, as far as its records tell: who was counted, and the methods."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from obsrisk import mention
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.handle import behind
from obsrisk.core.records.left_out import MISSING_VALUES
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.result import Presentation, Result
from obsrisk.core.sections import Exhibit
from obsrisk.models.missing.impute import IMPUTED
from obsrisk.models.results.risk_model import RiskModel
from obsrisk.models.terms.covariates import Spline
from obsrisk.notes import LeftOut, Note, of_kind
from obsrisk.plots.flow import Flow, Stage
from obsrisk.reports.document.report import Finding, Study
from obsrisk.wording import Wording, in_a_sentence, series_of

FLOW = "flow"


class Count(NamedTuple):
    """One box of the flow diagram."""

    size: float
    what: str  # such as "people followed up"
    deaths: float | None = None
    left_out: float = 0  # since the box before
    reasons: Sequence[tuple[str, float]] = ()
    happened: str = "died"  # to follow their number, such as "died before 7 days"


def people_of(sample: Sample, wording: Wording) -> str:
    """What the tables call those who were studied, such as "births"."""
    return in_a_sentence(wording.text(sample.nouns.people))


def opening_finding(sample: Sample, wording: Wording) -> Finding:
    records = sample.records
    people, deaths = records.head_count, records.death_count
    text = f"Of {people:,.0f} {people_of(sample, wording)}, {deaths:,.0f}"
    if records.sampling_weight is not None:
        text += " died during follow-up (unweighted counts)"
    elif records.head_count_among(records.event) < deaths:
        text = f"Among {people:,.0f} {people_of(sample, wording)} there were {deaths:,.0f} events"
    else:
        text += f" ({deaths / people:.1%}) died during follow-up"
    return Finding(text + unusable_records(sample), FLOW)


def unusable_records(sample: Sample) -> str:
    """The end of a sentence, if any records were left out."""
    if not (dropped := _left_out(sample.notes)):
        return ""
    count, total = sum(one.counted.records for one in dropped), dropped[0].counted.of
    return f"; {count:,.0f} of the {total:,.0f} records could not be used"


def cohort_counts(
    sample: Sample, fit: RiskModel | None, when: str, wording: Wording, source: str = "records"
) -> list[Count]:
    """``when`` says which deaths the model counts, unless it counts them all."""
    records, people = sample.records, people_of(sample, wording)
    what = f"{people} followed up" if sample.has_times else f"{people} studied"
    kept = Count(
        records.head_count, what, records.death_count, happened=_happened(sample.nouns, wording)
    )
    if not sample.has_outcome:
        kept = Count(records.head_count, "records studied")
    counts = [kept]
    dropped = _left_out(sample.notes)
    if dropped or len(records) != records.head_count:
        left_out = sum(note.counted.records for note in dropped)
        in_file = Count(len(records) + left_out, source)
        counts = [in_file, kept._replace(left_out=left_out, reasons=_reasons(dropped))]
    in_model = model_counts(sample, fit, wording)
    return [*counts, *(one._replace(happened=f"{one.happened} {when}".strip()) for one in in_model)]


def _happened(nouns: Nouns, wording: Wording) -> str:
    return nouns.events if nouns.is_count else wording.mid_sentence(nouns.had_it)


def model_counts(sample: Sample, fit: RiskModel | None, wording: Wording) -> list[Count]:
    if fit is None:
        return []
    outcome, whole = behind(fit).fit.outcome, sample.records
    reasons = _reasons(_left_out(note for note in fit.notes if note not in sample.notes))
    if len(whole) != whole.head_count:  # missing values are counted in rows, and not in people
        reasons = [(reason, 0) for reason, _ in reasons]
    what = f"{in_a_sentence(wording.text(outcome.nouns.people))} in the model"
    people, events = outcome.records.head_count, outcome.event_count
    left_out = whole.head_count - people
    count = Count(people, what, events, left_out, reasons, _happened(outcome.nouns, wording))
    return [count] if left_out or events != whole.death_count else []


def _left_out(notes: Iterable[Note]) -> list[LeftOut]:
    return [note for note in notes if isinstance(note, LeftOut)]


def _reasons(notes: Sequence[LeftOut]) -> list[tuple[str, float]]:
    return [reason for note in notes for reason in note.counted.reasons.items()]


def flow_exhibit(counts: Sequence[Count], notes: Sequence[Note], wording: Wording) -> Exhibit:
    stages = []
    for one in counts:
        lines = [f"{one.size:,.0f} {one.what}"]
        if one.deaths is not None:
            lines.append(f"{one.deaths:,.0f} {one.happened}")
        reasons = [f"{why}: {count:,.0f}" if count else why for why, count in one.reasons]
        if sum(count for _, count in one.reasons) > one.left_out:
            reasons.append("(some for several reasons)")
        stages.append(
            Stage(lines, [f"{one.left_out:,.0f} left out", *reasons] if one.left_out else [])
        )
    rows = [(one.what, one.size, one.deaths, one.left_out) for one in counts]
    result = Result(
        title="Who was included, and who was left out",
        notes=of_kind(notes, "origin"),
        _table=pd.DataFrame(rows, columns=["stage", "count", "deaths", "left_out"]),
        _presentation=Presentation({"diagram": partial(Flow, stages)}, wording=wording),
    )
    return Exhibit(result, FLOW, ["diagram"], table=False)


def cohort_study(
    sample: Sample,
    groups: Sequence[str],
    fit: RiskModel | None,
    when: str,
    merges: Sequence[Note],
    notes: Sequence[Note],
    wording: Wording,
) -> Study:
    """``notes`` are those of every result in the paper."""
    records = sample.records
    recorded = wording.mid_sentence(sample.death_means)
    counted = f"Time was counted in {sample.unit}s"
    if sample.dates:
        start, end = (_date_in_words(name, wording) for name in sample.dates)
        counted += f" from {start}, until death or {end}"
    outcome = [f"The outcome was death{recorded and f', recorded as {recorded}'}.", f"{counted}."]
    if records.entry is not None:
        outcome.append("Each record was at risk only from its time of entry.")
    if records.named_competing is None:
        outcome.append("Those who did not die were censored when they were last seen.")
    else:
        others = records.named_competing.words
        outcome.append(f"Follow-up also ended with {others}, which competed with death.")
    if when:
        outcome.append(f"The model's outcome was death {when}.")
    compared = [f"Groups were compared by {series_of([mention.column(name) for name in groups])}."]
    return Study(
        participants=[] if _left_out(sample.notes) else ["No record was left out of the cohort."],
        outcome=outcome,
        has_time_origin=sample.dates is not None,
        variables=[*(compared if groups else []), *covariate_sentences(fit), *merges],
        missing=[missing_sentence(notes)],
    )


def _date_in_words(name: str, wording: Wording) -> str:
    words = in_a_sentence(wording.variable(name))
    return f"the {words}" if "date" in words.casefold() else f"the date “{words}”"


def covariate_sentences(fit: RiskModel | None) -> list[str]:
    if fit is None:
        return []
    ratios = behind(fit)
    if not ratios.fit.terms.names:
        return ["The model had no covariates."]
    terms, described = ratios.fit.terms, []
    for name, covariate in terms.covariates.items():
        form = "" if covariate.levels else " as a continuous term"
        described.append(
            mention.column(name) + (" as a spline" if isinstance(covariate, Spline) else form)
        )
    noun = "covariates were" if len(described) > 1 else "covariate was"
    sentences = [f"The model's {noun} {series_of(described)}."]
    if pairs := [block.variables for block in terms.blocks if block.is_interaction]:
        products = [" with ".join(map(mention.column, pair)) for pair in pairs]
        sentences.append(f"It had the interaction of {series_of(products)}.")
    if ratios.is_adjusted:
        sentences.append("Each adjusted ratio allows for all the other covariates.")
    return sentences


def missing_sentence(notes: Sequence[Note]) -> str:
    if imputed := next((note for note in notes if note.topic == IMPUTED), None):
        return imputed
    if any(note.topic == MISSING_VALUES for note in notes):
        return (
            "A record with a missing value was left out of each analysis that needed it "
            "(complete-case analysis), and is counted under its first table or figure. Nothing was "
            "imputed."
        )
    return "No record was left out for a missing value."
