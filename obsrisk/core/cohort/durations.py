"""The time between two dates, in calendar months and years."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.units import DAYS
from obsrisk.files.calendars import Calendar

SECONDS_PER_DAY = 86_400


@dataclass(frozen=True, eq=False)
class Dates:
    """A column of dates, some with clock times. Where one is missing, the rest is a stand-in."""

    calendar: Calendar
    is_known: Array
    month: Array  # 12 × year + month − 1
    day: Array  # of the month, from 1
    seconds: Array  # since midnight, or NaN if there is no clock time
    zone: Array  # seconds ahead of UTC, or NaN if none is given

    @cached_property
    def day_number(self) -> Array:
        return self.calendar.first_day(self.month) + self.day - 1

    @property
    def has_clock(self) -> Array:
        return self.is_known & ~np.isnan(self.seconds)

    def where(self, rows: Array, otherwise: Self) -> Self:
        """These dates in some rows, and the other column's in the rest."""
        names = [field.name for field in fields(self)[1:]]
        arrays = (np.where(rows, getattr(self, name), getattr(otherwise, name)) for name in names)
        return type(self)(self.calendar, *arrays)

    def anniversary(self, months: Array) -> Array:
        """The number of the same day so many months later, or of the last if that is shorter."""
        later = self.month + months
        day = np.minimum(self.day, self.calendar.month_length(later))
        return self.calendar.first_day(later) + day - 1


def time_between(began: Dates, ended: Dates, unit: str) -> Array:
    """The time between two dates in any unit, or NaN where a date is missing."""
    start, end = _instants(began, ended)
    if unit in ("month", "year"):
        time = calendar_months(began, ended) / (12 if unit == "year" else 1)
    else:
        time = (end - start) / round(SECONDS_PER_DAY * DAYS[unit])
    return np.where(began.is_known & ended.is_known, time, np.nan)


def calendar_months(began: Dates, ended: Dates) -> Array:
    """The months that are complete, and the share of the next that has passed.

    An anniversary lasts all day, so a birthday is a whole number at any hour.
    """
    start, end = _instants(began, ended)
    last_day = end // SECONDS_PER_DAY
    complete = ended.month - began.month + 1  # a change of zone may have crossed into a new month
    for _ in range(3):
        complete = complete - (began.anniversary(complete) > last_day)

    previous, following = began.anniversary(complete), began.anniversary(complete + 1)
    seconds_past = end - (previous * SECONDS_PER_DAY + start % SECONDS_PER_DAY)
    share = seconds_past / ((following - previous) * SECONDS_PER_DAY)
    is_anniversary = (last_day == previous) & (complete > 0)
    return complete + np.where(is_anniversary, 0, share)


def counted_in_days(began: Dates, ended: Dates) -> Array:
    """True where either date has no clock time, so that only whole days can be counted."""
    return ~(began.has_clock & ended.has_clock)


def _instants(began: Dates, ended: Dates) -> tuple[Array, Array]:
    """The start and the end in seconds, by the clock of the start's zone."""
    in_days = counted_in_days(began, ended)
    start_clock = np.where(in_days, 0, began.seconds)
    end_clock = np.where(in_days, 0, ended.seconds + np.nan_to_num(began.zone - ended.zone))
    start = began.day_number * SECONDS_PER_DAY + start_clock
    end = ended.day_number * SECONDS_PER_DAY + end_clock
    return start, end
