"""The columns of a survey's cohort, and the cohort that they make."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.checking import Description, read_sample
from obsrisk.core.cohort import Cohort, cohort_of
from obsrisk.core.options import Names, as_list
from obsrisk.core.sample import Nouns
from obsrisk.dhs.birth_groups import BIRTH_GROUPS, GROUPED_AS, age_at_birth
from obsrisk.dhs.left_out import unlike_the_rest_notes
from obsrisk.dhs.naming import is_column
from obsrisk.dhs.recode import Recode
from obsrisk.dhs.variables import ALIASES
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Note, of_kind

AGE_AT_INTERVIEW = "age_at_interview"
_DESIGN = ("weight", "cluster", "stratum")
_USUAL_INTERVAL = "24-35 months"
USUAL_SPACING = f"{_USUAL_INTERVAL}, or first birth"
_OF_PREGNANCIES = {"mother_age": "Mother's age at conception (years)"}
_BLANK_BY_DEFINITION = ("birth_interval", "birth_interval_group")


class Covariates:
    """A ``frame`` in the making, for some ``rows`` of a table. It starts with their outcomes."""

    def __init__(self, recode: Recode, table: str, rows: Array, data: Mapping[str, Any]) -> None:
        if not len(rows):
            raise InputError("The file has nobody for this cohort.")
        self.recode, self.table, self.rows = recode, table, rows
        self.frame = pd.DataFrame(data)
        self.reserved = {*_DESIGN, *data} - {"mother_age", "earlier_births"}
        self.notes: dict[str, list[Note]] = {}  # for an analysis that uses the column

    def _values(self, key: str) -> Array:
        return self.recode.variable(self.table, key)[self.rows]

    def _add(self, column: str, values: Any, *keys: str) -> None:
        """A column that is made from these variables."""
        self.frame[column] = values
        self.notes[column] = [
            note for key in keys for note in self.recode.findings.notes.get(key, [])
        ]

    def add_of_births(self) -> None:
        born, mother_born = self._values("b3"), self._values("v011")
        self._add("multiple", np.sign(self._values("b0")), "b0")
        self._add("mother_age", age_at_birth(born, mother_born), "v011")
        self._add("birth_order", self._values("bord"), "bord")
        self._add("birth_interval", self._values("b11"), "b11")
        for name, column in (GROUPED_AS | {"birth_size": "birth_size"}).items():
            grouping = BIRTH_GROUPS[name]
            if not self.recode.findings.faults.keys() & grouping.needs:
                groups = grouping.groups(*map(self._values, grouping.needs))
                self._add(column, groups, *grouping.needs)

        interval, order = self.frame["birth_interval_group"], self.frame["birth_order_group"]
        if _USUAL_INTERVAL in interval.cat.categories:
            spacing = interval.mask(order == "1", _USUAL_INTERVAL)
            self._add(
                "birth_spacing",
                spacing.cat.rename_categories({_USUAL_INTERVAL: USUAL_SPACING}),
                "b11",
            )

    def add_named(self, asked_for: Names, notes: list[Note]) -> None:
        """The usual covariates, the file's own columns of our names, and those ``asked_for``."""
        recode = self.recode
        own = [name for name in BIRTH_GROUPS if is_column(recode.naming.key_of(name))]
        pooled = ["survey"] if len(recode.surveys) > 1 else []
        for name in (*ALIASES, *own, *pooled):
            if recode.describes(self.table, name):
                self._add_named(name, name, is_factor=name not in own)
        for name in as_list(asked_for):
            key = recode.naming.key_of(name)
            if key in BIRTH_GROUPS and name in self.frame:
                continue
            column = name
            while column in self.reserved:
                column = f"{column}_given"
            if column != name:
                notes.append(Assumption(f"The file's column {name!r} is now {column!r}."))
            self._add_named(name, column, is_factor=name in ALIASES or key in BIRTH_GROUPS)
            notes += of_kind(self.notes[column], "assumption")

    def _add_named(self, name: str, column: str, *, is_factor: bool) -> None:
        """As categories if it ``is_factor`` or if every value has a label, and else as numbers."""
        recode = self.recode
        key = recode.naming.key_of(name)
        recode.require_describes(self.table, name)
        values = self._values(key)
        all_have_labels = set(pd.Series(values).dropna().unique()) <= set(
            recode.labels.get(key, {})
        )
        if is_factor or all_have_labels:
            values = recode.labelled(self.table, name).array[self.rows]
        self._add(column, values, key)
        self.notes[column] += recode.pooled_codes_notes([name])

    def cohort(self, notes: list[Note], *, event: str, **options: Any) -> Cohort:
        """It keeps every cluster of the survey, even one with none of these rows."""
        recode = self.recode
        mothers = recode.woman_of(self.table)[self.rows]
        clusters = recode.clusters.take(mothers)
        frame = self.frame.assign(**{name: self._values(name) for name in _DESIGN})
        if "mother" not in frame:
            frame["mother"] = mothers + 1
        frame = frame.dropna(axis=1, how="all")
        happened, weight = frame[event].to_numpy(), frame["weight"].to_numpy()
        for column in frame.columns.intersection(list(self.notes)).difference(_BLANK_BY_DEFINITION):
            known = frame[column].notna().to_numpy()
            self.notes[column] += unlike_the_rest_notes(column, known, happened, weight, clusters)

        frame.attrs["notes"] = tuple(notes)
        told = Description(
            time="time",
            event=event,
            design=recode.design,
            event_value=True,
            completed=True,
            drop_missing=True,
            **options,
        )
        sample = read_sample(frame, told, clusters)
        wording, nouns = recode.wording, Nouns("Births")
        if self.table == "women":
            wording = replace(wording, of_data={**wording.of_data, **_OF_PREGNANCIES})
            nouns = Nouns("Pregnancies", "Losses")
        if AGE_AT_INTERVIEW in self.reserved:
            sample = replace(sample, age_at_end=AGE_AT_INTERVIEW)
        return cohort_of(replace(sample, column_notes=self.notes, wording=wording, nouns=nouns))
