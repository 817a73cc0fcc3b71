"""Every paper's comparison in one result."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from obsrisk.core.handle import Handle
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import choose
from obsrisk.notes import Caution, Method, Note, of_kind, without_warnings
from obsrisk.papers import ethiopia, ghana_maternal, ghana_thesis, nepal
from obsrisk.papers.ledger import COLUMNS, STATUSES, Ledger

_PAPERS = {
    "ghana-thesis": ghana_thesis.reproduce,
    "ghana-maternal": ghana_maternal.reproduce,
    "nepal": nepal.reproduce,
    "ethiopia": ethiopia.reproduce,
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reproduction(Result, Handle[Sequence[Ledger]]):
    """A row for each printed figure. It displays as the count of each status by paper."""

    _ledgers: Sequence[Ledger]

    def _behind(self) -> Sequence[Ledger]:
        return self._ledgers


def reproduce(*papers: str) -> Reproduction:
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
    asked = tuple(choose("paper", paper, [*_PAPERS, "ghana"]) for paper in papers)
    with without_warnings():
        ledgers = [run() for name, run in _PAPERS.items() if not asked or name.startswith(asked)]
    notes: list[Note] = [
        Method(
            "reproduced: rounds to the printed figure. close: within the tolerance in its reason, "
            "which lets it round to the next digit or allows for rounded inputs."
        )
    ]
    for ledger in ledgers:
        notes += _origins_and_cautions(ledger)
    table = pd.DataFrame([row for ledger in ledgers for row in ledger.rows], columns=COLUMNS)
    return Reproduction(
        title="Printed against recomputed",
        notes=notes,
        _table=table,
        _presentation=Presentation(summarise=_count_statuses),
        _ledgers=ledgers,
    )


def _origins_and_cautions(ledger: Ledger) -> list[Note]:
    """Those of a paper's results. Several stand together, so each caution says whose it is."""
    origins = []
    tables_by_caution: dict[Note, list[str]] = {}
    for section in ledger.sections:
        for exhibit in section.exhibits:
            origins += of_kind(exhibit.result.notes, "origin")
            for note in of_kind(exhibit.result.notes, "caution"):
                tables_by_caution.setdefault(note, []).append(exhibit.name)
    cautions = [
        Caution(f"In {ledger.paper} ({', '.join(tables)}). {note}")
        for note, tables in tables_by_caution.items()
    ]
    return [*origins, *cautions]


def _count_statuses(table: pd.DataFrame) -> pd.DataFrame:
    counts = pd.crosstab(table["paper"], table["status"]).rename_axis(columns=None)
    return counts.reindex(table["paper"].unique(), columns=STATUSES, fill_value=0).reset_index()
