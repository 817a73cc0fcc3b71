"""Five-year age groups as people type them."""

import re

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, refuse

_OPEN_GROUP = 60
_NO_GROUP = -1


def age_starts(data: pd.DataFrame, oldest: int) -> Array:
    """The first age of each row's group, from 15 to ``oldest``. No group may repeat."""
    column = data[find(data, "age", "age_group", "ages")]
    starts = np.array([_first_age(str(cell)) for cell in column])
    wrong = ~np.isin(starts, range(15, oldest + 1, 5))
    remedy = f"Write groups such as 15-19, with first ages from 15 to {oldest}."
    refuse(column, wrong, "is not a five-year age group", remedy)
    remedy = "Give each age group once, and name the column of populations with by= (--by)."
    refuse(column, pd.Index(starts).duplicated(), "repeats an age group", remedy)
    return starts


def age_label(start: int) -> str:
    return f"{start}+" if start == _OPEN_GROUP else f"{start}-{start + 4}"


REPRODUCTIVE_AGES = [age_label(start) for start in range(15, 50, 5)]


def _first_age(text: str) -> int:
    """15 for "15", "15-19" or "[15, 20)". Only the last group may be open, as "60+"."""
    without_decimals = re.sub(r"\.0+\b", "", text)
    ages = [int(age) for age in re.findall(r"\d{1,2}", without_decimals)]
    if len(ages) == 2 and ages[1] - ages[0] in (4, 5):
        return ages[0]
    if len(ages) != 1 or re.search("<|under", text):
        return _NO_GROUP
    if re.search(r"\+|over", text) and ages[0] != _OPEN_GROUP:
        return _NO_GROUP
    return ages[0]
