"""Stata, SPSS and SAS files. Their dates are numbers that a display format marks as dates."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from obsrisk.errors import InputError, silenced
from obsrisk.files.reading.formats import format_of
from obsrisk.notes import Assumption, Note

_STATA_AND_SAS_ORIGIN = dt.datetime(1960, 1, 1)
_SPSS_ORIGIN = dt.datetime(1582, 10, 14)
_EARLIEST, _LATEST = dt.datetime(1678, 1, 1), dt.datetime(2262, 1, 1)  # that pandas can hold
_SECONDS_PER_DAY = 86_400

_SAS_MOMENT = r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|[BE]8601(DT|DN|DZ|DX|LX)"
_CELLS_PER_CHUNK = 20_000_000
_READERS = {
    "stata": "read_dta",
    "spss": "read_sav",
    "spss portable": "read_por",
    "sas": "read_sas7bdat",
    "sas transport": "read_xport",
}

_SAS_MOMENT += r"|IS8601(DT|DN|DZ)|NLDATM\w*|EURDFDT"
_SAS_DATE = r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|JULIAN|JULDAY"
_SAS_DATE += r"|WEEKDAT[EX]|WORDDAT[EX]|([BE]|IS)8601DA|NLDATE\w*|EURDF(DD|DE|MY|WDX|WKX)"
_SAS_CLOCK = r"TIME|TIMEAMPM|HHMM|MMSS|TOD|([BE]|IS)8601TM"


class DateFormat(NamedTuple):
    convert: Callable[[float], object]
    period: str = ""  # if it names a longer time than a day, of which the first day is taken


def date_format(program: str, display: str) -> DateFormat | None:
    """How to read numbers that "stata", "spss" or "sas" shows in this format, if as dates."""
    if program == "stata":
        return _stata_format(display)
    name = re.sub(r"\d*(\.\d*)?$", "", display.upper())
    return _spss_format(name) if program == "spss" else _sas_format(name)


def is_year_format(display: str) -> bool:
    """Stata's %ty holds the year itself, which is of more use as a number."""
    return bool(re.match("%-?ty", display))


def convert_dates(numbers: pd.Series, form: DateFormat) -> pd.Series:
    """Dates, moments or times of day. A number that is no possible date becomes missing."""

    def converted(number: float) -> object:
        try:
            return form.convert(number)
        except (OverflowError, ValueError):
            return None

    values = numbers.map({number: converted(number) for number in numbers.dropna().unique()})
    if values.dtype.kind == "m" and (values.dropna().dt.days == 0).all():
        return (pd.Timestamp(0) + values).dt.time  # all within a day, so times of day
    return values


def _stata_format(display: str) -> DateFormat | None:
    found = re.match(r"%-?(?:t([cCdwmqh])|d)(.*)", display)
    if not found:
        return None
    letter, details = found[1] or "d", found[2]
    if letter == "d":
        return DateFormat(lambda days: _day(_STATA_AND_SAS_ORIGIN, days))
    if letter == "w":
        return DateFormat(_stata_week, "week")
    if letter in "mqh":
        months, period = {"m": (1, "month"), "q": (3, "quarter"), "h": (6, "half-year")}[letter]
        return DateFormat(lambda count: _stata_month(int(count) * months), period)
    if re.fullmatch(r"(HH|Hh|hH|hh|MM|mm|SS|ss|\.s*|[:_]|[aA]\.?[mM]\.?)+", details):
        return DateFormat(lambda milliseconds: _clock_or_moment(milliseconds / 1000))
    return DateFormat(lambda milliseconds: _moment(_STATA_AND_SAS_ORIGIN, milliseconds / 1000))


def _spss_format(name: str) -> DateFormat | None:
    periods = {"WKYR": "week", "MOYR": "month", "QYR": "quarter"}
    if name in ("DATE", "ADATE", "EDATE", "JDATE", "SDATE", *periods):
        return DateFormat(
            lambda seconds: _day(_SPSS_ORIGIN, seconds / _SECONDS_PER_DAY), periods.get(name, "")
        )
    if name in ("DATETIME", "YMDHMS"):
        return DateFormat(lambda seconds: _moment(_SPSS_ORIGIN, seconds))
    return DateFormat(_duration) if name in ("TIME", "DTIME", "MTIME") else None


def _sas_format(name: str) -> DateFormat | None:
    if re.fullmatch(_SAS_MOMENT, name):
        return DateFormat(lambda seconds: _moment(_STATA_AND_SAS_ORIGIN, seconds))
    if re.fullmatch(_SAS_DATE, name):
        return DateFormat(lambda days: _day(_STATA_AND_SAS_ORIGIN, days))
    return DateFormat(_duration) if re.fullmatch(_SAS_CLOCK, name) else None


def _moment(origin: dt.datetime, seconds: float) -> dt.datetime:
    moment = origin + dt.timedelta(milliseconds=round(seconds * 1000))
    if not _EARLIEST <= moment < _LATEST:
        raise OverflowError
    return moment


def _day(origin: dt.datetime, days: float) -> dt.date:
    return _moment(origin, days * _SECONDS_PER_DAY).date()


def _duration(seconds: float) -> pd.Timedelta:
    return pd.to_timedelta(seconds, unit="s")


def _clock_or_moment(seconds: float) -> object:
    """Stata may show only the clock of a moment that has a date too."""
    is_clock = 0 <= seconds < _SECONDS_PER_DAY
    return _duration(seconds) if is_clock else _moment(_STATA_AND_SAS_ORIGIN, seconds)


def _stata_month(months: int) -> dt.date:
    years, month = divmod(months, 12)
    return dt.date(_STATA_AND_SAS_ORIGIN.year + years, month + 1, 1)


def _stata_week(weeks: float) -> dt.date:
    """Stata's years have 52 weeks, of which the first starts on 1 January."""
    years, week = divmod(int(weeks), 52)
    return dt.date(_STATA_AND_SAS_ORIGIN.year + years, 1, 1) + dt.timedelta(weeks=week)


class _WrongEncoding(InputError):
    """The file is sound, but its text is not in the encoding that it states."""


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        with silenced():
            yield
    except MemoryError:
        raise
    except Exception as error:  # both readers raise many kinds of error on a damaged file
        if isinstance(error, UnicodeError) or re.search("encoding|character set", str(error)):
            raise _WrongEncoding(
                f"The text in {path.name} cannot be decoded ({error}). Name its code page with "
                "encoding= (--encoding), such as 'cp1252'."
            ) from None
        raise InputError(
            f"{path.name} is damaged or cut off ({error}). Download or save it again."
        ) from None


def _read(path: Path, **options: Any) -> tuple[pd.DataFrame, Any]:
    """Dates stay numbers, since pyreadstat knows only some of their formats."""
    import pyreadstat

    reader = getattr(pyreadstat, _READERS[format_of(path)])
    with _readable(path):
        return reader(str(path), disable_datetime_conversion=True, **options)


def read_whole(path: Path, encoding: str | None, notes: list[Note]) -> tuple[pd.DataFrame, Any]:
    """Every column as it is stored, with the codes for missing values, and its description."""
    kind = format_of(path)
    if kind == "spss portable":
        return _read(path)
    options = {} if kind == "sas transport" else {"user_missing": True}
    try:
        return _read(path, encoding=encoding, **options)
    except _WrongEncoding:
        if encoding:
            raise
    whole = _read(path, encoding="cp1252", **options)
    notes.append(
        Assumption(
            advice=(
                "The file's text is not in the encoding that it states, and was read as cp1252. If "
                "labels look wrong, name its code page with encoding= (--encoding)."
            )
        )
    )
    return whole


def describe(
    path: Path, encoding: str | None
) -> tuple[list[str], dict[str, dict[Any, str]], dict[str, str]]:
    """Column names, value labels and variable labels, without reading the rows."""
    meta = _read(path, metadataonly=True, encoding=encoding)[1]
    return meta.column_names, meta.variable_value_labels, meta.column_names_to_labels


def chunks(
    path: Path, columns: Sequence[str], width: int, encoding: str | None
) -> Iterator[pd.DataFrame]:
    """Some columns as codes, a block of rows at a time. ``width`` counts the file's columns."""
    if format_of(path) == "spss":
        size, offset = max(1, 2 * _CELLS_PER_CHUNK // len(columns)), 0
        while True:
            rows = {"row_offset": offset, "row_limit": size}
            block = _read(path, usecols=list(columns), encoding=encoding, **rows)[0]
            if len(block):
                yield block
            if len(block) < size:
                return
            offset += size
    # pandas reads Stata files several times faster than pyreadstat.
    with pd.read_stata(
        path,
        columns=list(columns),
        convert_categoricals=False,
        convert_dates=False,
        chunksize=max(1, 5 * _CELLS_PER_CHUNK // width),
    ) as reader:
        while True:
            with _readable(path):
                block = next(reader, None)
            if block is None:
                return
            yield block


def labelled(codes: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """Codes as categories in code order. Codes that share a label stay apart."""
    values = sorted(codes.dropna().unique())
    names = [str(labels.get(v, v if isinstance(v, str) else f"{v:.15g}")).strip() for v in values]
    repeats = Counter(names)
    names = [
        f"{name} ({value if isinstance(value, str) else int(value)})" if repeats[name] > 1 else name
        for name, value in zip(names, values, strict=True)
    ]
    positions = pd.Index(values).get_indexer(codes)
    return pd.Series(pd.Categorical.from_codes(positions, names), index=codes.index)
