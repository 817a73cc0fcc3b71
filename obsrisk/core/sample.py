"""What stands behind a ``Cohort``, and the choice of its rows for one analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import complete_rows, find
from obsrisk.core.design import SurveyDesign
from obsrisk.core.groups import Labels, split
from obsrisk.core.options import Names, as_list
from obsrisk.core.records import Records
from obsrisk.errors import InputError
from obsrisk.notes import Note


class Selection(NamedTuple):
    """The rows that one analysis uses."""

    frame: pd.DataFrame  # the columns that were asked for
    records: Records
    rows: Array | slice  # where they stand in the sample


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """The user's rows, and the checked ``records`` read from them, in the same order."""

    data: pd.DataFrame
    records: Records
    unit: str
    design: SurveyDesign | None
    notes: tuple[Note, ...]
    drop_missing: bool
    cause: str | None  # the column of competing outcomes
    censored_value: Any

    def find_columns(self, names: Names) -> list[str]:
        """The data's own spelling of each name, once."""
        return list(dict.fromkeys(find(self.data, name) for name in as_list(names)))

    def select(self, names: Sequence[str], notes: list[Note]) -> Selection:
        """The rows that carry weight and have the named columns. Those dropped are noted."""
        found = self.find_columns(names)
        everyone = Selection(self.data[found], self.records, slice(None))
        if not found and not self.records.is_weighted:
            return everyone
        keep = complete_rows(self.data, found, self.drop_missing, notes)
        keep &= self.records.weight > 0
        if keep.all():
            return everyone
        if not keep.any():
            raise InputError("Every row that is left has a weight or frequency of 0.")
        rows = np.flatnonzero(keep)
        return Selection(everyone.frame[keep], self.records.take(rows), rows)

    def groups(self, by: Names, notes: list[Note]) -> list[tuple[Labels, Records]]:
        """Each group's labels and records."""
        frame, records, _ = self.select(as_list(by), notes)
        if frame.columns.empty:
            return [({}, records)]
        groups = split(frame, list(frame.columns), notes)
        return [(labels, records.take(rows)) for labels, rows in groups]
