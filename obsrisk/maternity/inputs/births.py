"""A labour ward's register, with a row for each baby. Each column is read once, if it is needed."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.cohort.date_columns import read_dates
from obsrisk.core.cohort.durations import Dates
from obsrisk.core.columns import is_blank, numbers, refuse
from obsrisk.core.user_table import as_frame, source_notes, source_wording
from obsrisk.errors import InputError
from obsrisk.files.calendars import Gregorian
from obsrisk.files.codebook.applying import first_like
from obsrisk.files.reading.source import unknown_cells
from obsrisk.files.vocabulary import ALIVE, NO, YES
from obsrisk.maternity.inputs import cells
from obsrisk.maternity.inputs.cells import DIED_OR_NOT, Meanings, column_in, needed_column
from obsrisk.maternity.inputs.icd_mm import LAST_DAY, read_causes
from obsrisk.maternity.inputs.periods import MONTH, WEEK, RowPeriods, periods_in
from obsrisk.maternity.inputs.places import Places, places_in
from obsrisk.notes import Assumption, Caution, Exclusion, Note, warned

GRAMS_IF_NO_GESTATION = {22: 500, 24: 500, 28: 1000}  # by the threshold for a stillbirth
LAST_EARLY_DAY, LAST_NEONATAL_DAY = 6, 27

_FRESH, _MACERATED = {"fsb", "fresh stillbirth"}, {"msb", "macerated stillbirth"}
_BORN: Meanings = {
    "alive": {*ALIVE, "live", "live birth", "livebirth", "liveborn", "born alive", "lb"},
    "dead": {"stillbirth", "still birth", "stillborn", "sb", "iufd", "mort ne", "natimorto"},
    "fresh": _FRESH,
    "macerated": _MACERATED,
    "no birth": {"termination", "abortion", "miscarriage", "ectopic", "undelivered"},
}
_MODE: Meanings = {
    "no": {*NO, "vaginal", "svd", "nvd", "normal", "vacuum", "forceps", "assisted vaginal"},
    "yes": {*YES, "caesarean", "cesarean", "caesarean section", "cs", "c s", "lscs"},
}
_MOST_FETUSES = 9
_DAYS_BETWEEN_TWINS, _MANY_TWINS = 7, 0.1
_STRAY_MONTHS = 24
_FIRST_MONDAY = -3  # in days from 1970, which a date counts from
_ITS_WEEK = WEEK.step_of(1970, 1)


def numbered_deliveries(woman: Array, day: Array) -> Array:
    """With each woman's rows in order of date, a new delivery starts after a gap of over a week."""
    order = np.lexsort([day, woman])
    is_next = (np.diff(woman[order]) > 0) | (np.diff(day[order]) > _DAYS_BETWEEN_TWINS)
    delivery = np.empty(len(woman), dtype=int)
    delivery[order] = np.append(0, is_next.cumsum())
    return delivery


class Births:
    """Values are of rows, and are NaN where they are not known. ``of_women`` joins twins' rows."""

    def __init__(
        self,
        given: object,
        blanks: str | None = None,
        gestation_as: str | None = None,
        date_order: str | None = None,
    ) -> None:
        self.data = as_frame(given)
        self.wording = source_wording(self.data)
        self.blanks = cells.checked_blanks(blanks)
        self.gestation_as, self.date_order = gestation_as, date_order
        self._notes: dict[str, list[Note]] = defaultdict(list)
        self._answers: dict[str, Array] = {}

    def __len__(self) -> int:
        return len(self.data)

    def has(self, name: str) -> bool:
        return column_in(self.data, name) is not None

    def column(self, name: str) -> pd.Series:
        return needed_column(self.data, name)

    def notes_of(self, *names: str) -> list[Note]:
        """Those of the file, and of reading these columns, whose cautions are warned now."""
        of_file = source_notes(self.data)
        own = (note for name in names for note in self._notes[name] if note not in of_file)
        return [*of_file, *warned(own)]

    def answer(self, name: str, among: Array | bool = True) -> Array:
        """A column of yes or no."""
        if name not in self._answers:
            meanings = {"caesarean": _MODE}.get(name, cells.YES_OR_NO)
            meanings = DIED_OR_NOT if name.endswith("death") else meanings
            column, notes = self.column(name), self._notes[name]
            self._answers[name] = cells.yes_or_no(column, self.blanks, notes, meanings, among)
        return self._answers[name]

    @property
    def _not_known(self) -> Array:
        return np.full(len(self), np.nan)

    # The baby

    @cached_property
    def _born(self) -> Array:
        if self.has("born") or not self.has("stillbirth"):
            return cells.levels_in(self.column("born"), _BORN)
        return self.answer("stillbirth")  # no and yes have the places of alive and dead

    def is_born(self, *levels: str) -> Array:
        return np.isin(self._born, [list(_BORN).index(level) for level in levels])

    @cached_property
    def is_alive(self) -> Array:
        return self.is_born("alive")

    @cached_property
    def is_dead(self) -> Array:
        return self.is_born("dead", "fresh", "macerated")

    @cached_property
    def is_no_birth(self) -> Array:
        """A termination, a miscarriage, or a woman who did not deliver."""
        return self.is_born("no birth") if self.has("born") else np.zeros(len(self), dtype=bool)

    def outcome_notes(self) -> list[Note]:
        reasons = {
            "were terminations, miscarriages or women undelivered": self.is_no_birth.sum(),
            "do not say if the baby was born alive": np.isnan(self._born).sum(),
        }
        return [
            Exclusion(f"Of {len(self):,} rows, {count:,} {reason}, and count as no birth.")
            for reason, count in reasons.items()
            if count
        ]

    @cached_property
    def skin(self) -> Array:
        """0 for fresh, and 1 for macerated."""
        if self.has("skin"):
            return cells.levels_in(self.column("skin"), {"fresh": _FRESH, "macerated": _MACERATED})
        return np.select([self.is_born("fresh"), self.is_born("macerated")], [0, 1], np.nan)

    @cached_property
    def weeks(self) -> Array:
        if not self.has("gestation"):
            return self._not_known
        column, notes = self.column("gestation"), self._notes["gestation"]
        return cells.completed_weeks(column, self.gestation_as, notes)

    @cached_property
    def grams(self) -> Array:
        return cells.grams_at_birth(self.column("grams")) if self.has("grams") else self._not_known

    def is_from(self, threshold: int) -> Array:
        """Gestation decides, or else weight. A birth with neither is kept."""
        by_weight = ~(self.grams < GRAMS_IF_NO_GESTATION[threshold])
        return np.where(np.isnan(self.weeks), by_weight, self.weeks >= threshold)

    @cached_property
    def neonatal_deaths(self) -> dict[str, Array]:
        """Whether each baby was born alive and died, by the name of the count that it adds to."""
        alive, deaths = self.is_alive, {}
        if self.has("neonatal_death"):
            deaths["neonatal_deaths"] = np.where(alive, self.answer("neonatal_death", alive), 0)
        if not self.has("age_at_death_days"):
            return deaths
        column = self.column("age_at_death_days")
        days = np.floor(numbers(self.data, column.name, allow_missing=True))
        refuse(column, self.is_dead & (days > 0), "is above 0 for a stillbirth", "Correct one.")
        is_said_to_have_died = deaths.get("neonatal_deaths", 0) == 1
        lacks_age = unknown_cells(column) | (is_said_to_have_died & np.isnan(days))
        remedy = "A blank here means that the baby lived. Fill it in, or remove the column."
        refuse(column, lacks_age & alive, "has no age for a baby who died", remedy)
        return {
            "early_neonatal_deaths": 1.0 * (alive & (days <= LAST_EARLY_DAY)),
            "neonatal_deaths": 1.0 * (alive & (days <= LAST_NEONATAL_DAY)),
        }

    # Where and when

    @cached_property
    def places(self) -> Places | None:
        return places_in(self.data, if_blank="(blank)")

    @cached_property
    def _dates(self) -> Dates:
        column = self.column("date")
        if column.dtype.kind == "M":  # without its clock, each day is read once
            column = column.dt.normalize()
        options: dict[str, Any] = {"order": self.date_order, "notes": self._notes["date"]}
        dates = read_dates(column.to_frame(), column.name, [], [], calendar=Gregorian(), **options)
        [own] = dates.values()
        if not own.is_known.any():
            raise InputError(f"Column {column.name!r} has no dates.")
        first, last = np.quantile(own.month[own.is_known], [0.05, 0.95], method="nearest")
        margin = max(_STRAY_MONTHS, last - first)
        is_stray = own.is_known & ((own.month < first - margin) | (own.month > last + margin))
        refuse(column, is_stray, "is years from the other dates", "Correct it, or make it blank.")
        return own

    @property
    def has_date(self) -> Array:
        return self._dates.is_known if self.has("date") else np.ones(len(self), dtype=bool)

    def periods(self, every: str | None) -> RowPeriods | None:
        """By the dates, in months unless others are asked for, or else by a column of periods."""
        if not self.has("date"):
            own = periods_in(self.data)
            return own and own.every(every)
        if str(every).casefold() == WEEK.name:
            return RowPeriods(WEEK, (self._dates.day_number - _FIRST_MONDAY) // 7 + _ITS_WEEK)
        return RowPeriods(MONTH, self._dates.month).every(every)

    # The woman

    @cached_property
    def delivery(self) -> Array:
        """Each row's delivery. Twins have one mother and one place, and are born within a week."""
        if not self.has("mother"):
            self._notes["mother"] += self._twins_may_count_twice()
            return np.arange(len(self))
        mother = self.column("mother")
        keys = {"mother": mother.array, "place": 0 if self.places is None else self.places.of_row}
        woman = np.where(is_blank(mother), np.arange(len(self)), first_like(pd.DataFrame(keys)))
        day = np.zeros(len(self))
        if self.has("date"):
            day = pd.Series(self._dates.day_number).where(self.has_date)
            # An undated row goes with its mother's last delivery.
            day = day.fillna(day.groupby(woman).transform("max")).fillna(0).to_numpy()
        delivery = numbered_deliveries(woman, day)
        babies = np.bincount(delivery)
        self._refuse_too_many_babies(babies[delivery])
        if not self.has("fetuses") and (babies > 1).sum() > max(10, _MANY_TWINS * len(babies)):
            said = (
                f"By their mothers' numbers, {np.mean(babies > 1):.0%} of women had twins or more."
            )
            advice = "If numbers are used again or rows are repeated, too few women are counted."
            self._notes["mother"].append(Caution(said, advice=advice))
        return delivery

    @cached_property
    def first_rows(self) -> Array:
        """The first row of each delivery."""
        return np.unique(self.delivery, return_index=True)[1]

    @cached_property
    def _stated_fetuses(self) -> Array:
        if not self.has("fetuses"):
            return self._not_known
        return cells.whole_numbers(self.column("fetuses"), 1, _MOST_FETUSES)

    @property
    def fetuses(self) -> Array:
        """Of each woman: as the register says, or else by her number of rows."""
        rows = np.bincount(self.delivery).astype(float)
        if not self.has("fetuses"):
            return rows
        return np.fmax(self.of_women(self._stated_fetuses), np.where(rows > 1, rows, np.nan))

    def of_women(self, values: Array) -> Array:
        """The highest known value among each woman's rows, so that any yes is a yes."""
        highest = np.full(len(self.first_rows), np.nan)
        with np.errstate(invalid="ignore"):
            np.fmax.at(highest, self.delivery, values)
        return highest

    @cached_property
    def gave_birth(self) -> Array:
        """Of each woman."""
        return self.of_women(1.0 * ~self.is_no_birth) == 1

    @cached_property
    def caesareans(self) -> Array:
        """Of each woman: 1 if any of her babies was born so, or else 0, or NaN if not known."""
        if not self.has("caesarean"):
            return np.full(len(self.first_rows), np.nan)
        return self.of_women(self.answer("caesarean", ~self.is_no_birth))

    @cached_property
    def rows_of_deaths(self) -> Array:
        """A row for each woman who died. Of twins' rows, it is one with her cause."""
        rows = np.flatnonzero(self.answer("maternal_death") == 1)
        if self.has("cause"):
            rows = rows[np.argsort(is_blank(self.column("cause").iloc[rows]), kind="stable")]
        return rows[np.unique(self.delivery[rows], return_index=True)[1]]

    @cached_property
    def maternal_deaths(self) -> Array:
        """Of each woman. A death that was coincidental or late is not one."""
        died, deaths = self.of_women(self.answer("maternal_death")), self.rows_of_deaths
        rows = self.data.iloc[deaths]
        causes = read_causes(rows, column_in(rows, "cause"), None) if len(rows) else None
        if causes and (is_out := causes.is_coincidental | causes.is_late).any():
            died[self.delivery[deaths[is_out]]] = 0
            said = f"Deaths that were coincidental or after day {LAST_DAY} ({is_out.sum():,})"
            self._notes["maternal_death"].append(Exclusion(f"{said} do not count as maternal."))
        return died

    def _refuse_too_many_babies(self, rows: Array) -> None:
        """The mother's number is never shown, since errors are copied into messages."""
        stated = np.nan_to_num(self._stated_fetuses, nan=_MOST_FETUSES)
        names = [name for name in ("fetuses", "born", "caesarean") if self.has(name)]
        refuse(
            self.column(names[0]) if names else pd.Series(np.nan, self.data.index, name="mother"),
            rows > stated,
            "has fewer babies than the rows with that mother's number",
            "Remove any repeated rows. If numbers are used again, give each delivery its own.",
        )

    def _twins_may_count_twice(self) -> list[Note]:
        advice = "Add a column 'mother', with a number that twins share."
        multiple = (self._stated_fetuses > 1).sum()
        if multiple and (self.has("born") or self.has("grams")):
            said = f"Nothing links twins, so {multiple:,} rows of multiple births each count as a"
            return [Caution(f"{said} woman. Rates among women may be a little out.", advice=advice)]
        if multiple or not self.has("fetuses"):
            return [Assumption("Each row was taken to be one woman.", advice=advice)]
        return []


def births_of(given: object, **options: Any) -> Births:
    """A report reads its register once, and gives that to each function."""
    return given if isinstance(given, Births) else Births(given, **options)
