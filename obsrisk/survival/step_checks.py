"""The cautions that Kaplan-Meier and cumulative incidence share."""

from collections.abc import Sequence
from typing import NamedTuple

from obsrisk.core.arrays import Array
from obsrisk.core.bias import FEWEST_JUDGED, errors_apart, side_by_side, widest_gap
from obsrisk.core.groups import Labels, group_name
from obsrisk.core.part_units import YEARS_FROM
from obsrisk.core.records import Records
from obsrisk.core.sample import Sample
from obsrisk.notes import Assumption, Note, caution
from obsrisk.survival.product_limit import RiskTable
from obsrisk.survival.thin_start import enough_from, misses_early_risk, thin_start_note


class StepRisks(NamedTuple):
    """One group's risk through each of its times, by two counts of those at risk."""

    labels: Labels
    table: RiskTable
    risk: Array
    se: Array
    better_risk: Array  # with each person exposed for only a part of the first and last unit


def whole_unit_notes(
    name: str, groups: Sequence[StepRisks], sample: Sample, *, has_rivals: bool = False
) -> list[Note]:
    """A caution if it matters that people count as at risk for all of a completed unit."""
    gaps = [
        widest_gap(one.better_risk - one.risk, one.se, one.table.people_at_risk >= FEWEST_JUDGED)
        for one in groups
    ]
    gap, worst = max(zip(gaps, groups, strict=True), key=lambda pair: pair[0].errors)
    if not gap.matters:
        return []
    found, better = worst.risk[gap.place], worst.better_risk[gap.place]
    risk, better_risk = side_by_side(found, better)
    who = f" for {group_name(worst.labels)}" if worst.labels else ""
    unit, parts = sample.unit, sample.records.parts
    remedy = f"Use life_table with a break at every {unit}, or times in a smaller unit."
    if has_rivals:  # a life table would take the competing outcomes as withdrawals
        remedy = "Report that figure beside this one, or use times in a smaller unit."
    elif parts is not None and parts.deaths_in_years:
        remedy = (
            f"From {YEARS_FROM} months on, ages at death are whole years. Use life_table, with "
            "yearly breaks there."
        )
    text = (
        f"{name} counts people as at risk for all of a {unit} that they were observed for part "
        f"of. Its risk by {worst.table.times[gap.place] + 1:g} {unit}s{who} is {risk}, but a life "
        f"table of those parts gives {better_risk} ({side_by_side(1 - found, 1 - better)[1]} "
        f"without the event), {errors_apart(gap)}. {remedy}"
    )
    return [caution(text), *sample.part_unit_notes()]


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
