"""One date in the usual spellings, taken apart."""

import datetime as dt
import re
import unicodedata
from functools import cache
from typing import NamedTuple

import numpy as np

ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = {
    "gregorian": (
        "january janvier enero janeiro",
        "february fevrier febrero fevereiro",
        "march mars marzo marco",
        "april avril abril",
        "may mai mayo maio",
        "june juin junio junho",
        "july juillet julio julho",
        "august aout agosto",
        "september septembre septiembre setiembre setembro",
        "october octobre octubre outubro",
        "november novembre noviembre novembro",
        "december decembre diciembre dezembro",
    ),
    "ethiopian": (
        "meskerem maskaram መስከረም",
        "tikimt tikimit tekemt tekimt tiqimt ጥቅምት",
        "hidar hedar ኅዳር ህዳር ሕዳር",
        "tahsas tahesas tahisas ታኅሣሥ ታህሳስ ታኅሳስ",
        "tir ter tirr ጥር",
        "yekatit yakatit የካቲት",
        "megabit magabit መጋቢት",
        "miyazya miazia miyazia ሚያዝያ ሚያዚያ",
        "ginbot genbot ግንቦት",
        "sene senie ሰኔ",
        "hamle hamlie ሐምሌ ሀምሌ",
        "nehase nehasse nahase ነሐሴ ነሀሴ",
        "pagume pagumen puagme ጳጉሜ ጳጉሜን",
    ),
}
_WEEKDAYS = r"mon|tue|wed|thu|fri|sat|sun|lun|mar|mer|jeu|ven|sam|dim|mie|jue|vie|sab|dom"
_WEEKDAYS += r"|seg|ter|qua|qui|sex"
_ORDINAL_OR_FILLER = re.compile(
    r"(?<=\d)(st|nd|rd|th|er|ro|o|°)(?![a-z])|\b(of|de|del|le|el|feira|at|a|as|las?)\b|[年月日]"
)
_CLOCK = re.compile(
    r"(?:[t\s]|,\s|(?<=\d{4}):)\s*(?P<hour>\d{1,2})[:h](?P<minute>\d\d)"
    r"(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.? ?m\.?)?\s*"
    r"(?P<universal>z|utc|gmt)?"
    r"(?:(?P<sign>[+-])(?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>\d\d))?)?$"
)
_DAY_NUMBER = re.compile(r"[2-6]\d{4}(\.\d+)?")  # a spreadsheet's, from 1954 to 2091
_SPREADSHEET_ORIGIN = dt.datetime(1899, 12, 30)
_YEARS_AHEAD = 5  # a planned visit may lie ahead, and any later two-digit year is of the past


class Written(NamedTuple):
    """A date as it stands, before the order of its three parts is known."""

    parts: tuple[str, str, str]
    seconds: float = np.nan  # since midnight, if it has a clock time
    zone: float = np.nan  # seconds ahead of UTC, if it says

    @property
    def has_short_year(self) -> bool:
        return all(len(part) < 4 for part in self.parts if part.isdigit())

    def year_month_day(self, order: str, calendar: str) -> tuple[int, int, int] | None:
        """The date, if it is one. ``order`` decides only what the spelling leaves open."""
        first, second, third = self.parts
        if len(first) == 4 and first.isdigit():
            order = "ymd"
        elif not first.isdigit():
            order = "mdy"
        elif not second.isdigit() and (order != "ymd" or len(third) == 4):
            order = "dmy"
        year, month, day = (self.parts[order.index(letter)] for letter in "ymd")
        number = int(month) if month.isdigit() else month_number(month, calendar)
        if number is None or not (year.isdigit() and day.isdigit()) or len(year) not in (2, 4):
            return None
        full_year = int(year) if len(year) == 4 else _full_year(int(year))
        return (full_year, number, int(day)) if 1500 < full_year < 2250 else None


def take_apart(cell: object) -> Written | None:
    """None if the cell cannot be a date."""
    if isinstance(cell, dt.date):
        return _of_stored(cell)
    text = str(cell).strip()
    if is_day_number(text):
        seconds = round(float(text) * 86_400)
        return _of_stored(_SPREADSHEET_ORIGIN + dt.timedelta(seconds=seconds))
    text = _plain(text)
    seconds_of_day = zone = np.nan
    if clock := _CLOCK.search(text):
        seconds_of_day, zone = _seconds(clock), _zone(clock)
        if not 0 <= seconds_of_day <= 86_400:
            return None
        text = text[: clock.start()]
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(\.0)?$", r"\1-\2-\3", text)
    parts = re.findall(r"[0-9]+|[^\W0-9]+", _ORDINAL_OR_FILLER.sub(" ", text))
    if len(parts) == 4 and re.match(_WEEKDAYS, parts[0]):
        parts = parts[1:]
    if len(parts) != 3 or any(part.isdigit() and len(part) > 4 for part in parts):
        return None
    return Written((parts[0], parts[1], parts[2]), seconds_of_day, zone)


def is_day_number(cell: object) -> bool:
    return bool(_DAY_NUMBER.fullmatch(str(cell).strip()))


@cache
def month_number(name: str, calendar: str) -> int | None:
    """From a month's name or its first three letters or more, if they fit one month alone."""
    fitting = [
        number
        for number, names in enumerate(_MONTHS[calendar], start=1)
        if any(full == name or (len(name) > 2 and full.startswith(name)) for full in names.split())
    ]
    return fitting[0] if len(fitting) == 1 else None


def _of_stored(date: dt.date) -> Written:
    parts = (f"{date.year:04}", str(date.month), str(date.day))
    if not isinstance(date, dt.datetime):
        return Written(parts)
    seconds = 3600 * date.hour + 60 * date.minute + date.second + date.microsecond / 1e6
    offset = date.utcoffset()
    return Written(parts, seconds, np.nan if offset is None else offset.total_seconds())


def _plain(text: str) -> str:
    """The text in small letters, with ordinary digits and no accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.replace("−", "-")).casefold()
    unaccented = (letter for letter in letters if not unicodedata.combining(letter))
    return "".join(str(unicodedata.digit(letter, letter)) for letter in unaccented)


def _seconds(clock: re.Match[str]) -> float:
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    return 3600 * hour + 60 * minute + second if minute < 60 and second < 61 else np.nan


def _zone(clock: re.Match[str]) -> float:
    if not clock["sign"]:
        return 0 if clock["universal"] else np.nan
    ahead = 3600 * int(clock["zone_hours"]) + 60 * int(clock["zone_minutes"] or 0)
    return ahead if clock["sign"] == "+" else -ahead


def _full_year(last_digits: int) -> int:
    latest = dt.date.today().year + _YEARS_AHEAD
    return latest - (latest - last_digits) % 100
