"""Records of time to an event, checked once for every estimator."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core import follow_up
from obsrisk.core.columns import DROP_HINT, as_frame, complete_rows, find, refuse, source_notes
from obsrisk.core.design import SurveyDesign, design_columns, read_clusters, sampling_weights
from obsrisk.core.events import event_flags, still_observed
from obsrisk.core.handle import Handle, behind
from obsrisk.core.records import Records
from obsrisk.core.sample import Sample
from obsrisk.core.units import DAYS, time_unit
from obsrisk.errors import InputError
from obsrisk.files.dates import parse_dates
from obsrisk.notes import Assumption, Method, Note

_MOST_CELLS_COPIED = 10**7


class Cohort(Handle[Sample]):
    """People followed until an event or until they were last seen.

    Parameters
    ----------
    data : DataFrame
        A row for each person, or for each period of a person. It is never changed. Past ten
        million cells it is shared, not copied.
    time : str
        The column of times at which follow-up ended.
    event : str, optional
        The column that says who died. It may be left out if ``cause`` is given.
    unit : {"month", "hour", "day", "week", "year"}
        The unit of time.
    design : SurveyDesign, optional
        For weighted estimates and design-based errors.
    entry : str, optional
        The column of times at which observation began, if later than 0.
    frequency : str, optional
        The column of how many people each row stands for.
    subject : str, optional
        The column of persons, where one has several start-stop rows.
    cause : str, optional
        The column of which of several competing outcomes ended the record.
    event_value : optional
        The value of ``event`` that means death, if not 1, yes, true or dead.
    censored_value : optional
        The value of ``cause`` that means no outcome yet, if not 0 or blank.
    completed : bool
        Times are completed units, so that 0 means "in the first month".
    drop_missing : bool
        Leave out rows with missing values, here and in estimators, and count them.

    Examples
    --------
    >>> data = pd.DataFrame({"months": [0, 3, 12, 20], "died": ["yes", "no", "yes", "no"]})
    >>> ob.Cohort(data, time="months", event="died", unit="month")
    Cohort(4 records, 2 events, time in months)
    """

    def __init__(
        self,
        data: pd.DataFrame,
        *,
        time: str,
        event: str | None = None,
        unit: str = "month",
        design: SurveyDesign | None = None,
        entry: str | None = None,
        frequency: str | None = None,
        subject: str | None = None,
        cause: str | None = None,
        event_value: Any = None,
        censored_value: Any = None,
        completed: bool = False,
        drop_missing: bool = False,
    ) -> None:
        data = as_frame(data)
        notes = source_notes(data)
        named = [time, event, entry, frequency, subject, *design_columns(design).values()]
        if event is None and cause is None:
            raise InputError("Name the column that says who died with event=.")
        needed = [find(data, name) for name in named if name is not None]
        if drop_missing:
            data = data[complete_rows(data, needed, drop=True, notes=notes)]
        data = data.copy(deep=data.size <= _MOST_CELLS_COPIED)
        unit = time_unit(unit)
        if cause is not None:
            cause = find(data, cause)

        exits = follow_up.read_times(data, time, completed)
        if event is None:
            events = ~still_observed(data[cause], censored_value)
        else:
            events = event_flags(data, event, event_value, notes)
        entries = counts = persons = weights = clusters = None
        if entry is not None:
            entries = follow_up.read_entries(data, entry, time, exits, completed, notes)
        if frequency is not None:
            counts = follow_up.read_frequencies(data, frequency)
        if subject is not None:
            persons = follow_up.read_subjects(data, subject, entries, exits)
        if design is not None:
            weights = sampling_weights(design, data, notes)
            if persons is None:
                clusters = read_clusters(design, data, np.arange(len(data)), copies=counts)
            else:
                clusters = read_clusters(design, data, persons)
            notes += clusters.notes
        if completed:
            notes.append(
                Method(f"Times are completed {unit}s: a death at t happened in [t, t + 1).")
            )

        records = Records(
            time=exits,
            event=events,
            entry=entries,
            frequency=counts,
            sampling_weight=weights,
            subject=persons,
            clusters=clusters,
            completed=bool(completed),
        )
        self._sample = Sample(
            data=data,
            records=records,
            unit=unit,
            design=design,
            notes=tuple(dict.fromkeys(notes)),
            drop_missing=drop_missing,
            cause=cause,
            censored_value=censored_value,
        )

    @classmethod
    def from_dates(
        cls,
        data: pd.DataFrame,
        *,
        start: str,
        death: str,
        last_seen: str,
        unit: str = "month",
        date_order: str | None = None,
        completed: bool = False,
        drop_missing: bool = False,
        **options: Any,
    ) -> Cohort:
        """A cohort from dates.

        Parameters
        ----------
        data : DataFrame
            A row for each person.
        start : str
            The column of dates of birth, or of another start.
        death : str
            The column of dates of death, blank for the living.
        last_seen : str
            The column of dates of last contact.
        unit : {"month", "hour", "day", "week", "year"}
            The unit of time. A month is 365.25 / 12 days.
        date_order : {"dmy", "mdy", "ymd"}, optional
            Settles dates such as 03/04/2020.
        completed : bool
            Count completed units. Months and years are then calendar ones.
        drop_missing : bool
            Leave out rows with missing values, and count them.
        **options
            The other options of ``Cohort``.

        Returns
        -------
        Cohort
            Its data gain a column of times and a column of who died.

        Examples
        --------
        >>> data = pd.DataFrame({"born": ["1 Jan 2020", "23/02/2020"], "died": ["2020-01-08", None],
        ...                      "seen": [None, "March 4, 2020"]})
        >>> ob.Cohort.from_dates(data, start="born", death="died", last_seen="seen", unit="day")
        Cohort(2 records, 1 events, time in days)
        """
        data = as_frame(data)
        unit = time_unit(unit)
        start, death, last_seen = (find(data, name) for name in (start, death, last_seen))
        dates = parse_dates(data[list(dict.fromkeys([start, death, last_seen]))], date_order)
        began, died = dates[start], dates[death]
        ended = died.where(died.notna(), dates[last_seen])
        if not drop_missing:
            refuse(data[start], began.isna(), "is missing", DROP_HINT)
            refuse(data[last_seen], ended.isna(), "is missing, with no date of death,", DROP_HINT)
        refuse(data[start], ended < began, "is after the end", "Correct those dates.")

        notes = source_notes(data)
        if late := (died > dates[last_seen]).sum():
            notes.append(
                Assumption(f"{late:,} deaths are dated after {last_seen!r}, and count as deaths.")
            )
        if unit in ("month", "year") and not completed:
            notes.append(
                Assumption(f"Times come from dates, with {DAYS[unit]:g} days to a {unit}.")
            )
        time, event = f"{unit}s from {start}", f"has {death}"
        times = follow_up.time_between(began, ended, unit, completed)
        frame = data.assign(**{time: times, event: died.notna()})
        frame.attrs["notes"] = tuple(notes)
        options |= {"unit": unit, "completed": completed, "drop_missing": drop_missing}
        return cls(frame, time=time, event=event, **options)

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the rows in use."""
        return self._sample.data.copy()

    @property
    def unit(self) -> str:
        """The unit of time."""
        return self._sample.unit

    @property
    def design(self) -> SurveyDesign | None:
        """The survey design, if there is one."""
        return self._sample.design

    @property
    def notes(self) -> tuple[Note, ...]:
        """How the data were understood. Every result of the cohort repeats them."""
        return self._sample.notes

    def _behind(self) -> Sample:
        return self._sample

    def __len__(self) -> int:
        return len(self._sample.records)

    def __repr__(self) -> str:
        events = self._sample.records.event.sum()
        design = ", survey design" if self.design else ""
        return f"Cohort({len(self):,} records, {events:,} events, time in {self.unit}s{design})"


def sample_of(cohort: Cohort) -> Sample:
    """What stands behind the cohort that a user gave to an estimator."""
    if not isinstance(cohort, Cohort):
        raise InputError(
            f"Give a Cohort, not a {type(cohort).__name__}: "
            "obsrisk.Cohort(data, time=..., event=..., unit=...)."
        )
    return behind(cohort)
