"""Which of the sisters' deaths count as pregnancy-related, and which as maternal."""

from typing import NamedTuple

import numpy as np

from obsrisk.core.arrays import Array, ratio
from obsrisk.dhs.siblings import AFTER_DELIVERY, IN_DELIVERY, SISTER, WHILE_PREGNANT, Siblings
from obsrisk.notes import Assumption, Exclusion, Method, Note

_PREGNANCY_RELATED = ("PRMR", "PRMRate", "lifetime risk", "proportion pregnancy-related")
_MATERNAL = ("MMR", "MMRate", "maternal lifetime risk", "proportion maternal")
_OF_42_DAYS = ("42-day ratio", "42-day rate", "42-day lifetime risk", "proportion in 42 days")
_WITHIN_42_DAYS = (2, 3, 4, 5)  # mm9
_VIOLENCE_OR_ACCIDENT = (1, 2)  # mm16


class Definition(NamedTuple):
    indicators: tuple[str, ...]  # the names of its ratio, rate, lifetime risk and proportion
    deaths: Array  # marks the siblings
    applies_to: Array  # marks the women whose survey asked enough

    @property
    def ratio(self) -> str:
        return self.indicators[0]

    @property
    def rate(self) -> str:
        return self.indicators[1]


def definitions_of(siblings: Siblings, notes: list[Note]) -> list[Definition]:
    """Those that the file allows, with the notes that say what each counts."""
    recode = siblings.recode
    related = siblings.died_at(*WHILE_PREGNANT, *IN_DELIVERY, *AFTER_DELIVERY)
    definitions = [Definition(_PREGNANCY_RELATED, related, np.ones(recode.women_count, dtype=bool))]
    notes += untimed_deaths_notes(siblings)
    notes.append(
        Method(
            "Pregnancy-related deaths (PRMR, per 100,000 live births) are any in pregnancy or "
            "within two months after."
        )
    )
    injuries = f"{recode.programme.spelt('mm16')} (violence or accident)"
    if not recode.has("mm16"):
        notes.append(Method(f"The file lacks {injuries}, so it gives no maternal ratio."))
        return definitions

    within_42_days = siblings.died_at(*_WITHIN_42_DAYS)
    by_injury = np.isin(recode.variable("siblings", "mm16"), _VIOLENCE_OR_ACCIDENT)
    was_asked = recode.in_survey_with("siblings", "mm16")
    definitions.append(Definition(_MATERNAL, within_42_days & ~by_injury, was_asked))
    notes.append(
        Method("Maternal deaths (MMR) are those within 42 days, and not from violence or accident.")
    )
    if (recode.in_survey_with("siblings", "mm4") & ~was_asked).any():
        notes.append(Exclusion(f"No MMR is given for women of a survey that lacks {injuries}."))
    if any(survey.phase.reports_injuries_too for survey in recode.surveys):
        definitions.append(Definition(_OF_42_DAYS, within_42_days, was_asked))
        notes.append(
            Method(
                "The 42-day ratio counts violence and accidents too. MICS6 reports are said to "
                "print this one as maternal."
            )
        )
    return definitions


def untimed_deaths_notes(siblings: Siblings) -> list[Note]:
    timing, weight = siblings.recode.variables("siblings", "mm9", "weight")
    dead_sister = siblings.has_died & (siblings.sex == SISTER)
    untimed, timed = dead_sister & np.isnan(timing), dead_sister & ~np.isnan(timing)
    if not untimed.any():
        return []
    said = (
        f"{untimed.sum():,} of {dead_sister.sum():,} sisters' deaths are of unknown timing, and "
        "count as unrelated, as in DHS's tables."
    )
    if timed.any():
        rise = ratio(weight[untimed].sum(), weight[timed].sum())
        said += f" Were they related as often as the rest, the ratio would be {rise:.0%} higher."
    return [Assumption(said)]
