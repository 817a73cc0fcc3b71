"""Dates as century month codes, 12 × (year − 1900) + month, in each calendar that surveys use."""

from typing import Any, Literal, get_args

from obsrisk.errors import choose

# The months to add for the Gregorian code. That is right to within a month.

SurveyCalendar = Literal["gregorian", "ethiopian", "nepali", "afghan"]

_TO_GREGORIAN = {"gregorian": 0, "ethiopian": 92, "nepali": -681, "afghan": 255}
_NEPALI_WITH_TWO_DIGITS = 519  # the survey of 1996 wrote the year 2052 as 52
_OF_COUNTRY = {"ET": "ethiopian", "NP": "nepali", "AF": "afghan"}
_BEFORE_ANY_SURVEY, _AFTER_ANY_SURVEY = 841, 1740  # 1970 and 2045, in Gregorian codes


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
