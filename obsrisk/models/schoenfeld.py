"""Scaled Schoenfeld residuals: a Cox model's coefficients, as each death would have them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, root
from obsrisk.core.inference import delta_variance, normal_limits, percent
from obsrisk.core.result import Presentation, Result
from obsrisk.core.units import time_label
from obsrisk.core.variance import sandwich
from obsrisk.errors import InputError, nearest
from obsrisk.models.blocks import TIMES
from obsrisk.models.covariates import Part
from obsrisk.models.cox_checks import standardised_time
from obsrisk.models.cox_risks import CoxFit
from obsrisk.models.fit import Fit
from obsrisk.models.splines import USUAL_KNOTS, natural_cubic_basis
from obsrisk.models.terms import Terms, with_intercept
from obsrisk.notes import Method, Note
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.tables.columns import Estimates, Labelled, Times
from obsrisk.tables.plan import Plan
from obsrisk.wording import Wording

_MOST_POINTS = 2000
_MOST_ON_THE_CURVE = 200

# Arithmetic


def scaled_residuals(fit: CoxFit) -> Array:
    """For each death, β + deaths × I⁻¹ (x − x̄), in the terms' own units."""
    likelihood = fit.likelihood
    residuals = likelihood.schoenfeld_residuals()
    scaled = likelihood.ties.deaths.sum() * np.linalg.solve(likelihood.information(), residuals.T).T
    return (likelihood.beta + scaled) / fit.terms.deviation


def smooth_curve(fit: CoxFit, residuals: Array) -> tuple[Array, Array]:
    """At each step, the residuals' spline in Kaplan-Meier time, and its sandwich error."""
    ties = fit.likelihood.ties
    g = standardised_time(fit.rows.records, ties.risk_sets.times, "km")
    knots = np.unique(
        np.quantile(g[ties.death_step], np.linspace(0, 1, USUAL_KNOTS), method="lower")
    )
    basis = with_intercept(np.column_stack(natural_cubic_basis(g, knots)))
    of_deaths, weight = basis[ties.death_step], ties.weight[ties.dead]
    inverse = np.linalg.inv((of_deaths.T * weight) @ of_deaths)
    slopes = inverse @ (weight * residuals @ of_deaths)
    scores = of_deaths * (weight * (residuals - of_deaths @ slopes))[:, None]
    of_score = ties.records.sampling_units.take(ties.dead).covariance(scores)
    return basis @ slopes, root(delta_variance(basis, sandwich(inverse, of_score)))


# The result


def schoenfeld_result(
    fit: Fit, cox: CoxFit, term: str | None, notes: Sequence[Note], wording: Wording
) -> Result:
    places = _places(fit.terms, term)
    ties = cox.likelihood.ties
    times = ties.risk_sets.times[ties.death_step]
    order = np.argsort(times, kind="stable")
    table = {
        "term": np.repeat(np.array(fit.terms.names, dtype=object)[places], len(order)),
        "time": np.tile(times[order], len(places)),
        "residual": scaled_residuals(cox)[order][:, places].ravel(order="F"),
    }
    method = Method(
        "The mean of the scaled Schoenfeld residuals at a time estimates the log hazard ratio "
        "then. Their curve is a natural spline in Kaplan-Meier time."
    )
    charts = {"schoenfeld": partial(schoenfeld_chart, fit, cox, places[0])}
    return Result(
        title="Schoenfeld residuals",
        notes=[*notes, method],
        _table=pd.DataFrame(table),
        _presentation=Presentation(charts, partial(_plan, fit), wording),
    )


def _places(terms: Terms, term: str | None) -> list[int]:
    if term is None:
        return list(range(len(terms.names)))
    if term in terms.names:
        return [terms.names.index(term)]
    of_blocks = {block.name: places for block, places in terms.places.items()}
    if term not in of_blocks:
        raise InputError(f"The model has no term {term!r}. {nearest(term, terms.names)}")
    return of_blocks[term]


# Presentation


def _plan(fit: Fit, table: pd.DataFrame, wording: Wording) -> Plan:
    words = dict(zip(fit.terms.names, fit.terms.words(wording), strict=True))
    columns = [
        Labelled("term", "Term"),
        Times("time", time_label(str(fit.unit))),
        Estimates("residual", "Scaled residual"),
    ]
    return Plan(table.assign(term=table["term"].map(words)), columns)


@dataclass(frozen=True, eq=False, kw_only=True)
class _ChartOfTerm(SeriesChart):
    parts: tuple[Part, ...]

    def worded(self, wording: Wording) -> _ChartOfTerm:
        term = TIMES.join(part.words(wording) for part in self.parts)
        chart = super().worded(wording)
        return replace(chart, ylabel=f"{chart.ylabel}\n{term}")


def schoenfeld_chart(fit: Fit, cox: CoxFit, place: int) -> SeriesChart:
    ties = cox.likelihood.ties
    times, residuals = ties.risk_sets.times, scaled_residuals(cox)[:, place]
    curve, se = smooth_curve(cox, residuals)
    lower, upper = normal_limits(curve, se, fit.confidence)
    order = np.argsort(times)
    seen = order[np.unique(np.linspace(0, len(order) - 1, _MOST_ON_THE_CURVE).astype(int))]
    every = math.ceil(len(residuals) / _MOST_POINTS)
    points = times[ties.death_step][::every], residuals[::every]
    return _ChartOfTerm(
        series=[
            Series(*points, shape="points", observed=True),
            Series(times[seen], curve[seen], lower[seen], upper[seen]),
        ],
        key=f"1 death in {every:,} is drawn" if every > 1 else "",
        xlabel=time_label(str(fit.unit)),
        ylabel="Log hazard ratio",
        level=fit.solution.coef[place],
        parts=fit.terms.parts[place],
        caption=f"a point for each death, and their smooth curve with {percent(fit.confidence)} "
        "limits, which is level if hazards are proportional",
    )
