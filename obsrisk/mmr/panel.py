"""A checked panel of countries and years, and one GEE fit to it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.columns import Array, Names, find, numbers, refuse
from obsrisk.errors import InputError, choose, silenced
from obsrisk.files import limits

_FAMILIES = ("negative binomial", "poisson", "gamma", "tweedie")
_RUNAWAY = 20  # the log of observed over fitted


@dataclass(frozen=True, eq=False)
class Panel:
    """``x`` has the intercept first, and ``waves`` numbers the distinct times."""

    rows: pd.DataFrame  # the cluster, the time and the outcome, as given
    y: Array
    x: pd.DataFrame
    groups: Array
    waves: Array
    family: str
    correlation: str
    alpha: float
    power: float
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        data: pd.DataFrame,
        *,
        outcome: str,
        predictors: Names,
        cluster: str,
        time: str | None,
        family: str,
        correlation: str,
        alpha: float,
        power: float,
        drop_missing: bool,
    ) -> Panel:
        data = columns.as_frame(data)
        notes = columns.source_notes(data)
        family = choose("family", "negative binomial" if family == "nb" else family, _FAMILIES)
        kinds = ("independence", "exchangeable", "unstructured")
        correlation = choose("correlation", correlation, kinds)
        names = list(dict.fromkeys(find(data, name) for name in columns.as_list(predictors)))
        keys = [find(data, name) for name in (cluster, time, outcome) if name is not None]
        if not 0 < len(names) <= limits.TERMS or {keys[-1], "Intercept"} & set(names):
            raise InputError(f"Name 1 to {limits.TERMS} predictors, without the outcome.")
        if not 1 <= columns.quantity("power", power) <= 3:
            raise InputError(f"The Tweedie power must be from 1 to 3, not {power}.")
        data = data[columns.complete_rows(data, keys + names, drop_missing, notes)]
        y, (groups, places) = numbers(data, outcome), columns.levels_of(data[keys[0]])
        refuse(data[keys[-1]], y == 0, "is zero", "A ratio must be above 0; is 0 a missing value?")
        x = pd.DataFrame({"Intercept": 1.0} | {n: numbers(data, n, signed=True) for n in names})
        for name in names:
            if x[name].nunique() == 1:
                raise InputError(f"Predictor {name!r} is constant. Leave it out.")
        if len(places) < len(names) + 3:
            raise InputError(
                f"{len(places)} clusters are too few for {len(names)} predictors. Use fewer "
                "predictors or more countries."
            )
        columns.refuse_collinear((x - x.mean())[names].to_numpy(), names)
        waves = np.zeros(len(y), dtype=int)
        if correlation == "unstructured":
            if time is None:
                raise InputError("An unstructured correlation needs the column of years as time=.")
            waves = columns.levels_of(data[keys[1]], limits.TERMS)[0]
            remedy = "An unstructured correlation needs one row for each cluster and time."
            refuse(data[keys[1]], data.duplicated(keys[:2]), "repeats in a cluster", remedy)
        if correlation != "independence" and len(places) == len(y):
            correlation = "independence"
            notes.append("Each cluster has one row, so there is no correlation to estimate.")
        if len(places) < 30:
            notes.append("With under 30 clusters, robust errors are too small.")
        alpha = columns.quantity("alpha", alpha, positive=True)
        return cls(data[keys], y, x, groups, waves, family, correlation, alpha, power, tuple(notes))

    def using(self, predictors: list[str]) -> Panel:
        return replace(self, x=self.x[["Intercept", *predictors]])

    def solve(self, without: int | None = None, start: Array | None = None) -> Any:
        """statsmodels' fit, perhaps with one cluster left out.

        Coefficients and correlation can chase each other without end. The correlation is then
        held at its estimate from the independence fit, and ``fit.model.update_dep`` is false.
        """
        # statsmodels stops on the size of the score, which grows with the units of the data.
        sizes = np.abs(self.x.to_numpy()) * (self.y[:, None] if self.family == "poisson" else 1)
        least = (1e-12 if without is None else 1e-8) * sizes.sum()
        for held in (False, True):
            with suppress(ValueError), silenced(), np.errstate(all="ignore"):
                model = self._model(without)
                if held:
                    start = np.asarray(
                        replace(self, correlation="independence")._model(without).fit().params
                    )
                    model.ddof_scale = len(start)  # as fit() would set it
                    model.update_cached_means(start)
                    model.cov_struct.update(start)
                    model.update_dep = False
                fit = model.fit(maxiter=200, ctol=least, start_params=start)
                if fit is not None and fit.converged and self._valid(fit):
                    return fit
        raise InputError(
            f"The fit with {self.correlation} correlation does not converge to a valid answer. "
            "Use fewer predictors, or correlation='independence'."
        )

    def _model(self, without: int | None) -> Any:
        from statsmodels.genmod import cov_struct, families
        from statsmodels.genmod.generalized_estimating_equations import GEE

        from obsrisk.mmr.unstructured import SparseUnstructured

        kind, options = {
            "negative binomial": (families.NegativeBinomial, {"alpha": self.alpha}),
            "poisson": (families.Poisson, {}),
            "gamma": (families.Gamma, {}),
            "tweedie": (families.Tweedie, {"var_power": self.power}),
        }[self.family]
        structure = {
            "independence": cov_struct.Independence,
            "exchangeable": cov_struct.Exchangeable,
            "unstructured": SparseUnstructured,
        }[self.correlation]()
        rows, family = self.groups != without, kind(link=families.links.Log(), **options)
        x = self.x if without is None else self.x.to_numpy()[rows]
        return GEE(self.y[rows], x, self.groups[rows], self.waves[rows], family, structure)

    def _valid(self, fit: Any) -> bool:
        # When a fit runs away, its score underflows to 0 and statsmodels calls it converged.
        errors = np.log(fit.model.endog) - fit.model.exog @ np.asarray(fit.params)
        if not (np.abs(errors).max() < _RUNAWAY and np.isfinite(fit.bse).all()):
            return False
        if self.correlation != "exchangeable":
            return True
        return bool(-1 / (np.bincount(self.groups).max() - 1) < fit.cov_struct.dep_params < 1)

    def criteria(self, fit: Any) -> tuple[float, float]:
        """Pan's QIC and QICu at scale 1. statsmodels' ``qic()[0]`` leaves out the variance."""
        mean, x = np.asarray(fit.fittedvalues), self.x.to_numpy()
        information = (x.T * mean**2 / fit.family.variance(mean)) @ x
        deviance = fit.family.deviance(self.y, mean)
        penalty = np.trace(information @ np.asarray(fit.cov_robust))
        return float(deviance + 2 * penalty), float(deviance + 2 * x.shape[1])

    def method(self) -> str:
        detail = {
            "negative binomial": f" (alpha {self.alpha:g})",
            "tweedie": f" (power {self.power:g})",
        }
        return (
            f"GEE with {self.family}{detail.get(self.family, '')} variance, a log link and "
            f"{self.correlation} correlation: {len(self.y):,} rows in {self.groups.max() + 1:,} "
            "clusters. Errors are robust, with no small-sample correction."
        )
