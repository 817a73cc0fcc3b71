"""The Gregorian and Ethiopian calendars, as counts of days."""

from calendar import monthrange

import numpy as np

from obsrisk.errors import choose

_ETHIOPIAN_EPOCH = -716_367  # 1 Meskerem of year 1, in days since 1 January 1970


class Calendar:
    """Years of twelve months. Every method takes whole numbers or arrays of them."""

    name: str

    def first_day(self, months: np.ndarray) -> np.ndarray:
        """The day, counted from 1 January 1970, that opens month ``12 × year + month − 1``."""
        raise NotImplementedError

    def month_and_day(self, year: int, month: int, day: int) -> tuple[int, int] | None:
        """A written date as its count of months and its day, or None if there is no such date."""
        raise NotImplementedError

    def month_length(self, months: np.ndarray) -> np.ndarray:
        return self.first_day(months + 1) - self.first_day(months)


class Gregorian(Calendar):
    name = "gregorian"

    def first_day(self, months: np.ndarray) -> np.ndarray:
        since_1970 = np.asarray(months - 12 * 1970).astype("datetime64[M]")
        return since_1970.astype("datetime64[D]").astype(np.int64)

    def month_and_day(self, year: int, month: int, day: int) -> tuple[int, int] | None:
        exists = 1 <= month <= 12 and 1 <= day <= monthrange(year, month)[1]
        return (12 * year + month - 1, day) if exists else None


class Ethiopian(Calendar):
    """Twelve months of 30 days, then Pagume, of 5 days or of 6 in every fourth year.

    Pagume is counted as the end of the twelfth month, so that twelve months are a year.
    """

    name = "ethiopian"

    def first_day(self, months: np.ndarray) -> np.ndarray:
        year, earlier_months = np.divmod(months, 12)
        leap_days = year // 4
        return _ETHIOPIAN_EPOCH + 365 * (year - 1) + leap_days + 30 * earlier_months

    def month_and_day(self, year: int, month: int, day: int) -> tuple[int, int] | None:
        if month == 13:
            days_in_pagume = 6 if year % 4 == 3 else 5
            return (12 * year + 11, 30 + day) if 1 <= day <= days_in_pagume else None
        return (12 * year + month - 1, day) if 1 <= month <= 12 and 1 <= day <= 30 else None


def calendar_named(name: str) -> Calendar:
    calendars = {calendar.name: calendar for calendar in (Gregorian(), Ethiopian())}
    return calendars[choose("calendar", name, calendars)]
