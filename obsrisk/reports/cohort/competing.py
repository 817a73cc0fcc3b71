"""Where discharge or another outcome competes with death, the risk that a report leads with."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.events import values_of
from obsrisk.core.columns import find
from obsrisk.core.handle import behind
from obsrisk.core.result import Result
from obsrisk.core.sections import Section
from obsrisk.errors import InputError
from obsrisk.reports.cohort.findings import spread_of
from obsrisk.reports.document.report import Draft, Finding
from obsrisk.reports.document.sentences import has_caution, stated
from obsrisk.rounding import rounded_duration_text
from obsrisk.survival.curves.incidence import cumulative_incidence
from obsrisk.wording import Wording, in_a_sentence

_METHOD = "The risk of death is its cumulative incidence, with the other outcomes competing."


class Incidence(NamedTuple):
    """The cumulative incidence of death, of everybody and by each column of groups."""

    overall: Result
    by: list[tuple[str, Result]]
    until: float  # the last death, after which no incidence changes
    unit: str

    def findings(self, wording: Wording) -> list[Finding]:
        [dead] = self._per_1000(self.overall, None, wording)
        when = f"by {rounded_duration_text(self.until, self.unit)}"
        text = f"Of every 1,000, {dead} had died {when}, before any other outcome"
        return [Finding(text, "incidence")]

    def of_groups(self, place: int, wording: Wording) -> str:
        """The sentence that gives the risks of one variable's groups."""
        name, result = self.by[place]
        risks = spread_of(self._per_1000(result, name, wording))
        return f"Deaths per 1,000 before any other outcome {risks}"

    def section(self, wording: Wording) -> Section:
        draft = Draft("The risk of death", method=_METHOD)
        draft.add(self.overall, "incidence", "incidence")
        for number, (name, result) in enumerate(self.by, start=1):
            title = f"{result.title}, by {in_a_sentence(wording.variable(name))}"
            draft.add(result, f"incidence-by-{number}", "incidence", title=title)
        return draft.done()

    def _per_1000(self, result: Result, name: str | None, wording: Wording) -> list[str]:
        table = result.table
        last_rows = table.tail(1) if name is None else table.drop_duplicates(str(name), keep="last")
        parts = []
        for row in last_rows.sort_values("incidence").to_dict("records"):
            numbers = [1000 * row[column] for column in ("incidence", "lower", "upper")]
            who = "" if name is None else f" for “{wording.level(name, row[str(name)])}”"
            parts.append(stated(numbers, 1, wording, doubted=has_caution(result)) + who)
        return parts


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
    until = np.max(records.time[records.event]) + records.completed
    return Incidence(overall, of_groups, float(until), sample.unit)
