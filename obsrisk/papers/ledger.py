"""Printed figures against computed ones, and the verdicts that follow."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.result import Presentation, Result
from obsrisk.core.sections import Exhibit, Section
from obsrisk.notes import DAGGER, Note, of_kind
from obsrisk.tables.plan import Plan, Printed, Words
from obsrisk.wording import Wording, capitalised

STATUSES = ("reproduced", "close", "differs", "not checkable")
FAILS = "Does not hold"
COLUMNS = ("paper", "table", "cell", "printed", "computed", "status", "reason")


def last_digit(printed: str) -> float:
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def as_printed(computed: float, printed: str) -> str:
    """Our figure, with as many decimals as the paper's."""
    decimals = max(0, -int(Decimal(printed).as_tuple().exponent))
    return "" if np.isnan(computed) else f"{computed:.{decimals}f}"


class Verdict(NamedTuple):
    """On a table or a claim, with the paper's number beside ours where there is one."""

    subject: str
    printed: str
    ours: str
    verdict: str
    reason: str


@dataclass
class Ledger:
    """What was found of one paper."""

    paper: str
    title: str
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    # Cautions, by table and cell.
    doubted: dict[tuple[str, str], Note] = field(default_factory=dict)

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

    def pair(self, table: str, cell: str) -> tuple[str, str]:
        """A figure that was checked: as printed, and ours."""
        printed, computed = next(row[3:5] for row in self.rows if row[1:3] == (table, cell))
        return printed, as_printed(computed, printed) + DAGGER * ((table, cell) in self.doubted)

    def judge_arithmetic(
        self, subject: str, *tables: str, pair: tuple[str, str] = ("", ""), remark: str = ""
    ) -> None:
        """The verdict that follows from the count of figures that agree in these tables."""
        found = [row[5] for row in self.rows if row[1] in tables and row[5] != "not checkable"]
        agree = len(found) - found.count("differs")
        verdict = "Holds" if agree == len(found) else "Holds in part"
        reason = f"{agree} of {len(found)} figures agree. {remark}".strip()
        self.verdicts.append(Verdict(subject, *pair, verdict, reason))

    def judge(
        self, subject: str, pair: tuple[str, str], reason: str, *, verdict: str = FAILS
    ) -> None:
        self.verdicts.append(Verdict(subject, *pair, verdict, reason))

    def differences(self) -> Result:
        table = pd.DataFrame(self.rows, columns=COLUMNS).query("status == 'differs'")
        return self._side_by_side("The printed figures that differ from ours", table, "status")

    def add_beside(self, title: str, *tables: str) -> None:
        """A section with every figure of these tables, as printed and as we compute it."""
        table = pd.DataFrame(self.rows, columns=COLUMNS)
        beside = self._side_by_side(title, table[table["table"].isin(tables)])
        self.sections.append(Section("Printed beside recomputed", (), [Exhibit(beside, "beside")]))

    def _side_by_side(self, title: str, table: pd.DataFrame, *unneeded: str) -> Result:
        cells = list(zip(table["table"], table["cell"], strict=True))
        notes = [self.doubted[cell] for cell in cells if cell in self.doubted]
        for section in self.sections:
            notes += [n for one in section.exhibits for n in of_kind(one.result.notes, "origin")]
        marks = [DAGGER * (cell in self.doubted) for cell in cells]
        return Result(
            title=title,
            notes=notes,
            _table=table.drop(columns=["paper", *unneeded]),
            _presentation=Presentation(tabulate=partial(_plan, marks)),
        )


def _plan(marks: list[str], table: pd.DataFrame, wording: Wording) -> Plan:
    ours = map(as_printed, table["computed"], table["printed"])
    rows = table.assign(
        cell=[capitalised(cell.replace("_", " ")) for cell in table["cell"]],
        computed=[text + mark for text, mark in zip(ours, marks, strict=True)],
    )
    if "status" in rows:
        rows["reason"] = (rows["status"].map(capitalised) + ". " + rows["reason"]).str.strip()
    columns = [
        Words("cell", "Figure"),
        Printed("printed", "The paper"),
        Printed("computed", "Ours"),
        Words("reason", "Remark"),
    ]
    rows = pd.concat([own for _, own in rows.groupby("table", sort=False)] or [rows])
    under = [f"Its Table {one}" if one[0].isdigit() else f"Its {one}" for one in rows["table"]]
    return Plan(rows, columns, under=under, doubted=False)


def verdicts_of(ledgers: Sequence[Ledger]) -> Result:
    rows = [(ledger.title, *verdict) for ledger in ledgers for verdict in ledger.verdicts]
    exhibits = [one for ledger in ledgers for part in ledger.sections for one in part.exhibits]
    return Result(
        title="What holds in each paper",
        notes=[note for one in exhibits for note in of_kind(one.result.notes, "origin")],
        _table=pd.DataFrame(rows, columns=["paper", *Verdict._fields]),
        _presentation=Presentation(tabulate=_plan_of_verdicts),
    )


def _plan_of_verdicts(table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(verdict=(table["verdict"] + ". " + table["reason"]).str.strip())
    columns = [
        Words("subject", "Table or claim"),
        Words("printed", "The paper"),
        Words("ours", "Ours"),
        Words("verdict", "Verdict"),
    ]
    footnotes = []
    if table["ours"].str.contains(DAGGER).any():
        footnotes.append(f"{DAGGER} Caution: not to be used as an estimate. Its verdict says why.")
    return Plan(rows, columns, under=table["paper"].tolist(), footnotes=footnotes)
