"""The actuarial life table from records, its default breaks, and how a life table is presented."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.cohort.cohort import Cohort, sample_of
from obsrisk.core.curves import CurveResult
from obsrisk.core.groups import Labels, stack
from obsrisk.core.handle import behind
from obsrisk.core.inference.intervals import check_confidence, percent
from obsrisk.core.options import Names, as_breaks
from obsrisk.core.records.completed_units import YEARS_FROM
from obsrisk.core.records.records import Records
from obsrisk.core.round_off import snap, snap_to_whole
from obsrisk.core.units import TimeUnit, cut_roundly, round_breaks
from obsrisk.errors import InputError
from obsrisk.files import limits
from obsrisk.notes import Assumption, ColumnKey, Footnote, Method, Note
from obsrisk.survival.curves.competing import competing_notes
from obsrisk.survival.life_table.cautions import (
    end_of_follow_up_notes,
    ends_early,
    interval_bias,
    interval_bias_notes,
    start_of_follow_up_notes,
    starts_late,
)
from obsrisk.survival.life_table.curve import ActuarialCurve, count_records
from obsrisk.survival.life_table.display import life_table_presentation
from obsrisk.wording import Wording

Curves = Sequence[tuple[Labels, ActuarialCurve]]
_MOST_AT_FIRST = 15
_MOST_REFINEMENTS = 12
_FEWEST_TO_SPREAD = 20  # deaths; fewer may fall in one interval by chance


def round_default(records: Records, unit: TimeUnit) -> Array:
    """Round times that cover the records, and reach little beyond them."""
    last_exit = float(records.time.max())
    breaks = round_breaks(last_exit, unit, _MOST_AT_FIRST, whole=records.completed)
    if records.deaths_in_years:
        years = np.arange(YEARS_FROM, last_exit + 13, 12)
        breaks = np.append(breaks[breaks < YEARS_FROM], years)
    breaks = _spreading_deaths(records, _ending_with(records, last_exit, breaks, unit), unit)
    first_entry = snap(np.array([records.first_entry]), breaks).item()
    place = np.searchsorted(breaks, first_entry, side="right") - 1
    if place < len(breaks) - 1 and starts_late(first_entry, breaks[place], breaks[place + 1]):
        return np.append(first_entry, breaks[place + 1 :])
    return breaks


def _spreading_deaths(records: Records, breaks: Array, unit: TimeUnit) -> Array:
    """The breaks, with any interval that holds most of the deaths cut, if the times allow."""
    if records.death_count < _FEWEST_TO_SPREAD:
        return breaks
    times, weight = records.time[records.event], records.weight[records.event]
    are_whole = records.completed or not (times % 1).any()
    for _ in range(_MOST_REFINEMENTS):
        deaths, _edges = np.histogram(times, breaks, weights=weight)
        fullest = deaths.argmax()
        start, end = breaks[fullest], breaks[fullest + 1]
        if deaths.max() <= weight.sum() / 2 or (records.deaths_in_years and start >= YEARS_FROM):
            break
        if np.ptp(times[(start <= times) & (times <= end)]) == 0:
            break
        breaks = np.union1d(breaks, cut_roundly(start, end, unit, whole=are_whole))
    return breaks


def _ending_with(records: Records, last_exit: float, breaks: Array, unit: TimeUnit) -> Array:
    """The breaks without a last interval that has no follow-up, or with it cut to what it has."""
    start = breaks[-2]
    last_exit = snap(np.array([last_exit]), breaks).item()
    if last_exit == start and start > records.first_entry:
        at_last = records.time == records.time.max()
        if not records.event[at_last].any():  # a planned end
            return breaks[:-1]
    followed_to = last_exit + 1 if records.completed else last_exit
    while followed_to > start and ends_early(followed_to, start, breaks[-1]):
        cuts = cut_roundly(start, breaks[-1], unit, whole=records.completed)
        end = cuts[cuts > last_exit][0]
        if end == breaks[-1]:
            break
        breaks = np.append(breaks[:-1], end)
    return breaks


def refined(
    breaks: Array, count: Callable[[Array], Curves], records: Records, unit: TimeUnit
) -> tuple[Array, Curves]:
    """The breaks, with each interval that biases a table cut until none does, and the tables."""
    curves = count(breaks)
    for _ in range(_MOST_REFINEMENTS):
        biased = {bias.worst_interval for _, curve in curves if (bias := interval_bias(curve))}
        cuts = [
            cut_roundly(start, end, unit, whole=records.completed)
            for start, end in biased
            if not (records.deaths_in_years and start >= YEARS_FROM)
        ]
        finer = np.unique(np.concatenate([breaks, *cuts]))
        if len(finer) == len(breaks):
            break
        breaks, curves = finer, count(finer)
    return breaks, curves


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LifeTable(CurveResult):
    """A life table. As a curve it is straight within intervals, and NaN outside its data."""


def life_table(
    cohort: Cohort,
    breaks: Sequence[float] | None = None,
    *,
    by: Names = None,
    confidence: float = 0.95,
) -> LifeTable:
    """The actuarial life table.

    Parameters
    ----------
    cohort : Cohort
        The records.
    breaks : sequence of float, optional
        The bounds of the intervals [start, end). The last may be ``inf``. By default, round
        times that cover the records, closer together where wider ones would bias the table or
        put most deaths in one row.
    by : str or list of str, optional
        Columns of groups, each with a table of its own.
    confidence : float
        The confidence level.

    Returns
    -------
    LifeTable
        A row for each group and interval, with the columns

        - ``start``, ``end``;
        - ``entering``, ``withdrawn``, ``exposed``, ``deaths``, and ``late_entries`` if any;
        - ``q``, the chance of dying in the interval, and ``q_se``;
        - ``survival`` at its end, ``hazard`` and ``density``, each with ``_se``, ``_lower`` and
          ``_upper``;
        - ``median_residual``, the median life left at its start, and ``median_residual_se``.

    Notes
    -----
    With ``exposed = entering - withdrawn / 2``, ``q = deaths / exposed``. Standard errors are
    Greenwood's and Gehan's, or design-based if the cohort has a design. In an interval with late
    entries, ``exposed`` is the time lived in it over its width, plus half its deaths. If finer
    intervals would move a risk by over half its standard error, a caution gives their figure.

    References
    ----------
    The Ghana thesis, Tables 4.2 to 4.6, and R's ``KMsurv::lifetab``, which like SAS gives
    survival at the interval's start.

    Examples
    --------
    >>> data = pd.DataFrame({"months": [0, 3, 12, 20, 30], "died": [1, 0, 1, 0, 0]})
    >>> cohort = ob.Cohort(data, time="months", event="died", unit="month")
    >>> ob.life_table(cohort, breaks=[0, 12, 24]).table[["exposed", "deaths", "survival"]]
       exposed  deaths  survival
    0      4.5     1.0  0.777778
    1      2.5     1.0  0.466667
    """
    sample = sample_of(cohort)
    notes = list(sample.notes)
    records, unit = sample.records, sample.unit
    edges = round_default(records, unit) if breaks is None else as_breaks(breaks)
    if records.completed:
        edges = snap_to_whole(edges)
    records.require_whole(edges, "breaks")
    groups = sample.groups(by, notes, tied=False)  # only ties with the breaks matter here

    if breaks is None:
        edges, curves = refined(edges, partial(_count_groups, groups), records, unit)
        notes.append(_default_breaks_note(edges))
    else:
        curves = _count_groups(groups, edges)
    if not any(curve.exposed.any() for _, curve in curves):
        raise InputError(
            f"Nobody is at risk between {edges[0]:g} and {edges[-1]:g}: the last record ends at "
            f"{records.time.max():g}. Give breaks in the cohort's unit, {unit}s."
        )

    notes += competing_notes(groups, unit, until=edges[-1])
    for labels, group in groups:
        if cautions := start_of_follow_up_notes(edges, labels, group):
            notes += cautions
            break  # one group's caution speaks for all
    notes += end_of_follow_up_notes(edges, records)
    biases = interval_bias_notes(curves, records, unit)
    notes += biases
    if biases or records.entry is not None:
        notes += sample.observed_fraction_notes()
    if records.sampling_weight is not None:
        notes.append(Footnote("Counts are weighted."))
    return present_life_table(
        curves, unit=unit, notes=notes, confidence=confidence, wording=sample.wording
    )


def _count_groups(
    groups: Sequence[tuple[Labels, Records]], breaks: Array
) -> list[tuple[Labels, ActuarialCurve]]:
    limits.check_table_rows(len(groups), len(breaks) - 1)
    return [(labels, count_records(records, breaks)) for labels, records in groups]


def curve_of(table: LifeTable) -> ActuarialCurve:
    """The counts and curve behind a life table of one group."""
    curve = behind(table)
    assert isinstance(curve, ActuarialCurve)
    return curve


# Presentation


def present_life_table(
    curves: Sequence[tuple[Labels, ActuarialCurve]],
    *,
    unit: TimeUnit,
    notes: Sequence[Note],
    confidence: float,
    wording: Wording,
) -> LifeTable:
    check_confidence(confidence)
    tables = [(labels, curve.table(confidence)) for labels, curve in curves]
    table = stack(tables)
    if not table["late_entries"].any():
        table = table.drop(columns="late_entries")
    return LifeTable(
        title="Life table",
        notes=[*notes, *_conventions([curve for _, curve in curves], unit, confidence)],
        unit=unit,
        _table=table,
        _presentation=life_table_presentation(tables, unit, confidence, wording),
        _curves=curves,
        _rebuild=partial(
            present_life_table, unit=unit, notes=notes, confidence=confidence, wording=wording
        ),
    )


def _default_breaks_note(breaks: Array) -> Note:
    least, most = (f"{width:.6g}" for width in (np.diff(breaks).min(), np.diff(breaks).max()))
    widths = f"each interval is {most}" if least == most else f"intervals are {least} to {most}"
    return Assumption(advice=f"No breaks were given, so {widths} wide.")


def _conventions(curves: Sequence[ActuarialCurve], unit: TimeUnit, confidence: float) -> list[Note]:
    errors = (
        "Standard errors are Greenwood's and Gehan's. " if curves[0].survey_records is None else ""
    )
    notes: list[Note] = [
        ColumnKey(
            f"Intervals are [start, end) in {unit}s. Survival is at the interval's end; hazard and "
            f"density are per {unit}."
        ),
        Method("In a life table, someone withdrawn in an interval counts as half exposed in it."),
        Method(
            f"{errors}{percent(confidence)} confidence intervals are log-log for survival, log for "
            "hazard and density."
        ),
    ]
    for curve in curves:
        notes += _special_cases(curve)
    return notes


def _special_cases(curve: ActuarialCurve) -> list[Note]:
    notes: list[Note] = []
    if (start := curve.data_start) > 0:
        notes.append(
            Assumption(
                f"The life table's survival is among those alive at {start:g}, where the data "
                "start. It is unknown before then."
            )
        )
    if not curve.exposed.all():
        notes.append(
            Method(
                "An interval with nobody at risk has no estimates, and survival is unknown after "
                "it."
            )
        )
    if np.isinf(curve.breaks[-1]):
        notes.append(Method("The open interval has no survival, hazard or density."))
    if curve.counts.timing is not None:
        notes.append(
            Method(
                "In an interval with late entries, exposed is the time lived in it over its "
                "width, plus half its deaths."
            )
        )
    elif curve.counts.late_entries.any():
        notes.append(Method("Someone who enters within an interval counts as half exposed in it."))
    if (curve.q == 0).any():
        notes.append(Method("Where nobody died, confidence intervals are exact binomial ones."))
    if curve.has_replacements:
        notes.append(
            Method(
                "Where one record ends alive on a break and another starts on it, the two count "
                "as one person observed without a gap."
            )
        )
    if (curve.actuarial_exposed < curve.counts.deaths * (1 - 1e-9)).any():
        notes.append(
            Assumption(
                "Where late entries leave fewer exposed than deaths, exposed is raised to the "
                "deaths."
            )
        )
    return notes
