"""Tests of equal survival between groups."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import sparse, special

from obsrisk.core import columns
from obsrisk.core.cohort import Cohort, require_cohort, select
from obsrisk.core.columns import Array, Names, ratio
from obsrisk.core.inference import quadratic_test
from obsrisk.core.records import Records, RiskSets
from obsrisk.core.result import Result
from obsrisk.errors import InputError, choose
from obsrisk.files import limits
from obsrisk.survival.partial_likelihood import Partial, TiedDeaths

_METHODS = {
    "log-rank": "The log-rank test weights every time of death alike.",
    "gehan-wilcoxon": "The Gehan-Wilcoxon test weights each time by the number at risk.",
    "approximate": "The statistic is the sum of (O - E)² / E, a conservative form of the log-rank.",
}
_CELLS_PER_BLOCK = 2_000_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogRank(Result):
    _groups: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def groups(self) -> pd.DataFrame:
        """People, and observed and expected deaths, in each group of each variable."""
        return self._groups.copy()


def log_rank(cohort: Cohort, by: Names, *, method: str = "log-rank") -> LogRank:
    """Test each variable of ``by`` in turn for a difference in survival between its groups.

    ``method`` is "log-rank", "gehan-wilcoxon", or "approximate" for the Ghana papers' sum of
    (O - E)² / E. With a design the test is design-based, as in R's ``svylogrank``.

    >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died", unit="month")
    >>> ob.log_rank(cohort, by=["multiple", "region"]).table[["variable", "df"]]
       variable  df
    0  multiple   1
    1    region   3
    """
    notes = list(require_cohort(cohort).notes)
    method = choose(
        "method", "gehan-wilcoxon" if method in ("gehan", "wilcoxon") else method, _METHODS
    )
    if not (names := columns.as_list(by)):
        raise InputError("Name at least one column of groups with by=.")
    if cohort.design and method == "approximate":
        raise InputError(
            "The sum of (O - E)² / E has no design-based form. Use method='log-rank', or a cohort "
            "without a design."
        )
    rows, details = [], []
    for name in names:
        frame, records = select(cohort, [name], notes)
        name = frame.columns[0]
        codes, levels = columns.levels_of(frame[name], limits.TERMS if cohort.design else None)
        if len(levels) < 2:
            raise InputError(f"Column {name!r} has one group only, so there is nothing to compare.")
        if not records.event.any():
            raise InputError(f"There are no deaths, so the groups of {name!r} cannot be compared.")
        gehan = method == "gehan-wilcoxon"
        observed = np.bincount(codes, records.weight * records.event)
        expected, score, variance = _hypergeometric(records, codes, gehan)
        if records.clusters:
            score, variance = _design_based(records, codes, gehan)
        statistic, df, p_value = quadratic_test(score, variance)
        if method == "approximate" and df:
            statistic = ratio((observed - expected) ** 2, expected, 0).sum()
            p_value = special.chdtrc(df, statistic)
        if expected.min() < 5 * records.weight.sum() / records.count.sum():
            notes.append(f"A group of {name!r} expects under 5 deaths, so its p-value is rough.")
        rows.append({"variable": name, "statistic": statistic, "df": df, "p_value": p_value})
        counts = {"people": np.bincount(codes, records.count), "observed": observed}
        groups = {"variable": name, "group": list(map(str, levels))}
        details.append(pd.DataFrame(groups | counts | {"expected": expected}))
    return LogRank(
        title="Tests of equal survival",
        notes=[*notes, _METHODS[method], "Each variable is tested alone, with no adjustment."],
        _table=pd.DataFrame(rows),
        _groups=pd.concat(details, ignore_index=True),
    )


def _hypergeometric(records: Records, codes: Array, gehan: bool) -> tuple[Array, Array, Array]:
    """Expected deaths, the score and its variance, with weights taken as counts."""
    sets, weight, size = RiskSets.at_events(records), records.weight, codes.max() + 1
    total, deaths = sets.total(weight), sets.leaving(weight * records.event)
    g = total if gehan else np.ones(len(total))
    spread = g**2 * deaths * ratio(total - deaths, total - 1, 0)
    changes = sparse.csr_matrix(
        (np.append(weight, -weight), (np.append(sets.first, sets.last), np.tile(codes, 2))),
        shape=(len(total) + 1, size),
    )[:-1]
    score = np.bincount(codes, weight * records.event * g[sets.last - 1])
    expected, variance, present = np.zeros(size), np.zeros((size, size)), np.zeros((1, size))
    for start in range(0, len(total), step := _CELLS_PER_BLOCK // size):
        block = slice(start, start + step)
        present = present[-1] + np.cumsum(changes[block].toarray(), axis=0)
        share = present / total[block, None]
        expected += deaths[block] @ share
        score -= (g * deaths)[block] @ share
        variance += np.diag(spread[block] @ share) - (share.T * spread[block]) @ share
    return expected, score, variance


def _design_based(records: Records, codes: Array, gehan: bool) -> tuple[Array, Array]:
    # lifelines takes sampling weights as counts, and so rejects a true null far too often.
    x = (codes[:, None] == np.arange(1, codes.max() + 1)).astype(float)
    ties = TiedDeaths(records, None, efron=True)
    null = Partial(ties, x, np.zeros(x.shape[1]))
    g = ties.at_risk(ties.weight) if gehan else np.ones(len(ties.dying))
    hazard, means = g * null.hazard, null.means()
    residuals = ties.sets.accumulated(hazard[:, None] * means)
    residuals -= x * ties.sets.accumulated(hazard)[:, None]
    residuals[ties.dead] += g[ties.step, None] * (x[ties.dead] - means[ties.step])
    residuals *= ties.weight[:, None]
    return residuals.sum(axis=0), records.units.covariance(residuals)
