"""A predictor model of your own: its fit, its validation and its prediction intervals."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.columns import Array, Names
from obsrisk.core.inference import percent, tail, z_value
from obsrisk.core.regression import Regression, coefficient_table
from obsrisk.core.result import Result
from obsrisk.errors import listed, warn
from obsrisk.mmr.panel import Panel
from obsrisk.mmr.published import with_columns
from obsrisk.plots.series import Series, draw_series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PER = "(per 100,000 live births)"
_HELD = (
    "The correlation does not settle, so it is held at its estimate from the independence fit. "
    "The coefficients and robust errors remain valid."
)
_SPARSE = (
    "Each cell of the correlation mixes its own estimate with the pooled one, by the share of "
    "clusters seen at both times, so a sparse cell is nearly exchangeable. The matrix is drawn "
    "further that way if it is not positive definite."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PredictorFit(Regression):
    """A GEE fit: ``qic``, ``qicu``, ``r_squared``, ``correlation``, ``validate``, ``predict``."""

    qic: float
    qicu: float
    r_squared: float
    _panel: Panel
    _confidence: float

    @property
    def correlation(self) -> Any:
        """The working correlation: a number, or a matrix over the distinct times."""
        found = self.backend.cov_struct.dep_params
        return 0.0 if found is None else np.copy(found) if np.ndim(found) else float(found)

    @cached_property
    def _left_out(self) -> tuple[Array, Array, list[str]]:
        """Each row's log ratio and its error, from a fit without its cluster, with any notes."""
        panel, start = self._panel, np.asarray(self.backend.params)
        x, found = panel.x.to_numpy(), np.empty((2, len(panel.y)))
        held = []
        for group in range(panel.groups.max() + 1):
            rows, refit = panel.groups == group, panel.solve(group, start)
            found[:, rows] = _linear(refit, x[rows])
            if not refit.model.update_dep:
                held.append(panel.rows.iloc[rows, 0].iloc[0])
        notes = [f"Without {listed(held)}: {_HELD}"] if held else []
        return found[0], found[1], notes

    def _calibration(self) -> tuple[Array, list[str]]:
        """The factors that turn a prediction into its limits."""
        clusters = self._panel.groups.max() + 1
        # Rows of one country err together, so the sample is as small as the countries are few.
        beyond = tail(self._confidence) - 0.5 / (clusters + 1)
        errors = np.log(self._panel.y) - self._left_out[0]
        factors = np.exp(np.quantile(errors, np.clip([beyond, 1 - beyond], 0, 1)))
        notes = [
            *self._left_out[2],
            f"{percent(self._confidence)} prediction limits are {factors[0]:.2f} to "
            f"{factors[1]:.2f} "
            "times the prediction, from the errors with each cluster left out in turn. They are "
            "for a new place's ratio; lower and upper are only for the mean of places like it.",
        ]
        if beyond < 0:
            notes.append(
                warn(f"{clusters} clusters are too few: the prediction limits are too narrow.")
            )
        return factors, notes

    def validate(self) -> Result:
        """Refit with each cluster left out, and measure the errors for it."""
        (factors, notes), (centre, se, _) = self._calibration(), self._left_out
        logs = np.log(self._panel.y)
        errors = logs - centre
        measures = {
            "median absolute error (%)": 100 * np.median(np.abs(np.expm1(-errors))),
            "R² on logs": 1 - (errors**2).mean() / logs.var(),
            "inside the limits for the mean (%)": 100
            * (abs(errors) <= z_value(self._confidence) * se).mean(),
            "mean relative standard error (%)": 100 * se.mean(),
            "lower prediction factor": factors[0],
            "upper prediction factor": factors[1],
        }
        view = partial(_draw_agreement, seen=self._panel.y, found=np.exp(centre), how="Left-out")
        return Result(
            title="Validation, leaving one cluster out",
            notes=[*self._panel.notes, *notes],
            _table=pd.DataFrame(measures.items(), columns=["measure", "value"]),
            _views={"agreement": view},
        )

    def predict(self, data: pd.DataFrame) -> Result:
        """The input with ``mmr``, limits for the mean, and calibrated prediction limits.

        The rows of one place over several years plot as the paper's Figure 5.
        """
        data, panel = columns.as_frame(data), self._panel
        notes = [*panel.notes, *columns.source_notes(data)]
        x = np.ones((len(data), panel.x.shape[1]))
        for i, (name, known) in enumerate(panel.x.iloc[:, 1:].items(), start=1):
            x[:, i] = columns.numbers(data, name, signed=True)
            if (outside := (x[:, i] < known.min()) | (x[:, i] > known.max())).any():
                span = f"{known.min():g} to {known.max():g}, at index {listed(data.index[outside])}"
                notes.append(warn(f"{name} is outside the range of the fit, {span}."))
        (centre, se), (factors, method) = _linear(self.backend, x), self._calibration()
        ratio, reach = np.exp(centre), np.exp(z_value(self._confidence) * se)
        added = {"mmr": ratio, "lower": ratio / reach, "upper": ratio * reach, "relative_se": se}
        added |= {"prediction_lower": ratio * factors[0], "prediction_upper": ratio * factors[1]}
        return Result(
            title="Predicted maternal mortality ratio",
            _table=with_columns(data, added, notes),
            notes=[*notes, *method],
            _views={"trend": self._trend(data, pd.DataFrame(added))},
        )

    def _trend(self, data: pd.DataFrame, found: pd.DataFrame) -> Any:
        *keys, outcome = (columns.find_optional(data, name) for name in self._panel.rows)
        years = pd.to_numeric(data[keys[1]], errors="coerce") if keys[1:] and keys[1] else None
        dated = years is not None and years.is_unique and years.notna().all() and len(data) > 1
        order = np.argsort(np.asarray(years) if dated else found["mmr"].to_numpy())
        x = np.asarray(years)[order] if dated else np.arange(1, len(data) + 1)
        rows, shape = found.iloc[order], "line" if len(data) > 1 else "points"
        series = [
            Series(x, rows["mmr"], rows[f"{k}lower"], rows[f"{k}upper"], label, shape, colour=0)  # type: ignore[arg-type]
            for k, label in (("prediction_", ""), ("", "Model (dark: the mean; pale: a new place)"))
        ]
        if outcome:
            seen = pd.to_numeric(data[outcome], errors="coerce").to_numpy(float)[order]
            series.append(Series(x, seen, label="Observed", shape="points", observed=True))
        xlabel = str(keys[1]) if dated else "Rows, in order of prediction"
        return partial(
            draw_series, series=series, xlabel=xlabel, ylabel=f"MMR {_PER}", from_zero="y"
        )


def fit(
    panel: pd.DataFrame,
    *,
    outcome: str = "mmr",
    predictors: Names,
    cluster: str,
    time: str | None = None,
    family: str = "negative binomial",
    correlation: str = "exchangeable",
    alpha: float = 1.0,
    power: float = 1.5,
    drop_missing: bool = False,
    confidence: float = 0.95,
) -> PredictorFit:
    """Regress the ratio on predictors by GEE with a log link, over repeated surveys of countries.

    ``family`` is "negative binomial" (with ``alpha``), "poisson", "gamma" or "tweedie" (with
    ``power``). ``correlation`` is "independence", "exchangeable", or "unstructured" over the
    values of ``time``. ``backend`` is statsmodels' result.

    >>> panel = ob.simulate.panel(countries=25, seed=1)
    >>> model = ob.mmr.fit(panel, outcome="mmr", predictors=["cpr", "hiv"], cluster="country")
    >>> list(model.predict(panel.head(1)).table.columns[-2:])
    ['prediction_lower', 'prediction_upper']
    """
    checked = Panel.of(
        panel,
        outcome=outcome,
        predictors=predictors,
        cluster=cluster,
        time=time,
        family=family,
        correlation=correlation,
        alpha=alpha,
        power=power,
        drop_missing=drop_missing,
    )
    return fitted(checked, confidence)


def fitted(panel: Panel, confidence: float) -> PredictorFit:
    tail(confidence)
    backend, names, x = panel.solve(), list(panel.x.columns), panel.x.to_numpy()
    covariance = np.asarray(backend.cov_robust)
    table = coefficient_table(names, np.asarray(backend.params), covariance, "ratio", confidence)
    table["vif"] = [np.nan, *np.diag(np.linalg.inv(np.atleast_2d(np.corrcoef(x[:, 1:].T))))]
    (centre, se), (qic, qicu) = _linear(backend, x), panel.criteria(backend)
    mean = np.exp(centre)
    r_squared = float(np.corrcoef(panel.y, mean)[0, 1] ** 2)
    notes = [
        *panel.notes,
        panel.method(),
        *([] if backend.model.update_dep else [warn(_HELD)]),
        *([_SPARSE] if panel.correlation == "unstructured" else []),
        f"Pan's QIC is {qic:,.2f} and QICu {qicu:,.2f}, at scale 1; compare them only within one "
        f"family and set of rows. R² of observed on fitted is {r_squared:.3f}. Limits are "
        f"{percent(confidence)}, for the ratio per unit of each predictor.",
        f"The mean relative standard error, {se.mean():.1%}, is that of the mean. It says little "
        "of the error for a new place, which the validation measures.",
    ]
    pearson = (panel.y - mean) / np.sqrt(backend.family.variance(mean))
    points = [Series(panel.y, pearson / pearson.std(), shape="points")]
    axes: dict[str, Any] = {
        "xlabel": f"Observed MMR {_PER}",
        "ylabel": "Standardised Pearson residual",
    }
    return PredictorFit(
        title="Predictor model of the maternal mortality ratio",
        notes=notes,
        backend=backend,
        qic=qic,
        qicu=qicu,
        r_squared=r_squared,
        _table=table,
        _views={
            "agreement": partial(_draw_agreement, seen=panel.y, found=mean, how="Fitted"),
            "residuals": partial(draw_series, series=points, level=0, **axes),
        },
        _covariance=pd.DataFrame(covariance, index=names, columns=names),
        _panel=panel,
        _confidence=confidence,
    )


def _linear(backend: Any, x: Array) -> tuple[Array, Array]:
    variance = ((x @ np.asarray(backend.cov_robust)) * x).sum(axis=1)
    return x @ np.asarray(backend.params), np.sqrt(np.maximum(variance, 0))


def _draw_agreement(ax: Axes, *, seen: Array, found: Array, how: str) -> None:
    axes: dict[str, Any] = {"xlabel": f"Observed MMR {_PER}", "ylabel": f"{how} MMR {_PER}"}
    draw_series(
        ax, series=[Series(seen, found, shape="points")], diagonal=True, from_zero="xy", **axes
    )
