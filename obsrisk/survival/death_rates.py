"""Deaths per person-time. A group has D deaths in the person-time T."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.cohort.cohort import Cohort, sample_of
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.groups import (
    Labels,
    group_name,
    named_groups,
    place_of_level,
    split,
    stack,
    usual_reference,
)
from obsrisk.core.inference.intervals import (
    check_confidence,
    difference_se,
    exact_odds_ci,
    exact_rate_ci,
    log_ci,
    standard_errors,
    with_ci,
)
from obsrisk.core.options import Names, as_breaks, as_list, quantity
from obsrisk.core.records.completed_units import deaths_in_years_notes
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.records.records import Records
from obsrisk.core.records.thin import thin_design_notes
from obsrisk.core.result import Presentation, Result
from obsrisk.core.round_off import snap
from obsrisk.errors import InputError, choose
from obsrisk.files.limits import check_table_rows
from obsrisk.notes import Exclusion, Footnote, Method, Note, caution
from obsrisk.plots.forest import Forest
from obsrisk.rounding import interval_text
from obsrisk.survival.curves.competing import cause_specific_notes
from obsrisk.tables.plan import (
    REFERENCE,
    Column,
    Counts,
    EstimateColumn,
    Labelled,
    Levels,
    Plan,
    Statistics,
)
from obsrisk.wording import Wording

_FEW_GROUPS = 4  # with more, a sparse matrix is the quicker
_MOST_DRAWN = 60
_INTERVAL, _INSTEAD = "(interval)", "(instead)"  # beside columns that the user named


class PersonTime(NamedTuple):
    """Each row's part in one interval of time."""

    start: float
    end: float
    died: Array
    time: Array


def exposures(records: Records, edges: Array) -> Iterator[PersonTime]:
    """The person-time in each [start, end). A death in a completed unit counts to its middle."""
    exact = records.in_exact_time()
    enters = exact.entry_or_zero + (0 if exact.mean_delay is None else exact.mean_delay)
    leaves = snap(exact.time, edges)
    for start, end in pairwise(edges):
        died = records.event & (start <= leaves) & (leaves < end)
        yield PersonTime(
            start, end, died, np.clip(leaves, start, end) - np.clip(enters, start, end)
        )


def poisson_se(deaths: Array, person_time: Array) -> Array:
    """√D / T."""
    return ratio(np.sqrt(deaths), person_time)


def exact_ratio_ci(
    deaths: Array, person_time: Array, reference: int, confidence: float
) -> tuple[Array, Array]:
    """Clopper and Pearson's interval for the share D₁ / (D₁ + D₀), as odds, times T₀ / T₁."""
    odds = exact_odds_ci(deaths, deaths + deaths[reference], confidence)
    odds[np.isinf(odds)] = np.nan  # a reference with no deaths leaves no upper limit
    lower, upper = odds * ratio(person_time[reference], person_time)
    return lower, upper


def design_rate_covariance(
    records: Records, exposure: PersonTime, group: Array, rate: Array, person_time: Array
) -> Array:
    """The covariance of the groups' rates, from each row's influence, w (d − rate × t) / Σ w t."""
    residual = exposure.died - np.nan_to_num(rate)[group] * exposure.time
    influence = records.weight * residual * ratio(1, person_time, otherwise=0)[group]
    if len(rate) <= _FEW_GROUPS:
        by_group = influence[:, None] * (group[:, None] == np.arange(len(rate)))
    else:
        by_group = sparse.csr_matrix((influence, group, np.arange(len(group) + 1)))
    return records.sampling_units.covariance(by_group)


def log_ratio_se(rate: Array, covariance: Array, reference: int) -> Array:
    """The standard error of ln (rate₁ / rate₀), by the delta method."""
    of_logs = ratio(covariance, np.outer(rate, rate))
    return difference_se(of_logs, reference)


def death_rates(
    cohort: Cohort,
    by: Names = None,
    *,
    breaks: Sequence[float] | None = None,
    per: float = 1000,
    reference: Any = None,
    limits: Literal["exact", "log"] | None = None,
    confidence: float = 0.95,
) -> Result:
    """Deaths over the time lived, with each group's ratio to a reference group.

    Parameters
    ----------
    cohort : Cohort
        The records. With a design, rates are weighted and standard errors are design-based.
    by : str or list of str, optional
        Columns of groups.
    breaks : sequence of float, optional
        Times that split follow-up into intervals [start, end). The last may be infinite.
    per : float
        Rates are per this many of the cohort's units. With months, 12,000 is 1,000 years.
    reference : optional
        The group that the others are compared with, or a tuple with several ``by``. By default,
        the first.
    limits : {"exact", "log"}, optional
        Whether confidence intervals are Poisson, or from the log of the rate. By default they are
        exact, but a design has only the second kind.
    confidence : float
        The confidence level.

    Returns
    -------
    Result
        A row for each group and interval, with the columns

        - ``start`` and ``end``, if there are breaks;
        - ``deaths`` and ``person_time``, unweighted;
        - ``weighted_deaths`` and ``weighted_person_time``, with sampling weights;
        - ``rate``, ``se``, ``lower``, ``upper``;
        - ``rate_ratio``, ``ratio_lower`` and ``ratio_upper``, if there are groups.

    References
    ----------
    R's ``poisson.test`` and, with a design, ``survey::svyratio``.

    Examples
    --------
    >>> data = pd.DataFrame({"months": [2, 3, 5, 10], "died": [1, 1, 0, 0]})
    >>> rates = ob.death_rates(ob.Cohort(data, time="months", event="died"), per=100)
    >>> rates.table[["deaths", "person_time", "rate"]]
       deaths  person_time  rate
    0     2.0         20.0  10.0
    """
    sample = sample_of(cohort)
    check_confidence(confidence)
    per = quantity("per", per, positive=True)
    notes = [*sample.notes, *sample.observed_fraction_notes()]
    frame, records, _ = sample.select(as_list(by), notes)
    edges = np.array([0, np.inf]) if breaks is None else as_breaks(breaks)
    records.require_whole(edges, "breaks")
    exact = _has_exact_ci(limits, records)
    groups = split(frame, list(frame.columns), notes)
    check_table_rows(len(groups), len(edges) - 1)
    labels = [group for group, _ in groups]
    group_of_row = np.empty(len(records), dtype=int)
    for number, (_, rows) in enumerate(groups):
        group_of_row[rows] = number

    rates = _Rates(
        records, group_of_row, _reference_place(frame, labels, reference), exact, confidence
    )
    intervals = map(rates.table, exposures(records, edges))
    rows = pd.concat(intervals)  # whose index is the group's number
    rows[["rate", "se", "lower", "upper"]] *= per
    if breaks is None:
        rows = rows.drop(columns=["start", "end"])
    table = stack((group, rows.loc[[number]]) for number, group in enumerate(labels))

    notes += _cautions(records, groups, edges)
    if outside := records.death_count - table["deaths"].sum():
        notes.append(Exclusion(f"{outside:,.0f} deaths are outside the breaks, and in no rate."))
    heading = with_ci(f"Rate per {per:,g} person-{sample.unit}s", confidence)
    display = _RateDisplay(
        list(frame.columns), breaks is not None, heading, sample.unit, sample.nouns, confidence
    )
    return Result(
        title="Death rates",
        notes=[*notes, *_conventions(sample, exact)],
        _table=table,
        _presentation=Presentation(
            {"rates": partial(display.forest, table)},
            partial(display.plan, labels[rates.reference]),
            sample.wording,
        ),
    )


@dataclass(frozen=True, eq=False)
class _Rates:
    """The groups' rates per unit of time, in any interval."""

    records: Records
    group: Array
    reference: int
    exact: bool
    confidence: float

    def table(self, exposure: PersonTime) -> pd.DataFrame:
        records = self.records
        columns: dict[str, Any] = {"start": exposure.start, "end": exposure.end}
        columns["deaths"], columns["person_time"] = self._totals(exposure, records.people)
        deaths, time = self._totals(exposure, records.weight)
        if records.sampling_weight is not None:
            columns |= {"weighted_deaths": deaths, "weighted_person_time": time}

        rate = ratio(deaths, time)
        if records.has_design:
            covariance = design_rate_covariance(records, exposure, self.group, rate, time)
            covariance[self._is_in_one_cluster] = np.nan
        else:
            covariance = np.diag(poisson_se(deaths, time) ** 2)
        se = np.where(deaths > 0, standard_errors(covariance), np.nan)
        lower, upper = self._ci(deaths, time, rate, se)
        columns |= {"rate": rate, "se": se, "lower": lower, "upper": upper}
        if len(rate) > 1:
            columns |= self._ratios(deaths, time, covariance)
        return pd.DataFrame(columns)

    def _totals(self, exposure: PersonTime, weight: Array) -> list[Array]:
        return [
            np.bincount(self.group, weight * values) for values in (exposure.died, exposure.time)
        ]

    @cached_property
    def _is_in_one_cluster(self) -> Array:
        clusters = self.records.sampling_units
        if not clusters.are_named:
            return np.zeros(self.group.max() + 1, dtype=bool)
        return pd.Series(clusters.of_row).groupby(self.group).nunique().to_numpy() == 1

    def _ci(self, deaths: Array, time: Array, rate: Array, se: Array) -> Array:
        """A rate's confidence interval. With no deaths it is exact, on the effective size."""
        effective_time = time * self.records.effective_people_per_weight
        exact = exact_rate_ci(deaths, effective_time, self.confidence)
        return np.where(self.exact | (deaths == 0), exact, log_ci(rate, se, self.confidence))

    def _ratios(self, deaths: Array, time: Array, covariance: Array) -> dict[str, Array]:
        rate = ratio(deaths, time)
        rate_ratio = ratio(rate, rate[self.reference])
        if self.exact:
            ci = exact_ratio_ci(deaths, time, self.reference, self.confidence)
        else:
            se = rate_ratio * log_ratio_se(rate, covariance, self.reference)
            ci = log_ci(rate_ratio, se, self.confidence)
        has_ci = ~np.isnan(rate_ratio) & (np.arange(len(rate)) != self.reference)
        lower, upper = np.where(has_ci, ci, np.nan)
        return {"rate_ratio": rate_ratio, "ratio_lower": lower, "ratio_upper": upper}


def _has_exact_ci(limits: str | None, records: Records) -> bool:
    if limits is None:
        return not records.has_design
    exact = choose("limits", limits, ("exact", "log")) == "exact"
    if exact and records.has_design:
        raise InputError(
            "Exact confidence intervals take deaths as independent and unweighted. Use 'log'."
        )
    return exact


def _reference_place(frame: pd.DataFrame, labels: list[Labels], reference: Any) -> int:
    if reference is None:
        groups = labels
        for name in labels[0]:
            levels = [group[name] for group in groups]
            usual = levels[usual_reference(frame[name], levels)]
            groups = [group for group in groups if group[name] == usual]
        return labels.index(groups[0])
    if not labels[0]:
        raise InputError("reference names a group, so it needs by=.")
    if isinstance(reference, dict):
        reference = [reference.get(name) for name in labels[0]]
    if isinstance(reference, list | tuple):
        reference = ", ".join(map(str, reference))
    return place_of_level(", ".join(map(str, labels[0])), list(map(group_name, labels)), reference)


# Presentation


def _cautions(records: Records, groups: list[tuple[Labels, Array]], edges: Array) -> list[Note]:
    notes = deaths_in_years_notes(records, edges)
    notes += thin_design_notes(records, named_groups(groups))
    notes += cause_specific_notes(records)
    if at_zero := records.deaths_at_exactly_zero:
        notes.append(
            caution(
                f"{at_zero:,} deaths are at exactly time 0, and add no person-time.",
                advice="If 0 means 'in the first unit', say so with completed=True (--completed).",
            )
        )
    return notes


def _conventions(sample: Sample, exact: bool) -> list[Note]:
    how = "are exact" if exact else "come from logs, or are exact with no deaths"
    notes: list[Note] = [Method(f"Confidence intervals of rates and of their ratios {how}.")]
    if sample.records.completed:
        notes.append(Method(f"A death adds half of its last {sample.unit} to the person-time."))
    if sample.records.sampling_weight is not None:
        notes.append(Footnote("Rates are weighted, and the deaths and person-time shown are not."))
    return notes


@dataclass(frozen=True, eq=False)
class _RateDisplay:
    by: list[str]
    has_intervals: bool
    heading: str
    unit: str
    nouns: Nouns
    confidence: float

    def plan(self, reference: Labels, table: pd.DataFrame, wording: Wording) -> Plan:
        """The table of rates. Within each interval, the groups that are compared stand together."""
        columns: list[Column] = [Levels(str(name), wording.usual_label(name)) for name in self.by]
        rows, under = self._in_order(table), []
        if self.has_intervals and self.by:
            under = rows[_INTERVAL].tolist()
        elif self.has_intervals:
            columns.append(Labelled(_INTERVAL, "Interval"))
        columns += [
            Counts("deaths", self.nouns.heading),
            Statistics("person_time", f"Person-{self.unit}s"),
            EstimateColumn("rate", self.heading, ("lower", "upper")),
        ]
        if "rate_ratio" in rows:
            is_reference = (rows[list(map(str, self.by))] == list(reference.values())).all(axis=1)
            rows[_INSTEAD] = np.where(is_reference, REFERENCE, "")
            heading, ci = with_ci("Rate ratio", self.confidence), ("ratio_lower", "ratio_upper")
            columns.append(EstimateColumn("rate_ratio", heading, ci, decimals=2, instead=_INSTEAD))
        return Plan(rows, columns, under=under)

    def forest(self, table: pd.DataFrame) -> Forest:
        if len(table) > _MOST_DRAWN:
            raise InputError(f"A figure can show at most {_MOST_DRAWN} rates. Use fewer groups.")
        rows = self._in_order(table)
        drawn = rows[["rate", "lower", "upper"]].rename(columns={"rate": "estimate"})
        if self.by:
            drawn["label"] = rows[list(map(str, self.by))].to_dict("records")
            drawn["variable"] = rows.get(_INTERVAL, "")
        else:
            drawn["label"] = rows.get(_INTERVAL, "All")
        return Forest(drawn, self.heading, caption="rates, with their confidence intervals")

    def _in_order(self, table: pd.DataFrame) -> pd.DataFrame:
        if not self.has_intervals:
            return table.copy()
        rows = table.sort_values("start", kind="stable")
        words = partial(interval_text, unit=self.unit)
        return rows.assign(**{_INTERVAL: list(map(words, rows["start"], rows["end"]))})
