"""A survey's rates by several variables in turn, laid out as in a DHS report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from obsrisk.core.handle import behind
from obsrisk.core.result import Presentation, Result, presentation_of
from obsrisk.dhs.rate_display import MOST_ROWS_DRAWN, Rates
from obsrisk.dhs.rates import SurveyRates
from obsrisk.tables.plan import Plan
from obsrisk.wording import Wording

EVERYONE = "all"  # a panel's label in the other panels' columns


def stack_panels(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The tables, each grouped by its own variable, with a leading column for every variable."""
    if len(tables) == 1:
        return next(iter(tables.values()))
    parts = []
    for name, table in tables.items():
        others = [other for other in tables if other != name]
        table = table.rename(columns={other: f"{other}_of_rate" for other in others})
        parts.append(table.assign(**dict.fromkeys(others, EVERYONE)))
    stacked = pd.concat(parts, ignore_index=True)
    return stacked[[*tables, *stacked.columns.drop(list(tables))]]


def joined(results: Sequence[Result], table: pd.DataFrame) -> Result:
    """A table made of several results' tables, with all their notes, and shown as the first is."""
    return Result(
        title=results[0].title,
        notes=[note for result in results for note in result.notes],
        _table=table,
        _presentation=presentation_of(results[0]),
    )


def one_under_another(results: Mapping[str, Result]) -> Result:
    """Results by each variable, which have the same columns, as the panels of one table."""
    table = stack_panels({name: result.table for name, result in results.items()})
    whole = joined(list(results.values()), table)
    plan = partial(_plans_in_turn, list(results.values()))
    return replace(whole, _presentation=replace(presentation_of(whole), tabulate=plan))


def _plans_in_turn(results: Sequence[Result], _: pd.DataFrame, wording: Wording) -> Plan:
    plans = [presentation_of(result).tabulate(result.table, wording) for result in results]
    return Plan(
        pd.concat(plan.rows for plan in plans),
        plans[0].columns,
        under=[heading for plan in plans for heading in plan.under],
        doubted=None if any(plan.doubted is None for plan in plans) else False,
        footnotes=list(dict.fromkeys(line for plan in plans for line in plan.footnotes)),
    )


def rates_together(results: Sequence[Result]) -> Rates:
    """The rates of several results of one estimator."""
    parts = [behind(result) for result in results if isinstance(result, SurveyRates)]
    rows = pd.concat([part.rows for part in parts], ignore_index=True)
    return replace(parts[0], rows=rows, is_doubted=any(part.is_doubted for part in parts))


def panels(
    title: str, results: Mapping[str, Result], shown: Sequence[str], drawn: str, unit: str
) -> SurveyRates:
    """``results`` are by each variable. The indicators ``shown`` go across."""
    rates = rates_together(list(results.values()))
    rates = replace(rates, rows=rates.drawn(shown))
    known = replace(rates, rows=rates.rows[rates.rows["estimate"].notna()])
    charts = {}
    if 0 < len(known.drawn([drawn])) <= MOST_ROWS_DRAWN:
        charts["rates"] = partial(known.forest, [drawn], unit)
    wording = presentation_of(next(iter(results.values()))).wording
    return SurveyRates(
        title=title,
        notes=[note for result in results.values() for note in result.notes],
        _table=stack_panels({name: result.table for name, result in results.items()}),
        _presentation=Presentation(charts, partial(rates.across, shown), wording),
        _rates=rates,
    )
