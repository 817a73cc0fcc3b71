"""The surveys in a file, and when each was done.

Dates are century month codes, 12 × (year − 1900) + month, in each calendar that surveys use.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.dhs.recode.phases import Phase
from obsrisk.errors import choose, listed
from obsrisk.notes import Assumption, Harm, Note, caution

# The months to add for the Gregorian code. That is right to within a month.

SurveyCalendar = Literal["gregorian", "ethiopian", "nepali", "afghan"]

_TO_GREGORIAN = {"gregorian": 0, "ethiopian": 92, "nepali": -681, "afghan": 255}
_NEPALI_WITH_TWO_DIGITS = 519  # the survey of 1996 wrote the year 2052 as 52
_OF_COUNTRY = {"ET": "ethiopian", "NP": "nepali", "AF": "afghan"}
_BEFORE_ANY_SURVEY, _AFTER_ANY_SURVEY = 841, 1740  # 1970 and 2045, in Gregorian codes
_LONGEST_PAUSE = 12  # months with no interview; after a longer one, it is another survey
FIELDWORK = "fieldwork"  # the topic of the note on when the interviews were
_LONGEST_STAY = 6  # months from a cluster's first interview to its last


def calendar_named(name: str) -> SurveyCalendar:
    return choose("calendar", name, get_args(SurveyCalendar))


def usual_calendar(country: str, interview: int) -> str:
    """The country's own, unless the date of an interview shows otherwise."""
    if interview > _AFTER_ANY_SURVEY:  # only Nepal's calendar is so far ahead
        return "nepali"
    if country == "NP" and interview >= _BEFORE_ANY_SURVEY:  # somebody has converted the dates
        return "gregorian"
    return _OF_COUNTRY.get(country, "gregorian")


def months_to_gregorian(calendar: str, interview: int) -> int:
    if calendar == "nepali" and interview < _BEFORE_ANY_SURVEY:
        return _NEPALI_WITH_TWO_DIGITS
    return _TO_GREGORIAN[calendar]


def is_plausible(interview: int) -> bool:
    """Whether a survey could have been made in this Gregorian month."""
    return _BEFORE_ANY_SURVEY <= interview <= _AFTER_ANY_SURVEY


def january_of(year: Any) -> Any:
    return 12 * (year - 1900) + 1


def year_of(code: float) -> int:
    return 1900 + (int(code) - 1) // 12


def month_text(code: float) -> str:
    """1386 is "2015-06"."""
    return f"{year_of(code)}-{(int(code) - 1) % 12 + 1:02}"


@dataclass(frozen=True)
class Fieldwork:
    """One survey. ``first`` and ``last`` are its interviews' Gregorian century months."""

    code: str  # v000, such as "GH8", or empty
    phase: Phase
    calendar: str
    first: int
    last: int
    shift: int  # the months that were added to the file's dates, to make them Gregorian

    @property
    def country(self) -> str:
        return self.code[:2]

    @property
    def name(self) -> str:
        return f"{self.code or 'survey'} {year_of(self.first)}"

    @property
    def dates(self) -> str:
        return f"{month_text(self.first)} to {month_text(self.last)}"


def find_surveys(
    women: pd.DataFrame,
    codes: Mapping[Any, str],
    phase_of: Callable[[str, Array], Phase],
    calendar: str | None,
) -> tuple[Fieldwork, ...]:
    """Give the women the column ``survey``: each one's place among the surveys returned.

    ``codes`` are v000's labels. ``phase_of`` takes a survey's code and the marks of its women.
    """
    surveys: list[Fieldwork] = []
    interview = women["v008"].to_numpy()
    place = np.zeros(len(women), dtype=np.int16)
    for code, of_code in _women_by_code(women, codes):
        for first, last in _spells_of_interviews(interview[of_code]):
            rows = of_code & (first <= interview) & (interview <= last)
            place[rows] = len(surveys)
            own = calendar or usual_calendar(code[:2], first)
            shift = months_to_gregorian(own, first)
            phase = phase_of(code, rows)
            surveys.append(Fieldwork(code, phase, own, first + shift, last + shift, shift))
    women["survey"] = place
    return tuple(surveys)


def _women_by_code(women: pd.DataFrame, labels: Mapping[Any, str]) -> Iterator[tuple[str, Array]]:
    stored = women["v000"].fillna(-1) if "v000" in women else pd.Series(-1, index=women.index)
    texts = {v: "" if v == -1 else str(labels.get(v, f"{v:g}")) for v in stored.unique()}
    codes = {value: text.strip().upper() for value, text in texts.items()}
    for code in sorted(set(codes.values())):
        yield code, stored.isin([value for value in codes if codes[value] == code]).to_numpy()


def _spells_of_interviews(interview: Array) -> list[tuple[int, int]]:
    months = np.unique(interview)
    spells = np.split(months, np.flatnonzero(np.diff(months) > _LONGEST_PAUSE + 1) + 1)
    return [(int(np.floor(spell[0])), int(np.ceil(spell[-1]))) for spell in spells]


def fieldwork_notes(surveys: Sequence[Fieldwork], women: pd.DataFrame) -> list[Note]:
    """The notes on the surveys that a file holds, and on when their clusters were interviewed."""
    notes: list[Note] = []
    if len(surveys) > 1:
        each = "; ".join(f"{survey.code or 'one'}, {survey.dates}" for survey in surveys)
        notes.append(
            Assumption(
                f"The file pools {len(surveys)} surveys ({each}). Their clusters and strata are "
                "kept apart. Weights are as given, so each survey counts by the size of its "
                "sample and not of its population.",
                advice="by='survey' (--by survey) separates them.",
            )
        )
    else:
        (survey,) = surveys
        which = f"The survey is {survey.code}, with" if survey.code else "The survey has"
        said = f"{which} interviews from {survey.dates}."
        notes.append(
            Assumption(mention.words(said, f"Interviews ran from {survey.dates}."), topic=FIELDWORK)
        )
    if others := sorted({survey.calendar.capitalize() for survey in surveys} - {"Gregorian"}):
        notes.append(
            Assumption(
                f"The file's dates were taken to be in the {' and '.join(others)} calendar, and "
                "are shown as Gregorian, to within a month. Only rates by calendar period depend "
                "on this.",
                advice="Name another with calendar= (--calendar).",
            )
        )
    interviews = women.groupby("cluster")["v008"]
    if (interviews.max() - interviews.min() > _LONGEST_STAY).mean() > 0.5:
        notes.append(
            caution(
                f"In most clusters, interviews are over {_LONGEST_STAY} months apart, so clusters "
                "of different surveys may have been merged.",
                advice=(
                    f"If {listed(survey.name for survey in surveys)} pools surveys that follow "
                    "on each other, give each survey its own v000."
                ),
                harm=Harm.INTERVAL,
            )
        )
    return notes
