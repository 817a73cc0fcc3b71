"""The classical model of Fay and Herriot, for one period.

A direct estimate y has the known sampling variance v. Its true value is x′β, plus an effect of its
area that has the variance A.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from obsrisk.areas.display.figures import comparison
from obsrisk.areas.display.parameters import parameter_result
from obsrisk.areas.display.smoothed import direct_and_smoothed, no_data_footnotes, with_marks
from obsrisk.areas.model.covariates import covariate_columns, refuse_unless_estimable
from obsrisk.areas.model.direct import estimates_and_se, rows_of_indicator
from obsrisk.areas.model.grid import areas_in
from obsrisk.areas.smoothed import with_own_names
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.columns import find, refuse
from obsrisk.core.inference import intervals
from obsrisk.core.options import Names
from obsrisk.core.result import Presentation, Result
from obsrisk.core.user_table import as_frame, source_notes, source_wording
from obsrisk.errors import InputError
from obsrisk.notes import Footnote, Method, Note, carried, caution
from obsrisk.tables.plan import Labelled, Plan, Statistics
from obsrisk.wording import Wording

_VARIANCES_TRIED = 200
_FEW_EVENTS = 30  # in the typical area, as (y / se)²
_AS_OF_COUNTS = 0.5  # a slope of the variance that is nearer to that of counts than to none
_MOST_BIAS = 0.04
_METHOD = Method(
    "Estimates are the Fay-Herriot model's EBLUPs, on their own scale. The variance between areas "
    "is by REML, and confidence intervals are symmetric, from the second-order mean squared error. "
    "Shrinkage is the weight of the regression, against that of the area's own estimate."
)

# Arithmetic


class WeightedRegression(NamedTuple):
    coefficients: Array
    covariance: Array


def weighted_regression(x: Array, y: Array, variance: Array) -> WeightedRegression:
    """β = (X′V⁻¹X)⁻¹ X′V⁻¹y, with the covariance (X′V⁻¹X)⁻¹."""
    root_weight = 1 / np.sqrt(variance)
    q, r = np.linalg.qr(root_weight[:, None] * x)
    inverse = np.linalg.inv(r)
    return WeightedRegression(inverse @ (q.T @ (root_weight * y)), inverse @ inverse.T)


def restricted_log_likelihood(between: float, x: Array, y: Array, v: Array) -> float:
    """−½ (ln |V| + ln |X′V⁻¹X| + e′V⁻¹e), where V = diag(A + v) and e are the residuals."""
    total = between + v
    coefficients, covariance = weighted_regression(x, y, total)
    squares = ((y - x @ coefficients) ** 2 / total).sum()
    return float(-(np.log(total).sum() - np.linalg.slogdet(covariance)[1] + squares) / 2)


def restricted_score(between: float, x: Array, y: Array, v: Array) -> float:
    """The slope of the restricted likelihood in A: ½ Σ (e² + x′(X′V⁻¹X)⁻¹x − A − v) / (A + v)²."""
    total = between + v
    coefficients, covariance = weighted_regression(x, y, total)
    squares = (y - x @ coefficients) ** 2 + intervals.delta_variance(x, covariance)
    return float(((squares - total) / total**2).sum() / 2)


def reml_variance(x: Array, y: Array, v: Array) -> float:
    """The A ≥ 0 with the most restricted likelihood, which may have more than one peak."""
    most = 10 * len(y) * ((y**2).mean() + v.max())
    tried = np.append(0, np.geomspace(v.min() / 1e4, most, _VARIANCES_TRIED))
    is_rising = np.array([restricted_score(one, x, y, v) > 0 for one in tried])
    peaks = [
        optimize.brentq(
            restricted_score, tried[i], tried[i + 1], (x, y, v), xtol=1e-14 * tried[i + 1]
        )
        for i in np.flatnonzero(is_rising[:-1] & ~is_rising[1:])
    ]
    return max([0.0, *peaks], key=lambda one: restricted_log_likelihood(one, x, y, v))


def shrinkage(between: float, v: Array) -> Array:
    """B = v / (A + v), which is 1 for an area with no data, whose v is infinite."""
    return 1 - between / (between + v)


def eblup(y: Array, regression_value: Array, shrunk: Array) -> Array:
    """(1 − B) y + B x′β."""
    return (1 - shrunk) * np.nan_to_num(y) + shrunk * regression_value


def variance_of_reml(between: float, v: Array) -> float:
    """The variance of the REML estimate of A: 2 / Σ (A + v)⁻²."""
    return float(2 / ((between + v) ** -2.0).sum())


def mean_squared_error(between: float, v: Array, variance_of_regression: Array) -> Array:
    """A B + B² x′(X′V⁻¹X)⁻¹x + 2 B² Var(A) / (A + v): from the effect, from β, and from A."""
    shrunk = shrinkage(between, v)
    from_effect = between * shrunk
    from_coefficients = shrunk**2 * variance_of_regression
    from_variance = 2 * shrunk**2 * variance_of_reml(between, v) / (between + v)
    return from_effect + from_coefficients + from_variance


def variance_slope(y: Array, v: Array) -> float:
    """The slope of ln v on ln y. It is about 1 for shares or rates of rare events."""
    covariance = np.cov(np.log(y), np.log(v))
    return float(ratio(covariance[0, 1], covariance[0, 0], otherwise=0))


def eblup_with_shared_variances(x: Array, y: Array, v: Array) -> Array:
    """The EBLUP when an area's variance is v × mean(y) / y, and so owes nothing to its own luck."""
    v = v * y.mean() / y
    between = reml_variance(x, y, v)
    regression = weighted_regression(x, y, between + v)
    return eblup(y, x @ regression.coefficients, shrinkage(between, v))


# The public function


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FayHerriot(Result):
    """Each area's direct estimate, drawn towards a regression.

    Attributes
    ----------
    variance : float
        The variance between areas, A.
    parameters : Result
        That variance, and the coefficients.
    """

    variance: float
    parameters: Result


def fay_herriot(
    table: pd.DataFrame | Result,
    *,
    area: str = "region",
    covariates: Names = None,
    intercept: bool = True,
    indicator: str | None = None,
    confidence: float = 0.95,
) -> FayHerriot:
    """The classical area-level model: each estimate is shrunk towards a regression.

    It is simple enough to work by hand. For rates to publish, prefer ``areas.smooth``, which keeps
    them above 0 and allows for neighbours and for few events.

    Parameters
    ----------
    table : DataFrame or Result
        A row for each area, with ``estimate`` and ``se`` in any unit. A row without them is
        predicted.
    area : str
        The column of areas.
    covariates : str or list of str, optional
        Columns of the regression. Text and categories are factors.
    intercept : bool
        Whether the regression has one.
    indicator : str, optional
        Which to fit, if the column ``indicator`` holds several.
    confidence : float
        The confidence level.

    Returns
    -------
    FayHerriot
        A row for each ``area``, with ``direct``, ``direct_lower`` and ``direct_upper``; the EBLUP
        ``estimate``, with its ``mse``, the root ``se``, ``lower`` and ``upper``; ``shrinkage``
        and ``has_data``. It also has the ``variance`` between areas, and the ``parameters``.

    References
    ----------
    As ``mseFH`` by REML, in R's sae.

    Examples
    --------
    >>> table = {"region": list("ABC"), "estimate": [10, 20, 30], "se": 5}
    >>> fit = ob.areas.fay_herriot(table)
    >>> round(fit.variance), fit.table["estimate"].round(1).tolist()
    (75, [12.5, 20.0, 27.5])
    """
    intervals.check_confidence(confidence)
    rows = rows_of_indicator(as_frame(table), indicator)
    notes, area = source_notes(rows), find(rows, area)
    places, areas = areas_in(rows[area], notes)
    remedy = "Give one row for each area. For periods or several surveys, use areas.smooth."
    refuse(rows[area], pd.Series(places).duplicated(), "has a duplicate area", remedy)
    y, se = estimates_and_se(rows, signed=True)
    has_data = ~np.isnan(y)
    remedy = "Give its standard error, or leave its estimate blank too, to have it predicted."
    refuse(rows[find(rows, "se")], has_data & ~(se > 0), "is missing or 0", remedy)
    columns = {"intercept": np.ones(len(rows))} if intercept else {}
    columns |= covariate_columns(rows, covariates, notes, has_intercept=bool(intercept))
    if not columns:
        raise InputError("A model with no intercept needs covariates.")
    observed = {name: values[has_data] for name, values in columns.items()}
    refuse_unless_estimable(observed, int(has_data.sum()), "areas")

    x, v = np.column_stack(list(columns.values())), np.where(has_data, se**2, np.inf)
    between = reml_variance(x[has_data], y[has_data], v[has_data])
    regression = weighted_regression(x[has_data], y[has_data], between + v[has_data])
    shrunk = shrinkage(between, v)
    estimate = eblup(y, x @ regression.coefficients, shrunk)
    mse = mean_squared_error(between, v, intervals.delta_variance(x, regression.covariance))

    result = pd.DataFrame({"area": areas, "direct": y})
    result["direct_lower"], result["direct_upper"] = intervals.normal_ci(y, se, confidence)
    result = result.assign(estimate=estimate, mse=mse, se=np.sqrt(mse))
    result["lower"], result["upper"] = intervals.normal_ci(estimate, np.sqrt(mse), confidence)
    result = result.assign(shrinkage=shrunk, has_data=has_data)
    notes += _variance_notes(between)
    notes += _few_event_notes(x[has_data], y[has_data], v[has_data], estimate[has_data])
    return FayHerriot(
        title="Fay-Herriot estimates",
        notes=[*notes, _METHOD],
        variance=between,
        parameters=_parameters(list(columns), regression, between, notes, confidence),
        _table=with_own_names(result, {"area": area}, indicator=""),
        _presentation=Presentation(
            {"direct": partial(comparison, result, area, "Estimate")},
            partial(_plan, area, confidence),
            source_wording(rows),
        ),
    )


# Presentation


def _variance_notes(between: float) -> list[Note]:
    if between > 0:
        return [Footnote(f"The variance between areas is {between:.3g}.")]
    return [
        caution(
            "The variance between areas was estimated as 0, so each estimate is the regression's "
            "alone, and ignores the area's own. That seldom means that areas are alike.",
            advice="Use areas.smooth, which allows for the doubt in that variance.",
        )
    ]


def _few_event_notes(x: Array, y: Array, v: Array, estimate: Array) -> list[Note]:
    """An area that has few events by chance has a small variance too, and so counts for more."""
    if (y <= 0).any() or np.median(y**2 / v) > _FEW_EVENTS or variance_slope(y, v) < _AS_OF_COUNTS:
        return []
    found, better = estimate.mean(), eblup_with_shared_variances(x, y, v).mean()
    if found >= (1 - _MOST_BIAS) * better:
        return []
    return [
        caution(
            "With few events in an area, low estimates have small standard errors and count for "
            f"too much. The Fay-Herriot estimates average {found:.3g}, but {better:.3g} with that "
            f"allowed for, so they are about {1 - found / better:.0%} too low.",
            advice="Use areas.smooth, with a column of denominators.",
        )
    ]


def _parameters(
    names: list[str],
    regression: WeightedRegression,
    between: float,
    notes: list[Note],
    confidence: float,
) -> Result:
    table = pd.DataFrame(
        {
            "parameter": [*names, "variance"],
            "estimate": [*regression.coefficients, between],
            "se": [*intervals.standard_errors(regression.covariance), np.nan],
        }
    )
    table["lower"], table["upper"] = intervals.normal_ci(table["estimate"], table["se"], confidence)
    return parameter_result(table, carried(notes), confidence)


def _plan(area: str, confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    rows = with_marks(table).assign(place=[wording.level(area, name) for name in table["area"]])
    columns = [
        Labelled("place", wording.variable(area)),
        *direct_and_smoothed(confidence, None),
        Statistics("shrinkage", "Shrinkage", decimals=2),
    ]
    return Plan(rows, columns, footnotes=no_data_footnotes(table))
