"""A cohort as a yes-or-no outcome: death before an age, among those who could have reached it.

Keeping the young who died, and dropping only the young survivors, would inflate the risk.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import numbers, refuse
from obsrisk.core.options import quantity
from obsrisk.core.records.completed_units import deaths_in_years_notes
from obsrisk.core.records.records import Records
from obsrisk.core.round_off import snap
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Counted, LeftOut, Note, OfFollowUp, caution
from obsrisk.rounding import duration_text

_MOST_LOST = 0.05
_OR_HAZARDS = (
    "Or use cox or parametric_hazards, which count everybody for as long as they were seen."
)


def yes_or_no(
    sample: Sample,
    names: list[str],
    notes: list[Note],
    *,
    before: float | None,
    age_at_end: str | None,
) -> tuple[pd.DataFrame, Records]:
    """The rows that have these columns, with an outcome that is yes for some and no for others."""
    if sample.has_times:
        frame, records = death_before(sample, names, before, age_at_end, notes)
    elif before is not None or age_at_end is not None:
        raise InputError(
            "before= and age_at_end= are for a Cohort's own deaths, which have times. Leave them "
            "out, or leave out outcome=."
        )
    else:
        frame, records, _ = sample.select(names, notes, tied=False)
    if records.event.all() or not records.event.any():
        nouns = records.nouns
        found = (
            f"Everybody {nouns.had_it}" if records.event.any() else f"There are no {nouns.events}"
        )
        raise InputError(f"{found}, so nothing can be fitted. Check event_value=.")
    return frame, records


def with_death_before(sample: Sample, before: float | None) -> Sample:
    """A cohort as a sample with no times, so that every table is of the same deaths."""
    notes = [note for note in sample.notes if not isinstance(note, OfFollowUp)]
    numbered = replace(sample, data=sample.data.reset_index(drop=True))
    frame, records = death_before(numbered, [], before, None, notes)
    if before is not None:
        when, nouns = f"before {duration_text(before, sample.unit)}", records.nouns
        nouns = replace(nouns, death=f"{nouns.death} {when}", deaths=f"{nouns.deaths} {when}")
        records = replace(records, nouns=nouns)
    data = sample.data.iloc[frame.index]
    return replace(sample, data=data, records=records, notes=tuple(notes), has_times=False)


def outcome_words(sample: Sample, before: float | None) -> str:
    """For a title: such as "death before 12 months", or "low birth weight"."""
    words = sample.wording.mid_sentence(sample.nouns.outcome)
    return (
        words if before is None else f"{words} before {duration_text(float(before), sample.unit)}"
    )


def death_before(
    sample: Sample,
    names: list[str],
    before: float | None,
    age_at_end: str | None,
    notes: list[Note],
) -> tuple[pd.DataFrame, Records]:
    """A row for each person who counts, with these columns."""
    if sample.cause is not None:
        raise InputError(
            "With competing outcomes, logistic cannot tell who was followed to the end. Make a "
            "column of the outcome, and give the DataFrame with outcome=."
        )
    of_ages = sample.find_columns(age_at_end or sample.age_at_end)
    frame, records, _ = sample.select(names + of_ages, notes)
    age = _checked_age(before, records, sample.unit)
    words = duration_text(age, sample.unit)

    counts = _seen_from_the_start(records, notes)
    if of_ages and before is not None:
        counts &= _old_enough(frame, of_ages[0], records, counts, age, words, notes)
    died = records.event & (records.time < age)
    is_unknown = counts & ~died & (records.observed_period[1] < age) & (before is not None)
    if (is_unknown & ~records.is_last).any():
        raise InputError(
            f"Some people's covariates change, or their follow-up has gaps, before {words}. "
            "logistic needs one row for each person until then. Use cox."
        )
    if is_unknown.any():
        notes += _lost_notes(sample, records, is_unknown, counts, words, has_ages=bool(of_ages))
    elif not of_ages and before is not None:
        notes.append(
            Assumption(
                f"Those who died are taken to have been born at least {words} before follow-up "
                "ended, as the survivors were.",
                advice="If some were not, give age_at_end= (--age-at-end).",
            )
        )
    notes += deaths_in_years_notes(records, np.array([age]))

    kept = np.flatnonzero(counts & ~is_unknown)
    outcomes = Records(
        time=np.zeros(len(records)),
        event=died,
        frequency=records.frequency,
        sampling_weight=records.sampling_weight,
        clusters=records.clusters,
        nouns=records.nouns,
    )
    return frame.iloc[kept], outcomes.take(kept)


def _checked_age(before: float | None, records: Records, unit: str) -> float:
    """The age before which deaths count. None is needed if every survivor outlived all deaths."""
    _, last_alive = records.observed_period
    if before is None:
        last_death = records.time[records.event].max(initial=0)
        if (~records.event & (last_alive < last_death)).any():
            raise InputError(
                "People were followed for different times, so say which deaths count, as in "
                f"before=12 (--before 12). {_OR_HAZARDS}"
            )
        return np.inf
    age = records.onto_own_times(np.array([quantity("before", before, positive=True)])).item()
    records.require_whole(age, "before=")
    if age > last_alive.max():
        raise InputError(
            f"Nobody was followed to {duration_text(age, unit)}: the longest time is "
            f"{records.time.max():g}. Choose an earlier age, or a cohort of earlier births."
        )
    return age


def _seen_from_the_start(records: Records, notes: list[Note]) -> Array:
    """Each person's first row, if it starts at 0."""
    is_first = np.ones(len(records), dtype=bool)
    is_first[records.row_and_next[1]] = False
    enters_late = is_first & (records.entry_or_zero > 0)
    if not (is_first & ~enters_late).any():
        raise InputError(f"Nobody was followed from time 0. Count time from entry. {_OR_HAZARDS}")
    if enters_late.any():
        late = records.people @ enters_late
        deaths = records.people @ (enters_late & records.event)
        said = (
            f"Left out, dead or alive: {late:,.0f} who entered after time 0, of whom {deaths:,.0f} "
            "died."
        )
        notes.append(_left_out(said, late, records, "entered late"))
    return is_first & ~enters_late


def _old_enough(
    frame: pd.DataFrame,
    name: str,
    records: Records,
    counts: Array,
    age: float,
    words: str,
    notes: list[Note],
) -> Array:
    ages = numbers(frame, name)
    remedy = "It must say how old each person would have been at the end, in the cohort's unit."
    refuse(frame[name], ~records.event & (ages + 1 < records.time), "is below the time", remedy)
    is_old_enough = snap(ages, np.array([age])) >= age
    if not (counts & is_old_enough & records.event & (records.time < age)).any():
        raise InputError(
            f"Nobody died before {words} among those whose {name!r} is at least that. {remedy}"
        )
    if (too_young := counts & ~is_old_enough).any():
        young, deaths = records.people @ too_young, records.people @ (too_young & records.event)
        said = (
            f"Left out, dead or alive: {young:,.0f} who were born under {words} before follow-up "
            f"ended, of whom {deaths:,.0f} died."
        )
        notes.append(_left_out(said, young, records, "born too recently"))
    return is_old_enough


def _lost_notes(
    sample: Sample, records: Records, is_lost: Array, counts: Array, words: str, *, has_ages: bool
) -> list[Note]:
    lost = records.people @ is_lost
    if not has_ages:
        raise InputError(
            f"{lost:,.0f} survivors were last seen before {words}. Dropping them, and not the dead "
            "who were born as recently, would inflate the risk. Name the column of how old each "
            "person would have been at the end of follow-up, dead or alive, with age_at_end= "
            f"(--age-at-end). {_OR_HAZARDS}"
        )
    if not sample.drop_missing:
        raise InputError(
            f"{lost:,.0f} people were lost to follow-up before {words}, so their outcome is not "
            f"known. Leave them out with drop_missing=True (--drop-missing). {_OR_HAZARDS}"
        )
    said = f"Left out: {lost:,.0f} who were lost before {words}, alive."
    notes = [_left_out(said, lost, records, "lost to follow-up")]
    if (share := lost / (records.people @ counts)) > _MOST_LOST:
        notes.append(
            caution(
                f"{share:.0%} were lost before {words}, and leaving them out inflates the risk.",
                advice=f"Use {mention.option('cox or parametric_hazards', '--model cox')}.",
            )
        )
    return notes


def _left_out(said: str, count: Any, records: Records, reason: str) -> Note:
    return LeftOut.of(said, Counted(count, records.head_count, {reason: count}))
