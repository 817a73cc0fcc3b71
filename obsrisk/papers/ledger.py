"""Printed figures against computed ones."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from obsrisk.core.sections import Section

STATUSES = ("reproduced", "close", "differs", "not checkable")
COLUMNS = ("paper", "table", "cell", "printed", "computed", "status", "reason")


def last_digit(printed: str) -> float:
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


@dataclass
class Ledger:
    """What was found of one paper."""

    paper: str
    title: str
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    holds: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)

    def check(
        self,
        table: str,
        cell: str,
        printed: str,
        computed: float,
        *,
        tolerance: float = 0.0,
        cause: str = "",
        strict: bool = False,
    ) -> None:
        """Reproduced: it rounds to the printed figure. Close: to the next one, unless ``strict``.

        ``cause`` explains a difference.
        """
        gap, digit = abs(computed - float(printed)), last_digit(printed)
        tolerance = max(tolerance, 0 if strict else 1.5 * digit)
        if gap <= digit / 2 * (1 + 1e-9):
            verdict = "reproduced", ""
        elif gap <= tolerance * (1 + 1e-9):
            verdict = "close", f"Within {tolerance:.2g}."
        else:
            verdict = "differs", cause or "The cause is not known."
        self.rows.append((self.paper, table, cell, printed, computed, *verdict))

    def cannot_check(self, table: str, cell: str, printed: str, reason: str) -> None:
        self.rows.append((self.paper, table, cell, printed, np.nan, "not checkable", reason))

    def tally(self, *tables: str) -> str:
        found = [row[5] for row in self.rows if row[1] in tables and row[5] != "not checkable"]
        return f"{len(found) - found.count('differs')} of {len(found)} figures agree"
