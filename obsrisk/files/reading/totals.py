"""Telling a table's totals from its records. A total is a row that adds up."""

import re

import numpy as np
import pandas as pd

from obsrisk.errors import listed
from obsrisk.files.reading.cells import NUMBER, as_number, is_empty, is_number
from obsrisk.notes import Exclusion, Note, caution

KEEP_HINT = "To keep every row, give keep_rows=True (--keep-rows)."

_TOTAL = re.compile(
    r"(.* |sub-?|sous-)?(totals?|totales|totaux|totais)\b.*|sum|suma|soma|somme|summe|gesamt",
    re.IGNORECASE,
)
_TOTAL_STEMS = (b"tota", b"sum", b"som", b"gesamt")  # one is in every label that _TOTAL matches
_TOTAL_ENDINGS = rb"(l|ux|is|a|e|me)?e?s?\b"
_MEAN = re.compile("mean|average|moyenne|m[eé]dia|promedio", re.IGNORECASE)
_ROUNDING = 1e-3  # published counts are rounded, so they miss their sum a little
_TERMS_BEYOND_CHANCE = 3


def without_totals(body: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Leave out totals, subtotals and a closing row of means."""
    skipped: list[int] = []
    while len(body) > 1 and (summary := _summary_rows(body)).any():
        skipped += body.index[summary].tolist()
        body = body[~summary]
    if skipped:
        notes.append(
            Exclusion(
                advice=(
                    f"Skipped totals or means (rows {listed(sorted(skipped))} of the file). "
                    f"{KEEP_HINT}"
                )
            )
        )
    label = next((cell for cell in body.iloc[-1] if not is_empty(cell)), "")
    if is_total_label(label) and (body == label).sum().sum() == 1 and len(body) > 1:
        notes.append(
            caution(
                "A row that is labelled as a total was counted as a record.",
                advice=(
                    f"The last row (row {body.index[-1]} of the file) is labelled {label!r} but is "
                    "not a sum of the others, so it was kept. Delete it if it is not a record; if "
                    "it is one, give keep_rows=True (--keep-rows)."
                ),
            )
        )
    return body


def _summary_rows(body: pd.DataFrame) -> np.ndarray:
    """The first set of rows that is found to sum up the others, or none."""
    last = np.arange(len(body)) == len(body) - 1
    if _closes_with_means(body):
        return last
    for place, (_, column) in enumerate(body.items()):
        labels = [cell for cell in column.unique() if is_total_label(cell)]
        marked = column.isin(labels).to_numpy()
        if not marked.any() or marked.all():
            continue
        # If some of the marked rows are records, a total can only close or open the table.
        for rows in (marked, marked & last, marked & last[::-1]):
            if rows.any() and _adds_up(body, rows, place):
                return rows
    return last & _closes_with_sums(body)


def is_total_label(cell: object) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell.strip(" :*")))


def may_hold_total_label(text: bytes) -> bool:
    """A quick search of many cells at once, in small letters, which misses no such label."""
    for stem in _TOTAL_STEMS:
        has_stem = stem[:1] in text and stem in text  # one byte is far quicker to rule out
        if has_stem and re.search(stem + _TOTAL_ENDINGS, text):
            return True
    return False


def is_mean_label(cell: object) -> bool:
    return isinstance(cell, str) and bool(_MEAN.fullmatch(cell.strip(" :*")))


def _adds_up(body: pd.DataFrame, marked: np.ndarray, label_place: int) -> bool:
    """Whether the marked rows are sums, in too many terms or columns for it to be chance."""
    columns = adding = most_terms = 0
    for place, (_, column) in enumerate(body.items()):
        readings = [values for values in _readings(column) if not np.isnan(values[marked]).all()]
        if place == label_place or not readings:
            continue
        terms = max(_terms_summed(values, marked) for values in readings)
        if not terms and _marks_a_record(readings[0], marked):
            return False
        columns += 1
        adding += terms > 0
        most_terms = max(most_terms, terms)
    all_add_up = columns > 0 and adding == columns
    half_add_up = most_terms > 1 and columns <= 2 * adding  # the others may be rates
    return all_add_up or half_add_up or most_terms >= _TERMS_BEYOND_CHANCE


def _terms_summed(values: np.ndarray, marked: np.ndarray) -> int:
    """If each marked value is a sum of the others, how many terms the longest has. Otherwise 0.

    It may sum its block, all the rows above it or, at the top of a table, all the rest.
    """
    if _numbers_the_rows(values):
        return 0
    terms = np.where(marked, 0, np.nan_to_num(values))
    sum_above, count_above = np.cumsum(terms)[marked], np.cumsum(terms != 0)[marked]
    stated = values[marked]
    block_below = np.diff(sum_above, append=terms.sum())
    if marked[-1]:
        block_below[-1] = np.nan  # there is none, and a 0 is not its sum
    found = np.where(np.isnan(stated), 1, 0)
    for total, count in (
        (np.diff(sum_above, prepend=0), np.diff(count_above, prepend=0)),
        (block_below, np.diff(count_above, append=(terms != 0).sum())),
        (sum_above, count_above),
        (terms.sum(), (terms != 0).sum()),
    ):
        found = np.where(np.isclose(stated, total, rtol=_ROUNDING), np.maximum(count, 1), found)
    return int(found.max()) if found.all() and terms.any() else 0


def _marks_a_record(values: np.ndarray, marked: np.ndarray) -> bool:
    """Whether a column that does not add up marks a record: by a running number, or a 0 or 1."""
    is_indicator = set(values[~np.isnan(values)]) == {0, 1}
    return is_indicator or _numbers_the_rows(values)


def _numbers_the_rows(values: np.ndarray) -> bool:
    return bool((np.diff(values) == 1).all())


def _closes_with_sums(body: pd.DataFrame) -> bool:
    """Whether the last row, under any label of its own or none, sums every column of numbers."""
    last = np.arange(len(body)) == len(body) - 1
    sums = 0
    has_label = False
    for _, column in body.items():
        cell = column.iloc[-1]
        if is_number(cell):
            terms = [_terms_summed(values, last) for values in _readings(column)]
            if max(terms, default=0) == 0:
                return False
            sums += max(terms) > 1
        elif not is_empty(cell) and (column == cell).sum() > 1:
            return False
        else:
            has_label = True
    return sums > 1 and (has_label or len(body) > _TERMS_BEYOND_CHANCE)


def _closes_with_means(body: pd.DataFrame) -> bool:
    """Whether the last row is labelled as a mean, and is one as far as its digits go."""
    if not any(map(is_mean_label, body.iloc[-1])):
        return False
    totals = body.map(is_total_label).any(axis=1).to_numpy()[:-1]
    agrees = []
    for _, column in body.items():
        if is_number(column.iloc[-1]):
            agrees.append(any(_is_mean(v[-1], v[:-1][~totals]) for v in _readings(column)))
    return bool(agrees) and all(agrees)


def _is_mean(stated: float, values: np.ndarray) -> bool:
    values = values[~np.isnan(values)]
    decimals = len(f"{stated:.10g}".partition(".")[2])
    return len(values) > 1 and abs(values.mean() - stated) <= 0.51 * 10.0**-decimals


def _readings(column: pd.Series) -> list[np.ndarray]:
    """The column under each decimal mark that suits all its numbers. Other cells are NaN."""
    positions, distinct = pd.factorize(column)
    typed = {i: cell.strip() for i, cell in enumerate(distinct) if isinstance(cell, str)}
    written = {i: cell for i, cell in typed.items() if is_number(cell)}
    stored = np.array([np.nan if i in typed else cell for i, cell in enumerate(distinct)], float)
    readings = []
    for mark, pattern in NUMBER.items():
        if all(map(pattern.fullmatch, written.values())):
            values = stored.copy()
            values[list(written)] = [as_number(cell, mark) for cell in written.values()]
            readings.append(np.where(np.isfinite(values), values, np.nan)[positions])
    return readings
