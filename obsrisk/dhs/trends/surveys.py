"""Several surveys of one country: their names, their calendars and their common regions.

Each survey numbers its regions in its own way, so labels decide.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.areas.geography.names import UNDECIDED, Regions, by_key, key_of, suggestion_for
from obsrisk.core.arrays import Array
from obsrisk.dhs.recode.birth_groups import BIRTH_GROUPS
from obsrisk.dhs.recode.fieldwork import Fieldwork, is_plausible, month_text
from obsrisk.dhs.recode.recode import Recode
from obsrisk.errors import InputError, listed
from obsrisk.notes import Assumption, Harm, Note, caution

_MOST_NAMED = 30

InSurveys = dict[str, dict[str, str]]  # by survey, its regions under their keys
_MOST_IN_COMMON = 0.5  # the share of births that two surveys could have alike by chance


def in_common_regions(
    recodes: Sequence[Recode],
    by: str,
    regions: Regions,
    notes: list[Note],
) -> list[Recode]:
    """The recodes with ``by`` mapped to common regions, and spelt as in the latest survey."""
    if recodes[0].naming.key_of(by) in BIRTH_GROUPS:  # which are ours, and alike in every survey
        return list(recodes)
    in_surveys: InSurveys = {}
    latest_first = sorted(
        zip(recodes, survey_names(recodes), strict=True), key=lambda pair: -pair[0].surveys[-1].last
    )
    for recode, own_names in latest_first:
        table = _table_of(recode, by)
        labels, survey = recode.labelled(table, by), recode.variable(table, "survey")
        for place, name in reversed(list(enumerate(own_names))):
            present = labels[survey == place].cat.remove_unused_categories().cat.categories
            unmapped = [label for label in present if not regions.has(label)]
            by_key(unmapped, name)  # only to refuse two spellings of one name
            mapped = filter(None, map(regions.region_of, present))
            in_surveys[name] = {key_of(region): region for region in mapped}
            notes += regions.notes(present, name)

    spelt: dict[str, str] = {}
    for own in in_surveys.values():
        spelt |= {key: region for key, region in own.items() if key not in spelt}
    if not spelt:
        raise InputError(f"No {by} is left: the mapping leaves them all out.")
    notes += _unless_changed(by, in_surveys, spelt, regions)
    return [_relabelled(recode, by, regions, spelt) for recode in recodes]


def _table_of(recode: Recode, by: str) -> str:
    return "women" if recode.describes("women", by) else "births"


def _relabelled(recode: Recode, by: str, regions: Regions, spelt: dict[str, str]) -> Recode:
    table, key = _table_of(recode, by), recode.naming.key_of(by)
    labels = recode.labelled(table, by)
    code_of = {key: code for code, key in enumerate(spelt)}
    codes = [code_of.get(key_of(regions.region_of(one)), np.nan) for one in labels.cat.categories]
    column = np.array([*codes, np.nan])[labels.cat.codes]  # the code of a missing label is -1
    return replace(
        recode,
        tables={**recode.tables, table: recode.tables[table].assign(**{key: column})},
        labels={**recode.labels, key: dict(enumerate(spelt.values()))},
    )


def _unless_changed(
    by: str, in_surveys: InSurveys, spelt: dict[str, str], regions: Regions
) -> list[Note]:
    """Refuse a region that some survey lacks, unless the user has said that it is so."""
    in_some = [key for key in spelt if not all(key in own for own in in_surveys.values())]
    if changed := [key for key in in_some if not regions.keeps(spelt[key])]:
        raise _changed(by, in_surveys, spelt, changed, regions)
    notes: list[Note] = []
    if in_some:
        names = listed(spelt[key] for key in in_some)
        notes.append(Assumption(f"Only some surveys have {names}."))
    if len(in_surveys) > 1 and all(key.isdigit() for key in spelt) and not regions.lines:
        notes.append(
            caution(
                f"{mention.column(by, str(by))} has only numbers for labels, and a number may "
                "mean another place in each survey.",
                advice="Use files with value labels, or check that the codes agree.",
                harm=Harm.MEANING,
            )
        )
    return notes


def _changed(
    by: str, in_surveys: InSurveys, spelt: dict[str, str], changed: list[str], regions: Regions
) -> InputError:
    """Each survey's leftovers are matched to those of the survey with the fewest regions."""
    coarsest = min(in_surveys.values(), key=len)
    suggested = {}
    for own in in_surveys.values():
        lacking = [region for key, region in coarsest.items() if key not in own]
        for key in (key for key in own if key in changed and key not in coarsest):
            suggestion = suggestion_for(spelt[key], lacking)
            if suggestion == UNDECIDED:
                suggestion = suggestion_for(spelt[key], list(coarsest.values()))
            suggested[spelt[key]] = suggestion
    for region in (spelt[key] for key in changed if key in coarsest):
        if key_of(region) not in map(key_of, suggested.values()):
            suggested[region] = UNDECIDED
    leftovers = "; ".join(
        f"{name} has {listed([own[key] for key in own if key in changed], _MOST_NAMED) or 'none'}"
        for name, own in in_surveys.items()
    )
    return InputError(
        f"The surveys differ in {by!r}. Of the labels that some lack, {leftovers}. If a region was "
        "divided, join its parts again, since even the part that kept its name is another place. "
        f"If a survey left one out, map it to itself. {regions.with_suggestions(suggested)}"
    )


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
    """The names of each file's surveys. A name that repeats is numbered."""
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
    """The recodes with the user's shift of months, for every survey or by a survey's name."""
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
            Assumption(advice=f"No country is recorded in {unknown}. All were taken to be one's.")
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
            f"ones: its interviews are from {fieldwork.dates}.",
            advice="Give other months with shift=.",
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
        note if counts[note] == len(notes_by_file) or note.kind == "origin" else note.said_of(name)
        for name, notes in notes_by_file.items()
        for note in notes
    ]
