"""Numbers, gestations, birth weights and Apgar scores, as people type them."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from obsrisk.files.reading.cells import NUMBER, as_number

# Where each standard band but the lowest starts.
BANDS = {"gestation": (28, 32, 37), "birth weight": (1000, 1500, 2500), "apgar": (4, 7)}
WEEKS, GRAMS, APGAR = (12, 50), (200, 7000), (0, 10)  # what is possible

_DAYS_OF_MOST_BIRTHS = (150, 320)
_HEAVIEST_USUAL_KILOS = 4.5
_WEEK = r"(?:w|wks?|weeks?|sa|sem|semaines?|semanas?)\.?"
_DAY = r"(?:d|days?|j|jours?|d[ií]as?)\.?"
_OF_WEEKS = rf"(?:{_WEEK}|/ ?40|/ ?52)"
_WEEKS_ALONE = re.compile(rf"(\d+(?:[.,]\d+)?) ?({_OF_WEEKS})?")
_DAYS_ALONE = re.compile(rf"(\d+) ?{_DAY}")
_WEEKS_AND_DAYS = re.compile(
    rf"(\d+)(?: ?{_OF_WEEKS}? ?\+ ?| ?{_WEEK},? ?(?:and |& )?| (?=\d/7))"
    rf"(\d+) ?(?:{_DAY}|/7)? ?{_OF_WEEKS}?"
)
_GRAMS_IN = {"g": 1, "kg": 1000, "lb": 453.59237}
_WEIGHT = re.compile(
    r"(?P<number>[\d.,' ]+?) ?(?:(?P<kg>kgs?|kilo(?:gram(?:me)?)?s?)|(?P<lb>lbs?)"
    r"|(?P<g>g|grs?|gms?|gram(?:me|o|a)?s?))?\.?"
)
_KILOS_AND_GRAMS = re.compile(r"(\d) ?kg ?(\d{3}) ?g?")
_POUNDS_AND_OUNCES = re.compile(r"(\d+) ?lbs?,? ?(\d|1[0-5]) ?oz")
_APGAR = re.compile(r"(\d+)(?:[.,]0+)? ?(?:(?:/|out of|sur) ?10)?")


class Unreadable(ValueError):
    """A cell has no value that can be used. The message is its query."""


class Question(NamedTuple):
    """What must be asked before a column can be read."""

    words: str
    meanwhile: str  # one of the answers, under which its other faults can be found


def _plain(text: str) -> str:
    return " ".join(text.casefold().replace("−", "-").split())


def readings_of(text: str) -> dict[str, float]:
    """The number under each decimal mark that fits."""
    found = {mark: as_number(text, mark) for mark in NUMBER if NUMBER[mark].fullmatch(text)}
    return {mark: number for mark, number in found.items() if math.isfinite(number)}


def mark_shown(texts: Iterable[str]) -> str | None:
    """The decimal mark of a column, if its cells show one and not the other."""
    marks = {mark for text in texts if len(found := readings_of(text)) == 1 for mark in found}
    return marks.pop() if len(marks) == 1 else None


def number_in(text: str, mark: str | None = None) -> float:
    """The ``mark`` settles only a cell that has two readings, such as 1,234."""
    found = readings_of(_plain(text))
    if not found:
        raise Unreadable("is not a number")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if mark is None and "," in text:
        raise Unreadable("may have a thousands separator or a decimal comma")
    return found[mark or "."]


def within(value: float, bounds: tuple[float, float], unit: str = "") -> float:
    low, high = bounds
    if not low <= value <= high:
        raise Unreadable(f"is impossible: it should be from {low:g} to {high:g} {unit}".strip())
    return value


# Gestation


def bare_numbers(texts: Sequence[str]) -> list[float]:
    """Of the cells that are a number and nothing else."""
    readings = {text: readings_of(text) for text in set(texts)}
    numbers = {text: next(iter(found.values())) for text, found in readings.items() if found}
    return [numbers[text] for text in texts if text in numbers]


def _fractions_of_weeks(texts: Iterable[str]) -> set[str]:
    """The digits after the decimal mark, in the cells that could be a gestation."""
    fractions = set()
    for match in filter(None, (_WEEKS_ALONE.fullmatch(_plain(text)) for text in set(texts))):
        weeks, _, digits = match[1].replace(",", ".").partition(".")
        if WEEKS[0] <= int(weeks) <= WEEKS[1]:
            fractions.add(digits.rstrip("0"))
    return fractions - {""}


def has_decimal_weeks(texts: Iterable[str]) -> bool:
    """Whether some cell, such as 38.7, cannot be weeks and days."""
    return any(len(digits) > 1 or int(digits) > 6 for digits in _fractions_of_weeks(texts))


def question_of_gestation(texts: Sequence[str]) -> Question | None:
    numbers, (low, high) = bare_numbers(texts), _DAYS_OF_MOST_BIRTHS
    if sum(low <= number <= high for number in numbers) > len(texts) / 2:
        return Question("seems to be in days. If it is, write 'days'", "days")
    if _fractions_of_weeks(texts) and not has_decimal_weeks(texts):
        readings = "has decimals, and 38.4 may mean 38+4 or 38.4 weeks"
        return Question(f"{readings}. Write 'weeks.days' or 'decimal weeks'", "weeks.days")
    return None


def gestation_in(text: str, written_as: str) -> tuple[int, float]:
    """The completed weeks, which are never rounded up, and the days over, which may be blank."""
    text, days = _plain(text), math.nan
    if match := _WEEKS_AND_DAYS.fullmatch(text):
        weeks, days = int(match[1]), int(match[2])
    elif match := _DAYS_ALONE.fullmatch(
        f"{text}d" if written_as == "days" and text.isdigit() else text
    ):
        weeks, days = divmod(int(match[1]), 7)
    elif match := _WEEKS_ALONE.fullmatch(text):
        whole, _, digits = match[1].replace(",", ".").partition(".")
        weeks = int(whole)
        if digits or (written_as and not match[2]):  # among decimals, a bare 38 is 38.0
            days = _days_over(digits.rstrip("0") or "0", written_as)
    else:
        raise Unreadable("is not a gestation such as 38 or 38+4")
    if days > 6:
        raise Unreadable("has more than 6 days beyond its weeks")
    within(weeks, WEEKS, "weeks")
    return weeks, days


def _days_over(digits: str, written_as: str) -> int:
    if written_as == "decimal weeks":
        return min(round(7 * float(f"0.{digits}")), 6)
    if written_as != "weeks.days" and digits != "0":
        raise Unreadable("may be weeks and days, or decimal weeks")
    return int(digits) if len(digits) == 1 else 7


# Weight and Apgar's score


def question_of_weight(texts: Sequence[str]) -> Question | None:
    small = [number for number in bare_numbers(texts) if number < 20]
    if len(small) > len(texts) / 2 and np.median(small) > _HEAVIEST_USUAL_KILOS:
        return Question("is heavy for kilograms, and may be in pounds. Write 'lb' or 'kg'", "lb")
    return None


def grams_in(text: str, written_as: str) -> float:
    """With no unit, a number is kilograms or grams, of which at most one is possible."""
    text = _plain(text)
    if match := _KILOS_AND_GRAMS.fullmatch(text):
        readings = [1000.0 * int(match[1]) + int(match[2])]
    elif match := _POUNDS_AND_OUNCES.fullmatch(text):
        readings = [_GRAMS_IN["lb"] * (int(match[1]) + int(match[2]) / 16)]
    elif (match := _WEIGHT.fullmatch(text)) and (numbers := readings_of(match["number"])):
        named = [unit for unit in _GRAMS_IN if match[unit]]
        units = named or ([written_as] if written_as else ["g", "kg"])
        readings = [number * _GRAMS_IN[unit] for number in numbers.values() for unit in units]
    else:
        raise Unreadable("is not a weight such as 2500 or 2.5 kg")
    for grams in readings:
        with suppress(Unreadable):
            return within(round(grams, 6), GRAMS)
    return within(readings[0], GRAMS, "g")


def apgar_in(text: str) -> float:
    if match := _APGAR.fullmatch(_plain(text)):
        return within(int(match[1]), APGAR)
    if re.match(r"\d{4}-\d\d-\d\d", text):
        raise Unreadable("is a date, which a spreadsheet may have made of a score such as 7/10")
    raise Unreadable("is not one Apgar score such as 7 or 7/10")


def band_names(starts: Sequence[float], *, are_whole: bool) -> list[str]:
    """Such as "<28", "28-31" and "32+", from the lowest."""
    is_whole = are_whole and all(start % 1 == 0 for start in starts)
    middle = [
        f"{low:g}-{high - 1:g}" if is_whole else f"{low:g} to <{high:g}"
        for low, high in pairwise(starts)
    ]
    return [f"<{starts[0]:g}", *middle, f"{starts[-1]:g}+"]
