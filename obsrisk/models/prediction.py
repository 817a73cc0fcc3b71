"""Survival, or risk, for new rows."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, root
from obsrisk.core.columns import as_frame, find, with_columns
from obsrisk.core.inference import (
    delta_variance,
    log_limits,
    log_log_limits,
    logit_limits,
    with_ci,
)
from obsrisk.core.options import as_times
from obsrisk.core.part_units import YEARS_FROM
from obsrisk.core.result import Charts, Presentation, Result
from obsrisk.core.units import round_breaks, time_label
from obsrisk.errors import InputError
from obsrisk.files import limits
from obsrisk.models.blocks import Values
from obsrisk.models.covariates import Factor
from obsrisk.models.fit import Fit
from obsrisk.models.fit_charts import as_survival_and_deaths
from obsrisk.notes import Assumption, Footnote, Method, Note, caution, warned
from obsrisk.plots.forest import Forest
from obsrisk.plots.series import MOST_SERIES, Series, SeriesChart
from obsrisk.tables.columns import Estimates, Levels, Times, as_given
from obsrisk.tables.plan import Plan
from obsrisk.wording import Wording

_MOST_ROUND_TIMES = 12


def prediction_result(
    fit: Fit, data: Any, at: Any, notes: Sequence[Note], wording: Wording
) -> Result:
    frame = as_frame(data)
    if not fit.terms.names:
        raise InputError("The model has no covariates to predict from.")
    values = {name: covariate.read(frame) for name, covariate in fit.terms.covariates.items()}
    strata = fit.strata.read(frame) if fit.strata else None
    times = _round_times(fit) if at is None and fit.unit else checked_times(fit, at)
    if len(times) > 1 and len(times) * len(frame) > limits.TABLE_ROWS:
        raise InputError(
            f"{len(frame):,} rows at {len(times):,} times pass the limit of {limits.TABLE_ROWS:,} "
            "predictions. Ask for fewer times with at=."
        )
    notes = [*notes, *outside_notes(fit, values), *risk_notes(fit, times, strata)]

    by_time = [_risks(fit, time, values, strata) for time in times]
    risk, se = np.stack(by_time, axis=2).reshape(2, -1)  # row by row, and in each time by time
    se = np.where(risk > 0, se, np.nan)
    if fit.unit is None:
        limits_of = log_limits if fit.ratio_name == "risk_ratio" else logit_limits
        lower, upper = limits_of(risk, se, fit.confidence)
        added = {"risk": risk, "se": se, "lower": lower, "upper": upper}
        notes += impossible_risk_notes(risk)
    else:
        lower, upper = np.where(risk > 0, log_log_limits(1 - risk, se, fit.confidence), np.nan)
        added = {"time": np.tile(times, len(frame)), "survival": 1 - risk}
        added |= {"se": se, "lower": lower, "upper": upper}
        if (risk == 0).any():
            notes.append(Footnote("Until the first death, survival has no limits."))
    repeated = frame.iloc[np.repeat(np.arange(len(frame)), len(times))]
    table = with_columns(repeated, added, notes)

    names = [*values, *(fit.strata.labels if fit.strata else ())]
    described = pd.DataFrame({name: frame[find(frame, name)].to_numpy() for name in names})
    for name, covariate in fit.terms.covariates.items():
        if covariate.levels:
            described[name] = list(map(covariate.label, values[name]))
    charts: Charts = {"risk": partial(_forest, fit, described, table)}
    if fit.unit:
        charts = as_survival_and_deaths(partial(_curves, fit, described, table))
    return Result(
        title="Predicted survival" if fit.unit else "Predicted risk",
        notes=[*notes, Method("Limits of predictions are by the delta method.")],
        _table=table,
        _presentation=Presentation(charts, partial(_plan, fit, described), wording),
    )


def _risks(fit: Fit, time: float, values: Values, strata: Array | None) -> Array:
    """Each row's risk, and under it their errors."""
    outlook = fit.solution.outlook_at(time)
    risk, gradient = outlook.forecast(values, strata)
    return np.array([risk, root(delta_variance(gradient, outlook.covariance()))])


def last_time_observed(fit: Fit) -> Array:
    """For each row. A completed unit counts to its end, unless nobody was seen within it."""
    records = fit.records
    _, last_alive = records.observed_period
    return np.ceil(last_alive + records.event / 2) if records.completed else last_alive


def _round_times(fit: Fit) -> Array:
    end, records = last_time_observed(fit).max(), fit.records
    times = round_breaks(end, str(fit.unit), _MOST_ROUND_TIMES, whole=records.completed)[:-1]
    return times[times > records.first_entry]


def checked_times(fit: Fit, at: Any) -> Array:
    """The times that risks are asked for. A yes-or-no outcome has one, which means nothing."""
    if fit.unit is None:
        if at is not None:
            raise InputError("This model has one risk, of its own outcome. Leave out at=.")
        return np.zeros(1)
    if at is None:
        raise InputError(f"Say by when, as in at=12 for the risk of death by 12 {fit.unit}s.")
    times = fit.records.onto_own_times(as_times(at, "at").ravel())
    start, end = fit.records.first_entry, last_time_observed(fit).max()
    is_known = (start <= times) & ((times <= end) | fit.extrapolates) & np.isfinite(times)
    if not len(times) or not is_known.all():
        raise InputError(
            f"Follow-up runs from {start:g} to {end:g} {fit.unit}s. Give at= times within it."
        )
    if fit.records.completed and not fit.extrapolates and (times % 1).any():
        raise InputError(f"Times are completed {fit.unit}s, so at= must be whole numbers.")
    return times


# What to say of any risks from a model


def risk_notes(fit: Fit, times: Array, strata: Array | None) -> list[Note]:
    notes: list[Note] = []
    if variation := fit.solution.variation:
        notes.append(Footnote(f"Risks are averaged over the groups of {variation.groups.name!r}."))
    if fit.unit is None:
        return notes
    if start := fit.records.first_entry:
        notes.append(Assumption(f"Risks are among those alive at {start:g}, the first entry."))
    last_seen = last_time_observed(fit)
    if times.max() > last_seen.max():
        notes.append(
            caution(
                f"Follow-up ends at {last_seen.max():g} {fit.unit}s, so later risks rest on the "
                "distribution alone. Report them as projections."
            )
        )
    elif fit.strata is not None and strata is not None:
        end = pd.Series(last_seen).groupby(fit.strata.of_row).max()[np.unique(strata)].min()
        if times.max() > end:
            notes.append(
                caution(
                    f"In one stratum follow-up ends at {end:g} {fit.unit}s, so its later risks are "
                    "too low. Choose an earlier time, or merge strata."
                )
            )
    if (parts := fit.records.parts) and not fit.extrapolates:
        notes += warned(parts.notes)
        if parts.deaths_in_years and times.max() > YEARS_FROM:
            said = f"From {YEARS_FROM} months on, each death is spread evenly over its year of age."
            notes.append(Assumption(said))
    return notes


def outside_notes(fit: Fit, values: Values) -> list[Note]:
    """A caution for each number that is asked for beyond the range of the data."""
    notes: list[Note] = []
    for name, asked in values.items():
        low, high = fit.terms.values[name].min(), fit.terms.values[name].max()
        is_factor = isinstance(fit.terms.covariates[name], Factor)
        if not is_factor and ((asked < low) | (asked > high)).any():
            notes.append(
                caution(
                    f"In the data {name!r} runs from {low:g} to {high:g}, so estimates beyond that "
                    "rest on the model's form alone. Stay within it."
                )
            )
    return notes


def impossible_risk_notes(risk: Array) -> list[Note]:
    if risk.max() <= 1:
        return []
    return [caution("The model of risk ratios gives some risks above 1. Fit odds ratios instead.")]


# Presentation


def _heading(fit: Fit) -> str:
    return with_ci("Survival" if fit.unit else "Risk", fit.confidence)


def _plan(fit: Fit, described: pd.DataFrame, table: pd.DataFrame, wording: Wording) -> Plan:
    """The model's own columns of the new rows, and the estimates."""
    estimate = "survival" if fit.unit else "risk"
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
    if fit.unit:
        columns.append(Times("(time)", time_label(fit.unit)))
    columns.append(Estimates(f"({estimate})", _heading(fit), ("(lower)", "(upper)"), decimals=3))
    return Plan(rows, columns)


def _labels(described: pd.DataFrame) -> list[dict[str, Any]]:
    """Each new row by the columns in which they differ."""
    if len(described) > MOST_SERIES:
        raise InputError(f"A figure can show at most {MOST_SERIES} rows. Predict for fewer.")
    varying = [name for name in described if described[name].nunique() > 1]
    return described[varying or list(described)].to_dict("records")


def _curves(fit: Fit, described: pd.DataFrame, table: pd.DataFrame) -> SeriesChart:
    series = []
    of_each_row = np.split(np.arange(len(table)), len(described))
    for label, places in zip(_labels(described), of_each_row, strict=True):
        steps = table.iloc[places][["time", "survival", "lower", "upper"]].sort_values("time")
        times, survival, lower, upper = np.vstack([[fit.records.first_entry, 1, 1, 1], steps]).T
        series.append(Series(times, survival, lower, upper, label, "joined"))
    return SeriesChart(
        series=series,
        xlabel=time_label(str(fit.unit)),
        ylabel="Survival probability",
        from_zero="x",
        caption="predicted survival, with its limits",
    )


def _forest(fit: Fit, described: pd.DataFrame, table: pd.DataFrame) -> Forest:
    rows = table[["risk", "lower", "upper"]].rename(columns={"risk": "estimate"})
    return Forest(rows.assign(label=_labels(described)), _heading(fit), caption="predicted risks")
