"""Who was never asked, and so leaves an indicator's base.

A blank may be a missing answer, which DHS keeps in the base. It is taken as not asked if the birth
is older than any that was asked about, if the woman's whole block of questions is blank, or if one
question is blank for so many women that it must have been put to a subsample.
"""

import numpy as np

from obsrisk.core.arrays import Array, ratio
from obsrisk.dhs.care.rules import IndicatorRule, in_facility
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.variables import CARE
from obsrisk.notes import Assumption, Exclusion, Note, caution

_MOST_MISSING = 0.2  # the share of a base that may be blank without being a subsample
_FEWEST_IN_SUBSAMPLE = 25
_MOST_UNEVEN = 0.25  # between the shares that were asked at home and in facilities


def asked_in_base(
    recode: Recode, indicator: IndicatorRule, base: Array, notes: list[Note]
) -> Array:
    """The base without those who were never asked."""
    if not indicator.questions:
        return base
    table = indicator.table
    block = CARE if table == "births" else indicator.questions
    asked = base & _of_women_with_answer(recode, table, block)
    if table == "births":
        asked &= _within_the_questions(recode)
        asked &= ~_outside_subsample(recode, indicator, asked, notes)
    if never := (base & ~asked).sum():
        notes.append(
            Exclusion(
                f"{indicator.name}: left out {never:,} of {base.sum():,} {table}, whose questions "
                "are blank and were taken as not asked."
            )
        )
    return asked


def _of_women_with_answer(recode: Recode, table: str, keys: tuple[str, ...]) -> Array:
    """Which rows are of a woman who has any of these answers, in any of her rows."""
    woman = recode.woman_of(table)
    return (recode.count_by_woman(woman[recode.was_asked(table, *keys)]) > 0)[woman]


def _within_the_questions(recode: Recode) -> Array:
    """Which births are recent enough to have been asked about. Some surveys ask about 36 months."""
    survey, months_ago = recode.variable("births", "survey"), recode.months_ago("births")
    has_answer, has_slot = recode.was_asked("births", *CARE), recode.was_asked("births", "midx")
    within = np.zeros(len(survey), dtype=bool)
    for place in np.unique(survey[has_answer]):
        own = survey == place
        if has_slot[own].any():
            within |= own & (has_slot | has_answer)
        else:
            within |= own & (months_ago <= np.nanmax(months_ago[own & has_answer], initial=-1))
    return within


def _outside_subsample(
    recode: Recode, indicator: IndicatorRule, base: Array, notes: list[Note]
) -> Array:
    """The births of women who lack this indicator's answers, in a survey where many do."""
    is_blank = ~_of_women_with_answer(recode, "births", indicator.questions)
    survey, facility = recode.variable("births", "survey"), in_facility(recode)
    outside = np.zeros(len(base), dtype=bool)
    for place in np.unique(survey[base]):
        own = base & (survey == place)
        # A question that is skipped after a birth at home, or after one in a facility, is blank
        # there alone. One that was put to a subsample is blank for both.
        shares = [is_blank[rows].mean() for rows in (own & facility, own & ~facility) if rows.any()]
        are_many = min(shares) > _MOST_MISSING and is_blank[own].sum() >= _FEWEST_IN_SUBSAMPLE
        if are_many or is_blank[own].all():
            outside |= own & is_blank
        if are_many and max(shares) - min(shares) > _MOST_UNEVEN:
            notes.append(
                caution(
                    f"{indicator.name} is blank far more often for births in one kind of place, so "
                    "those who answered are no random subsample. Check the questionnaire's skips."
                )
            )
    return outside


def unanswered_notes(
    recode: Recode, indicator: IndicatorRule, has_trait: Array, base: Array
) -> list[Note]:
    """How many in the base count as no for want of an answer, and what that does."""
    if not indicator.questions:
        return []
    answers = recode.tables[indicator.table].filter(items=indicator.questions)
    answered = base & answers.notna().any(axis=1).to_numpy()
    if not (lacking := (base & ~answered).sum()):
        return []
    weight = recode.variable(indicator.table, "weight")
    share = ratio(weight[answered & has_trait].sum(), weight[answered].sum())
    return [
        Assumption(
            f"{indicator.name}: {lacking:,} of {base.sum():,} have no answer and count as no, as "
            f"in DHS's tables. Among the rest it is {share:.1%}."
        )
    ]
