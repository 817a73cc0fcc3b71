"""The respondents' own ages, births and years lived, on which fertility and the ratio rest."""

from typing import NamedTuple

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.options import Names, as_list
from obsrisk.dhs.periods import AGE_GROUPS, Period, age_group, in_age_groups, months_lived
from obsrisk.dhs.recode import Recode
from obsrisk.dhs.variables import ALL_WOMEN_FACTORS, code_of
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Exclusion, Note


class Childbearing(NamedTuple):
    """A row for each woman. The first two have a column for each age group."""

    births: Array
    months_lived: Array
    births_at_other_ages: Array


def childbearing(recode: Recode, period: Period, notes: list[Note]) -> Childbearing:
    recode.require("fertility", "v011", "b3")
    interview, born = recode.variables("women", "v008", "v011")
    mother, birth = recode.variables("births", "woman", "b3")
    if undated := np.isnan(born).sum() + np.isnan(birth).sum():
        notes.append(Exclusion(f"Left out: {undated:,} women or births with no date of birth."))
    first, last = period.months(interview)
    months = np.nan_to_num(months_lived(born, first, last))

    group = age_group(birth - born[mother])
    counts = (first[mother] <= birth) & (birth <= last[mother]) & ~np.isnan(group)
    other_ages = AGE_GROUPS  # the column after the seven groups
    column = np.where((group >= 0) & (group < AGE_GROUPS), group, other_ages).astype(int)
    births = np.zeros((len(born), AGE_GROUPS + 1), dtype=int)
    np.add.at(births, (mother[counts], column[counts]), 1)
    return Childbearing(births[:, :AGE_GROUPS], months, births[:, other_ages:])


def age_at_interview(recode: Recode) -> Array:
    """A row for each woman, which marks her age group: by v013, or else by her date of birth."""
    stated_group, interview, born = recode.variables("women", "v013", "v008", "v011")
    first_month_of_group = 12 * (10 + 5 * stated_group)  # v013 is 1 at ages 15-19
    return in_age_groups(np.where(np.isnan(stated_group), interview - born, first_month_of_group))


def all_women_factor(recode: Recode, by: Names, notes: list[Note]) -> Array:
    """What each woman stands for in exposure: over 1 if only the ever-married were interviewed."""
    ever_married_sample, total_factor = recode.variables("women", "v020", "awfactt")
    if not (ever_married_sample == 1).any() and not (total_factor > 100).any():
        return np.ones((recode.women_count, 1))
    code = _factor_for(by)
    if code is None or np.isnan(recode.variable("women", code)).any():
        raise InputError(
            "Only ever-married women were interviewed, and the file has no all-women factor "
            f"({code or 'for these groups'}). Factors exist for the total and for one of region, "
            "residence, education and wealth."
        )
    notes.append(
        Assumption(f"Only ever-married women were interviewed: exposure is times {code} / 100.")
    )
    return recode.variable("women", code)[:, None] / 100


def _factor_for(by: Names) -> str | None:
    """The variable that holds the all-women factor for these groups, if DHS has one."""
    codes = [code_of(name) for name in as_list(by)]
    if not codes:
        return "awfactt"
    return ALL_WOMEN_FACTORS.get(codes[0]) if len(codes) == 1 else None
