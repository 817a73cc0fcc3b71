"""Which values are missing, and how the incomplete rows differ from the complete."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.cohort.any_outcome import OfTable, sample_with_any_outcome, sample_with_no_outcome
from obsrisk.core.cohort.cohort import Cohort, cohort_of
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import holds_numbers, is_blank
from obsrisk.core.options import Names
from obsrisk.core.records.design import SurveyDesign
from obsrisk.core.records.left_out import MISSING_VALUES
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.records.records import Records
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError
from obsrisk.notes import Footnote, Note, without_warnings
from obsrisk.plots.patterns import Patterns
from obsrisk.survival.describing.association import association_of
from obsrisk.survival.describing.table_one import has_levels, table_one
from obsrisk.tables.plan import Column, Counts, Labelled, Plan, PValues, Statistics
from obsrisk.wording import Wording, series_of

ANY = "(any)"
_MOST_LEVELS_SHOWN = 5  # a number with a few more, such as a score, is given by its median
_RECORDS, _OUTCOME = "(records)", "(outcome)"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MissingValues(Result):
    """The blanks of some columns, from ``missing``.

    Attributes
    ----------
    comparison : Result or None
        Table 1 of the complete rows beside the incomplete, or None unless there are both.
    """

    comparison: Result | None


def missing(
    data: Cohort | pd.DataFrame,
    covariates: Names = None,
    *,
    outcome: str | None = None,
    event_value: Any = None,
    design: SurveyDesign | None = None,
    drop_missing: bool = False,
) -> MissingValues:
    """Count each column's blanks, and compare the rows that have them with those that do not.

    Parameters
    ----------
    data : Cohort or DataFrame
        A row for each person.
    covariates : str or list of str, optional
        Columns. By default all, and then there is no ``comparison``.
    outcome : str, optional
        The column of a yes-or-no outcome, unless it is a cohort's own.
    event_value, design, drop_missing : optional
        For a DataFrame, as in ``logistic``. Only a blank outcome or design needs dropping.

    Returns
    -------
    MissingValues
        A row for each column and one for all, "(any)", with ``variable``, the unweighted count
        ``missing``, and its ``share``. With an outcome it also has, for the rows that lack a value
        and those that have it, ``deaths_missing`` and ``deaths_known``, ``share_dead_missing`` and
        ``share_dead_known``, and the ``p_value`` of their difference. ``plot`` draws the commonest
        patterns of blanks, and ``comparison`` describes the complete and the incomplete rows.

    Examples
    --------
    >>> babies = ob.simulate.register(seed=1, form="tidy")
    >>> cohort = ob.Cohort(babies, time="days", cause="outcome")
    >>> ob.missing(cohort, ["sex", "apgar"]).table["variable"].tolist()
    ['sex', 'apgar', '(any)']
    """
    of_table = OfTable(design=design, frequency=None, drop_missing=drop_missing)
    if isinstance(data, Cohort) or outcome is not None:
        sample, of_outcome = sample_with_any_outcome(data, outcome, event_value, **of_table)
    else:
        sample, of_outcome = sample_with_no_outcome(data, **of_table), []
    if not sample.records.is_last.all():
        raise InputError("This needs one row for each person, and not start-stop rows.")
    of_records = [*of_outcome, *sample.described_columns]
    names = sample.find_columns(covariates) or [c for c in sample.data if c not in of_records]
    if not names:
        raise InputError("Name at least one column with covariates=.")
    blanks = pd.DataFrame({name: is_blank(sample.data[name]) for name in names})
    lacks_any = blanks.any(axis=1).to_numpy()

    each = [(name, rows.to_numpy()) for name, rows in blanks.items()] + [(ANY, lacks_any)]
    rows = [{"variable": name, **_counts(sample, lacks)} for name, lacks in each]
    can_compare = covariates is not None and 0 < lacks_any.mean() < 1
    chart = partial(Patterns.commonest, blanks, sample.records.people)
    return MissingValues(
        title="Missing values",
        notes=[*sample.notes, *_conventions(sample, names)],
        comparison=_comparison(sample, names, lacks_any) if can_compare else None,
        _table=pd.DataFrame(rows),
        _presentation=Presentation(
            {"patterns": chart}, partial(_plan, sample.nouns), sample.wording
        ),
    )


def _counts(sample: Sample, lacks: Array) -> dict[str, float]:
    records = sample.records
    found = {"missing": records.people @ lacks, "share": np.average(lacks, weights=records.people)}
    if not sample.has_outcome:
        return found
    sides = {"missing": lacks, "known": ~lacks}
    found |= {
        f"deaths_{side}": records.people @ (rows & records.event) for side, rows in sides.items()
    }
    found |= {f"share_dead_{side}": _share_dead(records, rows) for side, rows in sides.items()}
    found["p_value"] = np.nan
    if 0 < lacks.mean() < 1 and 0 < records.event.mean() < 1:
        test, _ = association_of(lacks.astype(int), records.event.astype(int), records)
        found["p_value"] = test.p_value
    return found


def _share_dead(records: Records, rows: Array) -> float:
    return float(ratio(records.weight @ (rows & records.event), records.weight @ rows))


def _comparison(sample: Sample, names: list[str], lacks_any: Array) -> Result:
    """Each column where it is known, and then the outcome."""
    data, labels = sample.data.copy(deep=False), {_RECORDS: "Records"}
    data[_RECORDS] = pd.Categorical.from_codes(lacks_any.astype(int), ["Complete", "Incomplete"])
    if sample.has_outcome:
        data[_OUTCOME] = pd.Categorical.from_codes(sample.records.event.astype(int), ["No", "Yes"])
        labels[_OUTCOME] = sample.wording.for_reader(sample.nouns.outcome)
        names = [*names, _OUTCOME]
    few_values = [name for name in names if holds_numbers(data[name]) and has_levels(data[name])]
    scores = [name for name in few_values if data[name].nunique() > _MOST_LEVELS_SHOWN]
    wording = replace(sample.wording, of_data={**sample.wording.of_data, **labels})
    with without_warnings():  # until somebody looks at it
        table = table_one(
            cohort_of(replace(sample, data=data, wording=wording)),
            names,
            by=_RECORDS,
            median=scores,
        )
    notes = [note for note in table.notes if note in sample.notes or note.topic != MISSING_VALUES]
    return replace(table, title="Complete and incomplete records", notes=notes)


# Presentation


def _conventions(sample: Sample, names: list[str]) -> list[Note]:
    said = []
    if sample.records.sampling_weight is not None and sample.has_outcome:
        said.append("Only the shares with the outcome, and their tests, are weighted.")
    if by_design := [mention.column(name) for name in names if name in sample.not_asked]:
        said.append(f"Some blanks of {series_of(by_design)} are by design.")
    if sample.has_outcome:
        said.append("No test can show that values are missing at random.")
    return [Footnote(" ".join(said))] if said else []


def _plan(nouns: Nouns, table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(**100 * table.filter(like="share"))
    rows["words"] = [
        wording.text("Any of these") if name == ANY else wording.variable(name)
        for name in table["variable"]
    ]
    columns: list[Column] = [
        Labelled("words", "Characteristic"),
        Counts("missing", "Missing"),
        Statistics("share", "Missing, %"),
    ]
    if "p_value" in table:
        columns += [
            Counts("deaths_missing", f"{nouns.heading} if missing"),
            Statistics("share_dead_missing", f"{nouns.heading} if missing, %"),
            Statistics("share_dead_known", f"{nouns.heading} if known, %"),
            PValues("p_value", "p"),
        ]
    return Plan(rows, columns)
