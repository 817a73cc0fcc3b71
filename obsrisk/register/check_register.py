"""Every problem of a register at once, and a codebook to start from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.result import Presentation, Result
from obsrisk.core.user_table import as_frame, source_notes, with_notes
from obsrisk.errors import InputError, listed
from obsrisk.files.codebook.applying import Applied
from obsrisk.files.codebook.codebook import Codebook, text_of
from obsrisk.files.read_table import read_codebook, read_table
from obsrisk.files.reading.source import file_rows
from obsrisk.notes import Assumption, Footnote, Note, of_kind, warned
from obsrisk.register.doubts import Query, queries_of
from obsrisk.register.guessing import guessed_entries
from obsrisk.tables.plan import Labelled, Plan
from obsrisk.wording import Wording, series_of

WHOLE_ROW = "(whole row)"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CheckedRegister(Result):
    """The queries of ``check_register``, with a ``codebook`` to edit and the ``data``."""

    _codebook: pd.DataFrame
    _as_given: Applied

    @property
    def codebook(self) -> pd.DataFrame:
        """A suggestion, to edit and pass back. It has all that any given codebook said."""
        return self._codebook.copy()

    @property
    def data(self) -> pd.DataFrame:
        """The rows as ``read_table`` gives them: by any codebook that was given, and no other."""
        self._as_given.refuse_open_questions()
        return self._as_given.data()


def check_register(
    data: str | PathLike[str] | pd.DataFrame,
    codebook: str | PathLike[str] | pd.DataFrame | None = None,
    **options: Any,
) -> CheckedRegister:
    """List a register's problems as queries for the ward, and suggest a codebook.

    It looks for repeated rows and ids, dates out of order, impossible values, a weight at odds
    with its gestation, stray text, and other spellings of a level. It changes nothing.

    Parameters
    ----------
    data : str, path or DataFrame
        A file, or a table with a row for each person.
    codebook : str, path or DataFrame, optional
        As for ``read_table``. What it settles is no longer a query. Columns that it does not
        describe are checked as what they seem to be.
    **options
        For a file, the other options of ``read_table``.

    Returns
    -------
    CheckedRegister
        A row for each query, with the file's ``row`` and ``column``, the ``value`` as it was
        typed, and the ``problem``. Its ``codebook`` is a suggestion, and its ``data`` are the rows.

    Examples
    --------
    >>> ward = pd.DataFrame({"temp": [36.5, 363, 37.1], "sex": ["Male", "Male", "male"]})
    >>> ob.check_register(ward).table[["column", "value"]].to_numpy().tolist()
    [['temp', '363'], ['sex', 'male']]
    """
    is_file = isinstance(data, str | PathLike)
    if options and not is_file:
        raise InputError(f"Only a file takes the option {listed(options)}.")
    source = read_table(data, **options) if is_file else as_frame(data).copy()
    given = Codebook() if codebook is None else read_codebook(codebook, source.columns)
    as_given = Applied.of(source, given, options.get("decimal"))
    guessed = replace(given, entries=guessed_entries(source, given))
    applied = Applied.of(source, guessed, options.get("decimal"))

    in_file = file_rows(source.iloc[:, 0])
    rows = source.index.to_numpy() if in_file is None else in_file
    queries = queries_of(applied, rows)
    ids = [entry.column for entry in guessed.entries if entry.kind == "id"]
    of_rows = source[ids].iloc[[one.place for one in queries]].map(text_of)

    notes = [*source_notes(source), _summary(queries, len(source))]
    notes += warned(of_kind((n for one in applied.typed.values() for n in one.notes), "caution"))
    if in_file is None:
        notes.append(Assumption(advice="Rows are given by the table's own index."))
    suggestion = _with_answers(applied, queries).table()
    return CheckedRegister(
        title="Queries",
        notes=notes,
        _table=_table(applied, queries, rows),
        _presentation=Presentation(tabulate=partial(_plan, of_rows)),
        _codebook=with_notes(suggestion, of_kind(notes, "origin")),
        _as_given=as_given,
    )


def _value(applied: Applied, query: Query) -> str:
    if query.column is None:
        return ""
    cell = applied.cells[query.column].typed[query.place]
    return cell if isinstance(cell, str) else text_of(cell)


def _table(applied: Applied, queries: Sequence[Query], rows: np.ndarray) -> pd.DataFrame:
    listed_queries = [
        (
            rows[one.place],
            WHOLE_ROW if one.column is None else one.column,
            _value(applied, one),
            one.problem,
        )
        for one in queries
    ]
    return pd.DataFrame(listed_queries, columns=["row", "column", "value", "problem"])


def _with_answers(applied: Applied, queries: Sequence[Query]) -> Codebook:
    """The codebook with a likely answer to each query that has one."""
    book = applied.book
    recodes = {column: dict(own) for column, own in book.recodes.items()}
    for one in queries:
        if one.column is not None and one.means is not None:
            recodes.setdefault(one.column, {})[text_of(_value(applied, one))] = one.means
    has_repeats = any(one.column is None and one.means for one in queries)
    return replace(book, recodes=recodes, repeats=book.repeats or "drop" * has_repeats)


# Presentation


def _summary(queries: Sequence[Query], rows: int) -> Note:
    if not queries:
        return Footnote(
            f"None of the {rows:,} rows has a query. A wrong value may still look right."
        )
    subjects = Counter(one.subject for one in queries).most_common()
    counts = series_of([f"{subject} ({count:,})" for subject, count in subjects])
    with_queries = len({one.place for one in queries})
    return Footnote(f"Of {rows:,} rows, {with_queries:,} have queries. They are of {counts}.")


def _plan(ids: pd.DataFrame, table: pd.DataFrame, wording: Wording) -> Plan:
    """With each row's ids, by which the ward can find its folder."""
    of_ids = {f"id {at}": own.to_numpy() for at, (_, own) in enumerate(ids.items())}
    columns = [Labelled("row", "Row"), *map(Labelled, of_ids, map(str, ids))]
    columns += [Labelled(name, name.capitalize()) for name in ("column", "value", "problem")]
    return Plan(table.astype(str).assign(**of_ids), columns)
