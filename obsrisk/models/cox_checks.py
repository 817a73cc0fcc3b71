"""Checks of a Cox model: proportional hazards, and Cox-Snell residuals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.inference import quadratic_test
from obsrisk.core.records import Records
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError, choose
from obsrisk.models.cox_risks import CoxFit
from obsrisk.models.partial_likelihood import PartialLikelihood
from obsrisk.models.terms import Terms
from obsrisk.notes import Method, Note
from obsrisk.plots.series import Series, SeriesChart, visible_steps
from obsrisk.survival.product_limit import KaplanMeierCurve, RiskTable, nelson_aalen
from obsrisk.tables.columns import CHI_SQUARE, Estimates, Labelled, Levels, Words
from obsrisk.tables.plan import Plan
from obsrisk.wording import Wording

_ROUND_OFF = 1e-9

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
    """Its design-based form, from each row's score residual U(g) − U I⁻¹ I(g)."""
    absorbed_by_fit = np.linalg.solve(fit.information(), fit.weighted_information(g))
    residuals = fit.score_residuals(g) - fit.score_residuals() @ absorbed_by_fit
    return fit.ties.records.sampling_units.covariance(residuals)


# The results


def proportional_hazards_tests(
    cox: CoxFit, transform: str, notes: Sequence[Note], wording: Wording
) -> Result:
    fit, records = cox.likelihood, cox.rows.records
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
    method = Method(
        f"Proportional hazards are checked by score tests of a trend in each effect over time "
        f"(transform: {transform}). A small p-value says "
        "that the hazard ratio is an average of a changing effect."
    )
    return Result(
        title="Tests of proportional hazards",
        notes=[*notes, method],
        _table=pd.DataFrame(rows),
        _presentation=Presentation(tabulate=partial(_plan_of_tests, cox.terms), wording=wording),
    )


def standardised_time(records: Records, times: Array, transform: str) -> Array:
    transform = choose("transform", transform, ("km", "identity", "log"))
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
        rows, [Levels("row", "Row"), Estimates("residual", "Residual"), Words("event", "Died")]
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
