"""Fitting the Ghana thesis's composite models to a protective table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.groups import stack
from obsrisk.core.regression import r_squared
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError, listed
from obsrisk.joint.composite_formulas import MODELS, CompositeModel, ExponentialModel
from obsrisk.joint.states import STATES, JointTable, checked_times, since_conception
from obsrisk.notes import ColumnKey, Exclusion, Footnote, Method, Note, carried
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.tables.plan import EstimateColumn, Plan, Statistics, Words
from obsrisk.wording import Wording


@dataclass(frozen=True, eq=False)
class _Fit:
    model: CompositeModel
    parameters: tuple[float, float]
    r_squared: float

    def value(self, t: Array) -> Array:
        return self.model.value(t, *self.parameters)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Composite(Result):
    """The three fits: ``fitted``, ``functions(times)`` and ``links``."""

    _observed: pd.DataFrame
    _fits: Sequence[_Fit]

    @property
    def fitted(self) -> pd.DataFrame:
        """Each model's value at the table's times, and their total, which should be 1."""
        return _fitted(self._fits, self._observed["time"].to_numpy())

    def functions(self, times: Sequence[float] | None = None) -> pd.DataFrame:
        """Each model's value S, with F = 1 - S, f = -dS/dt and h = f / S as the thesis has them.

        The power and logarithmic models rise, so their f and h are negative and are no density
        or hazard.

        Parameters
        ----------
        times : sequence of float, optional
            Times above 0. By default, the table's.

        Returns
        -------
        DataFrame
            The columns ``model``, ``time``, ``value``, ``complement``, ``density`` and ``hazard``.

        Examples
        --------
        >>> table = ob.protective_table(ob.Exponential(rate=0.0005), ob.Exponential(rate=0.02))
        >>> ob.fit_composite_models(table).functions([3])["hazard"].round(4)[0].item()
        0.0205
        """
        t = self._observed["time"].to_numpy() if times is None else checked_times(times)
        if t[0] == 0:
            raise InputError("The composite models need times above 0.")
        parts = []
        for fit in self._fits:
            value = fit.value(t)
            density = -fit.model.slope(t, *fit.parameters)
            columns = {
                "time": t,
                "value": value,
                "complement": 1 - value,
                "density": density,
                "hazard": density / value,
            }
            parts.append(({"model": fit.model.name}, pd.DataFrame(columns)))
        return stack(parts)

    @property
    def links(self) -> pd.DataFrame:
        """The parameters that would make each model exact at each time (equations 4.25 to 4.33).

        With Weibull curves these are the thesis's functions of the Weibull parameters. A model
        is exact only if its column is constant. The last four need a row for time 1.
        """
        rows = self._observed.set_index("time")
        t = rows.index
        at_one = rows.reindex([1.0]).iloc[0]
        log_t = np.log(t.where(t != 1))
        with np.errstate(all="ignore"):
            links = {
                "rate": -np.log(rows["both_alive"]) / t,
                "alpha": at_one["neither"],
                "gamma": np.log(rows["neither"] / at_one["neither"]) / log_t,
                "theta": at_one["mother_only"],
                "phi": (rows["mother_only"] - at_one["mother_only"]) / log_t,
            }
        return pd.DataFrame(links).replace([np.inf, -np.inf], np.nan).reset_index()


def fit_composite_models(table: JointTable, *, intercept: bool = True) -> Composite:
    """Fit a simple formula to each state of a protective table, up to delivery.

    Both alive is ``intercept * exp(-rate t)``, neither is ``alpha * t^gamma``, and mother only is
    ``theta + phi ln t``. Each is fitted as a straight line.

    Parameters
    ----------
    table : JointTable
        A protective table.
    intercept : bool
        False drops the exponential's fitted intercept, as the thesis does.

    Returns
    -------
    Composite
        A row for each parameter, with the columns ``model``, ``state``, ``parameter``,
        ``estimate``, the line's ``r_squared``, and ``max_error``, the largest gap from the table.

    References
    ----------
    The Ghana thesis, equations 4.24 to 4.33 and Table 4.20.

    Examples
    --------
    >>> table = ob.protective_table(ob.Exponential(rate=0.0005), ob.Exponential(rate=0.02))
    >>> ob.fit_composite_models(table).table.set_index("parameter").estimate["rate"].round(4).item()
    0.0205
    """
    if not isinstance(table, JointTable):
        raise InputError(f"Give a protective table, not a {type(table).__name__}.")
    notes = carried(table.notes)
    observed = table.table[["time", *(model.state for model in MODELS.values())]].dropna()
    observed = observed[(observed["time"] > 0) & (observed["time"] <= table.delivery)]

    fits = [_fit(model, observed, intercept, notes) for model in MODELS.values()]

    total = _fitted(fits, observed["time"].to_numpy())["total"]
    return Composite(
        title="Composite models",
        notes=[*notes, *_conventions(total, intercept, table.unit)],
        _table=_parameter_table(fits, observed),
        _presentation=Presentation({"fits": partial(_chart, fits, observed, table.unit)}, _plan),
        _observed=observed,
        _fits=fits,
    )


def _fit(model: CompositeModel, observed: pd.DataFrame, intercept: bool, notes: list[Note]) -> _Fit:
    t, chance = observed["time"].to_numpy(), observed[model.state].to_numpy()
    used = chance > 0 if model.needs_positive_chances else np.full(len(t), True)
    if len(np.unique(chance[used])) < 3:
        raise InputError(
            f"The {model.name} model needs three values of {model.state} before delivery."
        )
    if not used.all():
        notes.append(
            Exclusion(
                f"The {model.name} model leaves out times {listed(t[~used])}, where {model.state} "
                "is 0."
            )
        )
    x, y = model.straighten(t[used], chance[used])
    line_slope, line_intercept = np.polyfit(x, y, 1)
    if isinstance(model, ExponentialModel) and not intercept:
        line_intercept = 0.0
    return _Fit(model, model.parameters(line_intercept, line_slope), r_squared(x, y))


# Presentation


def _fitted(fits: Sequence[_Fit], t: Array) -> pd.DataFrame:
    values = {fit.model.state: fit.value(t) for fit in fits}
    return pd.DataFrame({"time": t, **values, "total": sum(values.values())})


def _parameter_table(fits: Sequence[_Fit], observed: pd.DataFrame) -> pd.DataFrame:
    tables = []
    for fit in fits:
        errors = fit.value(observed["time"].to_numpy()) - observed[fit.model.state]
        columns = {
            "model": fit.model.name,
            "state": fit.model.state,
            "parameter": fit.model.parameter_names,
            "estimate": fit.parameters,
            "r_squared": fit.r_squared,
            "max_error": errors.abs().max(),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _conventions(total: pd.Series, intercept: bool, unit: str) -> list[Note]:
    dropped = "" if intercept else " The exponential's intercept was dropped, as in the thesis."
    return [
        Method(
            f"With t in {unit}s: both alive = intercept × exp(-rate t); neither = alpha t^gamma; "
            "mother only = theta + phi ln t. R² is that of each straight line."
        ),
        ColumnKey("max_error is the largest gap from the table."),
        Footnote(
            f"The three should sum to 1, and sum to between {total.min():.4f} and "
            f"{total.max():.4f}.{dropped}"
        ),
    ]


def _plan(table: pd.DataFrame, wording: Wording) -> Plan:
    """Each model in bold with its fit, and under it its parameters."""
    lines = []
    for (model, state), rows in table.groupby(["model", "state"], sort=False):
        fit = rows[["r_squared", "max_error"]].iloc[0].to_dict()
        lines.append(fit | {"parameter": f"{STATES[state]}: {model} model", "role": "heading"})
        lines += rows[["parameter", "estimate"]].assign(role="indented").to_dict("records")
    rows = pd.DataFrame(lines)
    columns = [
        Words("parameter", "Model and parameter"),
        EstimateColumn("estimate", "Estimate", decimals=4),
        Statistics("r_squared", "R²", decimals=4),
        Statistics("max_error", "Largest gap from the table", decimals=4),
    ]
    return Plan(rows, columns, roles=rows["role"].tolist())


def _chart(fits: Sequence[_Fit], observed: pd.DataFrame, unit: str) -> SeriesChart:
    t = observed["time"].to_numpy()
    series = []
    for fit in fits:
        state = fit.model.state
        colour = list(STATES).index(state)  # as in the protective table's own figure
        label = f"{STATES[state]}: {fit.model.name}"
        series.append(Series(t, observed[state], shape="points", colour=colour))
        series.append(Series(t, fit.value(t), label=label, colour=colour))
    return SeriesChart(
        series=series,
        xlabel=since_conception(unit),
        ylabel="Probability",
        caption="the models as lines, and the table as points",
        key="Points: the table",
    )
