"""Periods before the survey, and the time that adults lived in each age group within them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.errors import InputError

Years = Sequence[int]
AGE_GROUPS = 7  # of five years, from 15-19 to 45-49
_FIRST_MONTH_OF_AGE = 15 * 12
_MONTHS_IN_GROUP = 5 * 12


class Period(NamedTuple):
    """Months before the interview at which a period ends, and at which it starts."""

    recent: int
    oldest: int

    def __str__(self) -> str:
        return f"{self.recent // 12} to {self.oldest // 12 - 1} years before the survey"

    def months(self, interview: Any) -> tuple[Any, Any]:
        """The period's first and last century month for adults, less the month of the interview."""
        return interview - self.oldest, interview - self.recent - 1


def period_of(years: Years) -> Period:
    whole = isinstance(years, Sequence) and all(isinstance(y, int | np.integer) for y in years)
    if not (whole and len(years) == 2 and 0 <= years[0] <= years[1] < 40):
        raise InputError(
            f"years is the first and last whole year before the survey, as (0, 4), not {years!r}."
        )
    return Period(recent=12 * years[0], oldest=12 * (years[1] + 1))


def age_group(months_of_age: Array) -> Array:
    """0 for ages 15-19 and 6 for 45-49. Other ages fall below and above those."""
    return (months_of_age - _FIRST_MONTH_OF_AGE) // _MONTHS_IN_GROUP


def in_age_groups(months_of_age: Array) -> Array:
    """A row for each person, which marks their age group, if it is one of the seven."""
    return age_group(months_of_age)[:, None] == np.arange(AGE_GROUPS)


def months_lived(born: Array, first: Array, last: Array) -> Array:
    """Each one's months in each age group, from the start of ``first`` to the end of ``last``."""
    # Single precision holds whole months exactly, in half the memory.
    edges = _FIRST_MONTH_OF_AGE + _MONTHS_IN_GROUP * np.arange(AGE_GROUPS + 1, dtype=np.float32)
    youngest = (first - born)[:, None].astype(np.float32)
    oldest = (last + 1 - born)[:, None].astype(np.float32)
    return np.diff(np.minimum(np.maximum(edges, youngest), oldest), axis=1)
