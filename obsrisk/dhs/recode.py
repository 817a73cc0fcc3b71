"""What stands behind a ``Survey``: one table of women, and one for each of their histories."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.columns import complete_rows
from obsrisk.core.design import SurveyDesign, few_clusters_notes
from obsrisk.core.groups import Labels, group_name, split
from obsrisk.core.options import Names, as_list
from obsrisk.core.variance import Clusters
from obsrisk.dhs.sources import WHICH_FILE
from obsrisk.dhs.variables import CALENDAR, STANDARD_LABELS, code_of
from obsrisk.errors import InputError
from obsrisk.files.statistical import labelled
from obsrisk.notes import Note

_LACKS = {
    "BR": "A births (BR) file has no childless women",
    "KR": "A children's (KR) file has only the recent births, and no childless women",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recode:
    """The tables are "women", "births", "siblings" and "pregnancies", in DHS's own variables.

    A history's column ``woman`` is the position of its woman. Dates are century month codes.
    """

    kind: str
    design: SurveyDesign
    clusters: Clusters  # of the women
    notes: tuple[Note, ...]
    tables: Mapping[str, pd.DataFrame]
    calendar: Array | None  # a row of bytes for each woman, with the interview month first
    labels: Mapping[str, Mapping[Any, str]]
    reread: Callable[[Sequence[str]], Recode]  # with more variables

    @property
    def women_count(self) -> int:
        return len(self.tables["women"])

    def describe_size(self) -> str:
        births = len(self.tables["births"])
        clusters = self.tables["women"]["cluster"].nunique()
        return f"{self.women_count:,} women, {births:,} births, {clusters:,} clusters"

    def has(self, *names: str) -> bool:
        """Whether the file fills all these variables."""
        known = {name for table in self.tables.values() for name in table}
        if self.calendar is not None:
            known.add(CALENDAR)
        return set(names) <= known

    def describes(self, table: str, code: str) -> bool:
        """Whether a variable belongs to the rows of a table, or to their women."""
        return code in self.tables[table] or code in self.tables["women"]

    def require(self, what: str, *names: str, kinds: Sequence[str] = ("IR",)) -> None:
        """Refuse to give ``what`` unless the file is of these kinds, and has these variables."""
        if self.kind not in kinds:
            raise InputError(f"{_LACKS[self.kind]}, so it cannot give {what}. {WHICH_FILE}")
        if lacking := [name for name in names if not self.has(name)]:
            raise InputError(f"For {what} the file lacks {', '.join(lacking)}, or has it empty.")

    def variable(self, table: str, code: str) -> Array:
        """A value for each row of a table: its own, or else its woman's, or else missing."""
        rows, women = self.tables[table], self.tables["women"]
        if code in rows:
            return rows[code].to_numpy()
        if code in women:
            return women[code].to_numpy()[rows["woman"].to_numpy()]
        return np.full(len(rows), np.nan)

    def variables(self, table: str, *codes: str) -> list[Array]:
        return [self.variable(table, code) for code in codes]

    def labelled(self, table: str, name: str) -> pd.Series:
        """A variable, by its code or its plain name, as categories."""
        code = code_of(name)
        if not self.describes(table, code):
            raise InputError(f"{name!r} does not describe {table}, or is empty in this file.")
        labels = self.labels.get(code) or STANDARD_LABELS.get(code, {})
        return labelled(pd.Series(self.variable(table, code)), labels)

    def groups(self, table: str, by: Names, notes: list[Note]) -> list[tuple[Labels, Array]]:
        """Each group's labels and rows. Rows with no label are left out, and noted."""
        names = as_list(by)
        frame = pd.DataFrame(index=self.tables[table].index)
        for name in names:
            frame[name] = self.labelled(table, name)
        complete_rows(frame, names, drop=True, notes=notes)
        groups = split(frame, names, notes)
        if names:
            clusters = replace(self.clusters, of_row=self.cluster_of(table))
            notes += few_clusters_notes(
                (group_name(labels), clusters.take(rows)) for labels, rows in groups
            )
        return groups

    def people_per_weight(self, table: str, rows: Array) -> float:
        """The factor that makes these rows' weights sum to Kish's effective size."""
        weight = self.variable(table, "weight")[rows]
        return float(ratio(weight.sum(), weight @ weight, otherwise=0))

    def months_ago(self, table: str) -> Array:
        """Months since each birth or pregnancy ended, from exact days if the survey has them."""
        date, exact = {"births": ("b3", "b19"), "pregnancies": ("p3", "p19")}[table]
        interview, ended, from_days = self.variables(table, "v008", date, exact)
        return np.where(np.isnan(from_days), interview - ended, from_days)

    def cluster_of(self, table: str) -> Array:
        """Each row's cluster, numbered from 0."""
        if table == "women":
            return self.clusters.of_row
        return self.clusters.of_row[self.tables[table]["woman"]]

    def total_by_cluster(self, table: str, rows: Array, values: Array) -> Array:
        """Weighted totals of each column of ``values`` over some rows, a row for every cluster."""
        cluster = self.cluster_of(table)[rows]
        weight = self.variable(table, "weight")[rows]
        size = self.clusters.count
        totals = [np.bincount(cluster, weight * column, size) for column in values[rows].T]
        return np.column_stack(totals)

    def count_by_woman(self, women: Array) -> Array:
        """How often each woman is among these."""
        return np.bincount(women, minlength=self.women_count)
