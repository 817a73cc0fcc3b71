"""lifelines' distributions and accelerated failure time models.

Only the estimates are taken, since lifelines gives no row scores for design-based standard errors.
Our parameters are the coefficients of the location of log time, intercept first, and then the log
of its scale.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.adapters.calling import LibraryFit, contained, is_ordinary
from obsrisk.core.arrays import Array

# The stem of lifelines' class names. It has no working fit of our other distributions.
FITTERS = {
    "exponential": "Exponential",
    "weibull": "Weibull",
    "log-logistic": "LogLogistic",
    "log-normal": "LogNormal",
}
_LIFELINES_ZERO = 1e-20
_LIFELINES_INFINITY = 1e25
_JUST_AFTER_ZERO = 1e-100


@dataclass(frozen=True, eq=False, kw_only=True)
class ParametricJob:
    """Rows seen from ``entry`` that died in [lower, upper]; ``upper`` is infinite if alive."""

    distribution: str
    entry: Array
    lower: Array
    upper: Array
    weight: Array
    exact: bool  # every death has a time, and not only an interval
    covariates: Callable[[], pd.DataFrame] | None = None  # made only if lifelines is called

    @property
    def is_ordinary(self) -> bool:
        return is_ordinary(self.lower)

    def fit(self, start: Array | None = None) -> LibraryFit | None:
        with contained():
            import lifelines

            stem = FITTERS[self.distribution]
            try:
                if self.covariates is None:
                    found = self._fit_distribution(getattr(lifelines, f"{stem}Fitter")(), start)
                else:
                    fitter = getattr(lifelines, f"{stem}AFTFitter")()
                    found = self._fit_regression(fitter, self.covariates(), start)
            except Exception:  # lifelines fails in many ways; our solver then names the cause
                return None
        return found if np.isfinite(found.coefficients).all() else None

    def _fit_distribution(self, fitter: Any, start: Array | None) -> LibraryFit:
        data, outcome, options = self._data()
        fit = fitter.fit if self.exact else fitter.fit_interval_censoring
        # lifelines has the exponential of each parameter, except for the log-normal's mu.
        size = 1 if self.distribution == "exponential" else 2
        logged = np.array([self.distribution != "log-normal", True])[:size]
        signs = np.array([1, self._sign_of_scale])[:size]
        initial = None if start is None else np.where(logged, np.exp(signs * start), start)
        # Newton's steps finish a first fit, but a fit from a start is itself the last word.
        with nullcontext() if start is None else _true_ends_of_time(fitter):
            fit(
                *(data[column] for column in outcome),
                **{option: data[column] for option, column in options.items()},
                initial_point=initial,
            )
        theirs = fitter.params_.to_numpy(dtype=float)
        return LibraryFit(fitter, signs * np.where(logged, np.log(theirs), theirs))

    def _fit_regression(
        self, fitter: Any, covariates: pd.DataFrame, start: Array | None
    ) -> LibraryFit:
        data, outcome, options = self._data()
        data = data.join(covariates)
        if self.distribution == "log-normal":  # lifelines' gradient is not a number at time 0
            data["(lower)"] = np.maximum(data["(lower)"], _JUST_AFTER_ZERO)
        fit = fitter.fit if self.exact else fitter.fit_interval_censoring
        initial = None
        if start is not None:
            # lifelines sorts the terms by name, and works in their standard deviations.
            slopes = pd.Series(start[1:-1], covariates.columns) * data[covariates.columns].std()
            initial = np.array([*slopes.sort_index(), start[0], self._sign_of_scale * start[-1]])
        columns = {f"{option}_col": column for option, column in options.items()}
        fit(data, *outcome, **columns, initial_point=initial)
        theirs = fitter.params_
        location_name, _ = theirs.index[0]
        location = theirs[location_name][["Intercept", *covariates.columns]]
        return LibraryFit(fitter, np.append(location, self._sign_of_scale * theirs.iloc[-1]))

    @property
    def _sign_of_scale(self) -> int:
        """Except for the log-normal, lifelines has the shape, which is 1 / scale."""
        return 1 if self.distribution == "log-normal" else -1

    def _data(self) -> tuple[pd.DataFrame, list[str], dict[str, str]]:
        """The rows that say something, the columns of the outcome, and those of the options."""
        data = pd.DataFrame({"(lower)": self.lower})
        if not self.exact:
            data["(upper)"] = self.upper
        data["(event)"] = self.lower == self.upper
        outcome = list(data.columns)
        data["(weight)"] = self.weight
        options = {"weights": "(weight)"}
        if self.entry.any():
            data["(entry)"] = self.entry
            options["entry"] = "(entry)"
        exits = np.where(np.isfinite(self.upper), self.upper, self.lower)
        return data[(self.weight > 0) & (exits > self.entry)], outcome, options


@contextmanager
def _true_ends_of_time(fitter: Any) -> Iterator[None]:
    """Mend a fitter's likelihood for intervals that start at 0 or have no end.

    lifelines clips them to 1e-20 and 1e25. A child's log-logistic curve is so flat in log time that
    some have died by the first and some still live at the second, which moves the maximum.
    """
    survival = fitter._survival_function  # noqa: SLF001

    def mended(parameters: Any, times: Array) -> Any:
        at_zero = times <= _LIFELINES_ZERO
        between = ~at_zero & (times < _LIFELINES_INFINITY)
        return 1 * at_zero + survival(parameters, times) * between

    vars(fitter)["_survival_function"] = mended
    try:
        yield
    finally:
        del vars(fitter)["_survival_function"]
