"""The years lived and the deaths of respondents' siblings, by age group."""

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.options import Names
from obsrisk.dhs.periods import Period, in_age_groups, months_lived
from obsrisk.dhs.recode import Recode
from obsrisk.notes import Exclusion, Note, caution

BROTHER, SISTER = 1, 2  # mm1
# When a sister died, by mm9.
WHILE_PREGNANT = (2,)
IN_DELIVERY = (3,)
AFTER_DELIVERY = (4, 5, 6)
_FIRST_SPECIAL_DATE = 9997


def has_survival_and_dates(recode: Recode) -> Array:
    """For each sibling, whether their survival, birth date and any date of death are known."""
    alive, born, died = recode.variables("siblings", "mm2", "mm4", "mm8")
    has_end = (alive == 1) | ((alive == 0) & (died < _FIRST_SPECIAL_DATE))
    return has_end & (born < _FIRST_SPECIAL_DATE)


def subnational_notes(by: Names) -> list[Note]:
    text = "Groups describe the respondent, not her siblings. The DHS advises against them."
    return [caution(text)] if by else []


class Siblings:
    """``months`` and ``deaths`` have a row for each sibling, and a column for each age group."""

    def __init__(self, recode: Recode, period: Period, notes: list[Note]) -> None:
        recode.require("mortality of siblings", "mm1", "mm2", "mm4", "mm8", "v011")
        self.recode = recode
        self.sex = recode.variable("siblings", "mm1")
        usable = np.isin(self.sex, (BROTHER, SISTER)) & has_survival_and_dates(recode)
        if not usable.all():
            notes.append(
                Exclusion(
                    f"Left out: {(~usable).sum():,} siblings of unknown sex, survival or dates."
                )
            )
        interview, alive, born, died = recode.variables("siblings", "v008", "mm2", "mm4", "mm8")
        first, last = period.months(interview)
        last_lived = np.where(alive == 0, np.minimum(last, died), last)
        self.months = months_lived(born, first, last_lived)
        self.months[~usable] = 0
        died_in_period = usable & (alive == 0) & (first <= died) & (died <= last)
        self.deaths = in_age_groups(died - born) & died_in_period[:, None]

    def of_women(self, women: Array, sex: int) -> Array:
        """The rows of these women's brothers, or of their sisters."""
        is_chosen = np.zeros(self.recode.women_count, dtype=bool)
        is_chosen[women] = True
        respondent = self.recode.variable("siblings", "woman")
        return np.flatnonzero(is_chosen[respondent] & (self.sex == sex))

    def died_at(self, *timings: int) -> Array:
        """For each sibling, whether mm9 is one of these."""
        return np.isin(self.recode.variable("siblings", "mm9"), timings)

    def years_by_cluster(self, rows: Array) -> Array:
        return self.recode.total_by_cluster("siblings", rows, self.months) / 12

    def deaths_by_cluster(self, rows: Array, only: Array | None = None) -> Array:
        """All their deaths, or ``only`` those of the siblings that it marks."""
        deaths = self.deaths if only is None else self.deaths & only[:, None]
        return self.recode.total_by_cluster("siblings", rows, deaths)
