"""Predicted ratios for people: the columns that name a place, and a model's figures."""

from typing import Literal

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.columns import find_optional
from obsrisk.errors import listed
from obsrisk.mmr.panel import Panel
from obsrisk.notes import Note, caution
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.tables.plan import Column, Levels
from obsrisk.wording import Wording

_PER = "(per 100,000 live births)"


def place_columns(data: pd.DataFrame, named: list[str]) -> list[str]:
    """The columns that name a place: the user's, or else the first column of text."""
    return named or [name for name in data if data[name].dtype.kind not in "fiub"][:1]


def named_places(
    table: pd.DataFrame, naming: list[str], index: pd.Index, wording: Wording
) -> tuple[pd.DataFrame, list[Column]]:
    """The rows, and the columns that open their table. Cautions name a row by its ``index``."""
    rows = table.assign(**{"index of the row": [str(label) for label in index]})
    columns: list[Column] = [Levels("index of the row", "Row")]
    for name in naming:
        if rows[name].dtype.kind == "f":  # years, most often
            rows[name] = rows[name].map("{:.12g}".format, na_action="ignore")
        columns.append(Levels(name, wording.usual_label(name)))
    return rows, columns


def outside_range_notes(
    name: str, values: Array, span: tuple[float, float], whose: str, index: pd.Index
) -> list[Note]:
    low, high = span
    outside = (values < low) | (values > high)
    where = mention.words(f"at index {listed(index[outside])}", f"in {outside.sum():,} of the rows")
    said = f"{mention.column(name, name)} is outside {whose}, {low:g} to {high:g}, {where}."
    return [caution(said)] if outside.any() else []


def agreement_chart(observed: Array, predicted: Array, how: str) -> SeriesChart:
    return SeriesChart(
        series=[Series(observed, predicted, shape="points")],
        xlabel=f"Observed MMR {_PER}",
        ylabel=f"{how} MMR {_PER}",
        diagonal=True,
        caption=f"{how.lower()} against observed ratios",
        from_zero="xy",
    )


def residual_chart(observed: Array, pearson_residuals: Array) -> SeriesChart:
    standardised = pearson_residuals / pearson_residuals.std()
    return SeriesChart(
        series=[Series(observed, standardised, shape="points")],
        xlabel=f"Observed MMR {_PER}",
        ylabel="Standardised Pearson residual",
        level=0,
        caption="residuals against observed ratios, which rise even if the model is right",
    )


def trend_chart(panel: Panel, data: pd.DataFrame, predictions: pd.DataFrame) -> SeriesChart:
    """Predictions by year if each row has a year of its own, and otherwise in order of size."""
    years = _numbers_if_any(data, panel.time)
    if years is not None and len(years) > 1 and years.is_unique and years.notna().all():
        order = np.argsort(years.to_numpy())
        x, xlabel = years.to_numpy()[order], str(years.name)
    else:
        order = np.argsort(predictions["mmr"].to_numpy())
        x, xlabel = np.arange(1, len(data) + 1), "Rows, in order of prediction"
    rows = predictions.iloc[order]
    shape: Literal["line", "points"] = "line" if len(rows) > 1 else "points"
    label = "Model (dark: the mean; pale: a new place)"
    wide_lower, wide_upper = rows["prediction_lower"], rows["prediction_upper"]
    series = [
        Series(x, rows["mmr"], wide_lower, wide_upper, shape=shape, colour=0),
        Series(x, rows["mmr"], rows["lower"], rows["upper"], label, shape, colour=0),
    ]
    if (observed := _numbers_if_any(data, panel.outcome)) is not None:
        y = observed.to_numpy(float)[order]
        series.append(Series(x, y, label="Observed", shape="points", observed=True))
    return SeriesChart(
        series=series,
        xlabel=xlabel,
        ylabel=f"MMR {_PER}",
        from_zero="y",
        caption="predictions, with confidence and prediction intervals",
    )


def _numbers_if_any(data: pd.DataFrame, name: str | None) -> pd.Series | None:
    found = None if name is None else find_optional(data, name)
    return None if found is None else pd.to_numeric(data[found], errors="coerce")
