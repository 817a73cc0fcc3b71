"""From a register of births to a table of counts."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.columns import find
from obsrisk.core.options import Names, as_list
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError, listed
from obsrisk.files.vocabulary import NO, word_of
from obsrisk.maternity.inputs.births import GRAMS_IF_NO_GESTATION, Births, births_of
from obsrisk.maternity.inputs.cells import Blanks, GestationAs, factorized_text
from obsrisk.maternity.inputs.indicators import OWN_DENOMINATOR
from obsrisk.maternity.inputs.periods import Every, RowPeriods
from obsrisk.maternity.small_cells import People, explaining_small_cells
from obsrisk.notes import Assumption, Exclusion, Note
from obsrisk.tables.plan import Levels, Plan
from obsrisk.wording import Wording

Columns = dict[str, Array]  # what each row of the register adds to each count

_UNDER_WEEKS = {"preterm": 37, "very_preterm": 32, "extremely_preterm": 28}
_UNDER_GRAMS = {"low_weight": 2500, "very_low_weight": 1500}
_SHOWN = ("deliveries", "live_births", "stillbirths", "caesareans", "maternal_deaths")


def counts(
    births: Any,
    *,
    every: Every | None = None,
    by: Names = None,
    threshold: int = 28,
    blanks: Blanks | None = None,
    gestation_as: GestationAs | None = None,
    date_order: str | None = None,
) -> Result:
    """A register as a table of counts, for ``rates``, ``trend`` and ``funnel``.

    Twins count twice among births, and once among women.

    Parameters
    ----------
    births : DataFrame
        A row for each baby, who was ``born`` "alive" or "dead". It may have ``place``, ``date``,
        ``mother``, ``gestation``, ``grams``, ``skin``, ``age_at_death_days`` or
        ``neonatal_death``, ``caesarean``, ``maternal_death`` and ``complication``.
    every : {"week", "month", "quarter", "half-year", "year"}, optional
        The periods. By default months, if there are dates.
    by : str or list of str, optional
        Further columns to count by. Any place, and its district, are always kept.
    threshold : int
        The week from which a fetal death is a stillbirth: 28, 24 or 22.
    blanks : {"zero", "missing"}, optional
        Whether a blank in a column of yes and no is a no. If most noes may be blank, you must say.
    gestation_as : {"weeks.days", "decimal weeks", "days"}, optional
        How gestation is written, if it can be read in two ways.
    date_order : str, optional
        "dmy", "mdy" or "ymd", if the dates do not settle it.

    Returns
    -------
    Result
        A row for each ``place`` and ``period`` that has a birth, with every count that the columns
        allow, and the ``threshold``. Where an event is known for only some, a column such as
        ``preterm_denominator`` counts them.

    Examples
    --------
    >>> ward = {"mother": [1, 1, 2], "born": ["alive", "dead", "dead"], "weeks": [35, 35, 24]}
    >>> ob.maternity.counts(ward).table[["deliveries", "live_births", "stillbirths"]]
       deliveries  live_births  stillbirths
    0           2            1            1
    """
    if threshold not in GRAMS_IF_NO_GESTATION:
        raise InputError(f"threshold= must be {listed(GRAMS_IF_NO_GESTATION)}, not {threshold!r}.")
    register = births_of(births, blanks=blanks, gestation_as=gestation_as, date_order=date_order)
    notes = register.outcome_notes()
    columns = _of_babies(register, threshold, notes) | _of_women(register, notes)
    periods = register.periods(every)
    if every is not None and periods is None:
        raise InputError("every= needs a column 'date'.")
    keys = _keys(register, as_list(by), periods)
    if clash := keys.keys() & columns.keys():
        raise InputError(f"by= cannot be {listed(clash)}, which is one of the counts.")
    notes += _undated_notes(register, columns)

    rows = pd.DataFrame(keys | columns)[register.has_date]
    if keys:
        table = rows.groupby(list(keys), observed=True, as_index=False).sum()
    else:
        table = rows.sum().to_frame().T
    table = table.astype(dict.fromkeys(keys, object) | dict.fromkeys(columns, int))
    if periods is not None:
        codes = {step: periods.span.code(step) for step in set(table["period"])}
        table["period"] = table["period"].map(codes)

    read = ("stillbirth", "gestation", "date", "mother", "caesarean")
    notes = [*register.notes_of(*read, "maternal_death", "neonatal_death"), *notes]
    return Result(
        title=f"Counts, with stillbirths from {threshold} weeks",
        notes=notes,
        _table=table.assign(threshold=threshold),
        _presentation=Presentation(tabulate=partial(_plan, list(keys)), wording=register.wording),
    )


def _keys(register: Births, by: list[str], periods: RowPeriods | None) -> dict[str, Any]:
    """A blank is a group of its own, so that no birth is lost."""
    keys, places = {}, register.places
    names = [find(register.data, name) for name in by]
    for name in [*filter(None, [places and places.area]), *names]:
        if places is None or name != places.column.name:
            of_row, texts = factorized_text(register.data[name])
            if len(texts) > max(len(register) / 2, 50):
                raise InputError(f"Column {name!r} names people, and not groups.")
            keys[str(name)] = np.array([text or "(blank)" for text in texts], dtype=object)[of_row]
    if places is not None:
        keys["place"] = places.labels.array
    return keys if periods is None else keys | {"period": periods.steps}


def _among(name: str, answer: Array, is_eligible: Array) -> Columns:
    """The yeses, and those of whom the answer is known."""
    is_known = is_eligible & ~np.isnan(answer)
    return {name: is_known & (answer == 1), name + OWN_DENOMINATOR: is_known}


def _under(values: Array, limit: int) -> Array:
    return np.where(np.isnan(values), np.nan, values < limit)


def _of_babies(register: Births, threshold: int, notes: list[Note]) -> Columns:
    alive, dead, counts = register.is_alive, register.is_dead, register.is_from(threshold)
    columns = {"live_births": alive} | _among("stillbirths", 1.0 * dead, (alive | dead) & counts)
    if not np.isnan(register.skin).all():
        columns["fresh"] = columns["stillbirths"] & (register.skin == 0)
        columns["macerated"] = columns["stillbirths"] & (register.skin == 1)
    for name, died in register.neonatal_deaths.items():
        columns |= _among(name, died, alive)
        notes += _unknown_notes("the baby's survival", np.isnan(died) & alive, "live births")
    measures = [
        ("gestation", register.weeks, _UNDER_WEEKS),
        ("grams", register.grams, _UNDER_GRAMS),
    ]
    for column, values, limits in measures:
        if register.has(column):
            for name, limit in limits.items():
                columns |= _among(name, _under(values, limit), alive)
            what = "weight" if column == "grams" else column
            notes += _unknown_notes(what, np.isnan(values) & alive, "live births")
    notes += _threshold_notes(register, threshold, counts)
    return columns


def _of_women(register: Births, notes: list[Note]) -> Columns:
    """A woman counts in the first of her rows."""
    is_first = np.zeros(len(register), dtype=bool)
    is_first[register.first_rows] = True

    delivered = is_first & register.gave_birth[register.delivery]
    columns = {"deliveries": delivered}
    if register.has("caesarean"):
        caesarean = register.caesareans[register.delivery]
        columns |= _among("caesareans", caesarean, delivered)
        notes += _unknown_notes("the mode of birth", np.isnan(caesarean) & delivered, "women")
    if not register.has("maternal_death"):
        return columns

    died = register.maternal_deaths[register.delivery]
    columns["maternal_deaths"] = is_first & (died == 1)
    columns["maternal_deaths" + OWN_DENOMINATOR] = register.is_alive & ~np.isnan(died)
    notes += _unknown_notes("the woman's survival", np.isnan(died) & is_first, "women")
    if register.has("complication"):
        of_row, texts = factorized_text(register.column("complication"))
        has_one = np.array([word_of(text) not in {"", "none", "nil", *NO} for text in texts])
        had_one = register.of_women(1.0 * has_one[of_row]) == 1
        columns["complications"] = is_first & had_one[register.delivery] & ~np.isnan(died)
        columns["complication_deaths"] = columns["complications"] & (died == 1)
    return columns


# Presentation


def _unknown_notes(what: str, is_unknown: Array, of_whom: str) -> list[Note]:
    if not is_unknown.any():
        return []
    said = f"{of_whom.capitalize()} for whom {what} is not known ({is_unknown.sum():,})"
    return [Exclusion(f"{said} are left out of the rates that need it.")]


def _threshold_notes(register: Births, threshold: int, counts: Array) -> list[Note]:
    alive, dead = register.is_alive, register.is_dead
    notes: list[Note] = [
        Assumption(
            f"Stillbirths count from {threshold} completed weeks or, with no gestation, from "
            f"{GRAMS_IF_NO_GESTATION[threshold]:,} g. So do the live births of the stillbirth "
            "rate, unlike those of routine counts. Other rates, the perinatal among them, take all "
            "live births.",
            advice="Choose another week with threshold=.",
        )
    ]
    if (~counts & (alive | dead)).any():
        of_dead, of_living = (dead & ~counts).sum(), (alive & ~counts).sum()
        said = f"Births before {threshold} weeks are outside the stillbirth rate"
        notes.append(Exclusion(f"{said}: {of_dead:,} dead and {of_living:,} alive."))
    has_neither = np.isnan(register.weeks) & np.isnan(register.grams) & (alive | dead)
    if has_neither.any():
        said = f"Births with neither gestation nor weight ({has_neither.sum():,}, of which"
        kept = "were taken to be past the threshold (our own rule)"
        notes.append(Assumption(f"{said} {(has_neither & dead).sum():,} were dead) {kept}."))
    return notes


def _undated_notes(register: Births, columns: Columns) -> list[Note]:
    if register.has_date.all():
        return []
    names = [name for name in columns if name.endswith("_deaths") or name == "stillbirths"]
    had = ", ".join(f"{mention.column(n)} {columns[n][~register.has_date].sum():,}" for n in names)
    return [Exclusion(f"Rows with no date ({(~register.has_date).sum():,}) were left out: {had}.")]


def _plan(keys: list[str], table: pd.DataFrame, wording: Wording) -> Plan:
    groups = [Levels(name, wording.usual_label(name)) for name in keys]
    shown = [People(name, wording.usual_label(name)) for name in _SHOWN if name in table]
    others = "The tidy table has further counts, and their denominators."
    return explaining_small_cells(Plan(table, [*groups, *shown], footnotes=[others]))
