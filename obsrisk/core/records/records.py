"""A cohort's checked arrays."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from obsrisk.core.arrays import Array
from obsrisk.core.inference.variance import Clusters, kish_factor
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.round_off import snap
from obsrisk.errors import InputError
from obsrisk.notes import Note

HALF = 0.5  # of a completed unit


@dataclass(frozen=True, eq=False)
class ObservedFractions:
    """For each unit from the ``first``, how far into it the living leave, and entrants come."""

    first: int
    exit_fraction: Array
    entry_fraction: Array
    later_share: Array  # of a pile of entries on the unit, the share that came during it instead
    deaths_in_years: bool  # from YEARS_FROM on, months of death are whole years
    notes: tuple[Note, ...]  # for the estimators that count these parts

    def of_exits(self, times: Array) -> Array:
        return self.exit_fraction[times.astype(np.intp) - self.first]

    def of_entries(self, times: Array) -> Array:
        return self.entry_fraction[times.astype(np.intp) - self.first]

    def share_later(self, times: Array) -> Array:
        return self.later_share[times.astype(np.intp) - self.first]


@dataclass(frozen=True, eq=False)
class Competing:
    """The rows that end without the event, in a way after which it cannot be seen to happen."""

    rows: Array
    words: str | None  # such as "'Discharged' in 'outcome'", or None if only their times show it

    def take(self, rows: Array) -> Self:
        return replace(self, rows=self.rows[rows])


@dataclass(frozen=True, eq=False)
class Records:
    """Each array has a value for each row. What the user did not give is None."""

    time: Array  # when the row ends
    event: Array  # True if it ends in death, or has whatever outcome the ``nouns`` name
    entry: Array | None = None  # when it starts, if that may be later than 0
    frequency: Array | None = None
    sampling_weight: Array | None = None
    subject: Array | None = None  # the person, numbered from 0, where one has several rows
    clusters: Clusters | None = None  # present when standard errors are design-based, or robust
    completed: bool = False  # a death at t happened in [t, t + 1)
    observed_fractions: ObservedFractions | None = None  # of first and last completed units
    mean_delay: Array | None = None  # how long after ``entry`` rows like this one came, on average
    competing: Competing | None = None
    entry_is_at_risk: bool = False  # times are so coarse that some die at their time of entry
    nouns: Nouns = field(default_factory=Nouns)

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: Array) -> Self:
        """Some of the rows, with the whole design."""

        def part(values: Array | None) -> Array | None:
            return None if values is None else values[rows]

        return replace(
            self,
            time=self.time[rows],
            event=self.event[rows],
            entry=part(self.entry),
            frequency=part(self.frequency),
            sampling_weight=part(self.sampling_weight),
            subject=part(self.subject),
            clusters=self.clusters.take(rows) if self.clusters else None,
            mean_delay=part(self.mean_delay),
            competing=self.competing.take(rows) if self.competing else None,
        )

    @property
    def has_design(self) -> bool:
        return self.clusters is not None

    @property
    def named_competing(self) -> Competing | None:
        """The competing outcomes, if a column names them, and not only the pattern of exits."""
        return self.competing if self.competing and self.competing.words else None

    @property
    def is_weighted(self) -> bool:
        return self.frequency is not None or self.sampling_weight is not None

    @property
    def entry_or_zero(self) -> Array:
        return np.zeros(len(self)) if self.entry is None else self.entry

    @cached_property
    def people(self) -> Array:
        """How many people each row stands for."""
        return np.ones(len(self)) if self.frequency is None else self.frequency

    @property
    def head_count(self) -> float:
        """How many people there are, unweighted."""
        return float(self.people[self.is_last].sum())

    def head_count_among(self, chosen: Array) -> float:
        """How many people have any of the rows that are marked."""
        if self.subject is None:
            return float(self.people @ chosen)
        _, first_rows = np.unique(self.subject[chosen], return_index=True)
        return float(self.people[chosen][first_rows].sum())

    @cached_property
    def row_and_next(self) -> tuple[Array, Array]:
        """Each row that its person has another after, and that next row. It is sorted once."""
        if self.subject is None:
            return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
        return successive_rows(self.subject, self.entry_or_zero, self.time)

    def changes_within_a_person(self, values: Array) -> bool:
        """Whether anybody's rows differ in these values."""
        row, next_row = self.row_and_next
        return bool((values[row] != values[next_row]).any())

    @cached_property
    def is_last(self) -> Array:
        """True for each person's last row."""
        row, _ = self.row_and_next
        is_last = np.ones(len(self), dtype=bool)
        is_last[row] = False
        return is_last

    @property
    def death_count(self) -> float:
        """How many people died, unweighted."""
        return float(self.people[self.event].sum())

    @property
    def deaths_at_exactly_zero(self) -> int:
        """How many rows end in a death that had no time at risk. A completed 0 is not exact."""
        return 0 if self.completed else int((self.event & (self.time == 0)).sum())

    @cached_property
    def weight(self) -> Array:
        """Frequency times sampling weight."""
        if self.sampling_weight is None:
            return self.people
        return self.people * self.sampling_weight

    @property
    def people_per_weight(self) -> float:
        """The factor that makes weights sum to the number of people, however many their rows."""
        return self.head_count / float(self.weight[self.is_last].sum())

    @property
    def effective_people_per_weight(self) -> float:
        """The factor that makes weights sum to Kish's effective size."""
        if self.sampling_weight is None:
            return 1.0
        weight = self.weight[self.is_last]
        return float(kish_factor(weight.sum(), weight @ self.sampling_weight[self.is_last]))

    @property
    def first_entry(self) -> float:
        """Where the data start. Survival is among those alive then."""
        return 0.0 if self.entry is None else float(self.entry.min())

    @cached_property
    def relative_weight(self) -> Array:
        """Weights that sum to the number of people, so that their scale cannot matter."""
        return self.weight * self.people_per_weight

    @cached_property
    def continues(self) -> Array:
        """True for a row that ends, alive, where the same person's next row starts."""
        continues = np.zeros(len(self), dtype=bool)
        if self.entry is not None:
            row, next_row = self.row_and_next
            continues[row] = self.entry[next_row] == self.time[row]
        return continues & ~self.event

    @property
    def is_continuation(self) -> Array:
        """True for the row after one that ``continues``."""
        row, next_row = self.row_and_next
        is_continuation = np.zeros(len(self), dtype=bool)
        is_continuation[next_row] = self.continues[row]
        return is_continuation

    @property
    def enters_later(self) -> Array:
        """True for a person's entry that comes after the first in the data."""
        return (self.entry_or_zero > self.first_entry) & ~self.is_continuation

    @property
    def has_late_entry(self) -> bool:
        """Whether any row starts after 0, other than where the same person's last one ended."""
        return bool(((self.entry_or_zero > 0) & ~self.is_continuation).any())

    @cached_property
    def risk_period(self) -> tuple[Array, Array]:
        """Bounds such that a row is at risk at t when ``opens < t <= closes``.

        A row is at risk at its own time of entry if that is the first entry, as at time 0, or a
        completed unit, or the time of its death. With ``entry_is_at_risk`` every entrant is. The
        person's previous row then gives that time up.
        """
        if self.entry is None:
            return np.full(len(self), -np.inf), self.time
        dies_on_entry = (self.entry == self.time) & self.event
        includes_entry = self.completed | (self.entry == self.entry.min()) | dies_on_entry
        if self.entry_is_at_risk:
            includes_entry |= ~self.is_continuation
        opens = np.where(includes_entry, _just_before(self.entry), self.entry)
        row, next_row = self.row_and_next
        gives_up_exit = np.zeros(len(self), dtype=bool)
        gives_up_exit[row] = self.continues[row] & includes_entry[next_row]
        closes = np.where(gives_up_exit, _just_before(self.time), self.time)
        return opens, closes

    @cached_property
    def observed_period(self) -> tuple[Array, Array]:
        """When each row was first, and last, known to be alive and observed.

        With completed times these include the parts of the first and last units.
        """
        if self.observed_fractions is None:
            return self.entry_or_zero, self.time
        entry = self.entry_or_zero
        if self.entry is not None:
            entry = entry + self.observed_fractions.of_entries(entry) * ~self.is_continuation
        leaves_alive = ~self.event & ~self.continues
        last_alive = self.time + self.observed_fractions.of_exits(self.time) * leaves_alive
        return entry, np.maximum(last_alive, entry)

    @property
    def share_entering_later(self) -> Array:
        """For a row that enters on a completed unit, the chance that it came during the unit."""
        if self.observed_fractions is None or self.entry is None:
            return np.zeros(len(self))
        return self.observed_fractions.share_later(self.entry) * ~self.is_continuation

    @property
    def has_parts_of_units(self) -> bool:
        """Whether risk sets hold some people for all of a unit that they were seen for part of."""
        return self.observed_fractions is not None or self.entry_is_at_risk

    @property
    def deaths_in_years(self) -> bool:
        """Whether older children's months of death are whole years, as in a birth history."""
        return self.observed_fractions is not None and self.observed_fractions.deaths_in_years

    def require_whole(self, times: ArrayLike, option: str) -> None:
        """Refuse fractions of completed units, within which the times of deaths are not known."""
        times = np.atleast_1d(times)
        has_fraction = times[np.isfinite(times)] % 1 != 0
        if self.completed and has_fraction.any():
            raise InputError(f"Times are completed units, so give {option} in whole numbers.")

    def onto_own_times(self, times: Array) -> Array:
        """A user's times. Any that misses a record's only by round-off is moved onto it."""
        return snap(times, np.unique(self.time))

    def in_exact_time(self) -> Self:
        """Completed times as the exact ones that they stand for, with a death in mid-unit."""
        if self.observed_fractions is None:
            return self
        entry, last_alive = self.observed_period
        time = np.where(self.event, self.time + HALF, last_alive)
        delay = HALF * self.share_entering_later
        exact = replace(self, completed=False, observed_fractions=None)
        return replace(exact, entry=entry, time=time, mean_delay=delay)

    @cached_property
    def sampling_units(self) -> Clusters:
        """The design's clusters or, with no design, the people."""
        if self.clusters:
            return self.clusters
        if self.subject is not None:
            return Clusters.independent(self.subject, copies_of(self.subject, self.frequency))
        return Clusters.independent(np.arange(len(self)), self.frequency)


def successive_rows(subject: Array, entry: Array, time: Array) -> tuple[Array, Array]:
    """The rows that the same person has a later row after, and each one's next row."""
    order = np.lexsort((time, entry, subject))
    same_person = np.diff(subject[order]) == 0
    return order[:-1][same_person], order[1:][same_person]


def copies_of(unit: Array, frequency: Array | None) -> Array | None:
    """How many people each numbered unit stands for, which its rows must agree on."""
    if frequency is None:
        return None
    copies = np.ones(unit.max() + 1)
    copies[unit] = frequency
    if (copies[unit] != frequency).any():
        raise InputError(
            "The rows of one subject have different frequencies, so it is not known how many "
            "people it stands for. Give all its rows one frequency."
        )
    return copies


def _just_before(times: Array) -> Array:
    return np.nextafter(times, -np.inf)
