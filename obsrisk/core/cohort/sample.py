"""What stands behind a ``Cohort``, and the choice of its rows for one analysis."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import find
from obsrisk.core.groups import Labels, named_groups, split
from obsrisk.core.options import Names, as_list
from obsrisk.core.records.design import SurveyDesign, persons_as_clusters, read_clusters
from obsrisk.core.records.episodes import rejoin
from obsrisk.core.records.imputations import Imputations, with_replaced
from obsrisk.core.records.left_out import RowOutcomes, complete_rows
from obsrisk.core.records.level_weights import LevelWeights
from obsrisk.core.records.nesting import households_within
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.records.records import Records
from obsrisk.core.records.thin import EVERYBODY, thin_design_notes
from obsrisk.core.round_off import tie
from obsrisk.core.units import TimeUnit
from obsrisk.core.user_table import source_notes, with_notes
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Exclusion, Note, warned, without_design_notes
from obsrisk.wording import Wording


class SelectedRows(NamedTuple):
    """The rows that one analysis uses."""

    frame: pd.DataFrame  # the columns that were asked for
    records: Records
    rows: Array | slice  # where they stand in the sample

    def take(self, places: Array, records: Records) -> Self:
        rows = places if isinstance(self.rows, slice) else self.rows[places]
        return self._replace(frame=self.frame.iloc[places], records=records, rows=rows)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """The user's rows, and the checked ``records`` read from them, in the same order."""

    data: pd.DataFrame
    records: Records
    unit: TimeUnit
    design: SurveyDesign | None
    notes: tuple[Note, ...]
    drop_missing: bool
    death_means: str  # such as "'yes' in 'died'"
    dates: tuple[str, str] | None = None  # the columns of start and last contact, if it has them
    cause: str | None  # the column of competing outcomes
    event: str | None  # the column of events, unless they were read from the causes
    cluster: str | None  # the column of clusters, which is remembered if the design is set aside
    censored_value: Any
    event_doubts: Sequence[Note] = ()  # cautions, not yet warned, for a method with one event
    blank_by_definition: Sequence[str] = ()  # columns such as the interval before a first birth
    column_notes: Mapping[str, Sequence[Note]] = field(default_factory=dict)  # if it is used
    wording: Wording = field(default_factory=Wording)
    age_at_end: str | None = None  # the column of ages that people would have reached, if known
    has_times: bool = True  # or else every time is 0, and the outcome is yes or no
    described_columns: Collection[str] = ()  # those from which the records were read
    asked_of: Mapping[str, str] = field(default_factory=dict)  # whom a question was put to
    level_weights: LevelWeights | None = None
    imputations: Imputations | None = None  # if ``data`` is the first of them

    @property
    def nouns(self) -> Nouns:
        return self.records.nouns

    @property
    def has_outcome(self) -> bool:
        return self.has_times or self.event is not None

    @property
    def not_asked(self) -> list[str]:
        """The columns in which a blank is no missing value."""
        return [*self.blank_by_definition, *self.asked_of]

    def before_imputing(self) -> Self:
        """The rows with their blanks, for an analysis that leaves those out."""
        assert self.imputations is not None
        data = with_replaced(self.data, self.imputations.observed)
        return replace(self, data=data, drop_missing=True, imputations=None)

    def find_columns(self, names: Names) -> list[str]:
        """The data's own spelling of each name, once."""
        return list(dict.fromkeys(find(self.data, name) for name in as_list(names)))

    def find_strata(self, names: Names, notes: list[Note]) -> list[str]:
        """The columns of strata, with the clusters of any households that are numbered in them."""
        found = self.find_columns(names)
        clusters = [households_within(self.data, name, self.cluster, notes) for name in found]
        return list(dict.fromkeys([*found, *filter(None, clusters)]))

    def subset(self, chosen: Array) -> Self:
        """Some of the rows, with the whole design."""
        deaths = self.records.people * self.records.event
        said = (
            f"A subset of {chosen.sum():,} of {len(chosen):,} records, with {deaths @ chosen:,.0f} "
            f"of the {deaths.sum():,.0f} {self.nouns.events}."
        )
        if self.design is not None:
            said += " Standard errors allow for every cluster of the whole design."
        return replace(
            self,
            data=self.data[chosen],
            records=self.records.take(np.flatnonzero(chosen)),
            notes=(*self.notes, Exclusion(said)),
        )

    def without_design(self) -> Self:
        """The rows that carry weight, as if they were a simple random sample."""
        if self.design is None:
            return self
        kept = np.flatnonzero(self.records.weight > 0)
        records = replace(self.records, sampling_weight=None, clusters=None).take(kept)
        robust = persons_as_clusters(records)
        set_aside = Assumption(
            "The sampling weights, clusters and strata were set aside, so estimates describe the "
            "sample and not its population."
        )
        of_clusters = self.records.sampling_units.notes
        notes = [note for note in without_design_notes(self.notes) if note not in of_clusters]
        of_table = without_design_notes(source_notes(self.data))
        return replace(
            self,
            data=with_notes(self.data.iloc[kept], [*of_table, set_aside]),
            records=replace(records, clusters=robust),
            design=None,
            level_weights=None,
            notes=(*notes, set_aside, *(robust.notes if robust else ())),
        )

    def clustered_by(self, name: str) -> Self:
        """Rows with no design, whose standard errors then allow for the groups of this column."""
        known = self.complete_in([name], list(self.notes))
        design = SurveyDesign(cluster=find(self.data, name))
        clusters = read_clusters(design, known.data, np.arange(len(known.data)))
        records, notes = replace(known.records, clusters=clusters), (*known.notes, *clusters.notes)
        return replace(known, records=records, design=design, cluster=design.cluster, notes=notes)

    def select(
        self, names: Sequence[str], notes: list[Note], *, tied: bool = True, joined: bool = True
    ) -> SelectedRows:
        """The rows that carry weight and have the named columns. Those dropped are noted.

        If ``tied``, times that differ by round-off are made equal. If ``joined``, a person's
        successive rows become one wherever the named columns do not change.
        """
        found = self.find_columns(names)
        notes += warned(self.event_doubts)
        for name in found:
            notes += warned(self.column_notes.get(name, ()))
        records = self.records
        if tied:
            records, ties = self._tied
            notes += ties
        selection = SelectedRows(self.data[found], records, slice(None))
        if found or records.is_weighted:
            keep = self._complete_rows(found, notes) & (records.weight > 0)
            if not keep.any():
                raise InputError("Every row that is left has a weight or frequency of 0.")
            if not keep.all():
                rows = np.flatnonzero(keep)
                selection = selection.take(rows, records.take(rows))
        if joined and records.subject is not None:
            records, last_rows = rejoin(selection.records, selection.frame)
            selection = selection.take(last_rows, records)
        return selection

    def complete_in(self, names: Sequence[str], notes: list[Note]) -> Self:
        """The rows that have these columns, with the whole design, and with those ``notes``."""
        _, records, rows = self.select(names, notes, tied=False, joined=False)
        return replace(self, data=self.data.iloc[rows], records=records, notes=tuple(notes))

    def groups(
        self, by: Names, notes: list[Note], *, tied: bool = True
    ) -> list[tuple[Labels, Records]]:
        """Each group's labels and records."""
        frame, records, _ = self.select(as_list(by), notes, tied=tied)
        if frame.columns.empty:
            notes += thin_design_notes(records, [EVERYBODY])
            return [({}, records)]
        groups = split(frame, list(frame.columns), notes)
        notes += thin_design_notes(records, named_groups(groups))
        return [(labels, records.take(rows)) for labels, rows in groups]

    def _complete_rows(self, names: list[str], notes: list[Note]) -> Array:
        outcomes = None
        if self.drop_missing and names and self.has_outcome:
            outcomes = RowOutcomes.of(self.records)
            for name in set(names).intersection(self.blank_by_definition):
                outcomes = outcomes.comparing(self.data[name].notna().to_numpy())
        return complete_rows(self.data, names, self.drop_missing, notes, outcomes)

    def observed_fraction_notes(self) -> list[Note]:
        """For an estimator that counts the parts of completed units: how they were read."""
        fractions = self.records.observed_fractions
        return warned(fractions.notes) if fractions else []

    @cached_property
    def _tied(self) -> tuple[Records, list[Note]]:
        """The records with near-equal times tied. The sort waits until they are asked for."""
        if self.records.completed or self.records.entry is not None:
            return self.records, []
        (time,), notes = tie(self.records.time)
        return replace(self.records, time=time), notes
