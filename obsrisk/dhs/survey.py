"""A survey in memory: one table of women, and one for each of their histories."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.columns import Array, Names
from obsrisk.core.design import Clusters, SurveyDesign
from obsrisk.dhs.sources import WHICH_FILE
from obsrisk.dhs.variables import CALENDAR, STANDARD_LABELS, code_of
from obsrisk.errors import InputError
from obsrisk.files.statistical import labelled

_LACKS = {
    "BR": "A births (BR) file has no childless women",
    "KR": "A children's (KR) file has only the recent births, and no childless women",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Survey:
    """What ``dhs.read`` returns. ``kind`` is "IR", "BR" or "KR".

    >>> ob.dhs.read(ob.simulate.survey(women=500, seed=1))
    Survey(IR: 500 women, ... births, ... clusters)
    """

    kind: str
    design: SurveyDesign
    notes: tuple[str, ...]
    _tables: Mapping[str, pd.DataFrame]  # histories point to their woman by position
    _calendar: Array | None  # bytes, with the interview month first
    _labels: Mapping[str, Mapping[Any, str]]
    _reread: Callable[[Sequence[str]], Survey]

    def __repr__(self) -> str:
        return f"Survey({self.kind}: {self._size})"

    @property
    def _size(self) -> str:
        women, births = (len(self._tables[name]) for name in ("women", "births"))
        clusters = self._tables["women"]["cluster"].nunique()
        return f"{women:,} women, {births:,} births, {clusters:,} clusters"

    @cached_property
    def _clusters(self) -> Clusters:
        women = self._tables["women"]
        return Clusters.of_design(self.design, women, np.arange(len(women)))

    def _has(self, *names: str) -> bool:
        known = {name for table in self._tables.values() for name in table}
        return set(names) <= known | ({CALENDAR} if self._calendar is not None else set())

    def _need(self, what: str, *names: str, kinds: Sequence[str] = ("IR",)) -> None:
        if self.kind not in kinds:
            raise InputError(f"{_LACKS[self.kind]}, so it cannot give {what}. {WHICH_FILE}")
        if lacking := [name for name in names if not self._has(name)]:
            raise InputError(f"For {what} the file lacks {', '.join(lacking)}, or has it empty.")

    def _values(self, table: str, *names: str) -> list[Array]:
        """Variables for each row of a table, taken from the woman if they are hers."""
        rows, women = self._tables[table], self._tables["women"]
        return [
            rows[name].to_numpy()
            if name in rows
            else women[name].to_numpy()[rows["woman"].to_numpy()]
            if name in women
            else np.full(len(rows), np.nan)
            for name in names
        ]

    def _labelled(self, table: str, name: str) -> pd.Series:
        code = code_of(name)
        if code not in self._tables[table] and code not in self._tables["women"]:
            raise InputError(f"{name!r} does not describe {table}, or is empty in this file.")
        labels = self._labels.get(code) or STANDARD_LABELS.get(code, {})
        return labelled(pd.Series(self._values(table, code)[0]), labels)

    def _groups(
        self, table: str, by: Names, notes: list[str]
    ) -> list[tuple[dict[str, Any], Array]]:
        names = columns.as_list(by)
        frame = pd.DataFrame(index=self._tables[table].index)
        for name in names:
            frame[name] = self._labelled(table, name)
        columns.complete_rows(frame, names, True, notes)
        return columns.split(frame, names)

    def _months_ago(self) -> Array:
        """Each birth's age in months, from exact days where the survey has them."""
        interview, birth, exact = self._values("births", "v008", "b3", "b19")
        return np.where(np.isnan(exact), interview - birth, exact)
