"""Every paper's comparison in one result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from obsrisk.core.handle import Handle
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import choose
from obsrisk.notes import Caution, Method, Note, of_kind, without_warnings
from obsrisk.papers import ethiopia, ghana_maternal, ghana_thesis, nepal
from obsrisk.papers.ledger import COLUMNS, STATUSES, Ledger
from obsrisk.tables.plan import Counts, Plan, Words
from obsrisk.wording import Wording

_PAPERS = {
    "ghana-thesis": ghana_thesis.reproduce,
    "ghana-maternal": ghana_maternal.reproduce,
    "nepal": nepal.reproduce,
    "ethiopia": ethiopia.reproduce,
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reproduction(Result, Handle[Sequence[Ledger]]):
    """A row for each printed figure. It displays as the count of each status by paper."""

    _inner: Sequence[Ledger]


def reproduce(
    *papers: Literal["ghana-thesis", "ghana-maternal", "nepal", "ethiopia"],
) -> Reproduction:
    """Recompute the figures that the papers printed.

    Parameters
    ----------
    *papers : str
        Any of "ghana-thesis", "ghana-maternal", "nepal" and "ethiopia". By default, all four.

    Returns
    -------
    Reproduction
        A row for each printed figure, with the columns ``paper``, ``table``, ``cell``,
        ``printed``, ``computed``, ``status`` and ``reason``. The papers' own faults are what it
        is for, so their cautions are in its notes and raise no warning.

    Examples
    --------
    >>> table = ob.papers.reproduce("nepal").table.set_index("cell")
    >>> table.loc["2006 constant MMR", ["printed", "status"]].tolist()
    ['351', 'reproduced']
    """
    return reproduction_of([run() for run in chosen_papers(papers).values()])


def chosen_papers(names: Sequence[str]) -> dict[str, Callable[[], Ledger]]:
    """The way to recompute each paper that is named, or every paper if none is."""
    asked = tuple(choose("paper", name, [*_PAPERS, "ghana"]) for name in names)
    chosen = [name for name in _PAPERS if not asked or name.startswith(asked)]
    return {name: without_warnings()(_PAPERS[name]) for name in chosen}


def reproduction_of(ledgers: Sequence[Ledger]) -> Reproduction:
    notes: list[Note] = [
        Method(
            "A figure is reproduced if ours rounds to it. It is close if ours is within the "
            "tolerance in its reason, which lets it round to the next digit or allows for rounded "
            "inputs. Both count as agreeing."
        )
    ]
    for ledger in ledgers:
        notes += _origins_and_cautions(ledger)
    table = pd.DataFrame([row for ledger in ledgers for row in ledger.rows], columns=COLUMNS)
    return Reproduction(
        title="Printed against recomputed",
        notes=notes,
        _table=table,
        _presentation=Presentation(tabulate=_plan),
        _inner=ledgers,
    )


def _origins_and_cautions(ledger: Ledger) -> list[Note]:
    """The notes of a paper's results. Several stand together, so each caution says whose it is."""
    origins = []
    tables_by_caution: dict[Note, list[str]] = {}
    for section in ledger.sections:
        for exhibit in section.exhibits:
            if exhibit.name == "beside":  # which only repeats figures of the others
                continue
            origins += of_kind(exhibit.result.notes, "origin")
            for note in of_kind(exhibit.result.notes, "caution"):
                tables_by_caution.setdefault(note, []).append(exhibit.name)
    cautions = [
        Caution(f"In {ledger.paper} ({', '.join(tables)}). {note.statement}", advice=note.advice)
        for note, tables in tables_by_caution.items()
    ]
    return [*origins, *cautions]


def _plan(table: pd.DataFrame, wording: Wording) -> Plan:
    counts = pd.crosstab(table["paper"], table["status"]).rename_axis(columns=None)
    rows = counts.reindex(table["paper"].unique(), columns=STATUSES, fill_value=0).reset_index()
    columns = [Words("paper", "Paper"), *(Counts(one, one.capitalize()) for one in STATUSES)]
    return Plan(rows, columns)
