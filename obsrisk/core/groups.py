"""Splitting rows into groups, and joining the groups' tables."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.columns import (
    empty_text_caution,
    find,
    is_empty_text,
    refuse,
    stray_words,
    the_column,
)
from obsrisk.core.options import Names, as_list
from obsrisk.core.ranges import order_of_ranges
from obsrisk.core.records.left_out import complete_rows
from obsrisk.errors import InputError, listed
from obsrisk.files import limits
from obsrisk.files.vocabulary import spelling
from obsrisk.notes import Note, caution
from obsrisk.wording import unaccented

Labels = dict[str, Any]  # a group's value of each grouping column; empty if there are no groups

_PLAIN_PUNCTUATION = str.maketrans("‘’`“”‐‑–—", "'''\"\"----")


def grouping_columns(data: pd.DataFrame, by: Names) -> list[str]:
    """The columns named in ``by``, which must have a label in every row."""
    names = [find(data, name) for name in as_list(by)]
    complete_rows(data, names, drop=False, notes=[])
    return names


def levels_of(
    column: pd.Series, notes: list[Note], most: int | None = None
) -> tuple[Array, list[Any]]:
    """Integer codes (-1 if missing) and the levels present, in order.

    That is the order of their categories, or else of their numbers as ranges, or the alphabet's.
    """
    most = most or limits.GROUPS
    codes, found = pd.factorize(column)
    if len(found) > most:
        remedy = "If it is a measurement, correct those cells."
        refuse(column, column.isin(stray_words(column)), "is not a number", remedy)
        raise InputError(
            f"Column {column.name!r} has {len(found):,} different values, past the limit of "
            f"{most:,} groups. Is it an id or a measurement? Group it into categories first."
        )
    order = _sorted_order(found)
    if not isinstance(found, pd.CategoricalIndex) or is_alphabetical(found.dtype):
        by_their_numbers = order_of_ranges(found[order])
        if by_their_numbers is not None:
            order = order[by_their_numbers]
    if (is_empty := np.array([is_empty_text(value) for value in found[order]], dtype=bool)).any():
        order = np.append(order[~is_empty], order[is_empty])  # so that it is no model's reference
        notes.append(empty_text_caution(column))
    levels = [int(v) if isinstance(v, float) and v.is_integer() else v for v in found[order]]
    looks = Counter(map(as_it_looks, levels))
    if alike := [level for level in levels if looks[as_it_looks(level)] > 1]:
        notes.append(
            caution(
                f"{the_column(column)} has labels that differ only in case, spacing, accents or "
                f"punctuation ({listed(alike)}). They count as different groups.",
                advice="If they are one, give them one spelling.",
            )
        )
    ranks = np.argsort(order)
    return np.append(ranks, -1)[codes], levels  # the code -1 takes the last, and so stays -1


def _sorted_order(found: pd.Index) -> Array:
    try:
        return np.asarray(found.argsort())
    except TypeError:  # numbers and text together
        return np.asarray(found.astype(str).argsort())


def is_alphabetical(dtype: pd.CategoricalDtype) -> bool:
    """Such categories were sorted by pandas, and not put in order by anybody."""
    return not dtype.ordered and dtype.categories.is_monotonic_increasing


def usual_reference(column: pd.Series, levels: Sequence[Any]) -> int:
    """The place of a model's reference: the first category, or the first level by the alphabet.

    Ranges are shown in the order of their numbers, but that changes no coefficient.
    """
    _, found = pd.factorize(column)
    in_order = [level for level in found[_sorted_order(found)] if not is_empty_text(level)]
    return next((list(levels).index(level) for level in in_order if level in levels), 0)


def as_it_looks(level: Any) -> str:
    plain = unaccented(str(level)).casefold().translate(_PLAIN_PUNCTUATION)
    return " ".join(plain.split()).rstrip(".,;")


def split(data: pd.DataFrame, by: Sequence[str], notes: list[Note]) -> list[tuple[Labels, Array]]:
    """Each group's labels and row positions. Rows with a missing label are in no group."""
    if not by:
        return [({}, np.arange(len(data)))]
    codes, levels = zip(*(levels_of(data[name], notes) for name in by), strict=True)
    coded = pd.DataFrame(dict(enumerate(codes)))
    rows_by_key = coded.groupby(list(coded.columns)).indices
    if len(rows_by_key) > limits.GROUPS:
        raise InputError(
            f"{listed(by)} make {len(rows_by_key):,} groups, past the limit of {limits.GROUPS:,}."
        )
    groups = []
    for key, rows in sorted(rows_by_key.items()):
        group_codes = np.atleast_1d(key)
        if group_codes.min() >= 0:
            labels = {name: levels[i][group_codes[i]] for i, name in enumerate(by)}
            groups.append((labels, rows))
    return groups


def place_of_level(name: object, levels: Sequence[Any], wanted: Any) -> int:
    """Where a level stands among a column's, named exactly or in another spelling."""
    if wanted in levels:
        return levels.index(wanted)
    for place, level in enumerate(levels):
        if spelling(level) == spelling(wanted):
            return place
    raise InputError(f"{name!r} has no level {wanted!r}. It has {listed(levels, 15)}.")


def stack(parts: Iterable[tuple[Labels, pd.DataFrame]]) -> pd.DataFrame:
    """One tidy table from the groups' tables, with each label as a leading column."""
    tables = []
    for labels, table in parts:
        if clash := set(labels) & set(table.columns):
            raise InputError(
                f"The result has its own column {listed(clash)}. Rename the grouping column."
            )
        leading = {str(name): label for name, label in labels.items()}
        tables.append(table.assign(**leading)[[*leading, *table.columns]])
    return pd.concat(tables, ignore_index=True)


def group_name(labels: Labels) -> str:
    return ", ".join(map(str, labels.values()))


def named_groups(groups: Iterable[tuple[Labels, Array]]) -> list[tuple[str, Array]]:
    return [(mention.group(labels), rows) for labels, rows in groups]


def named_levels(name: object, level: Array, levels: Sequence[Any]) -> list[tuple[str, Array]]:
    """The rows of each of a column's levels, under a name such as "sex: boy"."""
    names = [mention.group({name: label}, f"{name}: {label}") for label in levels]
    return [(one, level == place) for place, one in enumerate(names)]


def group_key(labels: Labels) -> Any:
    """A group as the key of a dict: its one label, or a tuple of several."""
    values = tuple(labels.values())
    return values[0] if len(values) == 1 else values


def row_labels(table: pd.DataFrame, names: Sequence[str]) -> pd.Series:
    """Each row's values in these columns, as one label."""
    return table[list(names)].astype(str).agg(", ".join, axis=1)
