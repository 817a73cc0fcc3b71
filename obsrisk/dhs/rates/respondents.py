"""The respondents' own ages, births and years lived, on which fertility and the ratio rest."""

from typing import NamedTuple

import numpy as np

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.groups import Labels
from obsrisk.core.options import Names, as_list
from obsrisk.dhs.recode.periods import AGE_GROUPS, Period, age_group, in_age_groups, months_lived
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.variables import ALL_WOMEN_FACTORS
from obsrisk.errors import InputError
from obsrisk.mmr.ages import REPRODUCTIVE_AGES
from obsrisk.notes import Assumption, Exclusion, Note, caution
from obsrisk.wording import series_of

_ENOUGH_TO_TELL = 200  # women, among whom some must be childless


class Childbearing(NamedTuple):
    """A row for each woman. The first two have a column for each age group."""

    births: Array
    months_lived: Array
    births_at_other_ages: Array


def childbearing(recode: Recode, period: Period, notes: list[Note]) -> Childbearing:
    recode.require("fertility", "v011", "b3")
    _require_whole_history(recode, period)
    notes += _only_mothers_notes(recode)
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


def empty_age_notes(years_lived: Array, groups: list[tuple[Labels, Array]]) -> list[Note]:
    """Why a sum over all ages is blank. Long before a survey, no respondent was yet old enough."""
    for labels, women in groups:
        if (is_empty := years_lived[women].sum(axis=0) == 0).any():
            ages = series_of(np.array(REPRODUCTIVE_AGES)[is_empty].tolist())
            who = f" of {mention.group(labels)}" if labels and years_lived.sum(axis=0).all() else ""
            or_groups = ", or larger groups" if who else ""
            return [
                Exclusion(
                    f"No respondent{who} was aged {ages} in this period. So the total fertility "
                    "rate is blank, as is any maternal ratio or lifetime risk, which need births "
                    "at every age.",
                    advice=f"Use a period that reaches nearer to the survey{or_groups}.",
                )
            ]
    return []


def _require_whole_history(recode: Recode, period: Period) -> None:
    reach = recode.reach
    if reach.has_gaps:
        fault = f"lacks {reach.unlisted:,} of the children ever born"
    elif reach.months < period.oldest:
        fault = f"is whole for only {reach.months:.0f} months"
    else:
        return
    raise InputError(
        f"The birth history {fault}, so it cannot give fertility {period}. Give the whole history."
    )


def _only_mothers_notes(recode: Recode) -> list[Note]:
    births = recode.count_by_woman(recode.woman_of("births"))
    if len(births) < _ENOUGH_TO_TELL or not births.all():
        return []
    return [
        caution(
            "Every woman in the file has given birth. If childless women were taken out, "
            "fertility is too high and the maternal ratio too low.",
            advice="Give the whole women's file.",
        )
    ]


def age_at_interview(recode: Recode) -> Array:
    """A row for each woman, which marks her age group: by v013, or else by her date of birth."""
    stated_group, interview, born = recode.variables("women", "v013", "v008", "v011")
    first_month_of_group = 12 * (10 + 5 * stated_group)  # v013 is 1 at ages 15-19
    return in_age_groups(np.where(np.isnan(stated_group), interview - born, first_month_of_group))


def years_of_age(recode: Recode) -> Array:
    """Each woman's age: by v012, or else by her date of birth, or else the first of her group."""
    stated, interview, born, group = recode.variables("women", "v012", "v008", "v011", "v013")
    by_date = (interview - born) // 12
    return np.select([~np.isnan(stated), ~np.isnan(by_date)], [stated, by_date], 10 + 5 * group)


def standard_ages(recode: Recode, by: Names, notes: list[Note]) -> Array:
    """What each woman counts for in each age group of the standard, if the file has every woman."""
    if recode.kind != "IR":
        notes.append(Exclusion("Without the file of all women, no rate is standardised by age."))
        return np.zeros((recode.women_count, AGE_GROUPS))
    recode.require("standardised rates", "v013" if recode.has("v013") else "v011")
    return age_at_interview(recode) * all_women_factor(recode, by, notes)


def all_women_factor(recode: Recode, by: Names, notes: list[Note]) -> Array:
    """What each woman stands for in exposure: over 1 if only the ever-married were interviewed."""
    ever_married_sample, total_factor = recode.variables("women", "v020", "awfactt")
    survey = recode.variable("women", "survey")
    needs_factor = np.isin(survey, survey[(ever_married_sample == 1) | (total_factor > 100)])
    if not needs_factor.any():
        return np.ones((recode.women_count, 1))
    code = _factor_for([recode.naming.key_of(name) for name in as_list(by)])
    if code is None or np.isnan(recode.variable("women", code)[needs_factor]).any():
        raise InputError(
            "Only ever-married women were interviewed, and the file has no all-women factor "
            f"({code or 'for these groups'}). Factors exist for the total and for one of region, "
            "residence, education and wealth."
        )
    factor = mention.words(f"{code} / 100", "the all-women factor")
    notes.append(
        Assumption(f"Only ever-married women were interviewed: exposure is times {factor}.")
    )
    return np.where(needs_factor, recode.variable("women", code) / 100, 1)[:, None]


def _factor_for(keys: list[str]) -> str | None:
    """The variable that holds the all-women factor for these groups, if DHS has one."""
    keys = [key for key in keys if key not in ("survey", "v000")]  # each has its own factors
    if not keys:
        return "awfactt"
    return ALL_WOMEN_FACTORS.get(keys[0]) if len(keys) == 1 else None
