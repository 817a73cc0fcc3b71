"""Deaths by their underlying cause."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, find_optional, numbers
from obsrisk.core.groups import grouping_columns, levels_of, row_labels, split, stack
from obsrisk.core.inference.intervals import check_confidence, with_ci
from obsrisk.core.options import Names, as_list, quantity
from obsrisk.core.result import Presentation, Result
from obsrisk.core.user_table import as_frame, source_notes, source_wording
from obsrisk.errors import InputError
from obsrisk.maternity.exact import binomial_rate, exact_note, poisson_rate, with_limits
from obsrisk.maternity.inputs import icd_mm
from obsrisk.maternity.inputs.cells import Blanks, checked_blanks, yes_or_no
from obsrisk.maternity.small_cells import People, explaining_small_cells
from obsrisk.notes import Exclusion, Footnote, Note
from obsrisk.plots.forest import Forest
from obsrisk.tables.plan import EstimateColumn, Levels, Plan, group_headings
from obsrisk.wording import Wording

_CI = ("lower", "upper")


def causes(
    deaths: Any,
    cause: str = "cause",
    *,
    live_births: float | None = None,
    groups: Mapping[Any, Any] | str | bool | None = None,
    count: str | None = None,
    contributing: Names = None,
    by: Names = None,
    per: float = 100_000,
    blanks: Blanks | None = None,
    confidence: float = 0.95,
) -> Result:
    """Each cause's deaths, its share of them and, with live births, its ratio.

    Unknown causes stay in the denominator. Coincidental deaths are left out, and so are those with
    over 42 in any column ``days_after_birth``. ICD codes are labels like any other.

    Parameters
    ----------
    deaths : DataFrame
        A row for each death, or for each cause with a ``count``.
    cause : str
        The column of underlying causes.
    live_births : float, optional
        Of the same place and time.
    groups : dict, str or bool, optional
        A map from each label to its group of ICD-MM, from 1 to 9; or "ICD-MM" if the labels are
        those numbers; or False if they are other numbers.
    count : str, optional
        The column of counts. By default ``deaths``, if there is one.
    contributing : str or list of str, optional
        Columns of yes or no, for conditions such as anaemia. A death may have several.
    by : str or list of str, optional
        Columns within whose groups the shares are taken, such as ICD-PM's timing.
    per : float
        The live births that a ratio is per.
    blanks : {"zero", "missing"}, optional
        Whether a blank for a contributing condition is a no.
    confidence : float
        The confidence level.

    Returns
    -------
    Result
        A row for each ``cause``, with its ``kind`` and any ICD-MM ``group``, its ``deaths``, and
        its ``share`` in percent with ``lower`` and ``upper``. With live births it has ``ratio``,
        ``ratio_lower`` and ``ratio_upper``. Contributing conditions follow, as their own kind.

    Examples
    --------
    >>> reviewed = {"cause": ["bleeding", "sepsis", "bleeding", None]}
    >>> ob.maternity.causes(reviewed).table[["cause", "deaths", "share"]]
          cause  deaths  share
    0  bleeding       2   50.0
    1    sepsis       1   25.0
    2   Unknown       1   25.0
    """
    check_confidence(confidence)
    data = as_frame(deaths)
    notes, names, column = source_notes(data), grouping_columns(data, by), data[find(data, cause)]
    count = count or find_optional(data, "deaths")
    people = np.ones(len(data)) if count is None else numbers(data, count)
    read = icd_mm.read_causes(data, column, groups)
    notes += _left_out_notes(read, people)
    people = people * ~(read.is_coincidental | read.is_late)
    if not people.sum():
        raise InputError("There are no maternal deaths to give causes of.")

    place, listed = _causes_in_order(read, people, column.name, notes)
    conditions = {
        name: yes_or_no(data[name], checked_blanks(blanks), notes)
        for name in (find(data, name) for name in as_list(contributing))
    }
    parts = []
    for labels, rows in split(data, names, notes):
        own = people[rows]
        of_each = np.bincount(place[rows], own, len(listed) + 1)[:-1]
        table = listed.assign(deaths=of_each, of=own.sum())
        for name, has in conditions.items():
            of = own @ ~np.isnan(has[rows])
            table.loc[len(table)] = [name, "contributing", np.nan, own @ (has[rows] == 1), of]
        parts.append((labels, table))
    table = stack(parts)
    table[["share", *_CI]] = 100 * binomial_rate(table["deaths"], table.pop("of"), confidence).T
    if live_births is not None:
        births, per = quantity("live_births", live_births, positive=True), quantity("per", per)
        ratios = per * poisson_rate(table["deaths"].to_numpy(), births, confidence)
        table = table.assign(**with_limits("ratio", ratios))
    if (people % 1 == 0).all():
        table["deaths"] = table["deaths"].astype(int)

    notes += [*_total_notes(read, people, bool(conditions)), exact_note(confidence)]
    plan = partial(_plan, names, per, confidence)
    charts = {"shares": partial(_chart, table, names, confidence)}
    return Result(
        title="Causes of death",
        notes=notes,
        _table=table,
        _presentation=Presentation(charts, plan, source_wording(data)),
    )


def _causes_in_order(
    read: icd_mm.Causes, people: Array, name: object, notes: list[Note]
) -> tuple[Array, pd.DataFrame]:
    """Each row's place among the causes, or the place after them if it is coincidental.

    ICD-MM's groups keep their order. Other causes go from the commonest, with the unknown last.
    """
    if read.group.any():
        kinds = ["direct"] * (icd_mm.INDIRECT - 1) + ["indirect", "unknown"]
        group = np.arange(1.0, icd_mm.COINCIDENTAL)
        listed = pd.DataFrame({"cause": icd_mm.GROUPS[:-1], "kind": kinds, "group": group})
        return read.group - 1, listed
    counted = pd.Series(read.label, name=name).mask(read.is_coincidental)
    level, labels = levels_of(counted, notes)
    totals = np.bincount(level[level >= 0], people[level >= 0], len(labels))
    is_unknown = np.array(labels) == "Unknown"
    order = np.lexsort([-totals, is_unknown])
    kinds = np.where(is_unknown, "unknown", "underlying")[order].tolist()
    listed = pd.DataFrame({"cause": np.array(labels, dtype=object)[order], "kind": kinds})
    return np.append(np.argsort(order), len(order))[level], listed.assign(group=np.nan)


# Presentation


def _left_out_notes(read: icd_mm.Causes, people: Array) -> list[Note]:
    notes: list[Note] = []
    if late := people @ read.is_late:
        notes.append(
            Exclusion(f"Late deaths, after day {icd_mm.LAST_DAY}, are left out ({late:g}).")
        )
    if coincidental := people @ (read.is_coincidental & ~read.is_late):
        said = f"Coincidental deaths ({coincidental:g}) are not maternal, and are left out."
        with_them = f"With them, {people @ ~read.is_late:g} deaths were related to pregnancy."
        notes.append(Exclusion(f"{said} {with_them}"))
    return notes


def _total_notes(read: icd_mm.Causes, people: Array, has_conditions: bool) -> list[Note]:
    said = f"Of {people.sum():,.10g} deaths, each has one underlying cause"
    if read.group.any():
        direct, indirect = (
            people @ (read.group < icd_mm.INDIRECT),
            people @ (read.group == icd_mm.INDIRECT),
        )
        said += f": {direct:,.10g} are direct and {indirect:,.10g} indirect, by ICD-MM's groups"
    notes: list[Note] = [Footnote(f"{said}. Unknown causes stay in the denominator.")]
    if has_conditions:
        said = "Contributing conditions are of the deaths in which they are known, and may overlap."
        notes.append(Footnote(said))
    return notes


def _plan(
    by: list[str], per: float, confidence: float, table: pd.DataFrame, wording: Wording
) -> Plan:
    is_condition = table["kind"] == "contributing"
    conditions = table["cause"][is_condition].map(
        lambda name: f"Contributing: {wording.variable(name)}"
    )
    rows = table.assign(cause=table["cause"].mask(is_condition, conditions))
    columns = [Levels("cause", "Cause"), People("deaths", "Deaths")]
    columns.append(EstimateColumn("share", with_ci("Share, %", confidence), _CI, decimals=1))
    if "ratio" in table:
        heading = with_ci(f"Per {per:,.10g} live births", confidence)
        columns.append(EstimateColumn("ratio", heading, ("ratio_lower", "ratio_upper"), decimals=1))
    return explaining_small_cells(Plan(rows, columns, under=group_headings(rows, by, wording)))


def _chart(table: pd.DataFrame, by: list[str], confidence: float) -> Forest:
    own = table[table["kind"] != "contributing"]
    rows = own[list(_CI)].assign(estimate=own["share"], label=own["cause"])
    if by:
        rows["variable"] = row_labels(own, by)
    label = with_ci("Share of deaths, %", confidence)
    return Forest(rows, label, has_bars=True, caption="each underlying cause's share")
