"""statsmodels' generalised estimating equations (GEE), with a log link."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.adapters.calling import statsmodels_contained
from obsrisk.core.arrays import Array

_MOST_ITERATIONS = 200
_RUNAWAY = 20  # the log of observed over fitted


@dataclass(frozen=True, eq=False)
class GeeFit:
    """A converged fit. ``held`` says that the correlation is that of the independence fit."""

    backend: Any
    held: bool

    @property
    def coefficients(self) -> Array:
        return np.asarray(self.backend.params)

    @property
    def robust_covariance(self) -> Array:
        return np.asarray(self.backend.cov_robust)

    @property
    def correlation(self) -> float | Array:
        """The working correlation: a number, or a matrix over the waves."""
        found = self.backend.cov_struct.dep_params
        if found is None:
            return 0.0
        return np.copy(found) if np.ndim(found) else float(found)

    def variance(self, mean: Array) -> Array:
        """The family's variance function."""
        return self.backend.family.variance(mean)

    def deviance(self, y: Array, mean: Array) -> float:
        return float(self.backend.family.deviance(y, mean))


@dataclass(frozen=True, eq=False, kw_only=True)
class GeeJob:
    """A GEE to fit. ``x`` has the intercept first. Clusters and waves are numbered from 0."""

    y: Array
    x: pd.DataFrame
    clusters: Array
    waves: Array
    family: str
    correlation: str
    alpha: float  # of the negative binomial
    power: float  # of the Tweedie

    def fit(self, without: Array | None = None, start: Array | None = None) -> GeeFit | None:
        """The fit, perhaps ``without`` some rows, or None if there is no valid one.

        Coefficients and correlation can chase each other without end. The correlation is then
        held at its estimate from the independence fit.
        """
        options = {"maxiter": _MOST_ITERATIONS, "ctol": self._tolerance(without)}
        with suppress(ValueError), statsmodels_contained():
            fit = self._model(without, self.correlation).fit(start_params=start, **options)
            if self._is_valid(fit):
                return GeeFit(fit, held=False)
        with suppress(ValueError), statsmodels_contained():
            independent = self._model(without, "independence").fit()
            start = np.asarray(independent.params)
            model = _hold_correlation(self._model(without, self.correlation), start)
            fit = model.fit(start_params=start, **options)
            if self._is_valid(fit):
                return GeeFit(fit, held=self.correlation != "independence")
        return None

    def _tolerance(self, without: Array | None) -> float:
        """statsmodels stops on the size of the score, which grows with the units of the data."""
        sizes = np.abs(self.x.to_numpy())
        if self.family == "poisson":
            sizes = sizes * self.y[:, None]
        precision = 1e-12 if without is None else 1e-8
        return precision * sizes.sum()

    def _model(self, without: Array | None, correlation: str) -> Any:
        from statsmodels.genmod import cov_struct, families
        from statsmodels.genmod.generalized_estimating_equations import GEE

        from obsrisk.adapters.unstructured import SparseUnstructured

        family_class, options = {
            "negative binomial": (families.NegativeBinomial, {"alpha": self.alpha}),
            "poisson": (families.Poisson, {}),
            "gamma": (families.Gamma, {}),
            "tweedie": (families.Tweedie, {"var_power": self.power}),
        }[self.family]
        structure_class = {
            "independence": cov_struct.Independence,
            "exchangeable": cov_struct.Exchangeable,
            "unstructured": SparseUnstructured,
        }[correlation]
        family = family_class(link=families.links.Log(), **options)
        rows = slice(None) if without is None else ~without
        x = self.x if without is None else self.x.to_numpy()[rows]  # refits need no names
        return GEE(
            self.y[rows], x, self.clusters[rows], self.waves[rows], family, structure_class()
        )

    def _is_valid(self, fit: Any) -> bool:
        if fit is None or not fit.converged:
            return False
        # When a fit runs away, its score underflows to 0 and statsmodels calls it converged.
        log_errors = np.log(fit.model.endog) - fit.model.exog @ np.asarray(fit.params)
        if not (np.abs(log_errors).max() < _RUNAWAY and np.isfinite(fit.bse).all()):
            return False
        if self.correlation != "exchangeable":
            return True
        largest_cluster = np.bincount(self.clusters).max()
        return bool(-1 / (largest_cluster - 1) < fit.cov_struct.dep_params < 1)


def _hold_correlation(model: Any, coefficients: Array) -> Any:
    """Estimate the model's correlation once, at these coefficients, and stop its updates."""
    model.ddof_scale = len(coefficients)  # as fit() would set it
    model.update_cached_means(coefficients)
    model.cov_struct.update(coefficients)
    model.update_dep = False
    return model
