"""Every paper's comparison in one result."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from obsrisk.core.result import Result
from obsrisk.errors import choose
from obsrisk.papers import ethiopia, ghana_maternal, ghana_thesis, nepal
from obsrisk.papers.ledger import COLUMNS, STATUSES, Ledger
from obsrisk.papers.tables import RECOVERED

_PAPERS = {
    "ghana-thesis": ghana_thesis.reproduce,
    "ghana-maternal": ghana_maternal.reproduce,
    "nepal": nepal.reproduce,
    "ethiopia": ethiopia.reproduce,
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reproduction(Result):
    """A row for each printed figure. It displays as the count of each status by paper."""

    _ledgers: Sequence[Ledger]

    def _digest(self, most: int = 0) -> tuple[pd.DataFrame, list[str]]:
        counts = pd.crosstab(self._table["paper"], self._table["status"]).rename_axis(columns=None)
        counts = counts.reindex(self._table["paper"].unique(), columns=STATUSES, fill_value=0)
        return counts.reset_index(), list(self.notes)


def reproduce(*papers: str) -> Reproduction:
    """Recompute "ghana-thesis", "ghana-maternal", "nepal" and "ethiopia"; by default all four.

    >>> table = ob.papers.reproduce("nepal").table.set_index("cell")
    >>> table.loc["2006 constant MMR", ["printed", "status"]].tolist()
    ['351', 'reproduced']
    """
    asked = [choose("paper", paper, [*_PAPERS, "ghana"]) for paper in papers]
    ledgers = [run() for name, run in _PAPERS.items() if not asked or name.startswith(tuple(asked))]
    notes = [
        "reproduced: rounds to the printed figure. close: within the tolerance in "
        "its reason, which "
        "lets it round to the next digit or allows for rounded inputs.",
        *(RECOVERED for ledger in ledgers if ledger.paper.startswith("ghana")),
    ]
    table = pd.DataFrame([row for ledger in ledgers for row in ledger.rows], columns=COLUMNS)
    return Reproduction(
        title="Printed against recomputed", notes=notes, _table=table, _ledgers=ledgers
    )
