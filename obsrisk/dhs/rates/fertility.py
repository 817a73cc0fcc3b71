"""Fertility rates.

The formulas take totals with a column for each age group, and a row for the whole sample and for
each jackknife replicate.
"""

from functools import partial

import numpy as np

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.options import Names
from obsrisk.dhs.rates import table as rates
from obsrisk.dhs.rates.few_cases import FEWEST_YEARS
from obsrisk.dhs.rates.respondents import all_women_factor, childbearing, empty_age_notes
from obsrisk.dhs.rates.tallies import Tally, by_jackknife
from obsrisk.dhs.reading.read import recode_of
from obsrisk.dhs.recode.periods import AGE_GROUPS, Years, period_of
from obsrisk.dhs.recode.survey import Survey
from obsrisk.mmr.ages import REPRODUCTIVE_AGES
from obsrisk.notes import ColumnKey, Method, Note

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


def _upper_if_none(most_births: float, years_lived: Array) -> Array:
    """The rates with that many births in each age group or, for the TFR and GFR, in all of them."""
    tfr = 5 * AGE_GROUPS * ratio(most_births, years_lived.sum())
    gfr = 1000 * ratio(most_births, years_lived[_UNDER_45].sum())
    return np.append(1000 * ratio(most_births, years_lived), [tfr, gfr])


def _of_each_rate(by_age: Array, in_gfr: float) -> Array:
    """A count for each ASFR, for the TFR and for the GFR."""
    return np.array([*by_age, by_age.sum(), in_gfr])


# The public function


def fertility(
    survey: Survey,
    *,
    years: Years = (0, 2),
    by: Names = None,
    births_under_15: bool = True,
    confidence: float = 0.95,
) -> rates.SurveyRates:
    """Age-specific (ASFR) and general (GFR) rates per 1,000 women, and births per woman (TFR).

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    years : (int, int)
        The first and last whole year before the survey.
    by : str or list of str, optional
        Any columns or variables of the women, or "region", "residence", "education", "wealth",
        "religion" or "survey".
    births_under_15 : bool
        Count every birth in the GFR, as DHS's reports do. Otherwise it is births at 15 to 49 over
        years lived at 15 to 44, as in R's DHS.rates.
    confidence : float
        The confidence level.

    Returns
    -------
    SurveyRates
        Rows for seven ASFR, the TFR and the GFR in each group, with the columns ``indicator``,
        ``age``, ``estimate``, ``se``, ``lower`` and ``upper``; ``n``, the woman-years, and
        ``births``, each with its ``weighted_`` form; ``small``, which marks under 125 woman-years,
        and ``flag``, also under 250; and the design effect and dates of ``child_mortality``.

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
    notes += empty_age_notes(years_lived, groups)

    mother, born, weight = recode.variables("births", "woman", "b3", "weight")
    dated, undated = (
        np.bincount(mother, weight * marks, recode.women_count)
        for marks in (~np.isnan(born), np.isnan(born))
    )

    tables, shifts = [], []
    for labels, rows in groups:
        births, exposure, other_births = (
            Tally.of_rows(recode, "women", rows, counts)
            for counts in (women.births, years_lived, women.births_at_other_ages)
        )
        all_rates = partial(_all_rates, every_birth=births_under_15)
        estimates = by_jackknife(all_rates, recode, rows, births, exposure, other_births)
        most_births = rates.upper_count_of_group(recode, rows, confidence)
        if_none = _upper_if_none(most_births, exposure.weighted)

        n = women.months_lived[rows].sum(axis=0, dtype=float) / 12
        # The TFR is only as sound as its weakest age group, but for the last, which adds little.
        judged_on = [*n, n[_UNDER_45].min(), n[_UNDER_45].sum()]
        in_gfr = [births, other_births] if births_under_15 else [births]
        table = rates.rate_table(_KEYS, estimates, confidence, if_none).assign(
            n=_of_each_rate(n, n[_UNDER_45].sum()),
            **FEWEST_YEARS.marks(judged_on),
            weighted_n=_of_each_rate(exposure.weighted, exposure.weighted[_UNDER_45].sum()),
            births=_of_each_rate(births.unweighted, sum(b.unweighted.sum() for b in in_gfr)),
            weighted_births=_of_each_rate(births.weighted, sum(b.weighted.sum() for b in in_gfr)),
            **rates.where_and_when(recode, rows, period),
        )
        tables.append((labels, table))
        shifts.append(float(ratio(undated[rows].sum(), dated[rows].sum(), otherwise=0)))
    notes += rates.shift_notes(tables, shifts, "births with no date")

    return rates.present_rates(
        f"Fertility, {rates.with_years(period, recode)}",
        tables,
        [*notes, *_conventions(births_under_15), rates.JACKKNIFE],
        confidence,
        drawn=["TFR"] if by else ["ASFR"],
        unit="births per woman" if by else "births per 1,000 woman-years",
        fewest=FEWEST_YEARS,
        wording=recode.wording,
    )


# Presentation


def _conventions(every_birth: bool) -> list[Note]:
    counted = "all births" if every_birth else "births at 15 to 49"
    return [
        Method(
            f"The general fertility rate is {counted} over years lived at 15 to 44. The month of "
            "interview does not count. Births and years lived are unweighted."
        ),
        ColumnKey("ASFR and GFR are per 1,000 woman-years. n is woman-years."),
    ]
