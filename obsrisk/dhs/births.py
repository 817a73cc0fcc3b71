"""Fertility rates.

The formulas take totals with a column for each age group, and a row for the whole sample and for
each jackknife replicate.
"""

from functools import partial

import numpy as np

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.options import Names
from obsrisk.core.result import Result
from obsrisk.dhs import rates
from obsrisk.dhs.periods import AGE_GROUPS, Years, period_of
from obsrisk.dhs.reading import recode_of
from obsrisk.dhs.respondents import all_women_factor, childbearing
from obsrisk.dhs.survey import Survey
from obsrisk.mmr.ages import REPRODUCTIVE_AGES
from obsrisk.notes import Method, Note

_FEWEST_YEARS = 125
_UNDER_45 = slice(0, 6)
_KEYS = {
    "indicator": [*["ASFR"] * AGE_GROUPS, "TFR", "GFR"],
    "age": [*REPRODUCTIVE_AGES, "15-49", "15-44"],
}

# Arithmetic


def age_specific_fertility(births: Array, years_lived: Array) -> Array:
    """ASFR = births / woman-years, in each age group."""
    return births / years_lived


def total_fertility(births: Array, years_lived: Array) -> Array:
    """TFR = 5 Σ ASFR."""
    return 5 * age_specific_fertility(births, years_lived).sum(axis=1)


def general_fertility(births: Array, years_lived: Array) -> Array:
    """GFR = the births of all the columns given / woman-years at ages 15 to 44."""
    return births.sum(axis=1) / years_lived[:, _UNDER_45].sum(axis=1)


def _all_rates(births: Array, years_lived: Array, other_births: Array, every_birth: bool) -> Array:
    counted = np.hstack([births, other_births]) if every_birth else births
    return np.column_stack(
        [
            1000 * age_specific_fertility(births, years_lived),
            total_fertility(births, years_lived),
            1000 * general_fertility(counted, years_lived),
        ]
    )


def _limits_if_none(most_births: float, years_lived: Array) -> Array:
    """The rates with that many births in each age group or, for the TFR and GFR, in all of them."""
    tfr = 5 * AGE_GROUPS * ratio(most_births, years_lived.sum())
    gfr = 1000 * ratio(most_births, years_lived[_UNDER_45].sum())
    return np.append(1000 * ratio(most_births, years_lived), [tfr, gfr])


# The public function


def fertility(
    survey: Survey,
    *,
    years: Years = (0, 2),
    by: Names = None,
    births_under_15: bool = False,
    confidence: float = 0.95,
) -> Result:
    """Age-specific (ASFR) and general (GFR) rates per 1,000 women, and births per woman (TFR).

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    years : (int, int)
        The first and last whole year before the survey.
    by : str or list of str, optional
        Any variables of the women, or "region", "residence", "education", "wealth" or "religion".
    births_under_15 : bool
        Count every birth in the GFR, as the DHS Stata program does. Otherwise it is births at 15
        to 49 over years lived at 15 to 44.
    confidence : float
        The level of the limits.

    Returns
    -------
    Result
        Rows for seven ASFR, the TFR and the GFR in each group, with the columns ``indicator``,
        ``age``, ``estimate``, ``se``, ``lower`` and ``upper``; ``n``, the unweighted woman-years;
        and ``small``, which marks under 125 of them.

    References
    ----------
    The DHS Program's rules, as in R's DHS.rates.

    Examples
    --------
    >>> survey = ob.dhs.read(ob.simulate.survey(seed=1))
    >>> round(ob.dhs.fertility(survey).table.set_index("indicator").estimate["TFR"])
    5
    """
    recode = recode_of(survey, by)
    notes = list(recode.notes)
    period = period_of(years)
    women = childbearing(recode, period, notes)
    groups = recode.groups("women", by, notes)
    years_lived = women.months_lived * all_women_factor(recode, by, notes) / 12

    tables = []
    for labels, rows in groups:
        years_by_cluster = recode.total_by_cluster("women", rows, years_lived)
        estimate, se = rates.jackknife_of_group(
            partial(_all_rates, every_birth=births_under_15),
            recode.cluster_of("women")[rows],
            recode.total_by_cluster("women", rows, women.births),
            years_by_cluster,
            recode.total_by_cluster("women", rows, women.births_at_other_ages),
        )
        most_births = rates.most_events_if_none(recode, rows, confidence)
        if_none = _limits_if_none(most_births, years_by_cluster.sum(axis=0))
        table = rates.rate_table(_KEYS, estimate, se, confidence, if_none)
        n = women.months_lived[rows].sum(axis=0, dtype=float) / 12
        table["n"] = [*n, n.sum(), n[_UNDER_45].sum()]
        # The TFR is only as sound as its weakest age group, but for the last, which adds little.
        table["small"] = np.array([*n, n[_UNDER_45].min(), n[_UNDER_45].sum()]) < _FEWEST_YEARS
        tables.append((labels, table))

    return rates.present_rates(
        f"Fertility, {period}",
        tables,
        [*notes, _conventions(births_under_15), rates.JACKKNIFE],
        confidence,
        drawn=["TFR"] if by else ["ASFR"],
        unit="births per woman" if by else "births per 1,000 woman-years",
    )


# Presentation


def _conventions(every_birth: bool) -> Note:
    counted = "all births" if every_birth else "births at 15 to 49"
    return Method(
        f"ASFR and GFR are per 1,000 woman-years; the GFR is {counted} over years lived at 15 to "
        "44. The month of interview does not count. n is woman-years, unweighted."
    )
