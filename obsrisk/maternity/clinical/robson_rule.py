"""Robson's decision table, and what it can say of a woman with a value missing."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.files.codebook.applying import first_like

PRESENTATIONS = ("cephalic", "breech", "transverse")
ONSETS = ("spontaneous", "induced", "caesarean before labour")
UNCLASSIFIED = "unclassified"


class Pregnancy(NamedTuple):
    is_multiple: bool
    presentation: str
    is_preterm: bool
    is_parous: bool
    previous_caesareans: int  # 2 stands for two or more
    onset: str


_POSSIBLE = ((False, True), PRESENTATIONS, (False, True), (False, True), (0, 1, 2), ONSETS)


def robson_group(one: Pregnancy) -> tuple[str, str]:
    """The group and any subgroup, from the first line that fits."""
    if one.is_multiple:
        return "8", ""
    if one.presentation == "transverse":
        return "9", ""
    if one.presentation == "breech":
        return "7" if one.is_parous else "6", ""
    if one.is_preterm:
        return "10", ""
    if one.previous_caesareans:
        return "5", f"5.{one.previous_caesareans}"
    if one.onset == "spontaneous":
        return "3" if one.is_parous else "1", ""
    group = "4" if one.is_parous else "2"
    return group, group + ("a" if one.onset == "induced" else "b")


def certain_group(places: Array) -> tuple[str, str]:
    """The group that every possible value of what is missing gives, if they agree.

    ``places`` has each variable's place among its possible values, or NaN.
    """
    choices = [
        values if np.isnan(place) else [values[int(place)]]
        for values, place in zip(_POSSIBLE, places, strict=True)
    ]
    pregnancies = map(Pregnancy._make, product(*choices))
    found = {
        robson_group(one) for one in pregnancies if one.is_parous or not one.previous_caesareans
    }
    if len({group for group, _ in found}) != 1:
        return UNCLASSIFIED, ""
    has_one_subgroup = len(found) == 1
    group, subgroup = found.pop()
    return group, subgroup if has_one_subgroup else ""


def classified(variables: pd.DataFrame) -> pd.DataFrame:
    """Each woman's ``group`` and ``subgroup``. Women who are alike are classified once."""
    firsts, pattern = np.unique(first_like(variables), return_inverse=True)
    groups = [certain_group(places) for places in variables.to_numpy(dtype=float)[firsts]]
    return pd.DataFrame(np.array(groups, dtype=object)[pattern], columns=["group", "subgroup"])
