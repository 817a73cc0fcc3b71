"""Leaving out rows with missing values: how many they are, and whether they are like the rest."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.columns import DROP_HINT, holds_numbers, is_blank, refuse
from obsrisk.core.inference.intervals import normal_p
from obsrisk.core.inference.variance import Clusters, linearised_ratio
from obsrisk.core.records.bias import MOST_STANDARD_ERRORS
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.records.records import Records
from obsrisk.errors import InputError, listed
from obsrisk.files import missing
from obsrisk.files.reading.source import recall
from obsrisk.notes import Caution, Counted, Exclusion, LeftOut, Note, arranged, caution, warned
from obsrisk.wording import series_of

Lacking = Mapping[str, Array]  # by the user's column, the rows that have no value in it

MISSING_VALUES = "missing values"  # the topic of the notes on rows that are dropped for them
BY_CHANCE = 0.005  # how often values that are missing at random may bring the caution
_DEVIATIONS_UNDER_A_DESIGN = 2
_MOST_LEVELS = 10
_FEWEST_IN_A_CELL = 20  # people, on average


class UnlikeTheRest(Caution):
    """Those who were left out for a missing value differ in their outcome."""


class RowOutcomes(NamedTuple):
    """What became of every row, whether it is kept or not."""

    died: Array
    is_known: Array
    people: Array
    weight: Array  # of 0 for a row that is not to be compared with the others
    clusters: Clusters
    nouns: Nouns = Nouns()

    @classmethod
    def of(cls, records: Records) -> Self:
        is_known = np.ones(len(records), dtype=bool)
        units = records.sampling_units
        return cls(records.event, is_known, records.people, records.weight, units, records.nouns)

    def comparing(self, rows: Array) -> Self:
        """The same, with only these rows to be compared."""
        return self._replace(weight=self.weight * rows)

    @property
    def deaths(self) -> Array:
        return self.people * (self.died & self.is_known)

    def among(self, left_out: Array, eligible: Array | bool = True) -> str:
        """The sentence that says how many of those left out had died."""
        left_out = left_out & eligible
        deaths = self.deaths * eligible
        count = f"{deaths @ left_out:,.0f}" if deaths @ left_out else "none"
        said = f"They include {count} of the {deaths.sum():,.0f} {self.nouns.events}"
        unknown = self.people @ (left_out & ~self.is_known)
        return f"{said}, and {unknown:,.0f} of unknown outcome." if unknown else f"{said}."


# Arithmetic


def excess_of_deaths(people: Array, deaths: Array, dropped: Array, dropped_deaths: Array) -> Array:
    """In each cell, the deaths among the dropped less those expected, and the variance of that.

    If r of n people are dropped at random, and d of the n died, the hypergeometric mean is
    r d / n, and the variance is that times (n − d) (n − r) / (n (n − 1)).
    """
    expected = ratio(dropped * deaths, people, otherwise=0)
    spread = ratio((people - deaths) * (people - dropped), people * (people - 1), otherwise=0)
    return np.array([dropped_deaths - expected, expected * spread])


def mantel_haenszel_p(excess: Array, variance: Array) -> float:
    """The two-sided p-value of (|Σ excess| − ½) / √Σ variance."""
    corrected = max(abs(excess.sum()) - 0.5, 0)  # for continuity
    return float(normal_p(ratio(corrected, np.sqrt(variance.sum()), otherwise=0)))


# Dropping rows


def complete_rows(
    data: pd.DataFrame,
    names: Iterable[str],
    drop: bool,
    notes: list[Note],
    outcomes: RowOutcomes | None = None,
    eligible: Array | None = None,
) -> Array:
    """Which rows have all these columns. Dropping needs a request, and is noted."""
    names = list(dict.fromkeys(names))
    lacking = lacking_values(data, names, drop, notes)
    complete = [data[name] for name in names if name not in lacking]
    of_rows = [] if outcomes is None else [outcomes]
    return rows_kept(len(data), lacking, notes, of_rows, complete, eligible)


def lacking_values(
    data: pd.DataFrame, names: Iterable[str], drop: bool, notes: list[Note]
) -> dict[str, Array]:
    """The rows that each column lacks, if it lacks any. They are refused, unless they may go."""
    lacking = {}
    for name in dict.fromkeys(names):
        rows = is_blank(data[name]) if drop else data[name].isna().to_numpy()
        if rows.any():
            refuse(data[name], rows & (not drop), "is missing", DROP_HINT)
            notes += _perhaps_zero(data[name])
            lacking[name] = rows
    return lacking


def lacking_any(count: int, lacking: Lacking) -> Array:
    """Those of ``count`` rows that lack a value in any column."""
    lacks = np.zeros(count, dtype=bool)
    for rows in lacking.values():
        lacks |= rows
    return lacks


def rows_kept(
    count: int,
    lacking: Lacking,
    notes: list[Note],
    outcomes: Sequence[RowOutcomes],
    complete: Sequence[pd.Series] = (),
    eligible: Array | None = None,
) -> Array:
    """Those of ``count`` rows that lack nothing.

    A row may have several ``outcomes``, as a mother and her child do. ``complete`` are the
    analysis's other columns. A paper speaks only of the rows that were ``eligible``, if some
    could never have had a value.
    """
    dropped = lacking_any(count, lacking)
    if not dropped.any():
        return ~dropped
    names = [name for name, rows in lacking.items() if rows.any()]
    if dropped.all():
        raise InputError(f"No row is left without missing values ({_in_each_column(lacking)}).")
    notes.append(
        _dropped_note({name: lacking[name] for name in names}, dropped, outcomes, eligible)
    )
    for one in outcomes:
        notes += unlike_the_rest_notes(names, dropped, one, complete)
    return ~dropped


def _in_each_column(lacking: Lacking) -> str:
    return ", ".join(f"{rows.sum():,} in {name!r}" for name, rows in lacking.items() if rows.any())


def _dropped_note(
    lacking: Lacking, dropped: Array, outcomes: Sequence[RowOutcomes], eligible: Array | None
) -> Note:
    said = (
        f"Dropped {dropped.sum():,} of {len(dropped):,} rows with missing values "
        f"({_in_each_column(lacking)})."
    )
    for_analyst = " ".join([said, *(one.among(dropped) for one in outcomes)])

    among = np.ones(len(dropped), dtype=bool) if eligible is None else eligible
    count, total = int((dropped & among).sum()), int(among.sum())
    if not count:
        return Exclusion(advice=for_analyst)
    counts = {mention.column(name): int((rows & among).sum()) for name, rows in lacking.items()}
    said = f"Of {total:,} records, {count:,} {'was' if count == 1 else 'were'} left out"
    if len(counts) == 1:
        said += f" for missing {next(iter(counts))}."
    else:
        said += f": {series_of([f'{each:,} for missing {name}' for name, each in counts.items()])}."
    for_reader = " ".join([said, *(one.among(dropped, among) for one in outcomes)])
    reasons = {f"missing {name}": each for name, each in counts.items()}
    deaths = float(outcomes[0].deaths @ (dropped & among)) if outcomes else None
    counted = Counted(count, total, reasons, deaths)
    return LeftOut.of(mention.words(for_analyst, for_reader), counted, MISSING_VALUES)


def of_each_variable(notes: Sequence[Note], nouns: Nouns) -> list[Note]:
    """The notes of a table that takes its variables in turn, with one for all that they drop."""
    notes = arranged(notes)
    dropped = [note for note in notes if isinstance(note, LeftOut)]
    if len(dropped) < 2:
        return list(notes)
    each = []
    for count, total, reasons, deaths in (note.counted for note in dropped):
        died = "" if deaths is None else f" ({deaths:,.0f} {nouns.had_it})"
        each.append(f"{count:,} of {total:,} for {' or '.join(reasons)}{died}")
    said = f"Each variable leaves out the records that lack it: {series_of(each)}."
    return [*(note for note in notes if note not in dropped), Exclusion(said, topic=MISSING_VALUES)]


def _perhaps_zero(column: pd.Series) -> list[Note]:
    """A caution if rows are dropped for a count that was written as "None"."""
    unread = recall(column, "unread", {}).get(column.name, {})
    words = [word for word in unread if word.casefold() in missing.NOTHING - missing.DASHES]
    if not words:
        return []
    where = f"column {column.name!r}"
    return [
        caution(
            f"Rows were dropped for {listed(words)} in {mention.column(column.name, where)}, "
            "which may mean 0.",
            advice=(
                "If it does, write 0. If it means not known, read the file with missing= "
                "(--missing)."
            ),
        )
    ]


# Whether those who are dropped are like the rest


def unlike_the_rest_notes(
    names: list[str], dropped: Array, outcomes: RowOutcomes, complete: Iterable[pd.Series] = ()
) -> list[Note]:
    """A caution if dropping rows moves the risk by over half a standard error, and not by chance.

    Blanks that depend only on the analysis's ``complete`` columns bias none of its ratios, so
    people are compared within their levels. A ratio can be biased though the whole risk is not, so
    each level is judged too.
    """
    people = outcomes.people * (outcomes.is_known & (outcomes.weight > 0))
    complete = list(complete)
    cell = _cells(complete, dropped, most=people.sum() / _FEWEST_IN_A_CELL)

    factors = [column for column in complete if column.nunique() <= _MOST_LEVELS]
    parts = list(_all_and_each_level(len(dropped), factors))
    for who, rows in parts:
        these = people * rows
        excess, variance = excess_of_deaths(
            people=np.bincount(cell, these),
            deaths=np.bincount(cell, these * outcomes.died),
            dropped=np.bincount(cell, these * dropped),
            dropped_deaths=np.bincount(cell, these * (dropped & outcomes.died)),
        )
        if mantel_haenszel_p(excess, variance) > BY_CHANCE / len(parts):  # Bonferroni's rule
            continue
        if risks := _risks_if_moved(dropped, outcomes.comparing(rows & outcomes.is_known)):
            per = outcomes.nouns.per
            of_all, of_kept = per * np.array(risks)
            lacked = " or ".join(mention.column(name, str(name)) for name in names)
            said = (
                f"{lacked} is not known for {people @ dropped:,.0f} of {people.sum():,.0f} "
                "records, and they are unlike the rest: leaving them out moves the "
                f"{outcomes.nouns.events}{who} from {of_all:,.0f} to {of_kept:,.0f} per {per:,}. "
                "Risks and ratios may be biased."
            )
            advice = "Find those values, or say that results describe only those who have them."
            return warned([UnlikeTheRest(said, advice=advice)])
    return []


def _cells(columns: list[pd.Series], dropped: Array, most: float) -> Array:
    """Each row's cell, by the columns that say most of who is dropped. Tiny cells show nothing."""

    def spread_of_blanks(level: Array) -> float:
        """Their chi-square over the levels, less 1 a level, which is about what chance gives."""
        rows, share = np.bincount(level), dropped.mean()
        squares = (np.bincount(level, dropped) - rows * share) ** 2 / (rows * share * (1 - share))
        return float(squares.sum() - len(rows))

    cell = np.zeros(len(dropped), dtype=int)
    for level in sorted(map(_levels_or_fifths, columns), key=spread_of_blanks, reverse=True):
        finer, cells = pd.factorize(cell * (level.max() + 1) + level)
        if len(cells) <= most:
            cell = finer
    return cell


def _levels_or_fifths(column: pd.Series) -> Array:
    if holds_numbers(column) and column.nunique() > _MOST_LEVELS:
        column = np.ceil(5 * column.rank(pct=True))
    return pd.factorize(column)[0]


def _all_and_each_level(count: int, factors: list[pd.Series]) -> Iterator[tuple[str, Any]]:
    yield "", np.ones(count, dtype=bool)
    for column in factors:
        places, levels = pd.factorize(column)
        for place, level in enumerate(levels):
            who = mention.group({column.name: level})
            where = f" where {column.name!r} is {listed([level])}"
            yield mention.words(where, f" for {who}"), places == place


def _risks_if_moved(dropped: Array, outcomes: RowOutcomes) -> tuple[float, float] | None:
    """The crude risk of all rows and that of the kept, if they differ by enough to matter."""
    weights = np.column_stack([outcomes.weight, outcomes.weight * ~dropped])
    deaths = outcomes.died[:, None] * weights
    (of_all, of_kept), (_, se) = linearised_ratio(deaths, weights, outcomes.clusters)
    by_chance = se * np.sqrt(dropped[outcomes.weight > 0].mean())  # if blanks come in clusters
    least = max(MOST_STANDARD_ERRORS * se, _DEVIATIONS_UNDER_A_DESIGN * by_chance)
    return (of_all, of_kept) if abs(of_kept - of_all) > least else None
