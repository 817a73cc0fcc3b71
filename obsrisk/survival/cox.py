"""Cox regression."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.cohort import Cohort, require_cohort, select
from obsrisk.core.columns import Array, Names, find
from obsrisk.core.inference import percent, quadratic_test, tail
from obsrisk.core.records import Records
from obsrisk.core.regression import Regression
from obsrisk.core.result import Result
from obsrisk.errors import InputError, choose, listed, silenced
from obsrisk.plots.series import Series, draw_series
from obsrisk.survival.kaplan_meier import ProductLimit
from obsrisk.survival.newton import maximise
from obsrisk.survival.partial_likelihood import Partial, TiedDeaths
from obsrisk.survival.terms import SEPARATION, Terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cox(Regression):
    """A Cox model, with its checks ``proportional_hazards`` and ``cox_snell``."""

    _fit: Partial
    _terms: Terms
    _index: pd.Index
    _source_notes: tuple[str, ...]

    def proportional_hazards(self, *, transform: str = "km") -> Result:
        """Score tests that each effect is constant over time, as R's ``cox.zph``.

        ``transform`` of time is "km", "identity" or "log". With a design the tests are
        design-based, which those of ``cox.zph`` are not.
        """
        fit, records = self._fit, self._fit.ties.records
        g = _transformed(records, fit.ties.sets.times, transform)
        cross = fit.information(g)
        adjust = np.linalg.solve(fit.information(), cross)
        if records.clusters:
            variance = records.clusters.covariance(fit.residuals(g) - fit.residuals() @ adjust)
        else:
            variance = fit.information(g**2) - cross @ adjust
        score = fit.score(g)
        tested = [*self._terms.variables.items(), ("GLOBAL", list(range(len(score))))]
        rows = [(k, *quadratic_test(score[at], variance[np.ix_(at, at)])) for k, at in tested]
        return Result(
            title="Tests of proportional hazards",
            notes=[
                *self._source_notes,
                f"Score tests of a trend in each effect over time (transform: {transform}). A "
                "small p-value says that the hazard ratio is an average of a changing effect.",
            ],
            _table=pd.DataFrame(rows, columns=["term", "statistic", "df", "p_value"]),
        )

    def cox_snell(self) -> Result:
        """Each row's fitted cumulative hazard, by its label in the data, and their plot."""
        fit = self._fit
        table = {"row": list(self._index), "residual": fit.risk * fit.baseline()}
        return Result(
            title="Cox-Snell residuals",
            notes=[
                *self._source_notes,
                "If the model holds, the residuals' own cumulative hazard follows the diagonal. "
                "Heavy ties make steps that are no fault of the model.",
            ],
            _table=pd.DataFrame(table | {"event": fit.ties.records.event}),
            _views={"cox-snell": self._views["cox-snell"]},
        )


def cox(
    cohort: Cohort,
    covariates: Names,
    *,
    ties: str = "efron",
    reference: Mapping[str, Any] | None = None,
    categorical: Names = None,
    stratify: Names = None,
    confidence: float = 0.95,
) -> Cox:
    """Cox's proportional-hazards model, with design-based errors if the cohort has a design.

    Text and category columns are factors, and so are those named in ``categorical`` or in
    ``reference``, which maps a column to its reference level. A factor of three or more levels
    has a row for its joint Wald test. ``ties`` is "efron" (as R) or "breslow" (as SPSS and
    Stata). ``stratify`` gives each group its own baseline. For covariates that change over time,
    give the cohort start-stop rows with ``entry`` and ``subject``.

    >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died", unit="month")
    >>> fit = ob.cox(cohort, covariates=["sex", "multiple"], reference={"sex": "girl"})
    >>> fit.table["term"].tolist()
    ['sex: boy', 'multiple']
    >>> fit.proportional_hazards().table["term"].tolist()
    ['sex', 'multiple', 'GLOBAL']
    """
    notes = list(require_cohort(cohort).notes)
    tail(confidence)
    ties = choose("ties", ties, ("efron", "breslow"))
    names, layers = (
        list(dict.fromkeys(find(cohort._data, name) for name in columns.as_list(given)))
        for given in (covariates, stratify)
    )
    if both := set(names) & set(layers):
        raise InputError(f"{listed(both)} cannot be both a covariate and a stratum. Choose one.")
    frame, records = select(cohort, names + layers, notes)
    source_notes = tuple(notes)
    terms = Terms.of(frame[names], records, reference, categorical, notes)
    strata = None
    if layers:
        strata = frame.groupby(layers, observed=True, sort=False).ngroup().to_numpy()
        notes.append(
            f"Each of {strata.max() + 1:,} groups of {listed(layers)} has its own baseline."
        )
    likelihood = partial(Partial, TiedDeaths(records, strata, ties == "efron"), terms.x)
    backend = _lifelines(terms, records, strata) if ties == "efron" else None
    start = np.zeros(len(terms.names)) if backend is None else backend.params_.to_numpy()
    beta, fit, covariance = maximise(likelihood, start * terms.scale, terms.names, SEPARATION)
    if records.clusters:
        covariance = covariance @ records.clusters.covariance(fit.residuals()) @ covariance
    covariance = covariance / np.outer(terms.scale, terms.scale)
    table, forest = terms.tabulate(beta / terms.scale, covariance, "hazard_ratio", confidence)
    notes.append(
        f"{records.count.sum():,.0f} records, {records.count[records.event].sum():,.0f} deaths. "
        f"Ties follow {ties.capitalize()}'s rule. "
        + ("" if records.clusters else "Errors come from the information matrix. ")
        + f"Limits are {percent(confidence)}, for the hazard ratio."
    )
    return Cox(
        title="Cox regression",
        notes=notes,
        backend=backend,
        log_likelihood=fit.log_likelihood,
        _table=table,
        _views={"forest": forest, "cox-snell": partial(_draw_cox_snell, fit=fit)},
        _covariance=pd.DataFrame(covariance, index=terms.names, columns=terms.names),
        _fit=fit,
        _terms=terms,
        _index=frame.index,
        _source_notes=source_notes,
    )


def _lifelines(terms: Terms, records: Records, strata: Array | None) -> Any:
    """lifelines' fit, where its likelihood is the right one and it finds the maximum."""
    if records.entry is not None or records.frequency is not None:
        return None
    from lifelines import CoxPHFitter
    from lifelines.exceptions import ConvergenceError

    data = terms.in_own_units()
    data["(time)"], data["(event)"] = records.time, records.event
    data["(weight)"] = records.relative_weight
    if strata is not None:
        data["(stratum)"] = strata
    model = CoxPHFitter(strata=None if strata is None else ["(stratum)"])
    try:
        with silenced(), np.errstate(all="ignore"):
            options = {"max_steps": 25}
            model.fit(data, "(time)", "(event)", weights_col="(weight)", fit_options=options)
    except (ConvergenceError, np.linalg.LinAlgError, ValueError):
        return None
    return model if np.abs(model.params_ * terms.scale).max() < 10 else None


def _transformed(records: Records, times: Array, transform: str) -> Array:
    transform = choose("transform", transform, ("km", "identity", "log"))
    if transform == "km":
        curve = ProductLimit(replace(records, sampling=None))
        g = 1 - np.append(1, curve.steps)[np.searchsorted(curve.sets.times, times)]
    elif transform == "log" and times.min() == 0:
        raise InputError("There are deaths at time 0, which has no log. Use transform='km'.")
    else:
        g = np.log(times) if transform == "log" else times
    if g.min() == g.max():
        raise InputError("All deaths are at one time, so no change over time can be tested.")
    return (g - g.mean()) / g.std()


def _draw_cox_snell(ax: Axes, *, fit: Partial) -> None:
    records = fit.ties.records
    curve = ProductLimit(
        Records(fit.risk * fit.baseline(), records.event, frequency=records.weight)
    )
    died = curve.deaths > 0
    hazard = np.cumsum(curve.deaths[died] / curve.at_risk[died])
    draw_series(
        ax,
        series=[Series(np.append(0, curve.sets.times[died]), np.append(0, hazard), shape="steps")],
        xlabel="Cox-Snell residual",
        ylabel="Cumulative hazard of the residuals",
        diagonal=True,
        from_zero="xy",
    )
