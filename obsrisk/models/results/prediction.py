"""Survival, risks or rates for new rows."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import find
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.intervals import delta_variance, with_ci
from obsrisk.core.result import Charts, Presentation, Result
from obsrisk.core.units import round_breaks, time_label
from obsrisk.core.user_table import as_frame, with_columns
from obsrisk.errors import InputError
from obsrisk.files import limits
from obsrisk.models.distributions.fit_distribution import as_survival_and_deaths
from obsrisk.models.fitting.solution import Fit
from obsrisk.models.results.extrapolation import (
    checked_times,
    impossible_risk_notes,
    last_time_observed,
    outside_notes,
    risk_notes,
)
from obsrisk.models.terms.blocks import Values
from obsrisk.notes import Footnote, Method, Note
from obsrisk.plots.forest import Forest
from obsrisk.plots.series import MOST_SERIES, Series, SeriesChart
from obsrisk.survival.curves.display import MOST_ROUND_TIMES
from obsrisk.tables.plan import EstimateColumn, Levels, Plan, Times, as_given
from obsrisk.wording import Wording


def prediction_result(
    fit: Fit, data: Any, at: Any, notes: Sequence[Note], wording: Wording
) -> Result:
    frame, scale = as_frame(data), fit.scale
    fit.terms.require_some("to predict from")
    values = {name: covariate.read(frame) for name, covariate in fit.terms.covariates.items()}
    strata = fit.strata.read(frame) if fit.strata else None
    times = _round_times(fit) if at is None and scale.is_timed else checked_times(fit, at)
    if len(times) > 1 and len(times) * len(frame) > limits.TABLE_ROWS:
        raise InputError(
            f"{len(frame):,} rows at {len(times):,} times pass the limit of {limits.TABLE_ROWS:,} "
            "predictions. Ask for fewer times with at=."
        )
    notes = [*notes, *outside_notes(fit, values), *risk_notes(fit, times, strata)]

    at_each_time = []
    for time in times:
        predicted = fit.estimates_of(partial(_predictions, time, values, strata))
        at_each_time.append(predicted.table(fit.confidence, scale.link))
    # The table has all the times of the first row, then all those of the second, and so on.
    estimate, se, lower, upper = np.stack(at_each_time, axis=1).reshape(-1, 4).T
    added = {_column(fit): estimate, "se": se, "lower": lower, "upper": upper}
    if scale.is_timed:
        added = {"time": np.tile(times, len(frame))} | added
        if np.isnan(se).any():
            first = f"Until the first {fit.nouns.outcome}"
            notes.append(Footnote(f"{first}, {_column(fit)} has no confidence interval."))
    else:
        notes += impossible_risk_notes(fit, estimate)
    repeated = frame.iloc[np.repeat(np.arange(len(frame)), len(times))]
    table = with_columns(repeated, added, notes)

    names = [*values, *(fit.strata.labels if fit.strata else ())]
    described = pd.DataFrame({name: frame[find(frame, name)].to_numpy() for name in names})
    for name, covariate in fit.terms.covariates.items():
        if covariate.levels:
            described[name] = list(map(covariate.label, values[name]))
    charts: Charts = {scale.quantity: partial(_forest, fit, described, table)}
    if scale.is_timed:
        curves = partial(_curves, fit, described, table)
        charts = as_survival_and_deaths(curves) if scale.as_survival else {"incidence": curves}
    return Result(
        title=f"Predicted {_in_words(fit)}",
        notes=[*notes, Method("Confidence intervals of predictions are by the delta method.")],
        _table=table,
        _presentation=Presentation(charts, partial(_plan, fit, described), wording),
    )


def _predictions(time: float, values: Values, strata: Array | None, fit: Fit) -> Estimates:
    predictor = fit.solution.predictor(time)
    risk, gradient = predictor.predict(values, strata)
    variance = np.where(risk > 0, delta_variance(gradient, predictor.covariance()), np.nan)
    predicted = 1 - risk if fit.scale.as_survival else risk
    return Estimates.normal(range(len(risk)), predicted, variance)


def _round_times(fit: Fit) -> Array:
    end, records = last_time_observed(fit).max(), fit.records
    times = round_breaks(end, fit.unit, MOST_ROUND_TIMES, whole=records.completed)[:-1]
    return times[times > records.first_entry]


# Presentation


def _column(fit: Fit) -> str:
    return "survival" if fit.scale.as_survival else fit.scale.quantity


def _in_words(fit: Fit) -> str:
    """The chance of a good outcome is no risk."""
    return "probability" if _column(fit) == "risk" and not fit.nouns.is_death else _column(fit)


def _heading(fit: Fit) -> str:
    words = _in_words(fit).capitalize()
    if fit.nouns.is_count:
        words, _ = fit.outcome.measure
    elif not fit.nouns.is_death:
        words += f" of {fit.nouns.outcome}"
    return with_ci(words, fit.confidence)


def _plan(fit: Fit, described: pd.DataFrame, table: pd.DataFrame, wording: Wording) -> Plan:
    """The model's own columns of the new rows, and the estimates."""
    estimate = _column(fit)
    times = len(table) // len(described)
    rows = described.iloc[np.repeat(np.arange(len(described)), times)].reset_index(drop=True)
    measurements = [name for name, one in fit.terms.covariates.items() if not one.levels]
    columns = [
        as_given(rows, name, wording)
        if name in measurements
        else Levels(name, wording.usual_label(name))
        for name in rows
    ]
    for name in table.columns.intersection(["time", estimate, "lower", "upper"]):
        rows[f"({name})"] = table[name].to_numpy()
    if fit.scale.is_timed:
        columns.append(Times("(time)", time_label(fit.unit)))
    columns.append(
        EstimateColumn(f"({estimate})", _heading(fit), ("(lower)", "(upper)"), decimals=3)
    )
    return Plan(rows, columns)


def _labels(described: pd.DataFrame) -> list[dict[str, Any]]:
    """Each new row by the columns in which they differ."""
    if len(described) > MOST_SERIES:
        raise InputError(f"A figure can show at most {MOST_SERIES} rows. Predict for fewer.")
    varying = [name for name in described if described[name].nunique() > 1]
    return described[varying or list(described)].to_dict("records")


def _curves(fit: Fit, described: pd.DataFrame, table: pd.DataFrame) -> SeriesChart:
    series, column, at_first = [], _column(fit), 3 * [float(fit.scale.as_survival)]
    of_each_row = np.split(np.arange(len(table)), len(described))
    for label, places in zip(_labels(described), of_each_row, strict=True):
        steps = table.iloc[places][["time", column, "lower", "upper"]].sort_values("time")
        times, predicted, lower, upper = np.vstack([[fit.records.first_entry, *at_first], steps]).T
        series.append(Series(times, predicted, lower, upper, label, "joined"))
    return SeriesChart(
        series=series,
        xlabel=time_label(fit.unit),
        ylabel="Survival probability" if fit.scale.as_survival else "Cumulative incidence",
        from_zero="x",
        caption=f"predicted {column}, with its confidence interval",
    )


def _forest(fit: Fit, described: pd.DataFrame, table: pd.DataFrame) -> Forest:
    rows = table[[_column(fit), "lower", "upper"]].rename(columns={_column(fit): "estimate"})
    caption = "predicted risks" if fit.nouns.is_death else "predictions"
    return Forest(rows.assign(label=_labels(described)), _heading(fit), caption=caption)
