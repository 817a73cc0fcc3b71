"""The years lived and the deaths of respondents' siblings, by age group."""

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.groups import Labels
from obsrisk.core.options import Names, as_list
from obsrisk.dhs.rates.table import largest_shift
from obsrisk.dhs.rates.tallies import Tally
from obsrisk.dhs.recode.periods import Period, in_age_groups, months_lived
from obsrisk.dhs.recode.recode import Recode
from obsrisk.errors import InputError
from obsrisk.notes import Caution, Exclusion, Note, warned

BROTHER, SISTER = 1, 2  # mm1
# When a sister died, by mm9.
WHILE_PREGNANT = (2,)
IN_DELIVERY = (3,)
AFTER_DELIVERY = (4, 5, 6)


class OfRespondents(Caution):
    """The note that groups describe the respondent, and not her siblings."""


def has_survival_and_dates(recode: Recode) -> Array:
    """For each sibling, whether their survival, birth date and any date of death are known."""
    alive, born, died = recode.variables("siblings", "mm2", "mm4", "mm8")
    has_end = (alive == 1) | ((alive == 0) & ~np.isnan(died))
    return has_end & ~np.isnan(born)


def kinds_with_siblings(recode: Recode) -> list[str]:
    """DHS has siblings only in the women's file. MICS keeps them in a file of their own."""
    return [recode.kind] if recode.has("mm4") else ["IR"]


def respondent_groups(recode: Recode, by: Names, notes: list[Note]) -> list[tuple[Labels, Array]]:
    """The groups of women, without those of a pooled survey that did not ask about siblings."""
    groups = recode.groups("women", by, notes)
    if {recode.naming.key_of(name) for name in as_list(by)} - {"survey", "v000"}:
        text = "Groups describe the respondent, not her siblings. The DHS advises against them."
        notes += warned([OfRespondents(text)])
    was_asked = recode.in_survey_with("siblings", "mm4")
    if not was_asked.all():
        count = (~was_asked).sum()
        notes.append(Exclusion(f"Left out: {count:,} women of surveys with no sibling history."))
    groups = [(labels, rows[was_asked[rows]]) for labels, rows in groups if was_asked[rows].any()]
    if not groups:
        raise InputError("No woman in these groups was asked about her siblings.")
    return groups


class Siblings:
    """The sibling histories. ``months`` and ``deaths`` are by sibling and by age group."""

    def __init__(self, recode: Recode, period: Period, notes: list[Note]) -> None:
        kinds = kinds_with_siblings(recode)
        recode.require("mortality of siblings", "mm1", "mm2", "mm4", "mm8", kinds=kinds)
        self.recode = recode
        self.sex, self.alive = recode.variables("siblings", "mm1", "mm2")
        self.usable = usable = ~np.isnan(self.sex) & has_survival_and_dates(recode)
        if not usable.all():
            notes.append(
                Exclusion(
                    f"Left out: {(~usable).sum():,} siblings of unknown sex, survival or dates, "
                    f"of whom {(self.alive[~usable] == 0).sum():,} had died."
                )
            )
        interview, born, died = recode.variables("siblings", "v008", "mm4", "mm8")
        first, last = period.months(interview)
        is_lived = recode.by_phase("siblings", lambda phase: phase.month_of_death_is_lived)
        last_month_of_life = np.where(is_lived, died, died - 1)
        last_lived = np.where(self.alive == 0, np.minimum(last, last_month_of_life), last)
        self.months = months_lived(born, first, last_lived)
        self.months[~usable] = 0
        died_in_period = usable & (self.alive == 0) & (first <= died) & (died <= last)
        self.deaths = in_age_groups(last_month_of_life - born) & died_in_period[:, None]
        self.has_died = self.deaths.any(axis=1)  # in the period, at 15 to 49

    def _are_of(self, women: Array) -> Array:
        is_chosen = np.zeros(self.recode.women_count, dtype=bool)
        is_chosen[women] = True
        return is_chosen[self.recode.woman_of("siblings")]

    def of_women(self, women: Array, sex: int) -> Array:
        """The rows of these women's brothers, or of their sisters."""
        return np.flatnonzero(self._are_of(women) & (self.sex == sex))

    def died_at(self, *timings: int) -> Array:
        """For each sibling, whether mm9 is one of these."""
        return np.isin(self.recode.variable("siblings", "mm9"), timings)

    def years_lived(self, rows: Array) -> Tally:
        woman = self.recode.woman_of("siblings")[rows]
        return Tally(self.recode, self.months[rows].astype(float) / 12, woman, np.arange(len(rows)))

    def died(self, rows: Array, only: Array | None = None) -> Tally:
        """All their deaths, or ``only`` those of the siblings that it marks."""
        counts = self.has_died if only is None else self.has_died & only
        return Tally.of_rows(self.recode, "siblings", rows[counts[rows]], self.deaths)

    def shift_if_none_left_out(self, women: Array, sex: int) -> float:
        """The dead of unknown sex count half. Those of whom nothing is known tell nothing."""
        rows = np.flatnonzero(self._are_of(women))
        alive, own_sex = self.alive[rows], self.sex[rows]
        share = np.where(np.isnan(own_sex), 0.5 * ~np.isnan(alive), own_sex == sex)
        weight = self.recode.variable("siblings", "weight")[rows] * share
        return largest_shift(weight, self.usable[rows], alive == 0, np.isnan(alive))
