"""The tables that only an audit has: its trends together, the truth, and what the file lacks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from obsrisk.core.groups import stack
from obsrisk.core.result import Presentation, Result, presentation_of
from obsrisk.maternity.clinical.robson_women import columns_lacking
from obsrisk.maternity.counted.reporting import has_counts_of_reports
from obsrisk.maternity.inputs.births import Births
from obsrisk.maternity.inputs.count_table import REPORTS, CountTable
from obsrisk.maternity.inputs.indicators import RATES, SMALL_BABIES, Rate
from obsrisk.notes import of_kind
from obsrisk.reports.document.sentences import has_caution
from obsrisk.tables.plan import EstimateColumn, Labelled, Plan, Statistics, Words
from obsrisk.wording import Wording

_FROM_A_REGISTER = {
    "mother": "Twins counted once among women",
    "gestation": "Preterm births, and the risk of stillbirth by week",
    "grams": "Low birth weight",
    "skin": "The fresh share of stillbirths",
    "age_at_death_days": "Perinatal and neonatal mortality",
    "caesarean": "The caesarean rate",
    "maternal_death": "The maternal mortality ratio",
    "cause": "The causes of maternal death",
    "near_miss": "WHO's indicators of near miss",
    "complication": "Case fatality",
}


def trends_together(fits: Mapping[Rate, Result], title: str) -> Result:
    """Each indicator's trend under its name."""
    table = stack(({"indicator": rate.code}, fit.table) for rate, fit in fits.items())
    first = presentation_of(next(iter(fits.values())))
    of_rows = [(rate, fit) for rate, fit in fits.items() for _ in range(len(fit.table))]

    def plan(rows: pd.DataFrame, wording: Wording) -> Plan:
        under = [wording.text(rate.words, rate.code) for rate, _ in of_rows]
        doubted = [has_caution(fit) for _, fit in of_rows]
        return replace(first.tabulate(rows, wording), under=under, doubted=doubted)

    return Result(
        title=title,
        notes=[note for fit in fits.values() for note in fit.notes],
        _table=table,
        _presentation=Presentation(tabulate=plan, wording=first.wording),
    )


def against_the_truth(headline: Result, rates: Sequence[Rate], truth: dict[str, float]) -> Result:
    table = headline.table[["indicator", "estimate", "lower", "upper"]]
    table = table.assign(truth=table["indicator"].map(truth)).dropna(subset="truth")
    labels = table["indicator"].map({rate.code: rate.label for rate in rates})
    estimate = EstimateColumn("estimate", "Estimate (95% CI)", ("lower", "upper"), decimals=1)
    columns = [Words("label", "Indicator"), Statistics("truth", "Truth"), estimate]
    plan = Plan(table.assign(label=labels), columns)
    return Result(
        title="The estimates beside the simulation's truth",
        notes=of_kind(headline.notes, "origin"),
        _table=table.reset_index(drop=True),
        _presentation=Presentation(tabulate=lambda *_: plan),
    )


def further_columns(table: CountTable, register: Births | None) -> Result | None:
    """What each column that the file lacks would add."""
    gains = {}
    if table.periods is None:
        gains["period" if register is None else "date"] = "Each year's rates, run charts and trends"
    if table.places is None:
        gains["place"] = "A comparison of facilities, and a map"
    gains |= _of_counts(table) if register is None else _of_register(register, table)
    if not gains:
        return None
    return Result(
        title="What further columns would add",
        notes=of_kind(table.notes, "origin"),
        _table=pd.DataFrame(gains.items(), columns=["columns", "would_add"]),
        _presentation=Presentation(tabulate=_plan),
    )


def _of_register(register: Births, table: CountTable) -> dict[str, str]:
    gains = {name: gain for name, gain in _FROM_A_REGISTER.items() if not register.has(name)}
    if "fresh" in table.counts:
        gains.pop("skin", None)
    if lacking := columns_lacking(register):
        gains[", ".join(lacking)] = "Robson's ten groups"
    return gains


def _of_counts(table: CountTable) -> dict[str, str]:
    gains: dict[str, str] = {}
    given = {own.code.partition(":")[0] for own in table.rates}  # "case fatality: sepsis" counts
    for rate in RATES:
        if rate.code not in given and rate.code not in SMALL_BABIES:
            lacking = ", ".join(name for name in rate.columns if name not in table.counts)
            gains.setdefault(lacking, rate.words)
    if not has_counts_of_reports(table):
        gains[", ".join(REPORTS)] = "How many facilities reported"
    return gains | {"(a row for each birth)": "Robson's groups, risk by week, near misses, causes"}


def _plan(table: pd.DataFrame, _: Wording) -> Plan:
    return Plan(table, [Labelled("columns", "Columns"), Words("would_add", "Would add")])
