"""A Kaplan-Meier curve in a number or two: its quantiles, and its restricted mean."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk import rounding
from obsrisk.core.arrays import Array, ratio, sum_from_end
from obsrisk.core.groups import group_name, stack
from obsrisk.core.inference import intervals
from obsrisk.core.options import as_times, quantity
from obsrisk.core.records.records import HALF
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError
from obsrisk.notes import Footnote, Method, Note
from obsrisk.survival.curves.display import Curves
from obsrisk.survival.curves.product_limit import (
    KaplanMeierCurve,
    greenwood_terms,
    log_survival_residual,
)
from obsrisk.tables.plan import Column, EstimateColumn, Levels, Plan, PValues, Times, group_headings
from obsrisk.wording import Wording

_ROUND_OFF = 1e-9
_NOT_REACHED = "not reached"
_INSTEAD = "(instead)"  # beside columns that the user named


class Summarised(NamedTuple):
    """What a Kaplan-Meier result hands to its summaries."""

    curves: Curves
    unit: str
    confidence: float
    notes: Sequence[Note]
    wording: Wording

    @property
    def by(self) -> list[str]:
        return list(self.curves[0][0])

    @property
    def is_completed(self) -> bool:
        return self.curves[0][1].risk.records.completed


# Arithmetic


def quantile_time(times: Array, survival: Array, share: float) -> float:
    """The first time at which S ≤ 1 − share. Where S is exactly that, the middle of the stretch."""
    reached = times[survival <= 1 - share + _ROUND_OFF]
    passed = times[survival < 1 - share - _ROUND_OFF]
    if not len(reached):
        return np.nan
    end_of_stretch = passed[0] if len(passed) else times[-1]
    return float(reached[0] + end_of_stretch) / 2


def areas_remaining(curve: KaplanMeierCurve, to: float) -> tuple[float, Array]:
    """The area under the curve up to a time, and the part of it that lies after each step."""
    moments = curve.risk.times + HALF * curve.risk.records.completed
    edges = np.clip([curve.data_start, *moments, to], curve.data_start, to)
    remaining = sum_from_end(np.diff(edges) * np.append(1, curve.survival))
    return float(remaining[0]), remaining[1:]


def restricted_mean_variance(curve: KaplanMeierCurve, remaining: Array) -> float:
    """Σ (area remaining)² d / (n (n − d))."""
    risk = curve.risk
    return float(remaining**2 @ greenwood_terms(risk.deaths, risk.at_risk, risk.survivors))


def restricted_mean_influence(curve: KaplanMeierCurve, remaining: Array) -> Array:
    """The design-based form: −Σ area remaining × a row's influence on −ln S at each step."""
    risk_sets = curve.risk.risk_sets
    observed, expected = log_survival_residual(curve.risk)
    at_death = observed * remaining[risk_sets.last_step]
    while_at_risk = risk_sets.sum_while_at_risk(expected * remaining)
    return curve.risk.records.weight * (while_at_risk - at_death)


def restricted_mean_covariance(
    curves: Sequence[KaplanMeierCurve], remaining: Sequence[Array]
) -> Array:
    """Groups are independent, unless they share the clusters of a design."""
    clusters = curves[0].risk.records.clusters
    if clusters is None:
        return np.diag(list(map(restricted_mean_variance, curves, remaining)))
    of_groups = [curve.risk.records.sampling_units for curve in curves]
    totals = [
        np.bincount(own.of_row, restricted_mean_influence(curve, areas), clusters.count)
        for curve, areas, own in zip(curves, remaining, of_groups, strict=True)
    ]
    whole_clusters = replace(clusters, of_row=np.arange(clusters.count))
    covariance = whole_clusters.covariance(np.column_stack(totals))
    covariance[[own.has_one_only for own in of_groups]] = np.nan
    return covariance


# The results


def quantiles_result(of: Summarised, shares: Any) -> Result:
    shares = as_times(shares, "shares").ravel()
    if not len(shares) or not ((shares > 0) & (shares < 1)).all():
        raise InputError("Give shares between 0 and 1, such as 0.5 for the median.")
    tables = []
    for labels, curve in of.curves:
        steps = curve.table(of.confidence)
        table = pd.DataFrame({"quantile": shares})
        for name, line in (("time", "survival"), ("lower", "lower"), ("upper", "upper")):
            # Before the first death the lower limit is an exact one, and dates nothing.
            heights = np.where(curve.survival == 1, 1, steps[line])
            table[name] = [quantile_time(curve.knots, heights, share) for share in shares]
        tables.append((labels, table))
    method = "A quantile's confidence limits are the times at which the curve's own reach it."
    if of.is_completed:
        method += f" Each time is the end of the {of.unit} in which that happens."
    return Result(
        title="Quantiles of survival",
        notes=[*of.notes, Method(method)],
        _table=stack(tables),
        _presentation=Presentation(
            tabulate=partial(_plan_of_quantiles, of.by, of.unit, of.confidence), wording=of.wording
        ),
    )


def restricted_mean_result(of: Summarised, to: Any) -> Result:
    to = quantity("The time", to, positive=True)
    start = _common_start(of, to)
    curves = [curve for _, curve in of.curves]
    areas, remaining = zip(*(areas_remaining(curve, to) for curve in curves), strict=True)
    means = np.array(areas)
    covariance = restricted_mean_covariance(curves, remaining)
    has_no_deaths = np.isclose(means, to - start, rtol=_ROUND_OFF, atol=0)
    covariance[has_no_deaths] = np.nan

    table = pd.DataFrame({"estimate": means, "se": intervals.standard_errors(covariance)})
    table["lower"], table["upper"] = intervals.normal_ci(means, table["se"], of.confidence)
    if len(curves) > 1:
        table = table.assign(**_differences(means, covariance, of.confidence))

    notes: list[Note] = [Method("The restricted mean is the area under the Kaplan-Meier curve.")]
    if of.is_completed:
        notes.append(Method(f"In that area, a death comes halfway through its {of.unit}."))
    if has_no_deaths.any():
        notes.append(Footnote("A group with no deaths by then has no confidence interval."))
    return Result(
        title=f"Mean {of.unit}s lived from {start:g} to {to:g}",
        notes=[*of.notes, *notes],
        _table=stack((labels, table[i : i + 1]) for i, (labels, _) in enumerate(of.curves)),
        _presentation=Presentation(
            tabulate=partial(_plan_of_means, of.by, of.confidence), wording=of.wording
        ),
    )


def _common_start(of: Summarised, to: float) -> float:
    """Where the areas start, if every curve covers the same stretch."""
    for labels, curve in of.curves:
        if not curve.data_start < to <= curve.data_end * (1 + _ROUND_OFF):
            whose = f"The curve of {group_name(labels)!r}" if labels else "The curve"
            raise InputError(
                f"{whose} runs from {curve.data_start:g} to {curve.knots[-1]:g} {of.unit}s, so its "
                f"area to {to:g} is not known. Choose a time within it."
            )
    starts = {curve.data_start for _, curve in of.curves}
    if len(starts) > 1:
        raise InputError(
            "The groups enter at different times, so their areas cannot be compared. Take one "
            f"with .group(), or start everybody's follow-up at {max(starts):g} or later."
        )
    return starts.pop()


def _differences(means: Array, covariance: Array, confidence: float) -> dict[str, Array]:
    """Each group less the first, whose own row is blank."""
    difference = np.append(np.nan, means[1:] - means[0])
    se = np.append(np.nan, intervals.difference_se(covariance, reference=0)[1:])
    lower, upper = intervals.normal_ci(difference, se, confidence)
    return {
        "difference": difference,
        "difference_se": se,
        "difference_lower": lower,
        "difference_upper": upper,
        "p_value": intervals.normal_p(ratio(difference, se)),
    }


# Presentation


def _plan_of_quantiles(
    by: list[str], unit: str, confidence: float, table: pd.DataFrame, wording: Wording
) -> Plan:
    def text(time: float) -> str:
        if np.isnan(time):
            return _NOT_REACHED
        if wording.digits is None:
            return rounding.time_text(float(f"{time:.5g}"))
        return rounding.number_text(time, wording.digits)

    cells = [
        _NOT_REACHED
        if np.isnan(lower) and np.isnan(time)
        else rounding.with_interval(text(time), text(lower), text(upper))
        for time, lower, upper in table[["time", "lower", "upper"]].to_numpy()
    ]
    rows = table.assign(**{"quantile": 100 * table["quantile"], _INSTEAD: cells})
    columns = [
        Times("quantile", "Dead (%)"),
        EstimateColumn("time", intervals.with_ci(f"Time in {unit}s", confidence), instead=_INSTEAD),
    ]
    return Plan(rows, columns, under=group_headings(table, by, wording))


def _plan_of_means(by: list[str], confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    columns: list[Column] = [Levels(str(name), wording.usual_label(name)) for name in by]
    columns.append(
        EstimateColumn("estimate", intervals.with_ci("Mean", confidence), ("lower", "upper"))
    )
    if "difference" in table:
        table = table.assign(**{_INSTEAD: ["0 (reference)", *[""] * (len(table) - 1)]})
        heading = intervals.with_ci("Difference", confidence)
        ci = ("difference_lower", "difference_upper")
        columns += [
            EstimateColumn("difference", heading, ci, instead=_INSTEAD),
            PValues("p_value", "p"),
        ]
    return Plan(table, columns)
