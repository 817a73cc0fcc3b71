"""The first table of a paper: who was studied, and who of them died."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.cohort import Cohort, sample_with_outcome
from obsrisk.core.cohort.sample import Nouns, Sample
from obsrisk.core.columns import holds_numbers, numbers
from obsrisk.core.groups import levels_of, named_levels
from obsrisk.core.inference import intervals
from obsrisk.core.options import Names
from obsrisk.core.records.design import SurveyDesign
from obsrisk.core.records.left_out import of_each_variable
from obsrisk.core.records.records import Records
from obsrisk.core.records.thin import thin_design_notes
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError
from obsrisk.files import limits
from obsrisk.notes import SUBJECTS, Footnote, Harm, Method, Note, caution, warned, without_warnings
from obsrisk.rounding import decimals_for_digits, number_text
from obsrisk.survival import association
from obsrisk.tables.plan import (
    Column,
    Counts,
    EstimateColumn,
    Labelled,
    Plan,
    Printed,
    PValues,
    Statistics,
)
from obsrisk.wording import Wording

_MOST_CODES = 10  # a number with more values is a measurement
FEWEST_EXPECTED = 5
_OF_LEVELS = ["share", "share_se", "share_dead", "se", "lower", "upper"]
_OF_MEASUREMENTS = ["mean", "sd", "mean_dead", "sd_dead", "mean_alive", "sd_alive"]


def table_one(
    data: Cohort | pd.DataFrame,
    variables: Names,
    *,
    categorical: Names = None,
    outcome: str | None = None,
    design: SurveyDesign | None = None,
    frequency: str | None = None,
    event_value: Any = None,
    drop_missing: bool = False,
    confidence: float = 0.95,
) -> Result:
    """People and deaths by each characteristic, with a test of each.

    Parameters
    ----------
    data : Cohort or DataFrame
        The records. A DataFrame needs ``outcome``.
    variables : str or list of str
        Columns. A number with over ten values is a measurement, and the others have levels.
    categorical : str or list of str, optional
        Numbers that have levels, however many.
    outcome : str, optional
        A DataFrame's column that says who died.
    design, frequency, event_value, drop_missing : optional
        For a DataFrame, as in ``Cohort``.
    confidence : float
        The confidence level.

    Returns
    -------
    Result
        A row for each level, or one for a measurement, with the columns

        - ``variable``, ``level``, and the unweighted ``n`` and ``deaths``;
        - ``share`` of the sample, with ``share_se``;
        - ``share_dead``, with ``se``, ``lower`` and ``upper``;
        - for a measurement, ``mean``, ``sd``, ``mean_dead``, ``sd_dead``, ``mean_alive`` and
          ``sd_alive``;
        - the variable's test on each of its rows: ``statistic``, ``df``, ``denominator_df`` and
          ``p_value``. It is an F where it has a denominator, and otherwise a chi-square.

    References
    ----------
    R's ``chisq.test(correct=FALSE)`` and ``t.test``. With a design, ``survey::svychisq`` and
    ``survey::svyttest``.

    Examples
    --------
    >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
    >>> ob.table_one(cohort, ["sex", "multiple"]).table["level"].tolist()
    ['girl', 'boy', '0', '1']
    """
    sample = sample_with_outcome(
        data,
        outcome=outcome,
        design=design,
        frequency=frequency,
        event_value=event_value,
        drop_missing=drop_missing,
    )
    intervals.check_confidence(confidence)
    notes = list(sample.notes)
    factors = sample.find_columns(categorical)
    names = list(dict.fromkeys([*sample.find_columns(variables), *factors]))
    if not names:
        raise InputError("Name at least one column to describe.")

    tables = []
    own: list[Note] = []
    with without_warnings():  # until the variables' cautions have been merged
        for name in names:
            column, records = _one_row_each(sample, name, own)
            if name in factors or has_levels(column):
                table = _describe_levels(column, records, confidence, own)
            else:
                table = _describe_measurement(column, records)
            tables.append(table.assign(variable=name))
    notes += warned(of_each_variable(own))
    table = pd.concat(tables, ignore_index=True)
    of_measurements = _OF_MEASUREMENTS if "mean" in table else []
    columns = ["variable", "level", "n", "deaths", *_OF_LEVELS, *of_measurements]
    return Result(
        title="Characteristics and deaths",
        notes=[*notes, *_conventions(sample.records, has_means="mean" in table)],
        _table=table.reindex(columns=[*columns, *association.Association._fields]),
        _presentation=Presentation(
            tabulate=partial(_plan, sample.nouns, confidence), wording=sample.wording
        ),
    )


def has_levels(column: pd.Series) -> bool:
    """Whether it is text, or a number with so few values that it is no measurement."""
    return not holds_numbers(column) or column.nunique() <= _MOST_CODES


def _one_row_each(sample: Sample, name: str, notes: list[Note]) -> tuple[pd.Series, Records]:
    """A variable and its records, with each person's last row standing for them all."""
    frame, records, _ = sample.select([name], notes, tied=False)
    column = frame[name]
    if records.subject is not None:
        codes, _ = pd.factorize(column)
        if records.changes_within_a_person(codes):
            raise InputError(
                f"Column {name!r} changes during some people's follow-up, so they have no one "
                "level of it. Describe it with death_rates."
            )
        ever_died = np.bincount(records.subject, records.event)[records.subject] > 0
        last_rows = np.flatnonzero(records.is_last)
        column, records = column.iloc[last_rows], replace(records, event=ever_died).take(last_rows)
    if records.event.all() or not records.event.any():
        who = "Everybody" if records.event.any() else "Nobody"
        raise InputError(f"{who} with a known {name!r} died, so there is nothing to compare.")
    return column, records


def _describe_levels(
    column: pd.Series, records: Records, confidence: float, notes: list[Note]
) -> pd.DataFrame:
    level, levels = levels_of(column, notes, most=limits.TERMS)
    if len(levels) < 2:
        raise InputError(
            f"Column {column.name!r} has one group only, so there is nothing to compare."
        )
    if column.dtype.kind == "b":
        levels = ["no", "yes"]
    counts = association.cross_table(level, records.event, records.people)
    table = pd.DataFrame({"level": list(map(str, levels))})
    table["n"], table["deaths"] = counts.sum(axis=1), counts[:, 1]

    cells = association.CrossTable.of(level, records)
    table["share"], of_shares = cells.of_sample()
    table["share_se"] = intervals.standard_errors(of_shares)
    share_dead, of_shares_dead = cells.dead()
    se = intervals.standard_errors(of_shares_dead)
    if (clusters := records.clusters) and clusters.are_named:
        of_levels = [clusters.take(level == place) for place in range(len(levels))]
        se = np.where([one.has_one_only for one in of_levels], np.nan, se)
    notes += thin_design_notes(records, named_levels(column.name, level, levels))
    effective_people = np.bincount(level, records.weight) * records.effective_people_per_weight
    table["share_dead"], table["se"] = share_dead, np.where(counts.all(axis=1), se, np.nan)
    table["lower"], table["upper"] = _ci(share_dead, se, counts, effective_people, confidence)

    if association.expected_counts(counts).min() < FEWEST_EXPECTED:
        notes.append(
            caution(
                f"A level of {SUBJECTS} expects under {FEWEST_EXPECTED} deaths or survivors, so "
                "its p-value is rough.",
                advice="Merge small levels.",
                about=[mention.column(column.name)],
                harm=Harm.INTERVAL,
            )
        )
    if records.has_design:
        return table.assign(**association.rao_scott_test(cells, records)._asdict())
    return table.assign(**association.pearson_test(counts)._asdict())


def _ci(
    share: Array, se: Array, counts: Array, people: Array, confidence: float
) -> tuple[Array, Array]:
    """From the logit, or exact where none or all of a level died."""
    ci = intervals.logit_ci(share, se, confidence)
    if_none = intervals.upper_risk_if_none(people, confidence)
    survivors, deaths = counts.T
    return intervals.exact_if_none_or_all(ci, deaths == 0, survivors == 0, if_none)


def _describe_measurement(column: pd.Series, records: Records) -> pd.DataFrame:
    values = numbers(column.to_frame(), column.name, signed=True)
    row: dict[str, Any] = {"level": None, "n": records.head_count, "deaths": records.death_count}
    for suffix, among in (("", True), ("_dead", records.event), ("_alive", ~records.event)):
        row[f"mean{suffix}"], row[f"sd{suffix}"] = association.mean_and_deviation(
            values, records.weight * among, (records.people * among).sum()
        )
    if records.has_design:
        test = association.design_t_test(values, records)
    else:
        test = association.welch_test(
            difference=row["mean_dead"] - row["mean_alive"],
            deviations=np.array([row["sd_dead"], row["sd_alive"]]),
            people=np.array([row["deaths"], row["n"] - row["deaths"]]),
        )
    return pd.DataFrame([row | test._asdict()])


# Presentation


def _conventions(records: Records, *, has_means: bool) -> list[Note]:
    test, of_means = "Pearson's chi-square test", "Welch's t test"
    if records.has_design:
        test, of_means = "Rao and Scott's F test", "a design-based t test"
    said = f"p is from {test} or, for means, {of_means}." if has_means else f"p is from {test}."
    if records.sampling_weight is not None:
        said = f"Counts are unweighted, and all else is weighted. {said}"
    if np.ptp(records.time[~records.event]) > 0 or records.entry is not None:
        said += " Follow-up varies, so the share dead is not the risk by any one age."
    return [
        Footnote(said),
        Method("The confidence interval of a share is from its logit, or exact for none or all."),
    ]


def _plan(nouns: Nouns, confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    """Each variable in bold with its test, and under it its levels, or its means."""
    lines: list[dict[str, Any]] = []
    for variable, own in table.groupby("variable", sort=False):
        levels = own.to_dict("records")
        heading = {"label": wording.variable(variable), "p": levels[0]["p_value"]}
        if levels[0]["level"] is None:
            all_of_them, *parts = _means(levels[0], wording)
            lines += [all_of_them | heading | {"role": "heading"}, *parts]
        else:
            lines.append(heading | {"role": "heading"})
            lines += [row | {"label": wording.level(variable, row["level"])} for row in levels]
    percentages = ["share", "share_dead", "lower", "upper"]
    rows = pd.DataFrame(lines)
    rows[percentages] = 100 * rows.reindex(columns=percentages)

    dead = intervals.with_ci(f"{nouns.deaths} per 100", confidence)
    columns: list[Column] = [
        Labelled("label", "Characteristic"),
        Counts("n", nouns.people),
        Statistics("share", "Share (%)"),
        *([Printed("mean_and_sd", "Mean (SD)")] if "mean_and_sd" in rows else []),
        Counts("deaths", nouns.deaths),
        EstimateColumn("share_dead", dead, ("lower", "upper"), decimals=1),
        PValues("p", "p"),
    ]
    return Plan(rows, columns, roles=rows["role"].fillna("indented").tolist())


def _means(row: dict[str, Any], wording: Wording) -> Sequence[dict[str, Any]]:
    """A measurement's lines: everybody, those who died, and the others."""
    decimals = decimals_for_digits(row["sd"], 2) if wording.digits is None else wording.digits

    def line(label: str, people: float, suffix: str) -> dict[str, Any]:
        mean, sd = (number_text(row[name + suffix], decimals) for name in ("mean", "sd"))
        cell = f"{mean} ({sd})" if sd else mean
        return {"label": wording.text(label), "n": people, "mean_and_sd": cell}

    return [
        line("All", row["n"], "") | {"deaths": row["deaths"]},
        line("Died", row["deaths"], "_dead"),
        line("Survived", row["n"] - row["deaths"], "_alive"),
    ]
