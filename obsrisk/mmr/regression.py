"""A predictor model of your own: its fit and its predictions."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.adapters.gee import GeeFit
from obsrisk.core.arrays import Array
from obsrisk.core.columns import find_optional, numbers
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.intervals import check_confidence, normal_ci, percent, with_ci
from obsrisk.core.options import Names
from obsrisk.core.regression import (
    Regression,
    coefficient_table,
    pearson_residuals,
    r_squared,
    variance_inflation,
)
from obsrisk.core.result import Presentation, Result, already_fitted
from obsrisk.core.user_table import as_frame, source_notes, source_wording, with_columns
from obsrisk.mmr import predictor_formulas as formulas
from obsrisk.mmr import validation
from obsrisk.mmr.panel import Panel, VarianceFamily, WorkingCorrelation, read_panel
from obsrisk.mmr.predictor_display import (
    agreement_chart,
    named_places,
    outside_range_notes,
    place_columns,
    residual_chart,
    trend_chart,
)
from obsrisk.notes import Footnote, Method, Note, carried, caution
from obsrisk.tables.plan import EstimateColumn, Labelled, Plan, PValues, Statistics
from obsrisk.wording import Wording


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PredictorFit(Regression):
    """A predictor model of the maternal mortality ratio, fitted by GEE.

    Attributes
    ----------
    qic, qicu : float
        Pan's criteria, at scale 1. Lower is better.
    r_squared : float
        The squared correlation of the observed and the fitted ratios.
    """

    qic: float
    qicu: float
    r_squared: float
    _panel: Panel
    _gee: GeeFit
    _confidence: float

    @property
    def correlation(self) -> Any:
        """The working correlation: a number, or a matrix over the distinct times."""
        return self._gee.correlation

    @cached_property
    def _calibration(self) -> validation.Calibration:
        return validation.calibrate(self._panel, self._gee, self._confidence)

    def validate(self) -> Result:
        """Refit with each cluster left out, and measure the errors for it.

        Returns
        -------
        Result
            The columns ``measure`` and ``value``: the median error, R² on logs, the share inside
            the confidence interval of the mean, the mean relative error, and the two prediction
            factors.

        Examples
        --------
        >>> model = ob.mmr.fit(ob.simulate.panel(40, seed=1), predictors="cpr", cluster="country")
        >>> model.validate().table["measure"][0]
        'median absolute error (%)'
        """
        return validation.validation_result(self._calibration, self._panel, carried(self.notes))

    def predict(self, data: pd.DataFrame) -> Result:
        """The ratio of new places, with prediction intervals calibrated by leaving clusters out.

        Parameters
        ----------
        data : DataFrame
            A row for each place, with the model's predictors. The rows of one place over several
            years plot as a trend.

        Returns
        -------
        Result
            The input's columns and ``mmr``; ``lower``, ``upper`` and ``relative_se``, for the
            mean of places like it; and ``prediction_lower`` and ``prediction_upper``, for the
            place itself.

        Examples
        --------
        >>> panel = ob.simulate.panel(40, seed=1)
        >>> model = ob.mmr.fit(panel, predictors="cpr", cluster="country")
        >>> list(model.predict(panel.head(1)).table.columns[-2:])
        ['prediction_lower', 'prediction_upper']
        """
        data = as_frame(data).copy()
        notes = [*carried(self.notes), *source_notes(data)]
        x = _read_new_places(data, self._panel, notes)
        log_mmr, se = formulas.log_prediction(
            x, self._gee.coefficients, self._gee.robust_covariance
        )
        mmr = np.exp(log_mmr)
        lower, upper = np.exp(normal_ci(log_mmr, se, self._confidence))
        lower_factor, upper_factor = self._calibration.factors
        added = {
            "mmr": mmr,
            "lower": lower,
            "upper": upper,
            "relative_se": se,
            "prediction_lower": mmr * lower_factor,
            "prediction_upper": mmr * upper_factor,
        }
        table = with_columns(data, added, notes)
        charts = {"trend": partial(trend_chart, self._panel, data, table)}
        years = self._panel.time and find_optional(data, self._panel.time)
        naming = list(dict.fromkeys([*place_columns(data, []), *filter(None, [years])]))
        plan = partial(_plan_of_predictions, naming, data.index, self._confidence)
        return Result(
            title="Predicted maternal mortality ratio",
            notes=[*notes, *validation.calibration_notes(self._calibration, self._panel)],
            _table=table,
            _presentation=Presentation(charts, plan, source_wording(data)),
        )


def fit(
    panel: pd.DataFrame,
    *,
    outcome: str = "mmr",
    predictors: Names,
    cluster: str,
    time: str | None = None,
    family: VarianceFamily = "negative binomial",
    correlation: WorkingCorrelation = "exchangeable",
    alpha: float = 1.0,
    power: float = 1.5,
    drop_missing: bool = False,
    confidence: float = 0.95,
) -> PredictorFit:
    """Regress the ratio on predictors by GEE with a log link, over repeated surveys of countries.

    Parameters
    ----------
    panel : DataFrame
        A row for each survey of each country.
    outcome : str
        The column of ratios.
    predictors : str or list of str
        Columns of numbers.
    cluster : str
        The column of countries.
    time : str, optional
        The column of years.
    family : {"negative binomial", "poisson", "gamma", "tweedie"}
        How the variance follows the mean.
    correlation : {"exchangeable", "independence", "unstructured"}
        The working correlation within a cluster. "unstructured" is over the values of ``time``.
    alpha : float
        The negative binomial's dispersion, which is fixed.
    power : float
        The Tweedie's power, from 1 to 3.
    drop_missing : bool
        Leave out rows with missing values, and count them.
    confidence : float
        The confidence level.

    Returns
    -------
    PredictorFit
        A row for the intercept and each predictor, with the columns ``term``, ``coef``, ``se``,
        ``wald``, ``df``, ``p_value``, ``ratio``, ``lower``, ``upper`` and ``vif``. ``backend`` is
        statsmodels' result.

    References
    ----------
    Gebremedhin (2018), PLoS ONE 13(8): e0201990. The QIC is Pan's.

    Examples
    --------
    >>> panel = ob.simulate.panel(seed=1)
    >>> model = ob.mmr.fit(panel, outcome="mmr", predictors=["cpr", "hiv"], cluster="country")
    >>> model.table["term"].tolist()
    ['Intercept', 'cpr', 'hiv']
    """
    checked = read_panel(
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
    return fit_panel(checked, confidence)


def fit_panel(panel: Panel, confidence: float) -> PredictorFit:
    check_confidence(confidence)
    gee = panel.fit()
    y, x = panel.job.y, panel.job.x.to_numpy()
    covariance = gee.robust_covariance
    log_mean, se = formulas.log_prediction(x, gee.coefficients, covariance)
    mean = np.exp(log_mean)
    variance = gee.variance(mean)
    deviance = gee.deviance(y, mean)
    information = formulas.independence_information(x, mean, variance)
    criteria = {
        "qic": formulas.qic(deviance, information, covariance),
        "qicu": formulas.qicu(deviance, parameters=x.shape[1]),
        "r_squared": r_squared(y, mean),
    }

    names = list(panel.job.x.columns)
    table = coefficient_table(
        Estimates.normal(names, gee.coefficients, covariance), "ratio", confidence
    )
    table["vif"] = [np.nan, *variance_inflation(x[:, 1:])]
    charts = {
        "agreement": partial(agreement_chart, y, mean, "Fitted"),
        "residuals": partial(residual_chart, y, pearson_residuals(y, mean, variance)),
    }
    return PredictorFit(
        title="Predictor model of the maternal mortality ratio",
        notes=_notes(panel, gee, criteria, float(se.mean()), confidence),
        qic=criteria["qic"],
        qicu=criteria["qicu"],
        r_squared=criteria["r_squared"],
        _table=table,
        _presentation=Presentation(charts, partial(_plan, confidence), panel.wording),
        _backend=already_fitted(gee.backend),
        _covariance=pd.DataFrame(covariance, index=names, columns=names),
        _panel=panel,
        _gee=gee,
        _confidence=confidence,
    )


def _read_new_places(data: pd.DataFrame, panel: Panel, notes: list[Note]) -> Array:
    """New places' intercept and predictors, with a caution for any outside the range of the fit."""
    columns = [np.ones(len(data))]
    for name in panel.predictors:
        values = numbers(data, name, signed=True)
        span = panel.job.x[name].min(), panel.job.x[name].max()
        notes += outside_range_notes(name, values, span, "the range of the fit", data.index)
        columns.append(values)
    return np.column_stack(columns)


# Presentation


def _plan(confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(term=table["term"].map(wording.variable))
    heading = with_ci("Ratio per unit", confidence)
    columns = [
        Labelled("term", "Predictor"),
        EstimateColumn("coef", "Coefficient", decimals=4),
        EstimateColumn("se", "Standard error", decimals=4),
        EstimateColumn("ratio", heading, ("lower", "upper"), decimals=3),
        PValues("p_value", "p"),
        Statistics("vif", "Variance inflation", decimals=2),
    ]
    rows.loc[0, ["ratio", "lower", "upper"]] = np.nan  # the intercept is per unit of nothing
    return Plan(rows, columns)


def _plan_of_predictions(
    naming: list[str], index: pd.Index, confidence: float, table: pd.DataFrame, wording: Wording
) -> Plan:
    rows, columns = named_places(table, naming, index, wording)
    of_the_place = f"Ratio per 100,000 live births ({percent(confidence)} prediction interval)"
    of_the_mean = with_ci("Mean of places like it", confidence)
    columns += [
        EstimateColumn("mmr", of_the_place, ("prediction_lower", "prediction_upper"), decimals=0),
        EstimateColumn("mmr", of_the_mean, ("lower", "upper"), decimals=0),
    ]
    return Plan(rows, columns)


def _notes(
    panel: Panel, gee: GeeFit, criteria: dict[str, float], mean_se: float, confidence: float
) -> list[Note]:
    notes = [*panel.notes, panel.method_note()]
    if gee.held:
        notes.append(caution(validation.HELD))
    if panel.job.correlation == "unstructured":
        notes.append(
            Method(
                "Each cell of the correlation mixes its own estimate with the pooled one, by the "
                "share of clusters seen at both times, so a sparse cell is nearly exchangeable. "
                "The matrix is drawn further that way if it is not positive definite."
            )
        )
    return [
        *notes,
        Footnote(
            f"Pan's QIC is {criteria['qic']:,.2f} and QICu {criteria['qicu']:,.2f}, at scale 1; "
            "compare them only within one family and set of rows. R² of observed on fitted is "
            f"{criteria['r_squared']:.3f}. {percent(confidence)} confidence intervals are for the "
            "ratio per unit of each predictor."
        ),
        Footnote(
            f"The mean relative standard error, {mean_se:.1%}, is that of the mean. It says little "
            "of the error for a new place, which the validation measures."
        ),
    ]
