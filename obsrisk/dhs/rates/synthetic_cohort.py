"""The arithmetic of child mortality by the synthetic cohort method of the DHS reports.

Childhood is cut into eight segments of age. Each has a chance of dying, from the children who were
of that age in the period, and a rate joins the chances of its segments.
"""

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.dhs.rates.table import largest_shift
from obsrisk.dhs.rates.tallies import Tally
from obsrisk.dhs.recode.periods import Period
from obsrisk.dhs.recode.phases import WITH_EVERY_BIRTH
from obsrisk.dhs.recode.recode import Recode
from obsrisk.notes import Exclusion, Note

SEGMENTS = np.array([0, 1, 3, 6, 12, 24, 36, 48, 60])  # their bounds, in months
SEGMENTS_OF = {
    "NNMR": slice(0, 1),
    "PNMR": slice(0, 4),
    "IMR": slice(0, 4),
    "CMR": slice(4, 8),
    "U5MR": slice(0, 8),
}
# The months of age at which a rate's deaths fall: from the first, and below the second.
AGES_OF = {"NNMR": (0, 1), "PNMR": (1, 12), "IMR": (0, 12), "CMR": (12, 60), "U5MR": (0, 60)}
_SEGMENT_COUNT = len(SEGMENTS) - 1
_SURVIVED = _SEGMENT_COUNT  # the "segment of death" of a child who did not die under five


def segment_shares(months_since_birth: Array, period: Period) -> tuple[Array, Array]:
    """What a child counts for in each segment: among those at risk, and as a death.

    It is 1 if the child was of that age wholly within the period, and ½ if across either edge. A
    death across the interview counts whole, since all that are known fell before it.
    """
    starts_ago = months_since_birth[:, None] - SEGMENTS[:-1]
    ends_ago = months_since_birth[:, None] - SEGMENTS[1:]
    within = (starts_ago <= period.oldest) & (ends_ago > period.recent)
    across_start = (starts_ago > period.oldest) & (ends_ago <= period.oldest)
    across_end = (starts_ago > period.recent) & (ends_ago <= period.recent)
    at_risk = within + 0.5 * (across_start | across_end)
    across_interview = across_end & (period.recent == 0)
    return at_risk, np.where(across_interview, 1, at_risk)


def chance_of_dying(deaths: Array, at_risk: Array) -> Array:
    """Over the segments in the last axis: 1 − Π (1 − deaths / at risk)."""
    return 1 - (1 - deaths / at_risk).prod(axis=-1)


def child_mortality_rates(deaths: Array, at_risk: Array) -> Array:
    """The five rates per 1,000, from a column for each segment. PNMR is IMR less NNMR."""
    chances = {
        name: chance_of_dying(deaths[:, segments], at_risk[:, segments])
        for name, segments in SEGMENTS_OF.items()
    }
    chances["PNMR"] = chances["IMR"] - chances["NNMR"]
    return 1000 * np.column_stack(list(chances.values()))


def deaths_and_cases(
    months_since_birth: Array, age_at_death: Array, period: Period, ages: tuple[int, int]
) -> tuple[Array, Array]:
    """Who died at a rate's ages within the period, and who is among its cases in DHS's Appendix B.

    The cases are those deaths, and all who were born to reach its first age within the period.
    """

    def in_period(months_ago: Array) -> Array:
        return (period.recent < months_ago) & (months_ago <= period.oldest)

    first_age, end = ages
    died_at_those_ages = (first_age <= age_at_death) & (age_at_death < end)
    died = died_at_those_ages & in_period(months_since_birth - age_at_death)
    return died, died | in_period(months_since_birth - first_age)


def usable_births(months_ago: Array, alive: Array, age_at_death: Array, notes: list[Note]) -> Array:
    """Which children can be followed from their birth to their death or the interview."""
    usable = (months_ago >= 0) & ((alive == 1) | (age_at_death >= 0))
    if not usable.all():
        notes.append(
            Exclusion(
                f"Left out: {(~usable).sum():,} births with no valid date, survival or age at "
                f"death, of whom {(alive[~usable] == 0).sum():,} had died."
            )
        )
    return usable


class ChildrenAtRisk:
    """A survey's children, and what each counts for in each segment.

    That depends only on the months since birth and the segment of death. So children are put in a
    cell for those two, and the shares are worked out once for each cell.
    """

    def __init__(self, recode: Recode, period: Period, notes: list[Note]) -> None:
        recode.require("child mortality rates", "b3", "b7", "b5", kinds=WITH_EVERY_BIRTH)
        self.recode, self.period = recode, period
        interview, born, alive, age_at_death = recode.variables("births", "v008", "b3", "b5", "b7")
        self.months_ago = interview - born
        self.alive = alive
        self.age_at_death = np.where(alive == 0, age_at_death, np.nan)
        self.usable = usable_births(self.months_ago, alive, self.age_at_death, notes)
        self.mother, self.weight = recode.variables("births", "woman", "weight")

        too_old = period.oldest + SEGMENTS[-1] + 1  # to count for anything, like the unusable
        months_ago = np.where(self.usable, np.minimum(self.months_ago, too_old), too_old)
        segment_at_death = np.searchsorted(SEGMENTS[1:], age_at_death, side="right")
        died_in = np.where(alive == 0, segment_at_death, _SURVIVED)
        shape = (too_old + 1, _SURVIVED + 1)
        self.cell = np.ravel_multi_index((months_ago.astype(int), died_in), shape)
        self.can_count = months_ago < too_old

        cell_months_ago, cell_died_in = np.indices(shape).reshape(2, -1)
        at_risk_share, death_share = segment_shares(cell_months_ago, period)
        segment = np.arange(_SEGMENT_COUNT)
        self.cell_at_risk = at_risk_share * (cell_died_in[:, None] >= segment)
        self.cell_deaths = death_share * (cell_died_in[:, None] == segment)

    def tallies(self, rows: Array) -> tuple[Tally, Tally]:
        """By segment, these children's deaths, and those at risk."""
        rows = rows[self.can_count[rows]]
        mother, cell = self.mother[rows], self.cell[rows]
        return (
            Tally(self.recode, self.cell_deaths, mother, cell),
            Tally(self.recode, self.cell_at_risk, mother, cell),
        )

    def counts(self, rows: Array) -> dict[str, Array]:
        """Each rate's deaths and cases, weighted and not."""
        rows = rows[self.can_count[rows]]
        born, died, weight = self.months_ago[rows], self.age_at_death[rows], self.weight[rows]
        by_rate = [deaths_and_cases(born, died, self.period, ages) for ages in AGES_OF.values()]
        deaths, cases = (np.array(marks) for marks in zip(*by_rate, strict=True))
        return {
            "deaths": deaths.sum(axis=1),
            "weighted_deaths": deaths @ weight,
            "cases": cases.sum(axis=1),
            "weighted_cases": cases @ weight,
        }

    def shift_if_none_left_out(self, rows: Array) -> float:
        """Judged among those born in the period, and among all who could count in it."""
        if self.usable[rows].all():
            return 0.0
        months_ago, alive = self.months_ago[rows], self.alive[rows]
        is_dated = months_ago >= 0
        shifts = []
        for oldest in (self.period.oldest, self.period.oldest + SEGMENTS[-1]):
            is_in = (self.period.recent <= months_ago) & (months_ago <= oldest)
            chance_of_being_in = np.where(is_dated, is_in, is_in.sum() / max(is_dated.sum(), 1))
            weight = self.weight[rows] * chance_of_being_in
            shifts.append(largest_shift(weight, self.usable[rows], alive == 0, np.isnan(alive)))
        return max(shifts)
