"""Targets for 2030, whose they are, and the pace that they ask for."""

from typing import Any, NamedTuple

import numpy as np

from obsrisk.notes import Method

SDG_YEAR, BASELINE_YEAR = 2030, 2010
_HIGHEST_OF_A_COUNTRY = 140
_NEAR_THE_BASELINE = 3  # years


class Target(NamedTuple):
    value: float
    words: str  # for a sentence, which say whose it is


WORLDS_RATIO = Target(70, "the world's SDG target of 70")
WHOSE_TARGET = Method(
    "The SDG target of 70 is for the world as a whole. A country's own is a third of its ratio in "
    "2010, or 140 if that is lower, and needs data from about that year. It is taken as exact."
)


def given_target(value: float) -> Target:
    return Target(value, f"the target of {value:,.10g}")


def countrys_ratio(in_2010: float) -> Target:
    """A third of its maternal mortality ratio in 2010, or 140 if that is lower."""
    value = min(in_2010 / 3, _HIGHEST_OF_A_COUNTRY)
    return Target(value, f"the country's own target of {value:.3g}")


def reach_the_baseline(start: float, end: float) -> bool:
    """Whether data that run from ``start`` to ``end`` can give a value for 2010."""
    return start - _NEAR_THE_BASELINE <= BASELINE_YEAR + 0.5 <= end + _NEAR_THE_BASELINE


def annual_reduction(first: Any, last: Any, years: float) -> Any:
    """The UN's annual rate of reduction, in percent: 100 ln(first / last) / years."""
    return 100 * np.log(first / last) / years
