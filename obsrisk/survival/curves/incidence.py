"""Cumulative incidence of one of several competing outcomes.

The arithmetic is our own, since lifelines adds random noise to tied times. At each time n are at
risk, d end in any outcome and dₖ in the one asked for. S is the chance of no outcome yet.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.cohort.causes import ended_otherwise, still_observed
from obsrisk.core.cohort.cohort import Cohort, sample_of
from obsrisk.core.cohort.events import (
    each_of,
    listed_values,
    mentioned_values,
    named_by,
    nouns_of,
    values_among,
    values_of,
)
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import refuse
from obsrisk.core.groups import Labels, named_groups, split, stack
from obsrisk.core.inference.intervals import (
    check_confidence,
    exact_if_none_or_all,
    log_log_ci,
    percent,
    upper_risk_if_none,
    with_ci,
)
from obsrisk.core.options import Names, as_list, as_times
from obsrisk.core.records.influence import StepInfluence
from obsrisk.core.records.records import Competing, Records
from obsrisk.core.records.thin import thin_design_notes
from obsrisk.core.result import Presentation, Result
from obsrisk.core.round_off import snap
from obsrisk.core.units import round_breaks, time_label
from obsrisk.errors import InputError, listed
from obsrisk.notes import Assumption, Footnote, Method, Note
from obsrisk.plots.series import SeriesChart, step_series
from obsrisk.survival.curves import product_limit
from obsrisk.survival.curves.cautions import StepRisks, late_entry_notes, whole_unit_notes
from obsrisk.survival.curves.competing import CensoredRisk, censored_risk_notes
from obsrisk.survival.curves.completed_units import unit_table
from obsrisk.survival.curves.display import MOST_ROUND_TIMES, MOST_TIMES_SHOWN
from obsrisk.tables.plan import EstimateColumn, Plan, Times, group_headings
from obsrisk.wording import Wording

# Arithmetic


def peto_sample_size(risk: product_limit.RiskTable, event_free_before: Array) -> Array:
    """Peto's n / S(t−), at its least so far: the cohort that leaves n at risk, if none is lost."""
    in_view = ratio(risk.at_risk, event_free_before * (risk.people_at_risk > 0), otherwise=np.inf)
    return np.minimum.accumulate(in_view) * risk.records.effective_people_per_weight


def incidence_influence(
    risk: product_limit.RiskTable, is_wanted: Array, event_free_before: Array, incidence: Array
) -> StepInfluence:
    """Each row's influence on F(t), for the infinitesimal jackknife. Over times s up to t, it is

        Σ S(s−) / n × (its outcome k − dₖ / n)  −  Σ (F(t) − F(s)) × its influence on −ln S at s.

    The first part is its effect on the rises of F, and the second on who is left to have them.
    """
    last_step = risk.risk_sets.last_step
    per_outcome = ratio(event_free_before, risk.at_risk, otherwise=0)
    outcomes = risk.risk_sets.sum_leaving(risk.records.weight * is_wanted)
    observed_rise = is_wanted * per_outcome[last_step]
    expected_rise = per_outcome * ratio(outcomes, risk.at_risk, otherwise=0)
    observed_exit, expected_exit = product_limit.log_survival_residual(risk)
    # One residual gathers what does not depend on t. The other is multiplied by −F(t).
    observed = observed_rise + incidence[last_step] * observed_exit
    expected = expected_rise + incidence * expected_exit
    return StepInfluence.of_martingales(
        risk.records,
        risk.risk_sets,
        observed=np.column_stack([observed, observed_exit]),
        expected=np.column_stack([expected, expected_exit]),
        multipliers=np.column_stack([np.ones(len(incidence)), -incidence]),
    )


# The public function


class _Group(NamedTuple):
    labels: Labels
    risk: product_limit.RiskTable
    is_wanted: Array
    steps: pd.DataFrame  # its table, at every time in its data


def cumulative_incidence(
    cohort: Cohort,
    *,
    cause: Any = 1,
    at: Sequence[float] | None = None,
    by: Names = None,
    confidence: float = 0.95,
) -> Result:
    """The chance of ending in one outcome by each time, when other outcomes compete.

    Parameters
    ----------
    cohort : Cohort
        Records with a ``cause`` column, or whose ``event`` column says who was discharged.
    cause
        The outcome, by its value or its code. A list of them counts as one.
    at : sequence of float, optional
        The times to report. By default, every time in the data.
    by : str or list of str, optional
        Columns of groups.
    confidence : float
        The confidence level.

    Returns
    -------
    Result
        A row for each group and time, with the columns ``time``, ``incidence``, ``se``,
        ``lower``, ``upper``, and ``event_free``, the chance of no outcome yet.

    Notes
    -----
    The estimate is exact with ties. Standard errors are by the infinitesimal jackknife, or
    design-based.

    References
    ----------
    Aalen and Johansen's estimate, as in R's ``survival::survfit`` with a factor event.

    Examples
    --------
    >>> data = pd.DataFrame({"months": [2, 3, 9, 9], "outcome": ["loss", None, "birth", "loss"]})
    >>> cohort = ob.Cohort(data, time="months", cause="outcome", unit="month")
    >>> ob.cumulative_incidence(cohort, cause="loss", at=[2, 9]).table["incidence"].tolist()
    [0.25, 0.625]
    """
    sample = sample_of(cohort)
    check_confidence(confidence)
    notes = list(sample.notes)
    times = None if at is None else as_times(at, "at").ravel()
    has_ended, is_wanted = _read_outcomes(sample, cause, notes)
    # Here no outcome is the one event, so no doubt about that arises.
    frame, records, used = replace(sample, event_doubts=()).select(as_list(by), notes)
    records = replace(records, event=has_ended[used])
    is_wanted = is_wanted[used]

    rows_of_groups = split(frame, list(frame.columns), notes)
    groups = [
        _estimate(labels, records.take(rows), is_wanted[rows], confidence)
        for labels, rows in rows_of_groups
    ]
    tables = [
        (group.labels, group.steps if times is None else _at_times(group, times, confidence))
        for group in groups
    ]

    notes += thin_design_notes(replace(records, event=is_wanted), named_groups(rows_of_groups))
    notes += censored_risk_notes([_censored_risk(group) for group in groups], sample.unit)
    notes += late_entry_notes([group.risk for group in groups])
    if records.observed_fractions is not None:
        risks = [_both_risks(group) for group in groups]
        has_competing_outcomes = bool((records.event & ~is_wanted).any())
        notes += whole_unit_notes(
            "Cumulative incidence", risks, sample, has_competing_outcomes=has_competing_outcomes
        )
    chart = partial(_chart, groups, sample.unit, confidence)
    plan = partial(_plan, groups, times is None, sample.unit, confidence)
    return Result(
        title=f"Cumulative incidence of {listed(each_of(cause))}",
        notes=[*notes, *_conventions(records, sample.unit, confidence)],
        _table=stack(tables),
        _presentation=Presentation({"incidence": chart}, plan, sample.wording),
    )


def with_one_outcome(sample: Sample, cause: Any, method: str) -> Sample:
    """The sample whose event is this outcome, for a method in which all the others compete."""
    records, notes = sample.records, list(sample.notes)
    if not records.is_last.all() or records.has_late_entry:
        raise InputError(
            f"{method} takes no late entry or start-stop rows. Count time from entry, or use "
            "cause-specific hazards."
        )
    if cause is None and sample.cause is None and records.named_competing is None:
        competing = Competing(np.zeros(len(records), dtype=bool), None)
        return replace(sample, records=replace(records, competing=competing))
    column = sample.data[sample.cause or sample.event]
    _, events = values_of(column[records.event])
    if cause is None and len(events) > 1 and records.named_competing is None:
        raise InputError(f"Say which of {listed_values(events)} is studied, with cause=.")
    wanted = [value.shown for value in events] if cause is None else cause
    has_ended, is_wanted = _read_outcomes(sample, wanted, notes)
    nouns = records.nouns
    if not np.array_equal(is_wanted, records.event):
        _, outcomes = values_of(column[is_wanted])
        nouns = replace(nouns_of(column, outcomes), people=nouns.people)
    competing = Competing(has_ended & ~is_wanted, None)
    records = replace(records, event=is_wanted, competing=competing, nouns=nouns)
    doubts = sample.event_doubts if cause is None else ()
    return replace(sample, records=records, notes=tuple(notes), event_doubts=doubts)


def _read_outcomes(sample: Sample, cause: Any, notes: list[Note]) -> tuple[Array, Array]:
    """Which rows ended in any outcome, and which in the one asked for."""
    records = sample.records
    event = records.event
    if sample.cause is not None:
        column = sample.data[sample.cause]
        no_outcome = still_observed(column, sample.censored_value)
    elif records.named_competing is not None:
        column = sample.data[sample.event]  # which says "died" or "discharged"
        no_outcome = ~event & ~records.named_competing.rows
    else:
        raise InputError("The cohort has no competing outcomes. Name their column with cause=.")
    refuse(column, event & no_outcome, "names no outcome for an event", "Give each its cause.")
    is_other = ended_otherwise(column, records, no_outcome)
    may_mean_censored = None not in (sample.event, sample.cause) and sample.censored_value is None
    if is_other.any() and not no_outcome.any() and may_mean_censored:
        raise InputError(
            f"Rows without the event have {listed(column[is_other].unique())} in "
            f"{column.name!r}. Say which value means no outcome yet with "
            "Cohort(censored_value=...)."
        )
    has_ended = event | is_other
    places, outcomes = values_of(column[has_ended])
    is_asked_for = named_by(cause, outcomes)
    for one in each_of(cause) or [cause]:  # an empty list names nothing, and is refused
        if not named_by(one, outcomes).any():
            found = listed_values(outcomes)
            raise InputError(
                f"No record ends by cause {one!r}. Column {column.name!r} has {found}."
            )
    is_wanted = np.zeros(len(column), dtype=bool)
    is_wanted[has_ended] = is_asked_for[places]
    others = values_among(outcomes, ~is_asked_for)
    competing = mentioned_values(others) if others else "none"
    censored = (~has_ended & ~sample.records.continues).sum()
    of_censored = {0: "No record is", 1: "One record is"}.get(censored, f"{censored:,} records are")
    notes.append(Assumption(f"Competing outcomes: {competing}. {of_censored} censored."))
    if any(outcome.is_leaving for outcome in outcomes) and any(o.is_death for o in outcomes):
        notes.append(
            Assumption("Deaths after leaving are unseen, so these are deaths in the unit.")
        )
    return has_ended, is_wanted


def _estimate(labels: Labels, records: Records, is_wanted: Array, confidence: float) -> _Group:
    """Any outcome is an event of ``records``."""
    curve = product_limit.KaplanMeierCurve.of_records(records)
    risk = curve.risk
    event_free_before = np.append(1, curve.survival[:-1])
    outcomes = risk.risk_sets.sum_leaving(records.weight * is_wanted)
    incidence = product_limit.aalen_johansen(event_free_before, outcomes, risk.at_risk)
    variance = incidence_influence(risk, is_wanted, event_free_before, incidence).variance()
    se = np.where(incidence > 0, np.sqrt(variance), 0)
    ci = log_log_ci(incidence, se, confidence)
    # With no such outcome yet, or no other, the intervals are exact for those not lost to view.
    upper_if_none = upper_risk_if_none(peto_sample_size(risk, event_free_before), confidence)
    lower, upper = exact_if_none_or_all(ci, incidence == 0, incidence > 1 - 1e-12, upper_if_none)
    steps = pd.DataFrame(
        {
            "time": risk.times,
            "incidence": incidence,
            "se": se,
            "lower": lower,
            "upper": upper,
            "event_free": curve.survival,
        }
    )
    return _Group(labels, risk, is_wanted, steps)


def _censored_risk(group: _Group) -> CensoredRisk:
    incidence, se = group.steps["incidence"].to_numpy(), group.steps["se"].to_numpy()
    return CensoredRisk(group.labels, group.risk.records, group.is_wanted, incidence, se)


def _both_risks(group: _Group) -> StepRisks:
    """The incidence as it is, and with each person exposed for only a part of the last unit."""
    records, steps = group.risk.records, group.steps
    units = unit_table(records)
    outcomes = unit_table(replace(records, event=group.is_wanted)).deaths
    better = product_limit.aalen_johansen(
        np.append(1, units.survival()[:-1]), outcomes, units.exposed
    )
    found, se = steps["incidence"].to_numpy(), steps["se"].to_numpy()
    return StepRisks(group.labels, group.risk, found, se, better[units.places(group.risk.times)])


def _at_times(group: _Group, times: Array, confidence: float) -> pd.DataFrame:
    steps, first_entry = group.steps, group.risk.records.first_entry
    before_any = pd.DataFrame(0.0, index=[0], columns=steps.columns)
    before_any = before_any.assign(
        event_free=1.0, upper=group.risk.upper_risk_if_none(confidence)[0]
    )
    on_steps = snap(times, np.union1d(first_entry, steps["time"]))
    steps_taken = np.searchsorted(steps["time"], on_steps, side="right")
    table = pd.concat([before_any, steps]).iloc[steps_taken].reset_index(drop=True)
    is_past_the_data = (on_steps > steps["time"].iloc[-1]) & (table["event_free"] > 0)
    table.loc[is_past_the_data | (on_steps < first_entry)] = np.nan
    return table.assign(time=times)


# Presentation


def _conventions(records: Records, unit: str, confidence: float) -> list[Note]:
    errors = "" if records.has_design else "Standard errors are by the infinitesimal jackknife. "
    return [
        Method(
            f"Time is in {unit}s, and incidence at t includes the outcomes recorded at t.",
            advice=(
                "It is blank before the first record, and after the last unless every outcome is "
                "known."
            ),
        ),
        Method(
            f"{errors}{percent(confidence)} confidence intervals are log-log, or exact at 0 and 1."
        ),
    ]


def times_shown(last: float, unit: str, *, completed: bool) -> Array:
    """The round times of a long table for people, and its last time."""
    return np.union1d(round_breaks(last, unit, MOST_ROUND_TIMES, whole=completed)[1:-1], last)


def _plan(
    groups: Sequence[_Group],
    has_every_time: bool,
    unit: str,
    confidence: float,
    table: pd.DataFrame,
    wording: Wording,
) -> Plan:
    footnotes = []
    if has_every_time and max(len(group.steps) for group in groups) > MOST_TIMES_SHOWN:
        completed = groups[0].risk.records.completed
        times = times_shown(table["time"].max(), unit, completed=completed)
        table = stack((group.labels, _at_times(group, times, confidence)) for group in groups)
        table = table[table["incidence"].notna()]
        footnotes.append(Footnote("Shown at round times.", advice="The tidy table has every time."))
    columns = [
        Times("time", time_label(unit)),
        EstimateColumn(
            "incidence", with_ci("Incidence", confidence), ("lower", "upper"), decimals=3
        ),
        EstimateColumn("event_free", "No outcome yet", decimals=3),
    ]
    under = group_headings(table, list(groups[0].labels), wording)
    return Plan(table, columns, under=under, footnotes=footnotes)


def _chart(groups: Sequence[_Group], unit: str, confidence: float) -> SeriesChart:
    series = []
    for labels, risk, _, table in groups:
        steps = table.assign(time=product_limit.step_times(table["time"], risk.records.completed))
        since = risk.records.first_entry
        series.append(step_series(labels, steps, "incidence", start=0, since=since))
    return SeriesChart(
        series=series,
        xlabel=time_label(unit),
        ylabel="Cumulative incidence",
        caption=f"the curve, with {percent(confidence)} confidence intervals",
        from_zero="y",
    )
