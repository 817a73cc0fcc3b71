"""One table of what holds in each paper."""

from collections.abc import Sequence

import pandas as pd

from obsrisk.core.result import Presentation, Result
from obsrisk.notes import DAGGER, of_kind
from obsrisk.papers.ledger import Ledger, Verdict
from obsrisk.tables.columns import Words
from obsrisk.tables.plan import Plan
from obsrisk.wording import Wording


def verdicts_of(ledgers: Sequence[Ledger]) -> Result:
    rows = [(ledger.title, *verdict) for ledger in ledgers for verdict in ledger.verdicts]
    exhibits = [one for ledger in ledgers for part in ledger.sections for one in part.exhibits]
    return Result(
        title="What holds in each paper",
        notes=[note for one in exhibits for note in of_kind(one.result.notes, "origin")],
        _table=pd.DataFrame(rows, columns=["paper", *Verdict._fields]),
        _presentation=Presentation(tabulate=_plan),
    )


def _plan(table: pd.DataFrame, wording: Wording) -> Plan:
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
