"""A survey's rates by several variables in turn, laid out as in a DHS report."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from obsrisk.core.result import Presentation, Result, presentation_of
from obsrisk.dhs.rates import FEW, MOST_ROWS_DRAWN, TOO_FEW, flagged
from obsrisk.notes import Method
from obsrisk.plots.forest import Forest

EVERYONE = "all"  # a panel's label in the other panels' columns
_MARKS = Method(f"Brackets mark a rate on {FEW}, and * stands for one on {TOO_FEW}.")
_IN_FULL = Method("The report's CSV files have each rate with its limits and counts.")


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


def panels(
    title: str, results: Mapping[str, Result], shown: Mapping[str, int], drawn: str, unit: str
) -> Result:
    """``results`` are by each variable. ``shown`` gives each indicator its decimals."""
    rows = pd.concat([_rows_of_panel(name, result.table) for name, result in results.items()])
    rows = rows[rows["indicator"].isin(list(shown))]
    in_figure = rows[(rows["indicator"] == drawn) & rows["estimate"].notna()]
    notes = [note for result in results.values() for note in result.notes]
    if rows["flag"].any():
        notes.append(_MARKS)
    charts = {}
    if 0 < len(in_figure) <= MOST_ROWS_DRAWN:
        charts["rates"] = partial(_forest, in_figure, f"{drawn}: {unit}")
    return Result(
        title=title,
        notes=[*notes, _IN_FULL],
        _table=stack_panels({name: result.table for name, result in results.items()}),
        _presentation=Presentation(charts, summarise=partial(_groups_down, rows, shown)),
    )


def _rows_of_panel(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Under the same names, whatever the variable is called."""
    groups = table[name].astype(str)
    rates = table.drop(columns=name).rename(columns={f"{name}_of_rate": name})
    numbers = rates[["indicator", "estimate", "lower", "upper", "flag"]]
    return numbers.assign(characteristic=name, group=groups)


def _groups_down(rows: pd.DataFrame, shown: Mapping[str, int], _: pd.DataFrame) -> pd.DataFrame:
    """Groups down and indicators across, with each variable named once."""
    cells = [_as_printed(row.estimate, row.flag, shown[row.indicator]) for row in rows.itertuples()]
    keys = ["characteristic", "group"]
    by_group = rows.assign(cell=cells).groupby([*keys, "indicator"], sort=False)["cell"].first()
    in_order = pd.MultiIndex.from_frame(rows[keys].drop_duplicates())
    table = by_group.unstack().reindex(index=in_order, columns=list(shown)).reset_index()
    table["characteristic"] = table["characteristic"].mask(table["characteristic"].duplicated(), "")
    return table


def _as_printed(estimate: float, flag: str, decimals: int) -> str:
    if flag == TOO_FEW:
        return "*"
    if pd.isna(estimate):
        return ""
    number = f"{estimate:.{decimals}f}"
    return f"({number})" if flag == FEW else number


def _forest(rows: pd.DataFrame, xlabel: str) -> Forest:
    labels = rows["characteristic"] + ": " + rows["group"]
    return Forest(rows.assign(label=flagged(labels, rows["flag"])), xlabel)
