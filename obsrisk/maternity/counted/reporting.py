"""The quality of routine counts: how complete they are, their outliers, and their disagreements."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.result import Presentation, Result
from obsrisk.maternity.inputs.count_table import REPORTS, CountTable
from obsrisk.maternity.inputs.indicators import OWN_DENOMINATOR
from obsrisk.maternity.small_cells import People, explaining_small_cells
from obsrisk.notes import Assumption, Footnote, Note, of_kind
from obsrisk.tables.plan import Counts, Labelled, Levels, Plan
from obsrisk.wording import Wording

LEAST_COMPLETE = 75  # percent, which is the line of Countdown to 2030
_MOST_DEVIATIONS = 5  # likewise
_MAD_TO_SD = 1.4826
_FEWEST_PERIODS = 6


def is_outlying(values: pd.Series, place: Array) -> tuple[Array, Array]:
    """Which are over 5 scaled median absolute deviations from their place's median, and that.

    Where events are rare the deviation is 0, and nothing is an outlier.
    """
    of_place = values.groupby(place)
    median = of_place.transform("median")
    distance = (values - median).abs()
    deviation = _MAD_TO_SD * distance.groupby(place).transform("median")
    can_tell = (deviation > 0) & (of_place.transform("count") >= _FEWEST_PERIODS)
    return (can_tell & (distance > _MOST_DEVIATIONS * deviation)).to_numpy(), median.to_numpy()


def completeness(table: CountTable, group: Array, places: Array, periods: Array) -> Array | None:
    """The percent of its reports that each group has. A row that is in no group has -1.

    Without counts of reports, each of its ``places`` should have a row in each of its ``periods``.
    A register has no reports, and gives None.
    """
    rows, size = group >= 0, group.max() + 1
    if has_counts_of_reports(table):
        received, expected = (table.counts[name] for name in REPORTS)
        rows &= ~np.isnan(expected) & ~np.isnan(table.values(REPORTS[0]))
        sums = [
            np.bincount(group[rows], np.nan_to_num(n[rows]), size) for n in (received, expected)
        ]
        return 100 * ratio(sums[0], sums[1])
    if table.is_of_a_register or table.places is None or table.periods is None:
        return None
    rows &= table.has_a_count
    return 100 * distinct_in_each(table.first_of_cell[rows], group[rows], size) / (places * periods)


def distinct_in_each(values: Array, group: Array, size: int) -> Array:
    """The number of different whole values in each of ``size`` groups."""
    pairs = pd.unique(values * size + group)  # one number for each pair of a value and a group
    group_of_pair = pairs % size
    return np.bincount(group_of_pair, minlength=size)


def has_counts_of_reports(table: CountTable) -> bool:
    return all(name in table.counts for name in REPORTS)


class Outlying(NamedTuple):
    """Some places and periods, by the first of their rows."""

    rows: Array
    value: Array
    median: Array


def outlying(table: CountTable, name: str) -> Outlying:
    """The periods in which a place's count is far from its usual one."""

    def find() -> Outlying:
        is_first = table.first_of_cell == np.arange(len(table))
        is_base = any(rate.base == name for rate in table.rates)
        values = pd.Series(table.counts[name] if is_base else table.values(name))
        values = values.where(table.has_a_count)
        if not is_first.all():
            values = values.groupby(table.first_of_cell).sum(min_count=1)
        is_far, median = is_outlying(values, table.place_of_row[is_first])
        return Outlying(np.flatnonzero(is_first)[is_far], values.to_numpy()[is_far], median[is_far])

    return table.once(("outlying", name), find)


def outliers_of(table: CountTable, names: list[str], rows: Array) -> Result:
    """A row for each outlying count among these columns and rows."""
    parts = []
    for name in names:
        at, value, median = outlying(table, name)
        part = {"row": at, "count": name, "value": value, "median": median}
        if not name.endswith(OWN_DENOMINATOR):
            parts.append(pd.DataFrame(part)[rows[at]])
    found = pd.concat(parts, ignore_index=True)
    at = found.pop("row").to_numpy()
    places = [""] if table.places is None else table.places.names
    found.insert(0, "place", np.array(places, dtype=object)[table.place_of_row[at]])
    span = table.needed_periods().span
    found.insert(1, "period", [span.code(step) for step in table.step_of_row[at]])
    found = found.assign(step=table.step_of_row[at]).sort_values(["place", "step"], kind="stable")
    when = [span.words(step) for step in found.pop("step")]

    rule = Footnote(
        f"Each is over {_MOST_DEVIATIONS} scaled median absolute deviations from the median of its "
        "own place, which is the rule of Countdown to 2030. None was replaced. Counts that are "
        "mostly alike, as rare deaths are, cannot be checked so."
    )
    return Result(
        title=f"Outlying {span.name}s",
        notes=[*of_kind(table.notes, "origin"), rule],
        _table=found.reset_index(drop=True),
        _presentation=Presentation(tabulate=partial(_plan, when), wording=table.wording),
    )


def _plan(when: list[str], outliers: pd.DataFrame, wording: Wording) -> Plan:
    """A row for each place and count, with all its outlying periods together."""
    of_each = outliers.assign(when=when).groupby(["place", "count"], as_index=False, sort=False)
    rows = of_each.agg(
        periods=("when", "size"),
        first=("when", "first"),
        last=("when", "last"),
        value=("value", "sum"),
        median=("median", "sum"),
    )
    rows["when"] = rows["first"].where(rows["periods"] == 1, rows["first"] + " to " + rows["last"])
    rows["median"] = rows["median"].round()
    rows["what"] = rows["count"].map({name: wording.variable(name) for name in set(rows["count"])})
    of_place = [Levels("place", "Place")] if any(rows["place"]) else []
    columns = [*of_place, Labelled("what", "Count"), Counts("periods", "Periods")]
    columns += [Labelled("when", "Within"), People("value", "Recorded in them")]
    return explaining_small_cells(Plan(rows, [*columns, Counts("median", "Usual")]))


def _disagreements(table: CountTable) -> dict[str, Array]:
    """The rows with each fault."""
    blank = np.full(len(table), np.nan)

    def count(name: str) -> Array:
        return table.values(name) if name in table.counts else blank

    def exceeds(name: str, other: str) -> Array:
        return count(name) > table.counts.get(other, blank)

    by_skin = count("fresh") + count("macerated")
    misses_total = abs(by_skin - count("stillbirths")) > 0  # and not where either is blank
    return {
        "fresh and macerated do not sum to the stillbirths": misses_total,
        "live births exceed deliveries": exceeds("live_births", "deliveries"),
        "caesareans exceed deliveries": exceeds("caesareans", "deliveries"),
        "more reports were received than expected": exceeds(*REPORTS),
        "a count is not whole": (np.array(list(table.counts.values())) % 1 > 0).any(axis=0),
    }


def disagreement_notes(table: CountTable, rows: Array) -> list[Note]:
    """Real totals always disagree somewhere. That is noted, and the counts are used as they are."""
    if table.is_of_a_register:  # whose sums differ for other reasons, such as twins
        return []
    faults = table.once("disagreements", partial(_disagreements, table))
    found = [f"{fault} in {n:,}" for fault, own in faults.items() if (n := own[rows].sum())]
    if not found:
        return []
    said = (
        f"Of {rows.sum():,} rows, {'; '.join(found)}. The counts were used as they were reported."
    )
    return [Assumption(said)]
