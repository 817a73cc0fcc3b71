"""Checks of a Cox model: proportional hazards, and Cox-Snell and Schoenfeld residuals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array, root
from obsrisk.core.inference.intervals import delta_variance, normal_ci, percent, quadratic_test
from obsrisk.core.records.records import Records
from obsrisk.core.result import Presentation, Result
from obsrisk.core.units import time_label
from obsrisk.errors import InputError, choose, nearest
from obsrisk.models.cox.baseline import CoxFit
from obsrisk.models.cox.partial_likelihood import PartialLikelihood
from obsrisk.models.fitting.sandwich import sandwich
from obsrisk.models.fitting.solution import Fit
from obsrisk.models.terms.blocks import TIMES
from obsrisk.models.terms.covariates import USUAL_KNOTS, Part, natural_cubic_basis
from obsrisk.models.terms.terms import Terms, with_intercept
from obsrisk.notes import Method, Note
from obsrisk.plots.series import Series, SeriesChart, visible_steps
from obsrisk.survival.curves.product_limit import KaplanMeierCurve, RiskTable, nelson_aalen
from obsrisk.tables.plan import CHI_SQUARE, EstimateColumn, Labelled, Levels, Plan, Times, Words
from obsrisk.wording import Wording

TimeTransform = Literal["km", "identity", "log"]
_TIME_SCALES = {"km": "Kaplan-Meier time", "identity": "time", "log": "the log of time"}
_ROUND_OFF = 1e-9
_MOST_POINTS = 2000
_MOST_ON_THE_CURVE = 200


# Arithmetic


def kaplan_meier_time(records: Records, times: Array) -> Array:
    """Time on the scale of the deaths so far: 1 − S(t−), with S the unweighted Kaplan-Meier."""
    curve = KaplanMeierCurve.of_records(replace(records, sampling_weight=None))
    steps_before = np.searchsorted(curve.risk.times, times)
    return 1 - np.append(1, curve.survival)[steps_before]


def trend_variance(fit: PartialLikelihood, g: Array) -> Array:
    """The variance of the score for adding the terms x g(t): I(g²) − I(g) I⁻¹ I(g)."""
    cross = fit.weighted_information(g)
    return fit.weighted_information(g**2) - cross @ np.linalg.solve(fit.information(), cross)


def design_trend_variance(fit: PartialLikelihood, g: Array) -> Array:
    """The design-based variance of the trend, from each row's score residual U(g) − U I⁻¹ I(g)."""
    absorbed_by_fit = np.linalg.solve(fit.information(), fit.weighted_information(g))
    residuals = fit.score_residuals(g) - fit.score_residuals() @ absorbed_by_fit
    return fit.ties.records.sampling_units.covariance(residuals)


def scaled_residuals(fit: CoxFit) -> Array:
    """For each death, β + deaths × I⁻¹ (x − x̄), in the terms' own units."""
    likelihood = fit.likelihood
    residuals = likelihood.schoenfeld_residuals()
    scaled = likelihood.ties.deaths.sum() * np.linalg.solve(likelihood.information(), residuals.T).T
    return (likelihood.beta + scaled) / fit.terms.deviation


def smooth_curve(fit: CoxFit, residuals: Array) -> tuple[Array, Array]:
    """At each step, the residuals' spline in Kaplan-Meier time, and its sandwich standard error."""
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


# The results


def proportional_hazards_tests(
    cox: CoxFit, transform: str, notes: Sequence[Note], wording: Wording
) -> Result:
    fit, records = cox.likelihood, cox.rows.records
    transform = choose("transform", transform, get_args(TimeTransform))
    g = standardised_time(records, fit.ties.risk_sets.times, transform)
    score = fit.score(g)
    variance = trend_variance(fit, g)
    # A band of age whose deaths are all at one time can show no trend.
    has_trend = np.diag(variance) > _ROUND_OFF * np.diag(fit.information())
    if records.has_design:
        variance = design_trend_variance(fit, g)
    variance = variance * np.outer(has_trend, has_trend)

    rows = []
    of_blocks = [(block.name, places) for block, places in cox.terms.places.items()]
    for name, places in [*of_blocks, ("GLOBAL", list(range(len(score))))]:
        test = quadratic_test(score[places], variance[np.ix_(places, places)])
        rows.append({"term": name, **test._asdict()})
    time = mention.words(f"time (transform: {transform})", _TIME_SCALES[transform])
    method = Method(
        f"Proportional hazards are checked by score tests of a trend in each effect over {time}. A "
        "small p-value says that the hazard ratio is an average of a changing effect."
    )
    return Result(
        title="Tests of proportional hazards",
        notes=[*notes, method],
        _table=pd.DataFrame(rows),
        _presentation=Presentation(tabulate=partial(_plan_of_tests, cox.terms), wording=wording),
    )


def standardised_time(records: Records, times: Array, transform: str) -> Array:
    if transform == "km":
        g = kaplan_meier_time(records, times)
    elif transform == "identity":
        g = times
    elif times.min() == 0:
        raise InputError("There are deaths at time 0, which has no log. Use transform='km'.")
    else:
        g = np.log(times)
    if g.min() == g.max():
        raise InputError("All deaths are at one time, so no change over time can be tested.")
    return (g - g.mean()) / g.std()


def cox_snell_residuals(fit: CoxFit) -> Array:
    return fit.rows.by_record(fit.likelihood.cox_snell_residuals())


def cox_snell_result(fit: CoxFit, index: pd.Index, notes: Sequence[Note]) -> Result:
    table = {
        "row": list(index),
        "residual": cox_snell_residuals(fit),
        "event": fit.rows.records.event,
    }
    method = Method(
        "If the model holds, the residuals' own cumulative hazard follows the diagonal. Heavy "
        "ties make steps that are no fault of the model."
    )
    return Result(
        title="Cox-Snell residuals",
        notes=[*notes, method],
        _table=pd.DataFrame(table),
        _presentation=Presentation(
            {"cox-snell": partial(cox_snell_chart, fit)}, _plan_of_residuals
        ),
    )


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


def _plan_of_tests(terms: Terms, table: pd.DataFrame, wording: Wording) -> Plan:
    words = [block.words(wording) for block in terms.blocks]
    words.append(wording.text("All together", "GLOBAL"))
    columns = [
        Labelled("term", "Risk factor"),
        *CHI_SQUARE,
    ]
    return Plan(table.assign(term=words), columns)


def _plan_of_residuals(table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(event=np.where(table["event"], "yes", "no"))
    return Plan(
        rows, [Levels("row", "Row"), EstimateColumn("residual", "Residual"), Words("event", "Died")]
    )


def _by_spell(records: Records, residuals: Array) -> tuple[Records, Array]:
    """A person's residuals summed up to each death and to the last row, and those rows."""
    assert records.subject is not None
    order = np.lexsort((records.time, records.entry_or_zero, records.subject))
    closes_spell = (records.event | records.is_last)[order]
    spell: Array = np.cumsum(closes_spell) - closes_spell
    return records.take(order[closes_spell]), np.bincount(spell, residuals[order])


def cox_snell_chart(fit: CoxFit) -> SeriesChart:
    """Each person's residual taken as a time, against the residuals' own cumulative hazard."""
    records, residuals = fit.rows.records, cox_snell_residuals(fit)
    if records.subject is not None:
        records, residuals = _by_spell(records, residuals)
    risk = RiskTable(Records(residuals, records.event, frequency=records.weight))
    hazard = nelson_aalen(risk.deaths, risk.at_risk)
    rises = risk.deaths > 0
    x, y = np.append(0, risk.times[rises]), np.append(0, hazard[rises])
    seen = visible_steps(x, y)
    return SeriesChart(
        series=[Series(x[seen], y[seen], shape="steps")],
        caption="Cox-Snell residuals, which follow the diagonal if the model holds",
        xlabel="Cox-Snell residual",
        ylabel="Cumulative hazard of the residuals",
        diagonal=True,
        from_zero="xy",
    )


def _plan(fit: Fit, table: pd.DataFrame, wording: Wording) -> Plan:
    words = dict(zip(fit.terms.names, fit.terms.words(wording), strict=True))
    columns = [
        Labelled("term", "Term"),
        Times("time", time_label(fit.unit)),
        EstimateColumn("residual", "Scaled residual"),
    ]
    return Plan(table.assign(term=table["term"].map(words)), columns)


@dataclass(frozen=True, eq=False, kw_only=True)
class _ChartOfTerm(SeriesChart):
    parts: tuple[Part, ...]

    def worded(self, wording: Wording) -> Self:
        term = TIMES.join(part.words(wording) for part in self.parts)
        chart = super().worded(wording)
        return replace(chart, ylabel=f"{chart.ylabel}\n{term}")


def schoenfeld_chart(fit: Fit, cox: CoxFit, place: int) -> SeriesChart:
    ties = cox.likelihood.ties
    times, residuals = ties.risk_sets.times, scaled_residuals(cox)[:, place]
    curve, se = smooth_curve(cox, residuals)
    lower, upper = normal_ci(curve, se, fit.confidence)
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
        xlabel=time_label(fit.unit),
        ylabel="Log hazard ratio",
        level=fit.solution.estimates.values[place],
        parts=fit.terms.parts[place],
        caption=f"a point for each death, and their smooth curve with {percent(fit.confidence)} "
        "confidence intervals, which is level if hazards are proportional",
    )
