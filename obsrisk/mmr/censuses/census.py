"""The pregnancy-related ratio from a census, as it was counted and as it is adjusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, find_optional, numbers, refuse
from obsrisk.core.inference.intervals import check_confidence
from obsrisk.core.options import quantity
from obsrisk.core.result import Charts, Presentation, Result
from obsrisk.core.trends.damped import EARLIEST_YEAR, LATEST_YEAR
from obsrisk.core.units import DAYS
from obsrisk.core.user_table import as_frame, source_notes
from obsrisk.errors import InputError, choose, listed
from obsrisk.mmr.ages import census_ages
from obsrisk.mmr.censuses.adjustments import CHILDBEARING, adjust_births, adjust_deaths
from obsrisk.mmr.censuses.display import (
    OF_THE_RATIO,
    birth_notes,
    by_age_plan,
    death_notes,
    death_quantities,
    unadjusted_cautions,
)
from obsrisk.mmr.measures import PER_100_000, EstimateWithCI, poisson_count
from obsrisk.mmr.quantities import PER_LIVE_BIRTHS, Quantity, plan_of, table_of, without_interval
from obsrisk.notes import carried

_METHODS = ("growth balance", "extinct generations", "combined")
_LONGEST_INTERVAL = 30  # years


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Census(Result):
    """A census's ratio, and how complete its deaths and births are.

    Attributes
    ----------
    by_age : Result
        The points of the plots: growth balance's ``death_rate`` and ``entry_less_growth``; the
        completeness by ``extinct_generations`` and ``combined``; and ``parity``,
        ``implied_parity`` and ``p_over_f``.
    """

    by_age: Result


def adjusted(ratio: EstimateWithCI, completeness: float, p_over_f: float) -> EstimateWithCI:
    """100,000 × (deaths / completeness) / (births × P/F), from the ratio as it was counted."""
    return ratio.times(1 / (completeness * p_over_f))


def census(
    data: Any,
    *,
    dates: Sequence[Any] | None = None,
    deaths_in: Literal["interval", "last year"] | None = None,
    ages: Sequence[int] | None = None,
    method: Literal["growth balance", "extinct generations", "combined"] = "growth balance",
    open_life_expectancy: float | None = None,
    extinct_ages: Sequence[int] | None = None,
    fertility_ages: Sequence[int] = (20, 30),
    pregnancy_related_deaths: float | None = None,
    births: float | None = None,
    confidence: float = 0.95,
) -> Census:
    """The pregnancy-related mortality ratio from a census, corrected for missed deaths and births.

    It does as much as the columns allow, and the unadjusted ratio always stands beside.

    Parameters
    ----------
    data : DataFrame
        Women by five-year ``age`` group, with the last open. To adjust deaths: ``population_1`` and
        ``population_2`` at two censuses, ``deaths`` and any ``net_migrants`` between them. To
        adjust births: the mean ``parity``, and the last year's ``births`` or ``fertility_rate``.
        For the ratio: that year's ``pregnancy_related_deaths``.
    dates : pair, optional
        Of the two censuses, as decimal years or as dates such as "2001-10-10".
    deaths_in : {"interval", "last year"}, optional
        Whether ``deaths`` are all those between the censuses, or those of the last 12 months.
    ages : (int, int), optional
        The first ages of the youngest and oldest groups for growth balance. The result depends on
        them, so there is no default: try (15, 55), and look at the plot.
    method : {"growth balance", "extinct generations", "combined"}
        Whose completeness adjusts the ratio. The others stand beside it.
    open_life_expectancy : float, optional
        At the start of the open group. The last two methods need it.
    extinct_ages : (int, int), optional
        The groups that those two average. By default ``ages``.
    fertility_ages : (int, int)
        The groups whose P/F is averaged.
    pregnancy_related_deaths, births : float, optional
        Totals of the last 12 months, in place of those columns' sums.
    confidence : float
        The confidence level.

    Returns
    -------
    Census
        A row for each ``quantity``, with its ``estimate``, ``se``, ``lower`` and ``upper``: "PRMR",
        "unadjusted PRMR", each "PRMR: method" and "completeness: method", growth balance's "slope",
        "intercept" and "relative coverage", and "P/F". ``kind``, ``start`` and ``end`` place it for
        ``mmr.series``.

    References
    ----------
    Its parts agree with R's DDM and fertestr. P/F has the coefficients of the UN's Manual X.

    Examples
    --------
    >>> women = ob.simulate.censuses(seed=1)
    >>> fit = ob.mmr.census(women, dates=(2010.5, 2020.5), deaths_in="last year", ages=(15, 55))
    >>> fit.table["quantity"].head(2).tolist(), fit.plot_kinds
    (['PRMR', 'unadjusted PRMR'], ('growth-balance', 'p-over-f'))
    """
    check_confidence(confidence)
    data = as_frame(data)
    notes, chosen = source_notes(data), choose("method", method, _METHODS)
    starts = census_ages(data)
    data, starts = data.iloc[np.argsort(starts)], np.sort(starts)
    when = _decimal_years(dates)
    by_age, of_adjustments = pd.DataFrame(index=pd.Index(starts, name="age")), []
    charts: Charts = {}
    completeness, p_over_f = {}, 1.0

    if find_optional(data, "population_1") or any(one is not None for one in (ages, deaths_in)):
        _require(dates=when if len(when) == 2 else None, deaths_in=deaths_in, ages=ages)
        if open_life_expectancy is not None or chosen != _METHODS[0] or extinct_ages is not None:
            _require(open_life_expectancy=open_life_expectancy)
            open_life_expectancy = _life_expectancy(open_life_expectancy)
        of_last_year = choose("deaths_in", deaths_in, ("interval", "last year")) == "last year"
        extinct_ages = ages if extinct_ages is None else extinct_ages
        of_deaths = adjust_deaths(
            data,
            starts,
            when[1] - when[0],
            notes,
            of_last_year=of_last_year,
            balance_ages=ages,
            extinct_ages=extinct_ages,
            open_life_expectancy=open_life_expectancy,
        )
        completeness, by_age = of_deaths.completeness, by_age.assign(**of_deaths.by_age)
        charts |= of_deaths.charts
        of_adjustments += death_quantities(of_deaths)
        notes += death_notes(completeness, chosen, ages, extinct_ages, of_last_year)
    if find_optional(data, "parity"):
        of_births = adjust_births(_mothers(data, starts), fertility_ages)
        p_over_f = of_births.p_over_f
        by_age = by_age.join(pd.DataFrame(of_births.by_age, index=CHILDBEARING))
        charts |= of_births.charts
        of_adjustments.append(Quantity("P/F", "P/F", without_interval(p_over_f), 2))
        notes += birth_notes(p_over_f, fertility_ages)

    ratio = _unadjusted(data, starts, pregnancy_related_deaths, births, confidence)
    if ratio is None and not of_adjustments:
        raise InputError(
            "The table needs 'population_1' to adjust deaths, 'parity' to adjust births, or "
            "'pregnancy_related_deaths' and 'births' for a ratio."
        )
    quantities = of_adjustments
    if ratio is not None:
        quantities = [*_ratios(ratio, completeness, chosen, p_over_f), *of_adjustments]
        notes += [OF_THE_RATIO, *unadjusted_cautions(bool(completeness), "p_over_f" in by_age)]
    table = table_of(quantities).assign(kind="census")
    if when:
        table = table.assign(start=when[-1] - 1, end=when[-1])
    return Census(
        title="Completeness of a census"
        if ratio is None
        else "Pregnancy-related deaths in a census",
        notes=notes,
        by_age=Result(
            title="The census's adjustments, by age",
            notes=carried(notes),
            _table=by_age.dropna(how="all").reset_index(),
            _presentation=Presentation(tabulate=by_age_plan),
        ),
        _table=table,
        _presentation=Presentation(charts, plan_of(quantities, confidence)),
    )


_WHY_NEEDED = {
    "dates": "those of both censuses, such as ('2001-10-10', '2007-02-15')",
    "deaths_in": "'interval' if the deaths are all those between the censuses, or 'last year'",
    "ages": "the groups to fit, such as (15, 55). The result depends on them, so see the plot",
    "open_life_expectancy": "that at the start of the open age group, for extinct generations",
}


def _require(**options: Any) -> None:
    for name, value in options.items():
        if value is None:
            raise InputError(f"Give {name}=: {_WHY_NEEDED[name]}.")


def _life_expectancy(given: Any) -> float:
    if (years := quantity("open_life_expectancy", given, positive=True)) > 35:
        raise InputError("open_life_expectancy is the years left at the open age, not at birth.")
    return years


def _decimal_years(dates: Any) -> list[float]:
    years = (
        [] if dates is None else [_decimal_year(one) for one in np.ravel(np.array(dates, object))]
    )
    if len(years) > 2 or (len(years) == 2 and not 1 <= years[1] - years[0] <= _LONGEST_INTERVAL):
        raise InputError(
            f"dates= takes two censuses, the earlier first, 1 to {_LONGEST_INTERVAL} years apart."
        )
    return years


def _decimal_year(given: Any) -> float:
    """Text must have the year first, since 02/10 is two days."""
    year = given
    if not isinstance(given, int | float | np.number):
        day = pd.to_datetime(str(given)[:10], format="%Y-%m-%d", errors="coerce")
        year = np.nan if pd.isna(day) else 1970 + (day - pd.Timestamp(0)).days / DAYS["year"]
    if not EARLIEST_YEAR <= year <= LATEST_YEAR:
        raise InputError(f"Write dates= as 2001.77 or '2001-10-10', and not as {given!r}.")
    return float(year)


def _mothers(data: pd.DataFrame, starts: Array) -> pd.DataFrame:
    if lacking := sorted(set(CHILDBEARING.tolist()) - set(starts)):
        raise InputError(
            f"P/F needs all groups from 15 to 49, and lacks those from {listed(lacking)}."
        )
    return data[np.isin(starts, CHILDBEARING)]


def _total(data: pd.DataFrame, starts: Array, name: str, given: Any) -> float | None:
    """What was given, or the sum of a column, which may be blank outside ages 15 to 49."""
    if given is not None:
        return quantity(name, given)
    if not (column := find_optional(data, name)):
        return None
    counts = numbers(data, column, allow_missing=True)
    is_lacking = np.isnan(counts) & np.isin(starts, CHILDBEARING)
    refuse(data[column], is_lacking, "is missing", "Write 0 if there were none.")
    return float(np.nansum(counts))


def _unadjusted(
    data: pd.DataFrame, starts: Array, deaths: Any, births: Any, confidence: float
) -> EstimateWithCI | None:
    deaths = _total(data, starts, "pregnancy_related_deaths", deaths)
    births = _total(data, starts, "births", births)
    if deaths is None:
        return None
    if not births:
        raise InputError("The ratio needs the last 12 months' births, as a column or with births=.")
    if deaths > births:
        raise InputError("There are more pregnancy-related deaths than births. Check the counts.")
    if find_optional(data, "deaths") and deaths > numbers(data, find(data, "deaths")).sum():
        raise InputError("There are more pregnancy-related deaths than deaths. Check the counts.")
    return poisson_count(deaths, confidence).times(PER_100_000 / births)


def _ratios(
    ratio: EstimateWithCI, completeness: dict[str, float], method: str, p_over_f: float
) -> list[Quantity]:
    words = f"Pregnancy-related mortality ratio, {PER_LIVE_BIRTHS}"
    return [
        Quantity("PRMR", words, adjusted(ratio, completeness.get(method, 1), p_over_f)),
        Quantity("unadjusted PRMR", "Ratio, unadjusted", ratio),
        *(
            Quantity(f"PRMR: {other}", f"Ratio: {other}", adjusted(ratio, share, p_over_f))
            for other, share in completeness.items()
            if other != method
        ),
    ]
