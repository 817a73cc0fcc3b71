"""Dates in the usual spellings."""

import datetime as dt
import re
import unicodedata

import pandas as pd

from obsrisk.errors import InputError, choose

_MONTHS = "january february march april may june july august september october november december"
_CLOCK = re.compile(
    r"(?:[t\s]|,\s)\s*(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)?\s*([ap]m)?\s*(?:z|utc|[+-]\d\d:?\d\d)?$"
)
_ORDERS = ("dmy", "mdy", "ymd")


def parse_dates(columns: pd.DataFrame, order: str | None) -> pd.DataFrame:
    """Columns of dates, all read in one order of day, month and year."""
    typed = {
        cell: name
        for name in columns
        if columns[name].dtype.kind != "M"
        for cell in columns[name].dropna().unique()
    }
    orders = [choose("date_order", order, _ORDERS)] if order else list(_ORDERS)
    readings = {o: {cell: _date(cell, o, order is not None) for cell in typed} for o in orders}
    possible = [o for o in orders if None not in readings[o].values()]
    if not possible:
        best = min(orders, key=lambda o: list(readings[o].values()).count(None))
        cell = next(cell for cell, date in readings[best].items() if date is None)
        raise InputError(
            f"Column {typed[cell]!r} holds {str(cell)!r}, which is not a date in the same order "
            "as the others. Write it as year-month-day, such as 2020-04-23."
        )
    # Two-digit years come last unless the user says otherwise or nothing else fits.
    possible = [o for o in possible if o != "ymd"] or possible
    chosen = readings[possible[0]]
    for cell in typed:
        if chosen[cell] != readings[possible[-1]][cell]:
            raise InputError(
                f"The dates are ambiguous: {cell!r} in column {typed[cell]!r} may have the day or "
                "the month first, and no date settles it. Give date_order='dmy' or 'mdy' "
                "(--date-order)."
            )
    return columns.apply(
        lambda column: pd.to_datetime(
            column if column.dtype.kind == "M" else column.astype(object).map(chosen)
        ).dt.tz_localize(None)
    )


def _date(cell: object, order: str, stated: bool) -> dt.datetime | None:
    if isinstance(cell, dt.date):
        return pd.Timestamp(cell).tz_localize(None).to_pydatetime()
    text = unicodedata.normalize("NFKC", str(cell)).strip().casefold().removesuffix(".0")
    if re.fullmatch(r"[2-6]\d{4}", text):  # a spreadsheet's day number, 1954 to 2091
        return dt.datetime(1899, 12, 30) + dt.timedelta(days=int(text))
    clock = dt.timedelta()
    if found := _CLOCK.search(text):
        hour = int(found[1]) % 12 + 12 * (found[4] == "pm") if found[4] else int(found[1])
        clock = dt.timedelta(hours=hour, minutes=int(found[2]), seconds=int(found[3] or 0))
        text = text[: found.start()]
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", " ", text)
    parts = re.findall(r"\d+|[^\W\d]+", re.sub("[年月日]", " ", text))
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and not (stated and order == "ymd" and len(parts[2]) < 4):
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    names = [i for i, m in enumerate(_MONTHS.split(), 1) if len(month) > 2 and m.startswith(month)]
    try:
        full = int(year) if len(year) == 4 else dt.datetime.strptime(year, "%y").year
        date = dt.datetime(full, names[0] if names else int(month), int(day)) + clock
    except (ValueError, OverflowError):
        return None
    return date if 1700 < full < 2250 else None
