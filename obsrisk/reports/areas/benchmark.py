"""The national figure and the areas' shares of births, as ``obsrisk areas`` is given them."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from obsrisk.areas.model.direct import rows_of_indicator
from obsrisk.areas.smoothed import SmoothedAreas
from obsrisk.core.columns import find, find_optional, numbers
from obsrisk.core.handle import behind
from obsrisk.core.user_table import as_frame, with_notes
from obsrisk.errors import InputError
from obsrisk.files.read_table import read_table
from obsrisk.notes import Assumption

_OF_SURVEYS = "weighted_n"
_HOW_TO_WRITE = "Write --benchmark as 55.1, or as 2010=68.9,2015=55.1, or give a file."


class Benchmark(NamedTuple):
    national: Any
    shares: str | None  # a file, or a column of the estimates' table

    def of(self, fit: SmoothedAreas, estimates: Any, indicator: str) -> SmoothedAreas:
        if self.shares is not None and Path(self.shares).is_file():
            return fit.benchmark(self.national, read_table(self.shares))
        table = rows_of_indicator(as_frame(estimates), indicator or None)
        if self.shares is None and not find_optional(table, _OF_SURVEYS):
            raise InputError("Give each area's births with --shares: a column, or a file.")
        grid = behind(fit).grid
        column = find(table, self.shares or _OF_SURVEYS)
        shares = shares_in(table, column, str(grid.area_column), grid.period_column)
        said = Assumption(advice=f"The areas' shares of births are those of {column!r}.")
        return fit.benchmark(self.national, with_notes(shares, [said]))


def national_figures(text: str) -> Any:
    """One figure, one for each period, or a file's table."""
    try:
        if "=" not in text:
            return float(text)
        pairs = [part.split("=") for part in text.split(",")]
        rows = [(float(period), float(figure)) for period, figure in pairs]
    except ValueError:
        if Path(text).is_file():
            return read_table(text)
        raise InputError(_HOW_TO_WRITE) from None
    return pd.DataFrame(rows, columns=["period", "estimate"])


def shares_in(table: pd.DataFrame, column: str, area: str, period: str | None) -> pd.DataFrame:
    """Each survey's weights have a scale of their own, so the surveys' shares are averaged."""
    rows = pd.DataFrame({"area": table[area], "births": numbers(table, column, allow_missing=True)})
    survey = find_optional(table, "survey")
    rows = rows.assign(period=table[period] if period else 0, survey=table[survey] if survey else 0)
    totals = rows.groupby(["survey", "period"], observed=True)["births"].transform("sum")
    cells = ["area", "period"] if period else ["area"]
    shares = rows.assign(share=rows["births"] / totals).groupby(cells, observed=True)["share"]
    return shares.mean().dropna().reset_index()
