"""Child mortality, as the DHS reports give it."""

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.options import Names, as_list
from obsrisk.dhs.rates import table as rates
from obsrisk.dhs.rates.few_cases import FEWEST_CHILDREN
from obsrisk.dhs.rates.synthetic_cohort import (
    AGES_OF,
    SEGMENTS_OF,
    ChildrenAtRisk,
    child_mortality_rates,
)
from obsrisk.dhs.rates.tallies import by_jackknife
from obsrisk.dhs.reading.read import recode_of
from obsrisk.dhs.recode.periods import Period, Years, period_of
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.survey import Survey
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, ColumnKey, Exclusion, Harm, Method, Note, caution

_INDICATORS = list(SEGMENTS_OF)
_LAST_AGES = np.array([end for _, end in AGES_OF.values()])
_MONTHS_OF_INFANCY = 12
_RECENT = 72  # months; a variable that no older birth has was asked only of the recent ones
_CONVENTIONS = (
    Method(
        "Rates are by the synthetic cohort method. Neonatal deaths are those of the first month, "
        "and post-neonatal mortality is infant less neonatal. Those at risk are the fewest "
        "children at any of a rate's ages; they and deaths are unweighted."
    ),
    ColumnKey(
        "Deaths per 1,000 in the first month (NNMR), first year (IMR), from 1 to 4 among those "
        "alive at 1 (CMR) and before 5 (U5MR). PNMR is IMR less NNMR. n is those at risk."
    ),
)


def child_mortality(
    survey: Survey, *, years: Years = (0, 4), by: Names = None, confidence: float = 0.95
) -> rates.SurveyRates:
    """Neonatal, post-neonatal, infant, child and under-five mortality per 1,000.

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    years : (int, int)
        The first and last whole year before the survey.
    by : str or list of str, optional
        Any columns or recode variables; "region", "residence", "education", "wealth", "religion",
        "sex" or "survey"; or DHS's groups of "mother_age", "birth_order", "birth_interval",
        "multiple" or "birth_size". DHS gives groups for ``years=(0, 9)``, but size for (0, 4).
    confidence : float
        The confidence level.

    Returns
    -------
    SurveyRates
        Rows for NNMR, PNMR, IMR, CMR and U5MR in each group, with the columns ``indicator``,
        ``estimate``, ``se``, ``lower`` and ``upper``; ``n``, the fewest children at risk in any
        age segment of the rate; ``deaths`` in the period; ``cases``, as DHS's Appendix B counts
        them; and ``weighted_`` forms of those three. ``small`` marks an ``n`` under 250, and
        ``flag`` also one under 500. Like every rate it has the design effect ``deft``, the
        ``country``, ``fieldwork_start`` and ``fieldwork_end``, and the period's ``first_year`` and
        ``last_year``.

    References
    ----------
    The DHS Program's synthetic cohort method, as in R's DHS.rates.

    Examples
    --------
    >>> survey = ob.dhs.read(ob.simulate.survey(seed=1))
    >>> ob.dhs.child_mortality(survey, years=(0, 4)).table["indicator"].tolist()
    ['NNMR', 'PNMR', 'IMR', 'CMR', 'U5MR']
    """
    recode = recode_of(survey, by)
    notes = list(recode.notes)
    period = period_of(years)
    children = ChildrenAtRisk(recode, period, notes)
    in_period = (period.recent <= children.months_ago) & (children.months_ago <= period.oldest)
    groups = recode.groups("births", by, notes, compared=in_period & children.usable)
    is_given = _rates_in_reach(recode, period, notes)
    for name in as_list(by):
        is_given &= _rates_for_groups(recode, name, children, notes)

    tables = []
    for labels, rows in groups:
        table = _rates_of_group(recode, children, rows, confidence)
        tables.append((labels, _blank_unless(is_given, table)))
    shifts = [children.shift_if_none_left_out(rows) for _, rows in groups]
    notes += rates.shift_notes(tables, shifts, "births that were left out")

    return rates.present_rates(
        f"Child mortality, {rates.with_years(period, recode)}",
        tables,
        [*notes, *_CONVENTIONS, rates.JACKKNIFE],
        confidence,
        drawn=_INDICATORS,
        unit="deaths per 1,000",
        fewest=FEWEST_CHILDREN,
        wording=recode.wording,
        across=True,
    )


def _rates_of_group(
    recode: Recode, children: ChildrenAtRisk, rows: Array, confidence: float
) -> pd.DataFrame:
    mothers = np.flatnonzero(recode.count_by_woman(children.mother[rows]))
    deaths, at_risk = children.tallies(rows)
    estimates = by_jackknife(child_mortality_rates, recode, mothers, deaths, at_risk)
    n, weighted_n = _fewest(at_risk.unweighted), _fewest(at_risk.weighted)
    if_none = 1000 * rates.upper_risk_of_group(recode, "births", rows, weighted_n, confidence)
    return rates.rate_table({"indicator": _INDICATORS}, estimates, confidence, if_none).assign(
        n=n,
        **FEWEST_CHILDREN.marks(n),
        weighted_n=weighted_n,
        **children.counts(rows),
        **rates.where_and_when(recode, mothers, children.period),
    )


def _fewest(by_segment: Array) -> Array:
    """For each rate, the least among its segments."""
    return np.array([by_segment[segments].min() for segments in SEGMENTS_OF.values()])


def _blank_unless(is_given: Array, table: pd.DataFrame) -> pd.DataFrame:
    if not is_given.all():
        numbers = table.select_dtypes("number").columns.drop(["first_year", "last_year"])
        table[numbers] = table[numbers].where(pd.Series(is_given), axis=0)
        table.loc[~is_given, ["small", "flag"]] = [False, ""]
    return table


def _rates_in_reach(recode: Recode, period: Period, notes: list[Note]) -> Array:
    """Which rates a cut history allows. Each needs the births of its ages before the period too."""
    is_given = period.oldest + _LAST_AGES <= recode.reach.months
    said = f"The birth history is whole for only {recode.reach.months:.0f} months, too few for"
    if not is_given.any():
        raise InputError(
            f"{said} any rate of {period}. Give the whole history, or use dhs.child_cohort."
        )
    if not is_given.all():
        lacking = ", ".join(np.array(_INDICATORS)[~is_given])
        notes.append(Exclusion(f"{said} {lacking}, which also count older children."))
    return is_given


def _rates_for_groups(
    recode: Recode, name: str, children: ChildrenAtRisk, notes: list[Note]
) -> Array:
    """Which rates a grouping allows, with notes on the births that it cannot place."""
    key, period = recode.naming.key_of(name), children.period
    every_rate = np.ones(len(_INDICATORS), dtype=bool)
    if key == "birth_interval":
        notes.append(Method("First births have no interval, and so are in no group."))
        return every_rate
    known = recode.labelled("births", name).notna().to_numpy() & children.usable
    months_ago = children.months_ago
    oldest_known = months_ago.max(initial=0, where=known)
    if oldest_known < _RECENT < months_ago.max(initial=0, where=children.usable):
        said = (
            f"{mention.column(name, name)} is known only for births of the last "
            f"{oldest_known + 1:.0f} months"
        )
        if period.oldest > _RECENT:
            notes.append(
                caution(
                    f"{said}, so these rates are not of {period}.",
                    advice="Use years=(0, 4).",
                    harm=Harm.MEANING,
                )
            )
        else:
            notes.append(Assumption(f"{said}, and the rates rest on those."))

    if key == "birth_size":
        notes.append(Method("As in DHS's reports, rates by size are given to age one only."))
        return _LAST_AGES <= _MONTHS_OF_INFANCY
    return every_rate
