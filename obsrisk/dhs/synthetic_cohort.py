"""The arithmetic of child mortality by the synthetic cohort method of the DHS reports.

Childhood is cut into eight segments of age. Each has a chance of dying, from the children who were
of that age in the period, and a rate joins the chances of its segments.
"""

import numpy as np
from scipy import sparse

from obsrisk.core.arrays import Array
from obsrisk.dhs.periods import Period
from obsrisk.dhs.recode import Recode
from obsrisk.notes import Exclusion, Note

SEGMENTS = np.array([0, 1, 3, 6, 12, 24, 36, 48, 60])  # their bounds, in months
SEGMENTS_OF = {
    "NNMR": slice(0, 1),
    "PNMR": slice(0, 4),
    "IMR": slice(0, 4),
    "CMR": slice(4, 8),
    "U5MR": slice(0, 8),
}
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


class ChildrenAtRisk:
    """A survey's children, and what each counts for in each segment.

    That depends only on the months since birth and the segment of death. So children are put in a
    cell for those two, and the shares are worked out once for each cell.
    """

    def __init__(self, recode: Recode, period: Period, notes: list[Note]) -> None:
        recode.require("child mortality rates", "b3", "b5", "b7", kinds=("IR", "BR"))
        interview, born, alive, age_at_death = recode.variables("births", "v008", "b3", "b5", "b7")
        months_ago = interview - born
        usable = (months_ago >= 0) & ((alive == 1) | ((alive == 0) & (age_at_death >= 0)))
        if not usable.all():
            notes.append(
                Exclusion(
                    f"Left out: {(~usable).sum():,} births with no valid date, survival or age at "
                    "death."
                )
            )
        too_old = period.oldest + SEGMENTS[-1] + 1  # to count for anything, like the unusable
        months_ago = np.where(usable, np.minimum(months_ago, too_old), too_old).astype(int)
        segment_at_death = np.searchsorted(SEGMENTS[1:], age_at_death, side="right")
        died_in = np.where(alive == 0, segment_at_death, _SURVIVED)

        shape = (too_old + 1, _SURVIVED + 1)
        self.cell = np.ravel_multi_index((months_ago, died_in), shape)
        self.cluster = recode.cluster_of("births")
        self.cluster_count = recode.clusters.count
        self.weight = recode.variable("births", "weight")

        cell_months_ago, cell_died_in = np.indices(shape).reshape(2, -1)
        at_risk_share, death_share = segment_shares(cell_months_ago, period)
        segment = np.arange(_SEGMENT_COUNT)
        self.cell_at_risk = at_risk_share * (cell_died_in[:, None] >= segment)
        self.cell_deaths = death_share * (cell_died_in[:, None] == segment)

    def totals(self, rows: Array) -> tuple[Array, Array]:
        """By cluster and segment, the weighted deaths and children at risk."""
        by_cluster_and_cell = sparse.csr_matrix(
            (self.weight[rows], (self.cluster[rows], self.cell[rows])),
            shape=(self.cluster_count, len(self.cell_deaths)),
        )
        return by_cluster_and_cell @ self.cell_deaths, by_cluster_and_cell @ self.cell_at_risk

    def unweighted_at_risk(self, rows: Array) -> Array:
        """By segment, the children at risk."""
        return np.bincount(self.cell[rows], minlength=len(self.cell_deaths)) @ self.cell_at_risk
