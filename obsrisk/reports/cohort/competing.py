"""Where discharge or another outcome competes with death, the risk that a report leads with."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.events import values_of
from obsrisk.core.columns import find
from obsrisk.core.handle import behind
from obsrisk.core.result import Result
from obsrisk.core.sections import Section
from obsrisk.errors import InputError
from obsrisk.reports.cohort.findings import spread_of
from obsrisk.reports.cohort.stays import STAYS
from obsrisk.reports.document.report import Draft, Finding
from obsrisk.reports.document.sentences import has_caution, stated
from obsrisk.rounding import rounded_duration_text, time_text
from obsrisk.survival.curves.display import MOST_TIMES_SHOWN
from obsrisk.survival.curves.incidence import cumulative_incidence, times_shown
from obsrisk.wording import Wording, in_a_sentence

_METHOD = "Risks are cumulative incidences, with the other outcomes competing."
_TITLE = "Cumulative incidence of death"


class Incidence(NamedTuple):
    """The cumulative incidence of death, of everybody and by each column of groups."""

    overall: Result
    by: list[tuple[str, Result]]
    times: Array  # that a sentence may quote, since the tables show them
    unit: str
    completed: bool

    def findings(self, wording: Wording) -> list[Finding]:
        [dead], when = self._per_1000(self.overall, None, wording)
        return [
            Finding(
                f"Of every 1,000, {dead} had died {when}, before any other outcome", "incidence"
            )
        ]

    def of_groups(self, place: int, wording: Wording) -> str:
        """The sentence that gives the risks of one variable's groups."""
        name, result = self.by[place]
        risks, when = self._per_1000(result, name, wording)
        return f"deaths per 1,000 {when} {spread_of(risks)}"

    def section(self, stays: Result | None, wording: Wording) -> Section:
        """The figure of every outcome, if there is one, stands for that of death alone."""
        draft = Draft("The risk of death", method=_METHOD)
        if stays:
            draft.add(stays, STAYS, "incidence")
        draft.add(self.overall, "incidence", title=_TITLE)
        draft.add(
            self.overall, "incidence", "incidence", title=_TITLE, table=False, in_paper=not stays
        )
        for number, (name, result) in enumerate(self.by, start=1):
            title = f"{_TITLE}, by {in_a_sentence(wording.variable(name))}"
            draft.add(result, f"incidence-by-{number}", "incidence", title=title, table=False)
            draft.add(result, f"incidence-by-{number}", title=title, appendix=True)
        return draft.done()

    def _time_to_quote(self, groups: Sequence[pd.DataFrame]) -> float:
        """The last time that the tables show at which every group's incidence is known.

        It is not known past a group's last record, unless all of that group have had an outcome.
        """
        censored_at = [one["time"].iloc[-1] for one in groups if one["event_free"].iloc[-1] > 0]
        known_until = min(censored_at, default=np.inf)
        known_from = max(one["time"].iloc[0] for one in groups)
        shown = self.times[(known_from <= self.times) & (self.times <= known_until)]
        if len(shown):
            return shown[-1]
        last_record = max(one["time"].iloc[-1] for one in groups)
        return max(known_from, min(known_until, last_record))

    def _per_1000(
        self, result: Result, name: str | None, wording: Wording
    ) -> tuple[list[str], str]:
        """Each group's risk, at the last of the times at which all are known, and that time."""
        table = result.table
        groups = (
            [table] if name is None else [one for _, one in table.groupby(str(name), observed=True)]
        )
        time = self._time_to_quote(groups)
        rows = [one[one["time"] <= time].iloc[-1] for one in groups]
        parts = []
        for row in sorted(rows, key=lambda row: row["incidence"]):
            numbers = [1000 * row[column] for column in ("incidence", "lower", "upper")]
            who = "" if name is None else f" for “{wording.level(name, row[str(name)])}”"
            parts.append(stated(numbers, 1, wording, doubted=has_caution(result)) + who)
        if self.completed:
            return parts, f"by the end of {self.unit} {time_text(time)}"
        return parts, f"by {rounded_duration_text(time, self.unit)}"


def incidence_of_death(cohort: Cohort, by: Sequence[str]) -> Incidence | None:
    """None unless the records name an outcome that competes with death."""
    sample = behind(cohort)
    records = sample.records
    if records.named_competing is None or not records.event.any():
        return None
    _, values = values_of(sample.data[sample.cause or sample.event][records.event])
    deaths = [value.shown for value in values]
    names = [find(sample.data, name) for name in by]
    try:
        overall = cumulative_incidence(cohort, cause=deaths)
        of_groups = [(one, cumulative_incidence(cohort, cause=deaths, by=one)) for one in names]
    except InputError:  # as when causes disagree with events; the curves' cautions give the risk
        return None
    times = np.unique(records.time)
    if len(times) > MOST_TIMES_SHOWN:
        times = times_shown(times[-1], sample.unit, completed=records.completed)
    after_the_last_death = np.searchsorted(times, records.time[records.event].max())
    times = times[: after_the_last_death + 1]
    return Incidence(overall, of_groups, times, sample.unit, records.completed)
