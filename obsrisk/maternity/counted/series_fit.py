"""One series of counts, fitted by statsmodels' Poisson regression and given our errors."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.adapters.glm import GlmJob
from obsrisk.core.arrays import Array
from obsrisk.core.groups import Labels
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.intervals import WITH_CI
from obsrisk.core.regression import pearson_residuals
from obsrisk.errors import InputError
from obsrisk.maternity.counted import series_formulas as formulas
from obsrisk.maternity.inputs.periods import Span


@dataclass(frozen=True)
class SeriesModel:
    """What is fitted to each group's series."""

    span: Span
    change: int | None  # the step of the first period after it
    has_slope_change: bool
    seasonal_pairs: int
    is_serial: bool

    def terms(self, steps: Array) -> pd.DataFrame:
        """Time counts periods from the first, gaps included."""
        time = steps - steps[0]
        terms = {"time": time}
        if self.change is not None:
            terms |= formulas.change_terms(time, self.change - steps[0])
        terms |= formulas.seasonal_terms(time, self.span.per_year, self.seasonal_pairs)
        unwanted = [] if self.has_slope_change else ["since"]
        return pd.DataFrame(terms, dtype=float).drop(columns=unwanted, errors="ignore")

    def sides(self, steps: Array) -> list[Array]:
        """The periods before any change, and those after it."""
        if self.change is None:
            return [np.ones(len(steps), dtype=bool)]
        return [steps < self.change, steps >= self.change]


class SeriesFit(NamedTuple):
    labels: Labels
    periods: pd.DataFrame  # the sums, with the events ``fitted``, and ``expected`` with no change
    coefficients: Estimates
    expected: Estimates  # the events after the change, had there been none
    dispersion: float
    rho: float
    lag_one: float
    backend: Any


def fit_series(labels: Labels, periods: pd.DataFrame, model: SeriesModel) -> SeriesFit:
    steps, events = periods["step"].to_numpy(), periods["events"].to_numpy()
    terms, denominator = model.terms(steps), periods["denominator"].to_numpy()
    x = np.column_stack([np.ones(len(terms)), terms])
    _refuse_unless_estimable(x, steps, events, model)
    job = GlmJob("poisson", periods["events"], np.ones(len(x)), terms.copy, denominator)
    if (library_fit := job.fit()) is None:
        raise InputError("The trend did not converge, as events are too few. Use longer periods.")

    beta, names = library_fit.coefficients, ["intercept", *terms]
    mean = denominator * np.exp(x @ beta)
    residuals = pearson_residuals(events, mean, variance=mean)
    rho = formulas.serial_correlation(residuals, steps, len(beta)) if model.is_serial else 0.0
    covariance, dispersion = formulas.series_covariance(x, mean, residuals, steps, rho)
    coefficients = Estimates(names, beta, covariance, np.full(len(beta), len(x) - len(beta)))

    x_unchanged = x.copy()
    x_unchanged[:, np.isin(names, ["after", "since"])] = 0
    expected = denominator * np.exp(x_unchanged @ beta)
    is_after = np.asarray(terms.get("after", 0))
    total = total_of_means(expected * is_after, x_unchanged, coefficients)
    periods = periods.assign(fitted=mean, expected=expected)
    lag_one = formulas.lag_one_correlation(residuals, steps)
    backend = library_fit.fitter
    return SeriesFit(labels, periods, coefficients, total, dispersion, rho, lag_one, backend)


def total_of_means(means: Array, x: Array, coefficients: Estimates) -> Estimates:
    """Σ μ, with its variance by the delta method. As μ = n exp(x β), its slope in β is Σ μ x."""
    gradient = means @ x
    with_its_variance = coefficients.contrast(gradient[None])
    return replace(with_its_variance, values=np.array([means.sum()]))


def _refuse_unless_estimable(x: Array, steps: Array, events: Array, model: SeriesModel) -> None:
    where = "" if model.change is None else " on each side of the change"
    sides, name = model.sides(steps), model.span.name
    if min(side.sum() for side in sides) < 3:
        raise InputError(f"A trend needs at least three {name}s{where}.")
    if len(x) <= x.shape[1] or np.linalg.matrix_rank(x) < x.shape[1]:
        raise InputError(f"There are too few {name}s to fit the seasons. Give seasons=False.")
    if min(np.count_nonzero(events[side]) for side in sides) < 2:
        raise InputError(f"A trend needs events in at least two {name}s{where}.")


def quantities_of(fit: SeriesFit, model: SeriesModel, confidence: float) -> pd.DataFrame:
    coefficients = fit.coefficients
    terms = coefficients.table(confidence).assign(p_value=coefficients.p_values())
    per_year = model.span.per_year

    def row(term: str, values: Array) -> list[float]:
        return [*values, *terms.loc[term, ["p_value", "estimate", "se"]]]

    # The upper limit of the slope gives the lower limit of the reduction.
    slope = terms.loc["time", ["estimate", "upper", "lower"]].to_numpy()
    rows = {"annual_reduction": row("time", formulas.annual_reduction(slope, per_year))}
    for term, quantity in (("after", "level_ratio"), ("since", "slope_ratio")):
        if term in terms.index:
            rows[quantity] = row(term, np.exp(terms.loc[term, WITH_CI].to_numpy()))
    if model.change is not None:
        rows["observed"] = [fit.periods["events"][fit.periods["step"] >= model.change].sum()]
        rows["expected"] = fit.expected.table(confidence, "log")[WITH_CI].iloc[0].tolist()
    rows["dispersion"] = [fit.dispersion]
    if model.is_serial:
        rows["serial_correlation"] = [fit.rho]
    table = pd.DataFrame(list(rows.values()), columns=[*WITH_CI, "p_value", "coef", "se"])
    table.insert(0, "quantity", list(rows))
    return table
