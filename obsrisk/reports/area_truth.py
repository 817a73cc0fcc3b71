"""A simulated country's estimates against its truth."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from obsrisk.areas.display import DIRECT, WITH_LIMITS
from obsrisk.areas.smoothed import SmoothedAreas
from obsrisk.core.handle import behind
from obsrisk.core.result import Presentation, Result
from obsrisk.notes import Footnote, of_kind
from obsrisk.tables.columns import Counts, Statistics, Words
from obsrisk.tables.plan import Plan
from obsrisk.wording import Wording

_COLUMNS_OF = {"Direct": DIRECT, "Smoothed": WITH_LIMITS}


def against_the_truth(fits: Sequence[SmoothedAreas], truth: pd.DataFrame) -> Result:
    rows = []
    for fit in fits:
        cells = fit.table.merge(truth).query("has_data")
        for method, columns in _COLUMNS_OF.items():
            estimate, lower, upper = cells[columns].to_numpy().T
            rate = cells["rate"].to_numpy()
            error = np.sqrt(np.mean((estimate / rate - 1) ** 2))
            held = np.mean((lower <= rate) & (rate <= upper))
            rows.append((behind(fit).measure.words, method, len(cells), 100 * error, 100 * held))
    return Result(
        title="The estimates against the true rates",
        notes=[
            *of_kind(fits[0].notes, "origin"),
            Footnote("The error is the root of the mean square. Simulated surveys have no bias."),
        ],
        _table=pd.DataFrame(rows, columns=["indicator", "method", "cells", "error", "held"]),
        _presentation=Presentation(tabulate=_plan),
    )


def _plan(table: pd.DataFrame, wording: Wording) -> Plan:
    columns = [
        Words("method", "Estimates"),
        Counts("cells", "Cells"),
        Statistics("error", "Error (% of the rate)"),
        Statistics("held", "Truth within the 95% limits (%)", decimals=0),
    ]
    return Plan(table, columns, under=table["indicator"].tolist())
