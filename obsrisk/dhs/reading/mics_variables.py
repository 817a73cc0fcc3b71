"""MICS's variables as DHS's. Codes are read and not labels, which come in several languages."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.dhs.reading.reshaping import codes_of
from obsrisk.dhs.recode.variables import between
from obsrisk.errors import InputError, listed
from obsrisk.notes import Assumption, Note

# Each variable of a woman, by its names in MICS with the latest first.
OF_WOMEN = {
    "v005": ("wmweight",),
    "v008": ("WDOI", "cmcdoiw"),
    "v011": ("WDOB",),
    "v001": ("HH1",),
    "v021": ("psu",),
    "v023": ("stratum",),
    "v024": ("HH7",),
    "v025": ("HH6",),
    "v106": ("welevel",),
    "v190": ("windex5",),
}
GROUPS = OF_WOMEN.keys() - {"v005", "v008", "v011"}


class _Roster(NamedTuple):
    """The names in mm.sav."""

    sex: str
    alive: str
    born: str
    died: str
    while_pregnant: str
    in_childbirth: str
    within_two_months: str


_ROSTER_OF_MICS_6 = _Roster("MM15", "MM16", "MM17C", "MM18C", "MM22", "MM23", "MM24")
_EARLIER_ROSTER = _Roster("MM5", "MM6", "MM7C", "MM8C", "MM10", "MM11", "MM12")
_DAYS_AFTER_DELIVERY, _VIOLENCE, _ACCIDENT = "MM25", "MM26", "MM27"
READ = {
    *(name.upper() for names in OF_WOMEN.values() for name in names),
    *("WM17", "WM7", "BH3", "BH4C", "BH4F", "CCDOB", "BH5", "BH9C", "BH9F", "BH9U", "BH9N"),
    *(*_ROSTER_OF_MICS_6, *_EARLIER_ROSTER, _DAYS_AFTER_DELIVERY, _VIOLENCE, _ACCIDENT),
}
# For messages.
NAMES = {code: names[0] for code, names in OF_WOMEN.items()} | {
    "b3": "BH4C (bh.sav)",
    "b4": "BH3",
    "b5": "BH5",
    "b6": "BH9U and BH9N",
    "b7": "BH9C",
    "mm1": "siblings' sex",
    "mm2": "siblings' survival",
    "mm4": "siblings' dates of birth (mm.sav)",
    "mm8": "siblings' dates of death",
    "mm9": "the timing of sisters' deaths",
    "mm16": "MM26 and MM27",
    "vcal": "a reproductive calendar",
}
_FLAGS = {"b10": "BH4F", "b13": "BH9F"}  # of imputed dates of birth and ages at death
_YES, _NO = 1, 2
_IMPUTED = 7  # as DHS flags an age at death
_DAYS, _MONTHS, _YEARS = 1, 2, 3
_LARGEST_NUMBER = 90  # of days, months or years; 97 to 99 are special


def births(rows: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """The rows of bh.sav."""
    table = _places(rows)
    table["b3"] = _codes(rows, "BH4C" if "BH4C" in rows else "CCDOB")
    table["b4"] = _codes(rows, "BH3")
    for flag, name in _FLAGS.items():
        if name in rows:
            table[flag] = _codes(rows, name)
    if "BH5" in rows:
        table["b5"] = _is_alive(rows, "BH5")
    unit, number = _codes(rows, "BH9U"), _codes(rows, "BH9N")
    is_known = between(unit, _DAYS, _YEARS) & between(number, 0, _LARGEST_NUMBER)
    if "BH9U" in rows and "BH9N" in rows:
        table["b6"] = np.where(is_known, 100 * unit + number, np.nan)

    if "BH9C" in rows:
        table["b7"] = _codes(rows, "BH9C")
    elif "b6" in table and "b5" in table:
        is_dead = table["b5"].to_numpy() == 0
        table["b7"] = np.where(is_dead, months_at_death(unit, number), np.nan)
        imputation = np.where(is_known, 0, _IMPUTED)
        table["b13"] = np.where(is_dead, imputation, np.nan)
        said = mention.words(
            "The file has no BH9C, so months at death are from BH9U and BH9N.",
            "Months at death were worked out from the reported unit and number.",
        )
        if imputed := (is_dead & ~is_known).sum():
            said += (
                f" For {imputed:,} deaths one is missing, and they are put at 0, 1 or 24 months by "
                "their unit, as in MICS's program of 2006."
            )
        notes.append(Assumption(said))
    return table


def months_at_death(unit: Array, number: Array) -> Array:
    """Completed months. With no number: 0, 1 or 24 by the unit. With no unit: 0."""
    units = [unit == _DAYS, unit == _MONTHS, unit == _YEARS]
    stated = np.select(units, [np.floor(number * 12 / 365), number, 12 * number], default=0)
    imputed = np.select(units, [0, 1, 24], default=0)
    return np.where(between(number, 0, _LARGEST_NUMBER), stated, imputed)


def siblings(rows: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """The rows of mm.sav."""
    roster = _ROSTER_OF_MICS_6 if _ROSTER_OF_MICS_6.born in rows else _EARLIER_ROSTER
    table = _places(rows)
    table["mm1"] = _codes(rows, roster.sex)
    table["mm2"] = _is_alive(rows, roster.alive)
    table["mm4"] = _codes(rows, roster.born)
    table["mm8"] = _codes(rows, roster.died)

    pregnant, in_childbirth, soon_after = (_codes(rows, name) for name in roster[-3:])
    days = _codes(rows, _DAYS_AFTER_DELIVERY)
    timings = {
        2: pregnant == _YES,
        3: in_childbirth == _YES,
        5: (soon_after == _YES) & (days < 42),
        6: soon_after == _YES,
        1: (pregnant == _NO) | (soon_after == _NO),
    }
    table["mm9"] = np.select(list(timings.values()), list(timings), default=np.nan)

    if roster is _ROSTER_OF_MICS_6 and {_DAYS_AFTER_DELIVERY, _VIOLENCE, _ACCIDENT} <= set(rows):
        causes = [_codes(rows, _VIOLENCE) == _YES, _codes(rows, _ACCIDENT) == _YES]
        table["mm16"] = np.select(causes, [1, 2], default=0)
        if undated := ((table["mm9"] == 6) & ~between(days, 0, _LARGEST_NUMBER)).sum():
            notes.append(
                Assumption(
                    f"{undated:,} sisters who died within two months of a birth, on an unknown "
                    f"day{mention.words(' (MM25)')}, count as dying after 42 days."
                )
            )
    return table


def _places(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"woman": rows["woman"].to_numpy(np.int32), "record": rows.index})


def _codes(rows: pd.DataFrame, name: str) -> Array:
    return codes_of(rows[name]) if name in rows else np.full(len(rows), np.nan)


def _is_alive(rows: pd.DataFrame, name: str) -> Array:
    """From MICS's 1 for yes and 2 for no, to DHS's 1 and 0."""
    answer = _codes(rows, name)
    is_stray = ~np.isnan(answer) & ~np.isin(answer, (_YES, _NO, 7, 8, 9))
    if is_stray.any():
        raise InputError(
            f"{name} has codes that cannot be right "
            f"({listed(f'{value:g}' for value in np.unique(answer[is_stray]))}) in "
            f"{is_stray.sum():,} rows, first in record {rows.index[is_stray][0]:,}. In MICS it is "
            "1 for alive and 2 for dead. Give the file as it was downloaded."
        )
    return np.select([answer == _YES, answer == _NO], [1, 0], default=np.nan)
