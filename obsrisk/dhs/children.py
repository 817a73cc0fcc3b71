"""Child mortality by the synthetic cohort method of the DHS reports."""

import numpy as np
from scipy import sparse

from obsrisk.core.columns import Array, Names
from obsrisk.core.result import Result
from obsrisk.dhs import rates
from obsrisk.dhs.reading import prepared
from obsrisk.dhs.survey import Survey

SEGMENTS = np.array([0, 1, 3, 6, 12, 24, 36, 48, 60])
INDICATORS = ["NNMR", "PNMR", "IMR", "CMR", "U5MR"]
FEWEST_CHILDREN = 250
_SPANS = [slice(0, 1), slice(0, 4), slice(0, 4), slice(4, 8), slice(0, 8)]


def child_mortality(
    survey: Survey, *, years: rates.Years = (0, 4), by: Names = None, confidence: float = 0.95
) -> Result:
    """Neonatal, post-neonatal, infant, child and under-five mortality per 1,000.

    ``years`` is the period before the survey. ``by`` takes any recode variable, or "region",
    "residence", "education", "wealth", "religion" or "sex". ``n`` is the fewest children at risk
    in any age segment of the rate, unweighted.

    >>> survey = ob.dhs.read(ob.simulate.survey(seed=1))
    >>> ob.dhs.child_mortality(survey, years=(0, 4)).table["indicator"].tolist()
    ['NNMR', 'PNMR', 'IMR', 'CMR', 'U5MR']
    """
    survey, notes = prepared(survey, by)
    segments = Segments(survey, years, notes)
    parts = []
    for labels, rows in survey._groups("births", by, notes):
        deaths, at_risk, people = segments.totals(rows)
        found = rates.jackknifed(_rates, segments.cluster[rows], deaths, at_risk)
        table = rates.rate_table({"indicator": INDICATORS}, *found, confidence)
        table["n"] = [people[span].min() for span in _SPANS]
        parts.append((labels, table.assign(small=table["n"] < FEWEST_CHILDREN)))
    notes += [
        "Deaths per 1,000 by the synthetic cohort method: in the first month (NNMR), first year "
        "(IMR), from 1 to 4 among those alive at 1 (CMR) and before 5 (U5MR). "
        "PNMR is IMR less NNMR.",
        rates.JACKKNIFE,
    ]
    title = f"Child mortality, {rates.period(years)}"
    return rates.rate_result(
        title, parts, notes, confidence, drawn=INDICATORS, xlabel="deaths per 1,000"
    )


class Segments:
    """Children by months since birth and segment of death, which fix what each one counts for."""

    def __init__(self, survey: Survey, years: rates.Years, notes: list[str]) -> None:
        survey._need("child mortality rates", "b3", "b5", "b7", kinds=("IR", "BR"))
        recent, oldest = rates.window(years)
        names = ("v008", "b3", "b5", "b7", "weight")
        interview, birth, alive, age, self.weight = survey._values("births", *names)
        ago = interview - birth
        usable = (ago >= 0) & ((alive == 1) | ((alive == 0) & (age >= 0)))
        if not usable.all():
            notes.append(
                f"Left out: {(~usable).sum():,} births with no valid date, survival "
                "or age at death."
            )
        beyond = oldest + SEGMENTS[-1] + 1
        died_in = np.where(alive == 0, np.searchsorted(SEGMENTS[1:], age, side="right"), 8)
        self.cell = np.where(usable, np.minimum(ago, beyond), beyond).astype(int) * 9 + died_in
        self.cluster, self.size = rates.cluster_codes(survey, "births"), len(survey._clusters.scale)

        since, fate = (a[:, None] for a in np.divmod(np.arange(9 * (beyond + 1)), 9))
        start, end, low, high = SEGMENTS[:-1] - since, SEGMENTS[1:] - since, -oldest, -recent
        across_end = (start < high) & (high <= end)
        share = 0.5 * ((start < low) & (low <= end) | across_end) + (start >= low) * (end < high)
        self.at_risk = share * (fate >= np.arange(8))
        self.deaths = np.where(across_end & (recent == 0), 1, share) * (fate == np.arange(8))

    def totals(self, rows: Array) -> tuple[Array, Array, Array]:
        """Weighted deaths and children at risk by cluster, and children at risk unweighted."""
        shape = (self.size, len(self.deaths))
        cells = sparse.csr_matrix((self.weight[rows], (self.cluster[rows], self.cell[rows])), shape)
        people = np.bincount(self.cell[rows], minlength=shape[1]) @ self.at_risk
        return cells @ self.deaths, cells @ self.at_risk, people


def _rates(deaths: Array, at_risk: Array) -> Array:
    values = np.column_stack([1 - (1 - deaths / at_risk)[:, span].prod(axis=1) for span in _SPANS])
    values[:, 1] -= values[:, 0]
    return 1000 * values
