"""Five-year age groups as people type them."""

import re

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, refuse
from obsrisk.errors import InputError, listed

_NAMES = ("age", "age_group", "ages")
_OPEN_GROUP = 60
_NO_GROUP = -1
_OPEN = re.compile(r"\+|over")


def age_starts(data: pd.DataFrame, oldest: int) -> Array:
    """The first age of each row's group, from 15 to ``oldest``. No group may repeat."""
    column = data[find(data, *_NAMES)]
    starts = np.array([_first_age(str(cell)) for cell in column])
    wrong = ~np.isin(starts, range(15, oldest + 1, 5))
    remedy = f"Write groups such as 15-19, with first ages from 15 to {oldest}."
    refuse(column, wrong, "is not a five-year age group", remedy)
    remedy = "Give each age group once, and name the column of populations with by= (--by)."
    refuse(column, pd.Index(starts).duplicated(), "repeats an age group", remedy)
    return starts


def census_ages(data: pd.DataFrame) -> Array:
    """The first age of each row's group. They must follow on, and the oldest may be open."""
    column = data[find(data, *_NAMES)]
    starts = np.array([_first_age(str(cell), open_group=None) for cell in column])
    remedy = "Write groups such as 0-4 or 15-19, and the last as 85+. Add those under 1 to 1-4."
    refuse(column, starts % 5 != 0, "is not a five-year age group", remedy)
    remedy = "Give each age group once, for the women of one population."
    refuse(column, pd.Index(starts).duplicated(), "repeats an age group", remedy)
    if lacking := sorted(set(range(starts.min(), starts.max(), 5)) - set(starts)):
        raise InputError(f"Column {column.name!r} lacks the groups from {listed(lacking)}.")
    is_open = column.map(lambda cell: bool(_OPEN.search(str(cell))))
    refuse(column, is_open & (starts < starts.max()), "is open, below another group", remedy)
    return starts


def refuse_unless_open(in_order: pd.DataFrame) -> None:
    """The last group may be written as 85+ or as 85, but 85-89 leaves out the oldest."""
    last = str(in_order[find(in_order, *_NAMES)].iloc[-1])
    if len(_ages_in(last)) > 1:
        raise InputError(
            f"The last age group is {last!r}, and it must be open, such as 85+. Give the women and "
            "deaths of every older age too."
        )


def age_label(start: int) -> str:
    return f"{start}+" if start == _OPEN_GROUP else f"{start}-{start + 4}"


REPRODUCTIVE_AGES = [age_label(start) for start in range(15, 50, 5)]


def _ages_in(text: str) -> list[int]:
    without_decimals = re.sub(r"\.0+\b", "", text)
    return [int(age) for age in re.findall(r"\d{1,3}", without_decimals)]


def _first_age(text: str, open_group: int | None = _OPEN_GROUP) -> int:
    """15 for "15", "15-19" or "[15, 20)". Only the ``open_group``, if it is named, may be "60+"."""
    ages = _ages_in(text)
    if len(ages) == 2 and ages[1] - ages[0] in (4, 5):
        return ages[0]
    if len(ages) != 1 or re.search("<|under", text):
        return _NO_GROUP
    if _OPEN.search(text) and open_group not in (None, ages[0]):
        return _NO_GROUP
    return ages[0]
