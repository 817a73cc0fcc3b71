"""The indirect sisterhood method (Graham, Brass and Snow 1989)."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, numbers, refuse
from obsrisk.core.groups import Labels, grouping_columns, split, stack
from obsrisk.core.indicators import indicators_down
from obsrisk.core.inference.intervals import percent
from obsrisk.core.options import Names
from obsrisk.core.result import Presentation, Result
from obsrisk.core.user_table import as_frame, source_notes, source_wording
from obsrisk.errors import InputError
from obsrisk.mmr import measures
from obsrisk.mmr.ages import age_label, age_starts
from obsrisk.notes import Method, Note
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.tables.plan import Counts, Plan, Words, group_headings
from obsrisk.wording import Wording

# The share of her lifetime's risk that a sister has met, by the respondent's age group.
_SHARE_OF_RISK = {
    15: 0.107,
    20: 0.206,
    25: 0.343,
    30: 0.503,
    35: 0.664,
    40: 0.802,
    45: 0.900,
    50: 0.958,
    55: 0.986,
    60: 1.000,
}
_ALL_SISTERS_GROWN = 30  # the respondent's age by which all her sisters have reached 15

# Arithmetic


def sister_units(sisters: Array, ages: Array) -> Array:
    """Lifetimes of exposure: the sisters who reached 15 × the factor for the respondent's age."""
    return sisters * np.array([_SHARE_OF_RISK[age] for age in ages])


def inflated_sisters(sisters: Array, respondents: Array, ages: Array) -> Array:
    """Respondents under 30 × the sisters for each older respondent. The older keep their own."""
    older = ages >= _ALL_SISTERS_GROWN
    sisters_each = sisters[older].sum() / respondents[older].sum()
    return np.where(older, sisters, respondents * sisters_each)


def sisters_lifetime_risk(
    deaths: Array, units: Array, confidence: float
) -> measures.EstimateWithCI:
    """Deaths / sister units, with a binomial interval. It is blank unless the units are more."""
    with np.errstate(all="ignore"):
        return measures.EstimateWithCI(
            *np.where(deaths < units, measures.binomial_share(deaths, units, confidence), np.nan)
        )


def ratio_from_lifetime_risk(risk: measures.EstimateWithCI, tfr: float) -> measures.EstimateWithCI:
    """MMR = 100,000 (1 − (1 − risk)^(1 / TFR))."""
    return measures.compounded(risk, 1 / tfr).times(measures.PER_100_000)


# The public function


def sisterhood(
    data: pd.DataFrame,
    *,
    tfr: float,
    inflate_young: bool = False,
    by: Names = None,
    confidence: float = 0.95,
) -> Result:
    """The maternal mortality ratio of 10 to 12 years ago, from respondents' reports of sisters.

    Parameters
    ----------
    data : DataFrame
        A row for each five-year group of respondents, with the columns ``age``, ``sisters`` (who
        reached 15) and ``maternal_deaths``.
    tfr : float
        The total fertility rate of 10 to 12 years before the survey.
    inflate_young : bool
        Give respondents under 30 as many sisters each as older ones report. It needs a
        ``respondents`` column.
    by : str or list of str, optional
        Columns of populations.
    confidence : float
        The confidence level.

    Returns
    -------
    Result
        Rows for the MMR, the lifetime risk, and that risk by age, with the columns ``indicator``,
        ``age``, ``estimate``, ``se``, ``lower``, ``upper``, ``maternal_deaths`` and
        ``sister_units``.

    References
    ----------
    Graham, Brass and Snow (1989), with the factors that later users credit to them.

    Examples
    --------
    >>> data = {"age": ["40-44", "45-49"], "sisters": [1000, 1000], "maternal_deaths": [20, 25]}
    >>> round(ob.mmr.sisterhood(pd.DataFrame(data), tfr=5.2).table["estimate"][0])
    514
    """
    data = as_frame(data)
    tfr = measures.checked_tfr(tfr)
    notes = source_notes(data)
    names = grouping_columns(data, by)
    tables = [
        (labels, _estimate(data.iloc[rows], tfr, inflate_young, confidence))
        for labels, rows in split(data, names, notes)
    ]
    charts = {"risks": partial(_chart, tables, confidence)}
    return Result(
        title="Indirect sisterhood method",
        notes=[*notes, *_conventions(tfr, inflate_young, confidence)],
        _table=stack(tables),
        _presentation=Presentation(charts, partial(_plan, names, confidence), source_wording(data)),
    )


def _estimate(rows: pd.DataFrame, tfr: float, inflate: bool, confidence: float) -> pd.DataFrame:
    ages = age_starts(rows, oldest=max(_SHARE_OF_RISK))
    rows = rows.iloc[np.argsort(ages)]
    ages = np.sort(ages)
    sisters = numbers(rows, "sisters")
    deaths = numbers(rows, "maternal_deaths")
    column = rows[find(rows, "maternal_deaths")]
    refuse(column, deaths > sisters, "is more than the sisters", "Check the counts.")
    if inflate:
        respondents = numbers(rows, "respondents")
        if not respondents[ages >= _ALL_SISTERS_GROWN].sum():
            raise InputError("inflate_young needs respondents aged 30 or more.")
        sisters = inflated_sisters(sisters, respondents, ages)
    units = sister_units(sisters, ages)
    if not deaths.sum() < units.sum():
        raise InputError("There are no more sister units than deaths. Check the counts.")

    all_deaths, all_units = deaths.sum(keepdims=True), units.sum(keepdims=True)
    risk = sisters_lifetime_risk(all_deaths, all_units, confidence)
    by_age = sisters_lifetime_risk(deaths, units, confidence)
    parts = [
        _rows("MMR", ["all"], ratio_from_lifetime_risk(risk, tfr), all_deaths, all_units),
        _rows("lifetime risk", ["all"], risk, all_deaths, all_units),
        _rows("lifetime risk by age", [age_label(age) for age in ages], by_age, deaths, units),
    ]
    return pd.concat(parts, ignore_index=True)


# Presentation


def _rows(
    indicator: str, ages: list[str], measure: measures.EstimateWithCI, deaths: Array, units: Array
) -> pd.DataFrame:
    table = pd.DataFrame({"indicator": indicator, "age": ages, **measure._asdict()})
    return table.assign(maternal_deaths=deaths, sister_units=units)


def _conventions(tfr: float, inflated: bool, confidence: float) -> list[Note]:
    return [
        Method(
            f"MMR is per 100,000 live births, with a TFR of {tfr:g} taken as exact. It refers to "
            "10 to 12 years before the survey, and counts any death in pregnancy or soon after."
        ),
        Method(
            f"{percent(confidence)} confidence intervals are binomial in the sister units. They "
            "leave out clustering, and sisters reported more than once, so they are too narrow."
        ),
        Method(f"Sisters of respondents under 30 were {'' if inflated else 'not '}inflated."),
    ]


def _plan(by: list[str], confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    rows, (indicator, _, *estimates) = indicators_down(table, confidence, wording)
    rows["sister_units"] = rows["sister_units"].round()
    counts = [Counts("maternal_deaths", "Deaths"), Counts("sister_units", "Sister units")]
    columns = [indicator, Words("age", "Respondents' age"), *estimates, *counts]
    return Plan(rows, columns, under=group_headings(table, by, wording))


def _chart(tables: Sequence[tuple[Labels, pd.DataFrame]], confidence: float) -> SeriesChart:
    risks = [
        (labels, table.query("indicator == 'lifetime risk by age'")) for labels, table in tables
    ]
    ages = sorted({age for _, rows in risks for age in rows["age"]})
    series = []
    for labels, rows in risks:
        x = [ages.index(age) for age in rows["age"]]
        numbers = rows["estimate"], rows["lower"], rows["upper"]
        series.append(Series(x, *numbers, labels, "joined" if len(x) > 1 else "points"))
    return SeriesChart(
        series=series,
        xlabel="Respondents' age (years)",
        ylabel="Lifetime risk of maternal death",
        xticks=ages,
        from_zero="y",
        caption=f"lifetime risk by the respondents' age, with {percent(confidence)} intervals",
    )
