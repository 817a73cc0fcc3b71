"""What stands behind a ``Survey``: one table of women, and one for each of their histories."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.groups import Labels, named_groups, split
from obsrisk.core.inference.variance import Clusters, kish_factor
from obsrisk.core.options import Names, as_list
from obsrisk.core.records.design import SurveyDesign
from obsrisk.core.records.left_out import RowOutcomes, complete_rows
from obsrisk.core.records.thin import few_clusters_notes
from obsrisk.dhs.recode.birth_groups import BIRTH_GROUPS
from obsrisk.dhs.recode.birth_history import Reach
from obsrisk.dhs.recode.fieldwork import Fieldwork
from obsrisk.dhs.recode.phases import Phase, Programme
from obsrisk.dhs.recode.special_codes import Findings
from obsrisk.dhs.recode.variables import CALENDAR, STANDARD_LABELS, Naming
from obsrisk.errors import InputError
from obsrisk.files.reading.statistical import labelled
from obsrisk.notes import Assumption, Caution, Harm, Note, warned
from obsrisk.wording import Wording


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recode:
    """The tables are "women", "births", "siblings" and "pregnancies", in DHS's own variables.

    A history's column ``woman`` is the position of its woman, and a woman's ``survey`` that of her
    survey. Dates are century month codes. Codes for unknown have been made blank.
    """

    kind: str
    programme: Programme
    surveys: tuple[Fieldwork, ...]
    design: SurveyDesign
    clusters: Clusters  # of the women
    notes: tuple[Note, ...]
    tables: Mapping[str, pd.DataFrame]
    calendar: Array | None  # a row of bytes for each woman, with the interview month first
    reach: Reach  # of the birth history
    naming: Naming
    labels: Mapping[str, Mapping[Any, str]]
    wording: Wording
    findings: Findings
    reread: Callable[[Sequence[str]], Self]  # with more variables

    @property
    def women_count(self) -> int:
        return len(self.tables["women"])

    def describe_size(self) -> str:
        events = "pregnancies" if self.kind == "GR" else "births"
        count = len(self.tables[events])
        clusters = self.tables["women"]["cluster"].nunique()
        return f"{self.women_count:,} women, {count:,} {events}, {clusters:,} clusters"

    def describe_strata(self) -> str:
        strata = self.tables["women"]["stratum"].nunique() if self.design.strata else 1
        return f"{strata:,} {'stratum' if strata == 1 else 'strata'}"

    @property
    def child_deaths(self) -> int | None:
        """How many of the children have died, at any age, if the file says."""
        return int((self.variable("births", "b5") == 0).sum()) if self.has("b5") else None

    # What the file has

    def has(self, *keys: str) -> bool:
        """Whether the file fills all these variables."""
        known = {key for table in self.tables.values() for key in table}
        if self.calendar is not None:
            known.add(CALENDAR)
        return set(keys) <= known

    def knows(self, name: str) -> bool:
        """Whether a name that the user gave needs no more to be read."""
        key = self.naming.key_of(name)
        return key in BIRTH_GROUPS or self.has(key)

    def describes(self, table: str, name: str) -> bool:
        """Whether a user's name belongs to the rows of a table, or to their women."""
        rows, women = self.tables[table], self.tables["women"]
        return all(key in rows or key in women for key in self.keys_behind(name))

    def keys_behind(self, name: str) -> tuple[str, ...]:
        """The variable that a user's name stands for, or those from which its groups are made."""
        key = self.naming.key_of(name)
        return BIRTH_GROUPS[key].needs if key in BIRTH_GROUPS else (key,)

    def require(self, what: str, *keys: str, kinds: Sequence[str] = ("IR",)) -> None:
        """Refuse to give ``what`` unless the file is of these kinds, and has these variables."""
        programme = self.programme
        if self.kind not in kinds:
            raise InputError(
                f"{programme.lacks[self.kind]}, so it cannot give {what}. {programme.which_file}"
            )
        for key in keys:
            self._refuse_if_faulty(key)
        if lacking := [programme.spelt(key) for key in keys if not self.has(key)]:
            raise InputError(f"For {what} the file lacks {', '.join(lacking)}, or has it empty.")

    def require_describes(self, table: str, name: str) -> None:
        """Refuse a user's name that does not belong to the rows of a table, or to their women."""
        keys = self.keys_behind(name)
        for key in keys:
            self._refuse_if_faulty(key)
        if not self.describes(table, name):
            said = f"{name!r} does not describe {table}, or is empty in this file."
            if self.naming.key_of(name) in BIRTH_GROUPS:
                said += f" It needs {' and '.join(map(self.programme.spelt, keys))}, of births."
            raise InputError(said)

    def _refuse_if_faulty(self, key: str) -> None:
        if key in self.findings.faults:
            raise InputError(self.findings.faults[key])

    # Variables

    def variable(self, table: str, key: str) -> Array:
        """A value for each row of a table: its own, or else its woman's, or else missing."""
        self._refuse_if_faulty(key)
        rows, women = self.tables[table], self.tables["women"]
        if key in rows:
            return rows[key].to_numpy()
        if key in women:
            return women[key].to_numpy()[rows["woman"].to_numpy()]
        return np.full(len(rows), np.nan)

    def variables(self, table: str, *keys: str) -> list[Array]:
        return [self.variable(table, key) for key in keys]

    def woman_of(self, table: str) -> Array:
        """Each row's woman."""
        return np.arange(self.women_count) if table == "women" else self.variable(table, "woman")

    def was_asked(self, table: str, *keys: str) -> Array:
        """Which rows have an answer to any of their own variables, if only "don't know"."""
        rows = self.tables[table]
        asked = np.zeros(len(rows), dtype=bool)
        for key in rows.columns.intersection(keys):
            asked |= rows[key].notna().to_numpy()
            asked[self.findings.unknown_rows.get(key, [])] = True
        return asked

    def months_ago(self, table: str) -> Array:
        """Months since each birth or pregnancy ended, from exact days if the survey has them."""
        date, exact = {"births": ("b3", "b19"), "pregnancies": ("p3", "p19")}[table]
        interview, ended, from_days = self.variables(table, "v008", date, exact)
        return np.where(np.isnan(from_days), interview - ended, from_days)

    # Surveys

    def by_phase(self, table: str, rule: Callable[[Phase], Any]) -> Array:
        """For each row, a ``rule`` of its survey's phase."""
        of_survey = np.array([rule(survey.phase) for survey in self.surveys])
        return of_survey[self.variable(table, "survey")]

    def surveys_of(self, women: Array) -> list[Fieldwork]:
        return [self.surveys[i] for i in np.unique(self.variable("women", "survey")[women])]

    def in_survey_with(self, table: str, key: str) -> Array:
        """Which women are of a survey that fills this variable."""
        with_answer = np.unique(self.variable(table, "survey")[self.was_asked(table, key)])
        return np.isin(self.variable("women", "survey"), with_answer)

    # Groups

    def labelled(self, table: str, name: str) -> pd.Series:
        """A variable, by its code or its plain name, as categories."""
        self.require_describes(table, name)
        key, values = self.naming.key_of(name), self.variables(table, *self.keys_behind(name))
        if key in BIRTH_GROUPS:
            return BIRTH_GROUPS[key].groups(*values)
        return labelled(pd.Series(values[0]), self.labels.get(key) or STANDARD_LABELS.get(key, {}))

    def notes_on(self, name: str) -> list[Note]:
        """How a variable was read. Its cautions have not yet been given as warnings."""
        return [note for key in self.keys_behind(name) for note in self.findings.notes.get(key, [])]

    def groups(
        self, table: str, by: Names, notes: list[Note], compared: Any = True
    ) -> list[tuple[Labels, Array]]:
        """Each group's labels and rows. Rows with no label are left out, and noted.

        Among the births that are ``compared``, those must die about as often as the rest.
        """
        names = list(dict.fromkeys(as_list(by)))
        frame = pd.DataFrame(index=self.tables[table].index)
        for name in names:
            frame[name] = self.labelled(table, name)
            notes += warned(self.notes_on(name))
        notes += warned(self.pooled_codes_notes(names))
        is_incomplete = table == "births" and frame.isna().any(axis=None)
        outcomes = self._survival_of_births(frame, compared) if is_incomplete else None
        eligible = None if outcomes is None else outcomes.weight > 0
        complete_rows(frame, names, drop=True, notes=notes, outcomes=outcomes, eligible=eligible)
        groups = split(frame, names, notes)
        clusters, weight = self.clusters.take(self.woman_of(table)), self.variable(table, "weight")
        notes += few_clusters_notes(clusters, weight, named_groups(groups))
        return groups

    def _survival_of_births(self, labels: pd.DataFrame, compared: Any) -> RowOutcomes | None:
        """Births are compared only if they could have had these labels, by their year and order."""
        if not self.has("b5") or "b5" in self.findings.faults:
            return None
        alive, weight = self.variables("births", "b5", "weight")
        clusters = self.clusters.take(self.woman_of("births"))
        outcomes = RowOutcomes(alive == 0, ~np.isnan(alive), np.ones(len(alive)), weight, clusters)
        months_ago, has_labels = self.months_ago("births"), labels.notna().all(axis=1).to_numpy()
        could_have = months_ago <= np.nanmax(months_ago[has_labels], initial=0)
        if any("b11" in self.keys_behind(name) for name in labels):  # first births have no interval
            could_have &= ~np.isnan(self.variable("births", "b11"))
        return outcomes.comparing(compared & could_have)

    def pooled_codes_notes(self, names: list[str]) -> list[Note]:
        """Each survey numbers its regions and religions in its own way. Not yet warned."""
        keys = {self.naming.key_of(name): name for name in names}
        own_codes = [name for key, name in keys.items() if key in ("v024", "v130")]
        if len(self.surveys) == 1 or not own_codes or keys.keys() & {"survey", "v000"}:
            return []
        variables = " and ".join(mention.column(name, name) for name in own_codes)
        said = f"The codes of {variables} may mean other things in each pooled survey"
        if len({survey.country for survey in self.surveys}) == 1:
            return [Assumption(f"{said}, and were taken to mean the same.")]
        return [
            Caution(
                f"{said}, since the countries differ.",
                advice="Group by survey too.",
                harm=Harm.MEANING,
            )
        ]

    # Weights and clusters

    def effective_people_per_weight(self, table: str, rows: Array) -> float:
        """The factor that makes these rows' weights sum to Kish's effective size."""
        weight = self.variable(table, "weight")[rows]
        return float(kish_factor(weight.sum(), weight @ weight))

    def cluster_of(self, table: str) -> Array:
        """Each row's cluster, numbered from 0."""
        return self.clusters.of_row[self.woman_of(table)]

    def count_by_woman(self, women: Array) -> Array:
        """How often each woman is among these."""
        return np.bincount(women, minlength=self.women_count)
