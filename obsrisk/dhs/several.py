"""Several surveys of one country: their names and calendars, and that none is there twice."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.dhs.century_months import is_plausible, month_text
from obsrisk.dhs.fieldwork import Fieldwork
from obsrisk.dhs.recode import Recode
from obsrisk.errors import InputError, listed
from obsrisk.notes import Assumption, Note

_MOST_IN_COMMON = 0.5  # the share of births that two surveys could have alike by chance


class OneSurvey(NamedTuple):
    """One of those in a file."""

    name: str
    recode: Recode
    place: int

    @property
    def fieldwork(self) -> Fieldwork:
        return self.recode.surveys[self.place]

    @property
    def has_birth(self) -> Array:
        """Which of the file's births are its own."""
        return self.recode.variable("births", "survey") == self.place


def survey_names(recodes: Sequence[Recode]) -> list[list[str]]:
    """Those of each file's surveys. A name that repeats is numbered."""
    seen: Counter[str] = Counter()

    def numbered(name: str) -> str:
        seen[name] += 1
        return name if seen[name] == 1 else f"{name} ({seen[name]})"

    return [[numbered(survey.name) for survey in recode.surveys] for recode in recodes]


def each_survey(recodes: Sequence[Recode]) -> list[OneSurvey]:
    return [
        OneSurvey(name, recode, place)
        for recode, names in zip(recodes, survey_names(recodes), strict=True)
        for place, name in enumerate(names)
    ]


def with_shifts(recodes: Sequence[Recode], shift: Any) -> list[Recode]:
    """With the user's months in place of a calendar's, for every survey or by a survey's name."""
    names = survey_names(recodes)
    every_name = [name for own in names for name in own]
    shifts = shift if isinstance(shift, Mapping) else dict.fromkeys(every_name, shift)
    if unknown := [name for name in shifts if name not in every_name]:
        raise InputError(f"shift names no survey in {listed(unknown)}. Use {listed(every_name)}.")
    shifted = []
    for recode, own in zip(recodes, names, strict=True):
        surveys = map(_shifted, recode.surveys, map(shifts.get, own))
        shifted.append(replace(recode, surveys=tuple(surveys)))
    return shifted


def _shifted(survey: Fieldwork, months: Any) -> Fieldwork:
    if months is None:
        return survey
    if not isinstance(months, Integral):
        raise InputError(f"shift is a whole number of months, such as 92, and not {months!r}.")
    change = int(months) - survey.shift
    return replace(
        survey, first=survey.first + change, last=survey.last + change, shift=int(months)
    )


def check_surveys(surveys: Sequence[OneSurvey], notes: list[Note]) -> None:
    countries = {survey.fieldwork.country for survey in surveys}
    if len(countries - {""}) > 1:
        raise InputError(
            f"The surveys are of different countries: {listed(one.name for one in surveys)}. Give "
            "those of one country at a time."
        )
    if len(surveys) > 1 and "" in countries:
        unknown = listed(one.name for one in surveys if not one.fieldwork.country)
        notes.append(
            Assumption(f"No country is recorded in {unknown}. All were taken to be one's.")
        )
    for survey in surveys:
        notes += _calendar_notes(survey)
    if len(surveys) > 1:
        _refuse_one_given_twice(surveys)


def _refuse_one_given_twice(surveys: Sequence[OneSurvey]) -> None:
    births = {survey.name: _hashes_of_births(survey) for survey in surveys}
    for one, other in combinations(surveys, 2):
        if _are_mostly_the_same(births[one.name], births[other.name]):
            raise InputError(
                f"{one.name} is given twice: two files have the same births, and they would count "
                "double. Give each survey once, as its women's file or else its births file."
            )


def _calendar_notes(survey: OneSurvey) -> list[Note]:
    fieldwork = survey.fieldwork
    if not (is_plausible(fieldwork.first) and is_plausible(fieldwork.last)):
        raise InputError(
            f"The interviews of {survey.name} would date from {month_text(fieldwork.first)}, which "
            "is implausible. Read it with its calendar= (--calendar), or, in Python, give the "
            "months to add to its dates with shift=."
        )
    if not fieldwork.shift and fieldwork.calendar == "gregorian":
        return []
    return [
        Assumption(
            f"The dates of {survey.name} were shifted by {fieldwork.shift:+} months, to Gregorian "
            f"ones: its interviews are from {fieldwork.dates}. In Python, shift= gives other "
            "months."
        )
    ]


def _are_mostly_the_same(first: Array, second: Array) -> bool:
    in_common = len(np.intersect1d(first, second, assume_unique=True))
    return in_common > _MOST_IN_COMMON * min(len(first), len(second))


def _hashes_of_births(survey: OneSurvey) -> Array:
    """A number for each birth, from its cluster, its date and its mother's dates."""
    key = "v001" if survey.recode.has("v001") else "v021"
    values = np.column_stack(survey.recode.variables("births", key, "v008", "v011", "b3"))
    rows = pd.DataFrame(values[survey.has_birth].astype(float))
    return np.unique(pd.util.hash_pandas_object(rows, index=False))


def with_their_surveys(notes_by_file: Mapping[str, Sequence[Note]]) -> list[Note]:
    """A note that does not hold for every file says whose it is."""
    counts = Counter(note for notes in notes_by_file.values() for note in set(notes))
    return [
        note
        if counts[note] == len(notes_by_file) or note.kind == "origin"
        else type(note)(f"{name}: {note}")
        for name, notes in notes_by_file.items()
        for note in notes
    ]
