"""The first table of a paper: who was studied, by group, or beside their outcome."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.any_outcome import OfTable, sample_with_no_outcome, sample_with_outcome
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import find, holds_numbers, is_blank, numbers, stray_words
from obsrisk.core.groups import levels_of, named_levels
from obsrisk.core.inference.intervals import check_confidence
from obsrisk.core.options import Names
from obsrisk.core.records.design import SurveyDesign
from obsrisk.core.records.left_out import of_each_variable
from obsrisk.core.records.records import Records
from obsrisk.core.records.thin import Group, few_clusters_notes, few_deaths, thin_design_notes
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError, choose, listed
from obsrisk.files import limits
from obsrisk.notes import SUBJECTS, Footnote, Harm, Method, Note, caution, warned, without_warnings
from obsrisk.survival.describing.association import (
    FEWEST_EXPECTED,
    Association,
    CrossTable,
    association_of,
    outcome_by_level,
)
from obsrisk.survival.describing.display import MISSING, Row, TableOneDisplay
from obsrisk.survival.describing.measurements import comparison_of, summary
from obsrisk.wording import in_a_sentence

_MOST_CODES = 10  # a number with more values is a measurement
_MOST_GROUPS = 20
_SUMMARIES = (("mean", "sd"), ("median", "q1", "q3"))
_OF_OUTCOMES = ("", "_dead", "_alive")  # the endings of the columns of a measurement


def table_one(
    data: Cohort | pd.DataFrame,
    variables: Names,
    *,
    categorical: Names = None,
    outcome: str | Literal[False] | None = None,
    by: str | None = None,
    percent: Literal["column", "row"] | None = None,
    median: Names | bool = None,
    show_missing: bool = True,
    design: SurveyDesign | None = None,
    frequency: str | None = None,
    event_value: Any = None,
    drop_missing: bool = False,
    confidence: float = 0.95,
) -> Result:
    """Each characteristic of a sample: alone, by group, or beside an outcome, with a test of each.

    Parameters
    ----------
    data : Cohort or DataFrame
        The records.
    variables : str or list of str
        Columns. A number with over ten values is a measurement, and the others have levels.
    categorical : str or list of str, optional
        Numbers that have levels, however many.
    outcome : str or False, optional
        The column of a yes-or-no outcome. A cohort's is its own deaths, unless this is False or
        ``by`` is given. Beside ``by``, it is described as the last variable.
    by : str, optional
        The column of groups to compare, such as the arms of a trial.
    percent : {"column", "row"}, optional
        Whether percentages are of each group or of each level. By default they are of each group
        with ``by``, and of each level with an outcome.
    median : str, list of str or True, optional
        Measurements to give by their median and quartiles, with a test of ranks. True is all.
    show_missing : bool
        Count each variable's blanks in a row of their own, whose level is "(missing)". They are
        never in a percentage of the sample, or in a test.
    event_value : optional
        The value of ``outcome`` that is the outcome, if not 1, yes, true or dead.
    design, frequency, drop_missing : optional
        For a DataFrame, as in ``Cohort``. Only a blank outcome, group or design needs dropping.
    confidence : float
        The confidence level.

    Returns
    -------
    Result
        A row for each level, or one for a measurement, with the columns

        - ``variable``, ``level``, the unweighted ``n``, and the ``share`` with ``share_se``;
        - for a measurement, ``mean`` and ``sd``, or ``median``, ``q1`` and ``q3``;
        - with groups, ``group``, which is None in the rows of everybody;
        - beside an outcome, whatever it is: its unweighted count ``deaths``; its share
          ``share_dead``, with ``se``, ``lower`` and ``upper``; and ``mean_dead``, ``mean_alive``
          and so on;
        - the variable's ``test`` on each of its rows, with ``statistic``, ``df``,
          ``denominator_df`` and ``p_value``. The statistic is an F where it has a denominator, and
          otherwise a chi-square, even where the p-value is Fisher's.

    References
    ----------
    R's ``chisq.test(correct=FALSE)``, ``fisher.test``, ``oneway.test`` and ``kruskal.test``. With
    a design, ``survey::svychisq``, ``survey::svyttest`` and ``survey::svyranktest``.

    Examples
    --------
    >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
    >>> ob.table_one(cohort, ["sex", "multiple"]).table["level"].tolist()
    ['girl', 'boy', '0', '1']
    >>> ob.table_one(cohort, "mother_age", by="sex", median=True).table["group"].tolist()
    [None, 'girl', 'boy']
    """
    of_table = OfTable(design=design, frequency=frequency, drop_missing=drop_missing)
    has_outcome = bool(outcome) or (isinstance(data, Cohort) and outcome is None)
    if has_outcome and by is None:
        sample = sample_with_outcome(data, outcome or None, event_value, **of_table)
    else:
        sample = sample_with_no_outcome(data, **of_table)
    check_confidence(confidence)
    of_rows = (
        sample.has_outcome
        if percent is None
        else choose("percent", percent, ("column", "row")) == "row"
    )
    if of_rows and not sample.has_outcome and by is None:
        raise InputError("Percentages of a row need groups across it. Give by= or outcome=.")
    factors = sample.find_columns(categorical)
    medians = [] if isinstance(median, bool) else sample.find_columns(median)
    last = [outcome] if by is not None and outcome else []
    names = sample.find_columns([*sample.find_columns(variables), *factors, *medians, *last])
    if not names:
        raise InputError("Name at least one column to describe.")

    notes = list(sample.notes)
    by = None if by is None else find(sample.data, by)
    names = [name for name in names if name != by] or names
    people = _one_row_each(sample, names, by, notes)
    describer = _Describer(people, *_groups(people, by, notes), of_rows, confidence)
    rows: list[Row] = []
    own: list[Note] = []
    with without_warnings():  # until the variables' cautions have been merged
        for name in names:
            is_factor = name in factors or (name not in medians and has_levels(people.data[name]))
            of_ranks = median is True or name in medians
            rows += describer.rows_of(
                name, own, is_factor=is_factor, of_ranks=of_ranks, is_declared=name in factors
            )
    notes += warned(of_each_variable(own, sample.nouns))
    table = describer.tidy([row for row in rows if show_missing or row["level"] != MISSING])

    display = TableOneDisplay(
        sample.nouns, confidence, sample.not_asked, by, describer.sizes, of_rows
    )
    return Result(
        title=_title(sample, by),
        notes=[
            *notes,
            *_conventions(sample, describer, has_missing=MISSING in table["level"].values),
        ],
        _table=table,
        _presentation=Presentation(
            tabulate=display.beside_the_outcome
            if describer.is_beside_outcome
            else display.by_group,
            wording=sample.wording,
        ),
    )


def has_levels(column: pd.Series) -> bool:
    """Whether it is text, or a number with so few values that it is no measurement."""
    return not holds_numbers(column) or column.nunique() <= _MOST_CODES


def _one_row_each(sample: Sample, names: list[str], by: str | None, notes: list[Note]) -> Sample:
    """The people who carry weight and have a group. Each one's last row stands for them all."""
    *_, rows = sample.select([] if by is None else [by], notes, tied=False, joined=False)
    rows = np.arange(len(sample.records))[rows]
    data, records = (
        sample.data.iloc[rows][sample.find_columns([*names, *([by] if by else [])])],
        sample.records.take(rows),
    )
    if records.subject is not None:
        of_people = data.groupby(records.subject)
        if (changes := of_people.nunique().max() > 1).any():
            raise InputError(
                f"Column {changes.idxmax()!r} changes during some people's follow-up, so they have "
                "no one level of it. Describe it with death_rates."
            )
        ever_died = np.bincount(records.subject, records.event)[records.subject] > 0
        last_rows = np.flatnonzero(records.is_last)
        data = of_people.transform("last").iloc[last_rows]
        records = replace(records, event=ever_died).take(last_rows)
    if sample.has_outcome and (records.event.all() or not records.event.any()):
        who = "Everybody" if records.event.any() else "Nobody"
        raise InputError(
            f"{who} {sample.nouns.had_it}, so there is nothing to compare. Check event_value=, or "
            "describe them with outcome=False."
        )
    return replace(sample, data=data, records=records, drop_missing=True)


def _groups(people: Sample, by: str | None, notes: list[Note]) -> tuple[Array, list[str]]:
    """Each row's group, and their labels. An outcome makes two: those without it, and with it."""
    records, nouns = people.records, people.nouns
    if people.has_outcome:
        words = people.wording.mid_sentence(nouns.outcome)
        labels = (
            ["Survived", "Died"]
            if words == "death"
            else [f"No {words}", people.wording.for_reader(nouns.outcome)]
        )
        return records.event.astype(int), labels
    if by is None:
        return np.zeros(len(records), dtype=int), []
    group, levels = levels_of(people.data[by], notes, most=_MOST_GROUPS)
    notes += few_clusters_notes(records.clusters, records.weight, named_levels(by, group, levels))
    return group, _as_text(people.data[by], levels)


def _as_text(column: pd.Series, levels: list[Any]) -> list[str]:
    if pd.api.types.infer_dtype(column) == "boolean":
        return ["yes" if level else "no" for level in levels]
    return list(map(str, levels))


@dataclass(frozen=True, eq=False)
class _Describer:
    """Makes the tidy rows of one variable after another."""

    people: Sample
    group: Array
    labels: list[str]
    of_rows: bool  # whether percentages are of each level, and not of each group
    confidence: float

    @property
    def is_beside_outcome(self) -> bool:
        return self.people.has_outcome and self.of_rows

    @property
    def sizes(self) -> dict[str | None, float]:
        of_groups = np.bincount(self.group, self.people.records.people)
        return {None: of_groups.sum(), **dict(zip(self.labels, of_groups, strict=False))}

    def rows_of(
        self, name: str, notes: list[Note], *, is_factor: bool, of_ranks: bool, is_declared: bool
    ) -> list[Row]:
        is_missing = is_blank(self.people.data[name])
        rows: list[Row] = []
        test = Association()
        if not is_missing.all():
            frame, records, known = self.people.select([name], notes, tied=False)
            if is_factor:
                rows, test = self._of_levels(frame[name], self.group[known], records, notes)
                notes += [] if is_declared else _stray_word_notes(frame[name])
            else:
                values, group = numbers(frame, name, signed=True), self.group[known]
                rows = self._of_measurement(values, group, records, of_ranks=of_ranks)
                test = comparison_of(values, group, records, of_ranks=of_ranks)
        if is_missing.any():
            rows += self._of_missing(is_missing)
        return [row | test._asdict() | {"variable": name} for row in rows]

    def _of_levels(
        self, column: pd.Series, group: Array, records: Records, notes: list[Note]
    ) -> tuple[list[Row], Association]:
        level, levels = levels_of(column, notes, most=limits.TERMS)
        if self.is_beside_outcome:
            each = named_levels(column.name, level, levels)
            notes += _thin_level_notes(records, each)
        test, is_rough = association_of(level, group, records)
        if is_rough:
            notes.append(
                caution(
                    f"A cell of {SUBJECTS} expects under {FEWEST_EXPECTED} records, so its p-value "
                    "is rough.",
                    advice="Merge small levels.",
                    about=[mention.column(column.name)],
                    harm=Harm.INTERVAL,
                )
            )
        return list(self._counted(level, _as_text(column, levels), group, records)), test

    def _counted(
        self, level: Array, levels: list[str], group: Array, records: Records
    ) -> Iterator[Row]:
        """For each level, the row of everybody, and then that of each group."""
        everybody = CrossTable.of(level, np.zeros_like(level), 1, records)
        of_all = [everybody.counts, *everybody.shares_and_se("column")]
        names = ("n", "share", "share_se")
        if self.is_beside_outcome:
            table = outcome_by_level(level, records, self.confidence)
            table = table.rename(columns={"estimate": "share_dead"}).assign(level=levels)
            yield from table.assign(share=of_all[1], share_se=of_all[2]).to_dict("records")
            return
        cells = CrossTable.of(level, group, max(len(self.labels), 1), records)
        of_groups = [cells.counts, *cells.shares_and_se("row" if self.of_rows else "column")]
        columns = [np.hstack(pair) for pair in zip(of_all, of_groups, strict=True)]
        for row, label in enumerate(levels):
            for at, of_group in enumerate(self.sizes):
                own = {name: values[row, at] for name, values in zip(names, columns, strict=True)}
                yield {"level": label, "group": of_group, **own}

    def _of_missing(self, is_missing: Array) -> list[Row]:
        """Their number, and beside an outcome their share with it, but no share of the sample."""
        records, rows = self.people.records, np.flatnonzero(is_missing)
        level = np.zeros(len(rows), dtype=int)
        counted = self._counted(level, [MISSING], self.group[rows], records.take(rows))
        return [row | {"share": np.nan, "share_se": np.nan} for row in counted]

    def _of_measurement(
        self, values: Array, group: Array, records: Records, *, of_ranks: bool
    ) -> list[Row]:
        everybody = np.ones(len(values), dtype=bool)
        rows = []
        for at, label in enumerate(self.sizes):
            among = everybody if label is None else group == at - 1
            own = summary(values, records, among, of_ranks=of_ranks)
            rows.append({"level": None, "group": label, "n": records.people @ among, **own})
        if not self.is_beside_outcome:
            return rows
        of_all, without, with_it = rows
        of_outcomes = {
            name + ending: row[name]
            for ending, row in zip(_OF_OUTCOMES, (of_all, with_it, without), strict=True)
            for name in own
        }
        return [of_all | of_outcomes | {"deaths": with_it["n"]}]

    def tidy(self, rows: list[Row]) -> pd.DataFrame:
        if not rows:
            raise InputError("Every value of these columns is missing.")
        columns = [
            "variable",
            "level",
            *(["group"] if self.labels else []),
            "n",
            "share",
            "share_se",
        ]
        endings: tuple[str, ...] = ("",)
        if self.is_beside_outcome:
            columns = ["variable", "level", "n", "deaths", "share", "share_se"]
            columns, endings = [*columns, "share_dead", "se", "lower", "upper"], _OF_OUTCOMES
        for names in _SUMMARIES:
            if any(names[0] in row for row in rows):
                columns += [name + ending for ending in endings for name in names]
        return pd.DataFrame(rows, columns=[*columns, *(Association._fields if self.labels else ())])


def _thin_level_notes(records: Records, levels: Sequence[Group]) -> list[Note]:
    """With no design, Fisher's test allows for small counts, but a share's interval does not."""
    if records.clusters is not None:
        return thin_design_notes(records, levels)
    if not (few := few_deaths(records, levels)):
        return []
    return [
        caution(
            f"The confidence interval is rough for {SUBJECTS}.",
            advice="Merge small levels, or report their counts alone.",
            about=[f"{name} ({count})" for name, count in few],
            harm=Harm.INTERVAL,
        )
    ]


def _stray_word_notes(column: pd.Series) -> list[Note]:
    if column.nunique() <= _MOST_CODES or not (words := stray_words(column)):
        return []
    return [
        caution(
            f"Each value of {mention.column(column.name)} is shown as a level, since some are no "
            f"numbers ({listed(words, 3)}).",
            advice="If it is a measurement, correct those cells. If not, name it in categorical=.",
            harm=Harm.MEANING,
        )
    ]


# Presentation


def _title(sample: Sample, by: str | None) -> str:
    nouns, wording = sample.nouns, sample.wording
    if sample.has_outcome:
        outcome = nouns.events if nouns.is_death else nouns.outcome
        return f"Characteristics and {wording.mid_sentence(outcome)}"
    return (
        "Characteristics"
        if by is None
        else f"Characteristics, by {in_a_sentence(wording.variable(by))}"
    )


def _conventions(sample: Sample, describer: _Describer, *, has_missing: bool) -> list[Note]:
    records, said = sample.records, []
    if records.sampling_weight is not None:
        said.append("Counts are unweighted, and all else is weighted.")
    if describer.labels and not describer.is_beside_outcome:
        said.append(f"Percentages are of each {'row' if describer.of_rows else 'column'}.")
    if has_missing:
        said.append("Missing values are in no percentage of the sample, and in no test.")
    if sample.has_times and (np.ptp(records.time[~records.event]) > 0 or records.entry is not None):
        said.append("Follow-up varies, so the share dead is not the risk by any one age.")
    notes: list[Note] = [Footnote(" ".join(said))] if said else []
    if describer.is_beside_outcome:
        notes.append(
            Method(
                "The confidence interval of a share is from its logit, or exact for none or all."
            )
        )
    return notes
