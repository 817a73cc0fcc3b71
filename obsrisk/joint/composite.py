"""The Ghana thesis's three simple formulas for the protective table in pregnancy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.columns import Array
from obsrisk.core.result import Result
from obsrisk.errors import InputError, listed
from obsrisk.joint.states import STATES, JointTable, checked_times, since_conception
from obsrisk.plots.series import Series, draw_series

MODELS = {"exponential": "both_alive", "power": "neither", "logarithmic": "mother_only"}


def composite(model: str, scale: float, shape: float, t: Array) -> tuple[Array, Array]:
    """A model's value and its slope."""
    if model == "exponential":
        return scale * np.exp(-shape * t), -shape * scale * np.exp(-shape * t)
    if model == "power":
        return scale * t**shape, scale * shape * t ** (shape - 1)
    return scale + shape * np.log(t), shape / t


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Composite(Result):
    """The three fits: ``fitted``, ``functions(times)`` and ``links``."""

    _observed: pd.DataFrame
    _fits: Mapping[str, tuple[float, float]]

    @property
    def fitted(self) -> pd.DataFrame:
        """Each model's value at the table's times, and their total, which should be 1."""
        return _values(self._fits, self._observed["time"].to_numpy())

    def functions(self, times: Sequence[float] | None = None) -> pd.DataFrame:
        """Each model's value S, with F = 1 - S, f = -dS/dt and h = f / S as the thesis has them.

        The power and logarithmic models rise, so their f and h are negative and are no density
        or hazard.
        """
        t = self._observed["time"].to_numpy() if times is None else checked_times(times)
        if t[0] == 0:
            raise InputError("The composite models need times above 0.")
        parts = []
        for model, fit in self._fits.items():
            value, slope = composite(model, *fit, t)
            derived = {"complement": 1 - value, "density": -slope, "hazard": -slope / value}
            parts.append(({"model": model}, pd.DataFrame({"time": t, "value": value} | derived)))
        return columns.stack(parts)

    @property
    def links(self) -> pd.DataFrame:
        """The parameters that would make each model exact at each time (equations 4.25 to 4.33).

        With Weibull curves these are the thesis's functions of the Weibull parameters. A model
        is exact only if its column is constant. The last four need a row for time 1.
        """
        rows = self._observed.set_index("time")
        one, log_t = rows.reindex([1.0]).iloc[0], np.log(rows.index.where(rows.index != 1))
        with np.errstate(all="ignore"):
            links = {"rate": -np.log(rows["both_alive"]) / rows.index, "alpha": one["neither"]}
            links["gamma"] = np.log(rows["neither"] / one["neither"]) / log_t
        links["theta"] = one["mother_only"]
        links["phi"] = (rows["mother_only"] - one["mother_only"]) / log_t
        return pd.DataFrame(links).replace([np.inf, -np.inf], np.nan).reset_index()


def fit_composite_models(table: JointTable, *, intercept: bool = True) -> Composite:
    """Fit straight lines to the table up to delivery (thesis equations 4.24 to 4.33).

    Both alive is ``intercept * exp(-rate t)``, neither is ``alpha * t^gamma``, and mother only is
    ``theta + phi ln t``. ``intercept=False`` drops the fitted intercept, as the thesis does.

    >>> table = ob.protective_table(ob.Exponential(rate=0.0005), ob.Exponential(rate=0.02))
    >>> ob.fit_composite_models(table).table.set_index("parameter").estimate["rate"].round(4).item()
    0.0205
    """
    if not isinstance(table, JointTable):
        raise InputError(f"Give a protective table, not a {type(table).__name__}.")
    rows = table.table[["time", *MODELS.values()]].dropna()
    rows = rows[(rows["time"] > 0) & (rows["time"] <= table.delivery)]
    t, notes = rows["time"].to_numpy(), list(table._source_notes)
    fits, summary, series = {}, [], []
    names = {"exponential": "intercept rate", "power": "alpha gamma", "logarithmic": "theta phi"}
    for colour, (model, state) in zip((0, 3, 1), MODELS.items(), strict=True):
        seen = rows[state].to_numpy()
        used = (seen > 0) | (model == "logarithmic")
        if len(np.unique(seen[used])) < 3:
            raise InputError(f"The {model} model needs three values of {state} before delivery.")
        if not used.all():
            notes.append(
                f"The {model} model leaves out times {listed(t[~used])}, where {state} is 0."
            )
        x = t[used] if model == "exponential" else np.log(t[used])
        y = seen[used] if model == "logarithmic" else np.log(seen[used])
        slope, level = np.polyfit(x, y, 1)
        fits[model] = (level if model == "logarithmic" else np.exp(level)), slope
        if model == "exponential":
            fits[model] = (np.exp(level) if intercept else 1.0), -slope
        values = composite(model, *fits[model], t)[0]
        quality = np.corrcoef(x, y)[0, 1] ** 2, np.abs(values - seen).max()
        for name, value in zip(names[model].split(), fits[model], strict=True):
            summary.append((model, state, name, value, *quality))
        series.append(Series(t, seen, shape="points", colour=colour))
        series.append(Series(t, values, label=f"{STATES[state]}: {model}", colour=colour))
    total = _values(fits, t)["total"]
    notes += [
        f"With t in {table.unit}s: both alive = intercept × exp(-rate t); neither = alpha t^gamma; "
        "mother only = theta + phi ln t. R² is that of each straight line, and max_error is the "
        "largest gap from the table.",
        f"The three should sum to 1, and sum to between {total.min():.4f} and {total.max():.4f}."
        + ("" if intercept else " The exponential's intercept was dropped, as in the thesis."),
    ]
    header = ["model", "state", "parameter", "estimate", "r_squared", "max_error"]
    axes: dict[str, Any] = {
        "xlabel": since_conception(table.unit),
        "ylabel": "Probability (points: the table)",
    }
    return Composite(
        title="Composite models",
        notes=notes,
        _table=pd.DataFrame(summary, columns=header),
        _views={"fits": partial(draw_series, series=series, **axes)},
        _observed=rows,
        _fits=fits,
    )


def _values(fits: Mapping[str, tuple[float, float]], t: Array) -> pd.DataFrame:
    values = {MODELS[model]: composite(model, *fit, t)[0] for model, fit in fits.items()}
    return pd.DataFrame({"time": t} | values | {"total": sum(values.values())})
