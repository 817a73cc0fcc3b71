"""Records of time to an event, checked once for every estimator."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.cohort.assigning import with_assigned
from obsrisk.core.cohort.checking import read_sample
from obsrisk.core.cohort.description import Description
from obsrisk.core.cohort.from_dates import DateRoles, sample_from_dates
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import refuse
from obsrisk.core.handle import Handle, behind
from obsrisk.core.records.design import SurveyDesign
from obsrisk.core.units import TimeUnit
from obsrisk.core.user_table import as_frame
from obsrisk.errors import InputError
from obsrisk.notes import Note


class Cohort(Handle[Sample]):
    """People followed until an event or until they were last seen.

    Parameters
    ----------
    data : DataFrame
        A row for each person, or for each period of a person, from pandas, Polars or any library
        that narwhals knows. It is never changed. Past ten million cells it is shared, not copied.
    time : str
        The column of times at which follow-up ended: numbers, or durations.
    event : str, optional
        The column that says who died. It may be left out if ``cause`` is given.
    unit : {"month", "hour", "day", "week", "year"}, optional
        The unit of time. By default that in the name of ``time``, as in "age_days", or else months.
    design : SurveyDesign, optional
        For weighted estimates and design-based standard errors.
    entry : str, optional
        The column of times at which observation began, if later than 0 (left truncation).
    frequency : str, optional
        The column of how many people each row stands for.
    subject : str, optional
        The column of persons, where one has several start-stop rows. If a person has several
        events, standard errors are robust.
    cause : str, optional
        The column of which of several competing outcomes ended the record.
    event_value : optional
        The value that means death, by its label or its code, if not 1, yes, true or dead. With
        no ``event``, it is the value of ``cause`` that counts as the event. It may be a list.
    censored_value : optional
        The value of ``cause`` that means no outcome yet, if not 0 or blank. With no ``cause``, it
        is the value of ``event`` that means alive. It may be a list.
    completed : bool
        Times are completed units, so that 0 means "in the first month".
    exact_exit, exact_entry : bool, optional
        With completed times: whether the living left, and entrants came, exactly at their time,
        as at a visit, and not during the unit that follows. By default the records decide, and
        the notes of a result say how.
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
        unit: TimeUnit | None = None,
        design: SurveyDesign | None = None,
        entry: str | None = None,
        frequency: str | None = None,
        subject: str | None = None,
        cause: str | None = None,
        event_value: Any = None,
        censored_value: Any = None,
        completed: bool = False,
        exact_exit: bool | None = None,
        exact_entry: bool | None = None,
        drop_missing: bool = False,
    ) -> None:
        description = Description(
            time=time,
            event=event,
            unit=unit,
            design=design,
            entry=entry,
            frequency=frequency,
            subject=subject,
            cause=cause,
            event_value=event_value,
            censored_value=censored_value,
            completed=completed,
            exact_exit=exact_exit,
            exact_entry=exact_entry,
            drop_missing=drop_missing,
        )
        self._sample = read_sample(as_frame(data), description)

    @classmethod
    def from_dates(
        cls,
        data: pd.DataFrame,
        *,
        start: str,
        death: str | None = None,
        last_seen: str,
        entry: str | None = None,
        event: str | None = None,
        unit: TimeUnit = "month",
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        calendar: Literal["gregorian", "ethiopian"] = "gregorian",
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
        death : str, optional
            The column of dates of death, blank for the living.
        last_seen : str
            The column of dates of last contact. Without ``death``, it also has those of deaths.
        entry : str, optional
            The column of dates on which observation began, or of times since the start (left
            truncation).
        event : str, optional
            A column of status, which says who died. Beside ``death``, the two must agree. For
            several outcomes give ``cause`` instead.
        unit : {"month", "hour", "day", "week", "year"}
            The unit of time. Months and years are calendar ones, so a birthday is a whole number.
        date_order : {"dmy", "mdy", "ymd"}, optional
            Settles dates such as 03/04/2020 and 20-01-15.
        calendar : {"gregorian", "ethiopian"}
            The calendar in which every date is written.
        completed : bool
            Count completed units.
        drop_missing : bool
            Leave out rows with missing values, and count them.
        **options
            The other options of ``Cohort``.

        Returns
        -------
        Cohort
            Its data gain a column of times and, as needed, of entries and of who died.

        Examples
        --------
        >>> data = pd.DataFrame({"born": ["1 Jan 2020", "23/02/2020"], "died": ["2020-01-08", None],
        ...                      "seen": [None, "4 mars 2020"]})
        >>> ob.Cohort.from_dates(data, start="born", death="died", last_seen="seen", unit="day")
        Cohort(2 records, 1 events, time in days)
        """
        if "time" in options:
            raise InputError("from_dates makes the times itself. Leave out time=, or use Cohort.")
        description = Description(
            time="",
            event=event,
            unit=unit,
            completed=completed,
            drop_missing=drop_missing,
            **options,
        )
        roles = DateRoles(start, last_seen, death, entry)
        return cohort_of(
            sample_from_dates(as_frame(data), roles, description, date_order, calendar)
        )

    def subset(self, rows: Any) -> Cohort:
        """A subpopulation that keeps the whole design.

        Filtering the data first would lose the clusters with nobody in the subpopulation, and so
        give wrong standard errors.

        Parameters
        ----------
        rows : Series or array_like of bool
            True for each row to keep. A Series is matched to ``data`` by its index.

        Returns
        -------
        Cohort
            Those records, with a note of how many they are.

        References
        ----------
        ``subset`` of a design in R's survey package, and ``svy, subpop()`` in Stata.

        Examples
        --------
        >>> data = pd.DataFrame({"months": [0, 3, 12], "died": [1, 0, 0], "multiple": [1, 1, 0]})
        >>> cohort = ob.Cohort(data, time="months", event="died")
        >>> cohort.subset(cohort.data["multiple"] == 1)
        Cohort(2 records, 1 events, time in months)
        """
        return cohort_of(self._sample.subset(_chosen(rows, self._sample.data.index)))

    def assign(self, **columns: Any) -> Cohort:
        """The cohort with new or recoded columns. It keeps its design, its notes and its labels.

        Parameters
        ----------
        **columns : Series, array_like or callable
            Each column's values, or a function of ``data`` that gives them, as in pandas. The
            columns of times, events and the design cannot be replaced.

        Returns
        -------
        Cohort
            A new one. A recoding that seems to have given a level to blanks brings a caution.

        Examples
        --------
        >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
        >>> recoded = cohort.assign(teenager=cohort.data["mother_age"] < 20)
        >>> ob.cox(recoded, ["teenager"]).table["term"].tolist()
        ['teenager']
        """
        return cohort_of(with_assigned(self._sample, columns))

    def without_design(self) -> Cohort:
        """The cohort with no weights, clusters or strata, as a gamma frailty needs.

        Returns
        -------
        Cohort
            With a note that its estimates describe the sample, and not the population.

        Examples
        --------
        >>> design = ob.SurveyDesign(weight="weight", cluster="cluster")
        >>> births = ob.simulate.births(2000, seed=1)
        >>> ob.Cohort(births, time="months", event="died", design=design).without_design()
        Cohort(2,000 records, ... events, time in months)
        """
        return cohort_of(self._sample.without_design())

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the rows in use."""
        return self._sample.data.copy()

    @property
    def unit(self) -> TimeUnit:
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


def cohort_of(sample: Sample) -> Cohort:
    """The public handle on rows that have been checked."""
    cohort = Cohort.__new__(Cohort)
    cohort._sample = sample  # noqa: SLF001 (the one way to make one unchecked)
    return cohort


def _chosen(rows: Any, index: pd.Index) -> Array:
    """A user's choice of rows, as one True or False for each."""
    example = "such as cohort.data['multiple'] == 1"
    if isinstance(rows, pd.Series) and not rows.index.equals(index):
        if not (rows.index.is_unique and index.isin(rows.index).all()):
            raise InputError(f"The condition is not on this cohort's rows. Give one {example}.")
        rows = rows.loc[index]
    if np.shape(rows) != (len(index),):
        raise InputError(f"Give True or False for each of the {len(index):,} rows, {example}.")
    choice = rows if isinstance(rows, pd.Series) else pd.Series(np.asarray(rows), index=index)
    remedy = "Say whether those rows are in the subset, as with .fillna(False)."
    refuse(choice.rename(choice.name or "condition"), choice.isna(), "is missing", remedy)
    if pd.api.types.infer_dtype(choice) != "boolean":
        raise InputError(f"The condition must be True or False, {example}.")
    if not choice.any():
        raise InputError("The condition is false for every row, so the subset is empty.")
    return choice.to_numpy(dtype=bool)
