"""Five-year age groups as people type them."""

import re

import numpy as np
import pandas as pd

from obsrisk.core.columns import Array, find, refuse


def age_starts(data: pd.DataFrame, oldest: int) -> Array:
    """The first age of each row's group, from 15 to ``oldest``. No group may repeat."""
    column = data[find(data, "age", "age_group", "ages")]
    starts = np.array([_start(cell) for cell in column])
    wrong = ~np.isin(starts, range(15, oldest + 1, 5))
    remedy = f"Write groups such as 15-19, with first ages from 15 to {oldest}."
    refuse(column, wrong, "is not a five-year age group", remedy)
    remedy = "Give each age group once, and name the column of populations with by= (--by)."
    refuse(column, pd.Index(starts).duplicated(), "repeats an age group", remedy)
    return starts


def age_label(start: int) -> str:
    return "60+" if start == 60 else f"{start}-{start + 4}"


def _start(cell: object) -> int:
    ages = [int(age) for age in re.findall(r"\d{1,2}", re.sub(r"\.0+\b", "", str(cell)))]
    if len(ages) == 1 and not re.search("<|under" + r"|\+|over" * (ages[0] != 60), str(cell)):
        return ages[0]
    return ages[0] if len(ages) == 2 and ages[1] - ages[0] in (4, 5) else -1
