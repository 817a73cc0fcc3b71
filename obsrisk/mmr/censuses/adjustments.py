"""From a census's table to the completeness of its deaths and of its births, with their plots."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.columns import find, find_filled, find_optional, numbers, refuse
from obsrisk.core.result import Charts
from obsrisk.errors import InputError
from obsrisk.mmr.ages import refuse_unless_open
from obsrisk.mmr.censuses import formulas
from obsrisk.mmr.censuses.formulas import WIDTH, Balance, Intercensal
from obsrisk.notes import Assumption, Note
from obsrisk.plots.series import Series, SeriesChart

CHILDBEARING = np.arange(15, 50, WIDTH)
_FEWEST_POINTS = 3
_HIGHEST_FERTILITY = 0.6  # births a woman a year


class DeathAdjustment(NamedTuple):
    balance: Balance
    completeness: dict[str, float]  # by method, relative to the second census
    by_age: dict[str, Array]
    charts: Charts


class BirthAdjustment(NamedTuple):
    p_over_f: float
    by_age: dict[str, Array]
    charts: Charts


def chosen_ages(name: str, given: Any, ages: Array, fewest: int = 1) -> Array:
    """Which of the ``ages`` lie between the two that were given, both included."""
    bounds = np.ravel(given).tolist()
    if len(bounds) == 2 and set(bounds) <= set(ages):
        chosen = ages[(bounds[0] <= ages) & (ages <= bounds[1])]
        if len(chosen) >= fewest:
            return chosen
    raise InputError(
        f"{name}= takes the first ages of two groups, from {ages.min()} to {ages.max()}, such as "
        f"(20, 30). It must span at least {fewest} of them."
    )


def _counts(data: pd.DataFrame, years: float, notes: list[Note]) -> Intercensal:
    first, second = numbers(data, "population_1"), numbers(data, "population_2")
    deaths = numbers(data, "deaths")
    for name, counted in (("population_1", first), ("population_2", second)):
        refuse(data[find(data, name)], counted == 0, "is 0", "Join the oldest groups into one.")
    if find_filled(data, "net_migrants"):
        migrants = numbers(data, "net_migrants", signed=True)
    else:
        migrants = np.zeros(len(data))
        notes.append(
            Assumption(
                "Net migration is taken as 0. Unrecorded migration ruins these methods, above all "
                "for a region.",
                advice="Give any in a column 'net_migrants', over the whole interval.",
            )
        )
    return Intercensal(first, second, deaths, migrants, years)


def _balance(counts: Intercensal, is_used: Array) -> Balance:
    x, y = (values[is_used] for values in formulas.balance_points(counts))
    if not np.cov(x, y)[0, 1] > 0:
        raise InputError(
            "The recorded death rates do not rise with those that the two censuses imply, so "
            "growth balance has no line. Check the columns, the dates and ages=."
        )
    return formulas.growth_balance(x, y, counts.years)


def adjust_deaths(
    data: pd.DataFrame,
    ages: Array,
    years: float,
    notes: list[Note],
    *,
    of_last_year: bool,
    balance_ages: Any,
    extinct_ages: Any,
    open_life_expectancy: float | None,
) -> DeathAdjustment:
    """``data`` has a row for each of the ``ages``, in order."""
    refuse_unless_open(data)
    if len(ages) < _FEWEST_POINTS + 2:
        raise InputError(f"Growth balance needs at least {_FEWEST_POINTS + 2} age groups.")
    counts = _counts(data, years, notes)
    is_used = np.isin(ages, chosen_ages("ages", balance_ages, ages[1:-1], _FEWEST_POINTS))
    if of_last_year:  # k hardly depends on the deaths' level, so a first fit gives it
        rough = _balance(counts.with_last_years_rates(counts.deaths), is_used)
        scaled = counts.at_one_coverage(rough.k).with_last_years_rates(counts.deaths)
        counts = counts._replace(deaths=scaled.deaths)
    balance = _balance(counts, is_used)
    x, y = formulas.balance_points(counts)
    completeness = {"growth balance": balance.completeness_at_second}
    by_age = {"death_rate": np.where(np.isnan(y), np.nan, x), "entry_less_growth": y}
    charts: Charts = {"growth-balance": partial(_balance_chart, ages, x, y, is_used, balance)}
    if open_life_expectancy is None:
        return DeathAdjustment(balance, completeness, by_age, charts)

    is_averaged = np.isin(ages, chosen_ages("extinct_ages", extinct_ages, ages[:-1]))
    lines = {}
    for method, own in (
        ("extinct generations", counts),
        ("combined", counts.at_one_coverage(balance.k)),
    ):
        lines[method] = formulas.extinct_generations(own, open_life_expectancy)
        completeness[method] = lines[method][is_averaged].mean()
        by_age[method.replace(" ", "_")] = lines[method]
    charts["extinct-generations"] = partial(_extinct_chart, ages, lines, is_averaged)
    return DeathAdjustment(balance, completeness, by_age, charts)


def adjust_births(mothers: pd.DataFrame, fertility_ages: Any) -> BirthAdjustment:
    """``mothers`` has a row for each age of childbearing, in order."""
    if name := find_optional(mothers, "fertility_rate"):
        rates = numbers(mothers, name)
        remedy = "Give births per woman, such as 0.245, and not per 1,000."
    else:
        name = find(mothers, "births")
        women = numbers(mothers, find(mothers, "population_2", "women"))
        rates = ratio(numbers(mothers, name), women)
        remedy = "Give the births of the last 12 months, beside all the women of that age."
    refuse(mothers[name], ~(rates < _HIGHEST_FERTILITY), "is too high", remedy)
    parity = numbers(mothers, "parity")
    remedy = "Give the mean children ever born to all women of that age."
    refuse(mothers[find(mothers, "parity")], parity > 15, "is no mean", remedy)
    if not rates[0] or not parity.any():
        raise InputError("P/F needs births to women of 15 to 19, and parities above 0.")

    implied = formulas.parities_from_rates(rates)
    is_used = np.isin(CHILDBEARING, chosen_ages("fertility_ages", fertility_ages, CHILDBEARING))
    ratios = parity / implied
    by_age = {"parity": parity, "implied_parity": implied, "p_over_f": ratios}
    charts: Charts = {"p-over-f": partial(_fertility_chart, ratios, is_used)}
    return BirthAdjustment(ratios[is_used].mean(), by_age, charts)


# Figures


def _points(x: Array, y: Array, is_used: Array, marks: Sequence[str] = ()) -> list[Series]:
    """Those that were used, and the others in grey."""
    names = np.array(marks or [""] * len(x))
    is_other = ~is_used & ~np.isnan(y)
    used = Series(
        x[is_used], y[is_used], None, None, "Ages used", "points", marks=[*names[is_used]]
    )
    if not is_other.any():
        return [used]
    style: dict[str, Any] = {"shape": "points", "observed": True, "marks": [*names[is_other]]}
    return [used, Series(x[is_other], y[is_other], label="Other ages", **style)]


def _balance_chart(ages: Array, x: Array, y: Array, is_used: Array, line: Balance) -> SeriesChart:
    is_named = np.isin(ages, [*ages[is_used][[0, -1]], ages[-2]])
    marks = [f"  {age}+" if named else "" for age, named in zip(ages, is_named, strict=True)]
    ends = np.array([0, x[~np.isnan(y)].max()])
    fitted = Series(1000 * ends, 1000 * (line.intercept + line.slope * ends), label="Fitted line")
    return SeriesChart(
        series=[fitted, *_points(1000 * x, 1000 * y, is_used, marks)],
        xlabel="Recorded deaths per 1,000, from each age up",
        ylabel="Entries less growth, per 1,000",
        diagonal=True,
        key="Dashed line: every death recorded",
        caption="growth balance. The method holds at the ages whose points lie on a line",
    )


def _extinct_chart(ages: Array, lines: dict[str, Array], is_used: Array) -> SeriesChart:
    series = []
    for colour, (method, values) in enumerate(lines.items()):
        series += [
            Series(ages, values, label=method.capitalize(), colour=colour),
            Series(ages[is_used], values[is_used], shape="points", colour=colour),
        ]
    return SeriesChart(
        series=series,
        xlabel="First age of the group (years)",
        ylabel="Completeness of deaths",
        level=1,
        key="Points: the ages used",
        caption="extinct generations. The method holds at the ages where its line is level",
    )


def _fertility_chart(ratios: Array, is_used: Array) -> SeriesChart:
    return SeriesChart(
        series=_points(CHILDBEARING, ratios, is_used),
        xlabel="First age of the group (years)",
        ylabel="P/F",
        level=1,
        legend_below=True,  # among the points, its markers would read as data
        caption="children ever born (P) over what last year's births imply (F). Ratios that rise "
        "with age are a sign of falling fertility",
    )
