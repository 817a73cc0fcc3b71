"""Summing a table of counts by group and period, which rates, trends and funnels all do first."""

from collections.abc import Callable, Sequence
from functools import partial, reduce

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.columns import find, refuse, rows_named
from obsrisk.core.groups import levels_of
from obsrisk.core.options import Names, as_list
from obsrisk.errors import InputError
from obsrisk.files import limits
from obsrisk.maternity.counted import reporting
from obsrisk.maternity.exact import exact_rate_ratio
from obsrisk.maternity.inputs.cells import factorized_text, is_constant_within
from obsrisk.maternity.inputs.count_table import CountTable
from obsrisk.maternity.inputs.indicators import Rate
from obsrisk.maternity.inputs.periods import Span
from obsrisk.notes import SUBJECTS, Caution, Footnote, Harm, Note, without_warnings
from obsrisk.wording import in_a_sentence

_LEAST_MOVE = 0.05  # of an estimate, by its outliers, that is worth a caution
_FEWEST_MOVED = 10  # events, since the median of a few is itself rough
_SELDOM = 0.05  # of the groups
_ABRUPT = 1.5  # a ratio of two periods' rates
_BEYOND_CHANCE = 0.9999  # since a table has many rates, and a caution must be rare
_OWN_COLUMNS = ("period", "indicator", "events", "denominator", "estimate", "lower", "upper")

OF_THE_ROWS = "rows of counts"  # the topic of notes that a report gives once, for all its rates
OF_FACILITIES = Footnote(
    "A facility's rates are not its district's: hospitals receive the sickest women, and deaths at "
    "home or after discharge are missing."
)


def data_notes(table: CountTable, rates: Sequence[Rate], rows: Array) -> list[Note]:
    """What was made of these rows. Ask before any sums are taken, as blanks may need an answer."""
    own = [*table.blank_notes(rates, rows), *reporting.disagreement_notes(table, rows)]
    return [*table.notes, *(type(note)(note.template, topic=OF_THE_ROWS) for note in own)]


class Sums:
    """The groups of some rows of a table: by the columns ``by``, and then by any ``span``.

    ``keys`` has a row for each, in order. ``steps`` are their periods, and ``series`` is alike in
    those that differ only in period. Cautions are kept in ``notes``, and are not yet warned.
    """

    def __init__(self, table: CountTable, by: Names, every: str | None, rows: Array) -> None:
        self.table, self.rows = table, rows
        self.notes: list[Note] = []
        levels = dict(self._levels(name) for name in as_list(by))
        self.by = list(levels)
        periods = None if every is None else table.needed_periods().every(every)
        self.span: Span | None = None if periods is None else periods.span

        nothing, of_rows = np.zeros(len(table), dtype=int), [own for own, _ in levels.values()]
        series = reduce(_crossed, of_rows, nothing)
        steps = nothing if periods is None else periods.steps
        key = series * (steps.max() + 1) + steps
        self.group = np.full(len(table), -1)
        _, firsts, self.group[rows] = np.unique(key[rows], return_index=True, return_inverse=True)
        self._firsts = firsts = np.flatnonzero(rows)[firsts]
        self.series, self.steps = series[firsts], steps[firsts]
        self.keys = pd.DataFrame(
            {name: names[of_row[firsts]] for name, (of_row, names) in levels.items()},
            index=range(len(firsts)),
        )
        of_time = [own for own in of_rows if is_constant_within(own, table.step_of_row)]  # as years
        self.periods_summed = self._distinct(table.step_of_row, reduce(_crossed, of_time, steps))
        places = self._distinct(table.place_of_row, within=series)
        self.completeness = reporting.completeness(table, self.group, places, self.periods_summed)

    @property
    def when(self) -> str:
        """All the periods together, in words."""
        return "" if self.table.periods is None else self.table.periods.take(self.rows).in_words

    def periods(self, *, in_words: bool = False) -> Array:
        """Each group's period, by its code or in words."""
        if self.span is None:
            return np.full(len(self.keys), self.when, dtype=object)
        distinct, places = np.unique(self.steps, return_inverse=True)
        spell = self.span.words if in_words else self.span.code
        return np.array(list(map(spell, distinct)), dtype=object)[places]

    @property
    def is_part_period(self) -> Array:
        """Whether the table lacks some of the shorter periods that make each group's."""
        if self.span is None:
            return np.zeros(len(self.keys), dtype=bool)
        whole = self.table.needed_periods().span.per_year // self.span.per_year
        return self.periods_summed < whole

    def of(self, rate: Rate, confidence: float, *, expects_a_jump: bool = False) -> pd.DataFrame:
        """Each group's sums, its estimate, and whether a caution ``is_doubted`` of it."""
        terms = self.table.terms(rate)
        events, denominator = self._total(terms.events), self._total(terms.denominator)
        if not rate.denominator:
            denominator = 1.0 * (self._total(terms.is_counted) > 0)
        is_impossible = np.zeros(len(events), dtype=bool)
        if not rate.is_poisson:
            exceeds = terms.events > terms.denominator, events > denominator
            is_impossible = self._is_impossible(rate, *exceeds)
        usable = np.where(is_impossible, 0, denominator)  # which leaves no estimate
        estimate, lower, upper = rate.with_ci(events, usable, confidence)

        is_doubted = is_impossible | self._is_moved(rate, terms.is_counted, events, usable)
        if rate.denominator and not expects_a_jump:
            is_doubted |= self._caution(self._jumps(events, usable), _ABRUPT_CHANGE, rate)
        if self.completeness is not None:
            is_doubted |= self._caution(self.completeness < reporting.LEAST_COMPLETE, _INCOMPLETE)
        sums = pd.DataFrame({"events": events, "denominator": denominator})
        sums = sums.assign(estimate=estimate, lower=lower, upper=upper)
        completeness = np.nan if self.completeness is None else self.completeness
        return sums.assign(completeness=completeness, is_doubted=is_doubted)

    def _levels(self, name: str) -> tuple[str, tuple[Array, Array]]:
        """A column's name, each row's level and the levels. A 'place' is whatever says where."""
        table, places = self.table, self.table.places
        if name.casefold() in _OWN_COLUMNS:
            raise InputError(f"by= cannot be {name!r}. For periods give every=, as in 'month'.")
        if places and name.casefold() in ("place", str(places.column.name).casefold()):
            of_row, levels, notes = table.once("places", lambda: _levels_of(places.labels))
        else:
            column = table.data[name := find(table.data, name)]
            refuse(column, column.isna() & self.rows, "is missing", "Give every row its group.")
            of_row, levels, notes = _levels_of(column)
        self.notes += notes
        return name, (of_row, levels)

    def _distinct(self, values: Array, within: Array) -> Array:
        """For each group, the number of distinct values in the rows that share its ``within``."""
        counts = reporting.distinct_in_each(values[self.rows], within[self.rows], within.max() + 1)
        return counts[within[self._firsts]]

    def _total(self, values: Array) -> Array:
        return np.bincount(self.group[self.rows], values[self.rows], len(self.keys))

    def _is_impossible(self, rate: Rate, of_rows: Array, of_groups: Array) -> Array:
        """The groups with more events than denominator. One among many does not stop the rest."""
        column = self.table.columns[rate.events[-1]]
        rows = of_rows & of_groups[self.group] & self.rows
        if of_groups.mean() >= _SELDOM:
            fault = f"is more than its denominator, the {in_a_sentence(rate.of_whom)},"
            remedy = "So is the group's sum. Correct those rows, or use larger groups."
            refuse(column, rows, fault, remedy)
        if of_groups.any():
            said = f"There is no estimate of {SUBJECTS}, as the events exceed their denominator."
            advice = f"See {column.name!r} in {rows_named(column, rows)}."
            self._caution(of_groups, partial(Caution, said, advice=advice), rate)
        return of_groups

    def _is_moved(self, rate: Rate, is_counted: Array, events: Array, denominator: Array) -> Array:
        """Whether each rate would be plainly another, with outlying counts at their medians."""
        excess = {}
        for name in rate.columns:
            of_rows = np.zeros(len(self.table))
            if self.table.periods is not None:
                at, value, median = reporting.outlying(self.table, name)
                of_rows[at] = value - median
            excess[name] = self._total(of_rows * is_counted)
        steady_events = events - sum(excess[name] for name in rate.events)
        steady = ratio(steady_events, denominator - sum(excess[name] for name in rate.denominator))

        least = np.maximum(_LEAST_MOVE * events, _FEWEST_MOVED)
        is_moved = abs(steady * denominator - events) > least
        _, lower, upper = rate.with_ci(events[is_moved], denominator[is_moved], _BEYOND_CHANCE)
        in_its_unit = rate.per * steady[is_moved]
        is_moved[is_moved] = (in_its_unit < lower) | (in_its_unit > upper)
        if is_moved.any():
            self.notes.append(_OUTLYING(about=[rate.in_a_sentence]))
        return is_moved

    def _jumps(self, events: Array, denominator: Array) -> Array:
        """Whether each rate surely differs from that of the period before by over 1.5 times."""
        rate, follows = ratio(events, denominator), np.diff(self.series) == 0
        differs = (rate[1:] > _ABRUPT * rate[:-1]) | (rate[:-1] > _ABRUPT * rate[1:])
        later = 1 + np.flatnonzero(follows & differs & (np.diff(self.steps) == 1))
        now = events[later], denominator[later]
        before = events[later - 1], denominator[later - 1]
        _, lower, upper = exact_rate_ratio(*now, *before, _BEYOND_CHANCE)
        return np.isin(np.arange(len(rate)), later[(lower > _ABRUPT) | (upper < 1 / _ABRUPT)])

    def _caution(
        self, is_doubted: Array, caution: Callable[..., Note], rate: Rate | None = None
    ) -> Array:
        """Give a caution of the groups that are doubted, if there are any."""
        names = []
        keys = self.keys[is_doubted].to_numpy(dtype=object).tolist()
        periods = self.periods(in_words=True)[is_doubted] if self.span else [""] * len(keys)
        for key, period in zip(keys, periods, strict=True):
            where = ", ".join(filter(None, [*map(str, key), period]))
            what = " in ".join(filter(None, [rate and rate.in_a_sentence, where]))
            names.append(what or "the whole")
        if names:
            self.notes.append(caution(about=names))
        return is_doubted


def _crossed(first: Array, second: Array) -> Array:
    """A number for each pair of levels, in their order."""
    return pd.factorize(first * (second.max() + 1) + second, sort=True)[0]


def _levels_of(column: pd.Series) -> tuple[Array, Array, list[Note]]:
    """Each row's level, the levels without stray spaces, and any caution, not yet warned."""
    notes: list[Note] = []
    if column.dtype == object:
        places, texts = factorized_text(column)
        column = pd.Series(np.array(texts, dtype=object)[places], name=column.name)
    with without_warnings():
        of_row, levels = levels_of(column, notes, most=limits.PLACES)
    return of_row.clip(0), pd.Series(levels).to_numpy(), notes


_OUTLYING = partial(
    Caution,
    "Counts that are far from their place's usual ones may be faults of reporting. They move "
    f"some estimates of {SUBJECTS} beyond their confidence intervals.",
    advice=f"Check them at their source. {mention.option('.outliers', 'The report')} lists them.",
    topic="outlying counts",
)
_ABRUPT_CHANGE = partial(
    Caution,
    f"From the period before, there is an abrupt change in {SUBJECTS}. A change of over "
    f"{_ABRUPT:g} times is often one of reporting, and not of risk.",
    advice="Ask whether the forms, the definitions or the facilities that report changed then.",
    topic="abrupt change",
    harm=Harm.MEANING,
)
_INCOMPLETE = partial(
    Caution,
    f"Under {reporting.LEAST_COMPLETE}% of reports are in, for {SUBJECTS}. The places that are "
    "missing may differ from the rest, and nothing was adjusted.",
    topic="incomplete reporting",
)
