"""The cautions that Kaplan-Meier and cumulative incidence share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.groups import Labels
from obsrisk.core.records.bias import (
    FEWEST_JUDGED,
    MOST_STANDARD_ERRORS,
    side_by_side,
    standard_errors_apart,
    widest_gap,
)
from obsrisk.core.records.completed_units import YEARS_FROM
from obsrisk.core.records.records import Records
from obsrisk.notes import Assumption, Note, caution
from obsrisk.survival.curves.product_limit import RiskTable

THIN = 10  # people at risk
_FEWEST_DEATHS = 20
_PAST_CHANCE = 2  # standard errors
_STEEPEST = 0.1  # a Weibull's shape


class StepRisks(NamedTuple):
    """One group's risk through each of its times, by two counts of those at risk."""

    labels: Labels
    table: RiskTable
    risk: Array
    se: Array
    better_risk: Array  # with each person exposed for only a part of the first and last unit


def whole_unit_notes(
    name: str, groups: Sequence[StepRisks], sample: Sample, *, has_competing_outcomes: bool = False
) -> list[Note]:
    """A caution if it matters that people count as at risk for all of a completed unit."""
    gaps = [
        widest_gap(one.better_risk - one.risk, one.se, one.table.people_at_risk >= FEWEST_JUDGED)
        for one in groups
    ]
    gap, worst = max(zip(gaps, groups, strict=True), key=lambda pair: pair[0].standard_errors)
    if not gap.matters:
        return []
    found, better = worst.risk[gap.place], worst.better_risk[gap.place]
    risk, better_risk = side_by_side(found, better)
    who = f" for {mention.group(worst.labels)}" if worst.labels else ""
    unit = sample.unit
    life_table = mention.option("life_table", "the life table")
    remedy = f"Use {life_table} with a break at every {unit}, or times in a smaller unit."
    if has_competing_outcomes:  # a life table would take the competing outcomes as withdrawals
        remedy = "Report that figure beside this one, or use times in a smaller unit."
    elif sample.records.deaths_in_years:
        remedy = (
            f"From {YEARS_FROM} months on, ages at death are whole years. Use {life_table}, with "
            "yearly breaks there."
        )
    text = (
        f"{name} counts people as at risk for all of a {unit} that they were observed for part "
        f"of. Its risk by {worst.table.times[gap.place] + 1:g} {unit}s{who} is {risk}, but a life "
        f"table of those parts gives {better_risk} ({side_by_side(1 - found, 1 - better)[1]} "
        f"without the event), {standard_errors_apart(gap)}."
    )
    return [caution(text, advice=remedy), *sample.observed_fraction_notes()]


def late_entry_notes(tables: Sequence[RiskTable]) -> list[Note]:
    """Where the data start, and whether enough are at risk from then on."""
    late = [table for table in tables if table.records.entry is not None]
    notes: list[Note] = []
    if starts := sorted({table.records.first_entry for table in late} - {0}):
        if len(tables) == 1 or (len(starts) == 1 and all(t.records.first_entry for t in tables)):
            where = f"{starts[0]:g}, where the data start"
        else:
            where = f"each group's first entry, the latest of which is at {starts[-1]:g}"
        notes.append(
            Assumption(f"The curve is among those alive at {where}. It is unknown before then.")
        )
    if any(_empties_early(table) for table in late):
        notes.append(
            caution(
                "With delayed entry, there is a time at which nobody is left at risk though "
                "others enter later. Survival after it is not known from these records."
            )
        )
    elif until := max((_thin_until(table.records) for table in late), default=0):
        notes.append(thin_start_note(until))
    return notes


def _empties_early(risk: RiskTable) -> bool:
    """Whether everybody at risk leaves at some time before the last."""
    leaving = risk.risk_sets.sum_leaving(risk.records.people * ~risk.records.continues)
    empties = (risk.people_at_risk > 0) & (leaving >= risk.people_at_risk)
    return bool(empties[:-1].any())


def _thin_until(records: Records) -> float:
    """When enough have entered, if a death comes before that or is likely to have been missed."""
    records = records.in_exact_time()
    until = enough_from(records)
    dies_while_thin = until > records.first_entry and records.event[records.time <= until].any()
    # A first entry that is very early will be read as birth.
    start = (
        0 if records.first_entry <= min(until, records.time.max() / 10) / 2 else records.first_entry
    )
    return until if dies_while_thin or misses_early_risk(records, start, until) else 0


def enough_from(records: Records) -> float:
    """When enough people have entered. With too few in all, that is the first entry."""
    order = np.argsort(records.entry_or_zero)
    entered = np.cumsum(records.people[order])
    if entered[-1] < 5 * THIN:
        return records.first_entry
    return float(records.entry_or_zero[order][np.searchsorted(entered, THIN)])


def hazard_left_out(hazard: float, age: float, shape: float, start: float, end: float) -> float:
    """From start to end, how far a Weibull with this hazard at this age passes a level one."""
    falling = hazard * age / shape * ((end / age) ** shape - (start / age) ** shape)
    return falling - hazard * (end - start)


def misses_early_risk(records: Records, start: float, until: float) -> bool:
    """Whether the risk from ``start`` to ``until``, by the trend of later deaths, matters.

    The few at risk then most often see no death, and the standard errors leave that stretch out.
    The trend is that between the first quarter of the deaths and the rest.
    """
    if until <= start or records.death_count < _FEWEST_DEATHS:
        return False
    death_times = records.time[records.event]
    quartile = np.quantile(death_times, 0.25, method="lower")
    next_time = death_times[death_times > quartile].min(initial=np.inf)
    bounds = np.array([0, (quartile + next_time) / 2, np.inf])  # so that it parts no tied deaths
    if np.isinf(next_time):
        return False
    bands = [_band(records, *bounds[i : i + 2]) for i in (0, 1)]
    deaths, hazard, age = np.transpose(bands)
    if not (deaths.all() and np.isfinite(hazard).all()):
        return False
    fall = np.log(hazard[0] / hazard[1])
    if fall < _PAST_CHANCE * np.sqrt((1 / deaths).sum()):
        return False
    shape = max(1 - fall / np.log(age[1] / age[0]), _STEEPEST)
    se = hazard[0] * (bounds[1] - start) / np.sqrt(deaths[0])
    return bool(hazard_left_out(hazard[0], age[0], shape, start, until) > MOST_STANDARD_ERRORS * se)


def _band(records: Records, start: float, end: float) -> Array:
    """The deaths between these ages, their hazard, and the mean age of the time at risk."""
    entry, time = np.clip(records.entry_or_zero, start, end), np.clip(records.time, start, end)
    deaths = records.people @ (records.event & (start < records.time) & (records.time <= end))
    time_at_risk = records.people * (time - entry)
    with np.errstate(all="ignore"):
        age = time_at_risk @ (entry + time) / 2 / time_at_risk.sum()
        return np.array([deaths, deaths / time_at_risk.sum(), age])


def thin_start_note(until: float) -> Note:
    return caution(
        f"With delayed entry, under {THIN} people are at risk until {until:g}, so survival at "
        "every later time may be far out, and its confidence interval too narrow.",
        advice="Start follow-up at a later age for everybody, or fit a distribution.",
    )
