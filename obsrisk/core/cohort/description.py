"""What the columns of a user's table mean, and which of its rows have all that a record needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.cohort.causes import events_of_causes
from obsrisk.core.cohort.events import Events, read_events, read_yes_or_no
from obsrisk.core.columns import find, is_blank, not_known
from obsrisk.core.inference.variance import Clusters
from obsrisk.core.records.design import SurveyDesign, design_columns
from obsrisk.core.records.left_out import (
    Lacking,
    RowOutcomes,
    lacking_any,
    lacking_values,
    rows_kept,
)
from obsrisk.core.records.nouns import Nouns
from obsrisk.errors import InputError
from obsrisk.notes import Note


@dataclass(frozen=True, kw_only=True)
class Description:
    """What the columns of a table mean. ``Cohort`` describes each of these."""

    time: str | None  # None if there are no times, and then there need be no event
    event: str | None = None
    unit: str | None = None
    design: SurveyDesign | None = None
    entry: str | None = None
    frequency: str | None = None
    subject: str | None = None
    cause: str | None = None
    event_value: Any = None
    censored_value: Any = None
    completed: bool = False
    exact_exit: bool | None = None
    exact_entry: bool | None = None
    drop_missing: bool = False
    lacking: Lacking | None = None  # if the times were made from other columns, what those lack
    undated: Array | None = None  # the rows that are or may be deaths, and have no date of death

    @property
    def columns(self) -> list[str | None]:
        """The column in each role, or None."""
        of_follow_up = [self.time, self.entry, self.event, self.cause]
        return [*of_follow_up, self.frequency, self.subject, *design_columns(self.design).values()]

    @property
    def outcome_column(self) -> str:
        """The column that says who died: that of events, or else that of causes."""
        return str(self.event or self.cause)

    @property
    def censored_value_of_event(self) -> Any:
        """None beside a column of causes, since ``censored_value`` then speaks of that column."""
        return self.censored_value if self.cause is None else None


def read_outcomes(data: pd.DataFrame, description: Description) -> Events:
    """An event that ends a time is spoken of as a death. One with no time may be anything."""
    if description.event is not None and description.time is None:
        events = read_yes_or_no(data, description.event, description.event_value)
        return events._replace(competing=None)
    if description.event is not None:
        censored_value = description.censored_value_of_event
        events = read_events(data, description.event, description.event_value, censored_value)
        return events._replace(nouns=Nouns())
    if description.cause is None:
        return Events(np.zeros(len(data), dtype=bool), death_means="", is_guess=False, notes=[])
    return events_of_causes(
        data[find(data, description.cause)], description.event_value, description.censored_value
    )


def rows_with_a_record(
    data: pd.DataFrame, description: Description, notes: list[Note]
) -> Array | None:
    """The rows with every column that a record needs, or None if no row may be dropped."""
    unknown = np.zeros(len(data), dtype=bool)
    if description.cause is not None:
        causes = data[find(data, description.cause)]
        unknown = not_known(causes, drop=description.drop_missing, blank_means="no outcome yet")
    if not description.drop_missing:
        return None

    named = [description.frequency, description.subject]
    named += design_columns(description.design).values()
    if description.lacking is None:
        named = [description.time, description.entry, *named]
    needed = [find(data, name) for name in named if name is not None]
    lacking = {**(description.lacking or {}), **lacking_values(data, needed, True, notes)}
    if unknown.any():
        lacking[causes.name] = unknown
    if description.event is not None:
        events = data[find(data, description.event)]
        if (no_event := lacks_event(events)).any():
            lacking[events.name] = no_event
            unknown = unknown | no_event
    dropped = lacking_any(len(data), lacking)
    outcomes = []
    if dropped.any() and not dropped.all() and (description.event or description.cause):
        outcomes.append(outcomes_of(data, description, ~unknown, ~dropped))
    return rows_kept(len(data), lacking, notes, outcomes)


def lacks_event(column: pd.Series) -> Array:
    """Empty text is missing beside two other values. Beside one, it is the second of the two."""
    blank = is_blank(column)
    return blank if not blank.any() or column[~blank].nunique() > 1 else column.isna().to_numpy()


def outcomes_of(
    data: pd.DataFrame, description: Description, is_known: Array, kept: Array
) -> RowOutcomes:
    """Who died among all the rows, as far as can be told before they have been checked."""
    column = data[find(data, description.outcome_column)]
    died = np.zeros(len(data), dtype=bool)
    try:
        events = read_outcomes(column[is_known].to_frame(), description)
    except InputError:  # perhaps only for a value of rows that are dropped anyway
        is_known = is_known & column.isin(column[kept].unique()).to_numpy()
        events = read_outcomes(data[is_known], description)
    died[is_known] = events.died

    people = np.ones(len(data))
    if description.frequency is not None:
        people = stated_frequencies(data, description.frequency)
    weight = people
    if description.undated is not None:  # they have a caution of their own
        is_known, weight = is_known & (died | ~description.undated), people * ~description.undated
    units = Clusters.independent(np.arange(len(data)), people)
    return RowOutcomes(died, is_known, people, weight, units, events.nouns)


def stated_frequencies(data: pd.DataFrame, name: str) -> Array:
    """Each row's count of people, or 1 where that cannot be read."""
    stated = pd.to_numeric(data[find(data, name)].astype(object), errors="coerce")
    return stated.where(stated >= 0, 1).to_numpy(dtype=float)
