"""Tests of equal survival between groups.

At each time of death n are at risk and d die. Each group has a share π of those at risk, and the
time has a weight w: 1 for the log-rank test, and n for Gehan's. With strata, each time of
death has a risk set in each stratum, and the sums run over them all.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from scipy import sparse

from obsrisk import mention
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.cohort.cohort import Cohort, sample_of
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.groups import levels_of, named_levels
from obsrisk.core.inference.intervals import ChiSquare, chi_square, quadratic_test, standard_errors
from obsrisk.core.options import Names, as_list
from obsrisk.core.records.bias import widest_gap
from obsrisk.core.records.left_out import of_each_variable
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.records.records import Records
from obsrisk.core.records.risk_sets import RiskSets
from obsrisk.core.records.thin import thin_design_notes
from obsrisk.core.records.ties import TiedDeaths
from obsrisk.core.result import Presentation, Result
from obsrisk.core.strata import Strata
from obsrisk.errors import InputError, choose, listed
from obsrisk.files import limits
from obsrisk.notes import SUBJECTS, Footnote, Harm, Method, Note, caution, warned, without_warnings
from obsrisk.survival.curves.competing import cause_specific_notes
from obsrisk.survival.curves.completed_units import less_unobserved_time
from obsrisk.tables.plan import CHI_SQUARE, Counts, Labelled, Plan, Statistics
from obsrisk.wording import Wording

_CELLS_PER_BLOCK = 2_000_000
RankTest = Literal["log-rank", "gehan-wilcoxon", "approximate"]
_METHODS = {
    "log-rank": "The log-rank test weights every time of death alike.",
    "gehan-wilcoxon": "The Gehan-Wilcoxon test weights each time by the number at risk.",
    "approximate": "The statistic is the sum of (O - E)² / E, a conservative form of the log-rank.",
}
_FEWEST_EXPECTED = 5
# From a column, its records, their groups and strata, to a test and each group's expected events.
GroupTest = Callable[[pd.Series, Records, Array, Array | None, list[Note]], tuple[ChiSquare, Array]]


class RankScore(NamedTuple):
    score: Array  # by group: Σ w (observed − expected deaths)
    covariance: Array


def time_weights(at_risk: Array, gehan: bool) -> Array:
    """w: the number at risk for Gehan's test, and otherwise 1."""
    return at_risk if gehan else np.ones(len(at_risk))


def expected_deaths(deaths: Array, shares: Array) -> Array:
    """Each group's deaths if the groups were alike: E = Σ d π."""
    return deaths @ shares


def hypergeometric_covariance(w: Array, deaths: Array, at_risk: Array, shares: Array) -> Array:
    """The covariance of the groups' scores: Σ w² d (n − d) / (n − 1) × (diag(π) − π π′)."""
    spread = w**2 * deaths * ratio(at_risk - deaths, at_risk - 1, otherwise=0)
    return np.diag(spread @ shares) - (shares.T * spread) @ shares


def approximate_statistic(observed: Array, expected: Array) -> float:
    """The Ghana papers' conservative form: Σ (O − E)² / E."""
    return float(ratio((observed - expected) ** 2, expected, otherwise=0).sum())


def textbook_score(
    records: Records, group: Array, strata: Array | None, gehan: bool
) -> tuple[Array, RankScore]:
    """Each group's expected deaths, and its score, with weights taken as counts of people."""
    risk_sets = RiskSets.at_deaths(records, strata)
    dying = records.weight * records.event
    at_risk = risk_sets.sum_at_risk(records.weight)
    deaths = risk_sets.sum_leaving(dying)
    w = time_weights(at_risk, gehan)

    score = np.bincount(group, dying * w[risk_sets.last_step])
    expected = np.zeros(len(score))
    covariance = np.zeros((len(score), len(score)))
    for times, by_group in _at_risk_by_group(risk_sets, records.weight, group):
        shares = by_group / at_risk[times, None]
        expected += expected_deaths(deaths[times], shares)
        score -= expected_deaths(w[times] * deaths[times], shares)
        covariance += hypergeometric_covariance(w[times], deaths[times], at_risk[times], shares)
    return expected, RankScore(score, covariance)


def design_score(records: Records, group: Array, strata: Array | None, gehan: bool) -> RankScore:
    """The design-based form: Cox's score for the groups at no effect, as in R's ``svylogrank``.

    With x a row's indicators of the groups and x̄ their mean in the risk set, its score residual
    is w (x − x̄) if it dies, less Σ w (x − x̄) × hazard over its times at risk. lifelines takes
    sampling weights as counts, and so rejects a true null far too often.
    """
    x = (group[:, None] == np.arange(1, group.max() + 1)).astype(float)
    ties = TiedDeaths(records, strata, efron=True)
    risk_sets = ties.risk_sets
    w = time_weights(risk_sets.sum_at_risk(ties.weight), gehan)
    hazard, _ = ties.hazard_increments(ties.denominators(ties.weight))
    means = ties.risk_set_means(x, ties.weight)

    weighted_hazard = (w * hazard)[:, None]
    residuals = risk_sets.sum_while_at_risk(weighted_hazard * means)
    residuals -= x * risk_sets.sum_while_at_risk(weighted_hazard)
    residuals[ties.dead] += w[ties.death_step, None] * (x[ties.dead] - means[ties.death_step])
    residuals *= ties.weight[:, None]
    return RankScore(residuals.sum(axis=0), records.sampling_units.covariance(residuals))


def _at_risk_by_group(
    risk_sets: RiskSets, weight: Array, group: Array
) -> Iterator[tuple[slice, Array]]:
    """Tables of times by groups, a block of times at once, so that they fit in memory."""
    time_count, group_count = len(risk_sets.times), group.max() + 1
    steps = np.append(risk_sets.start, risk_sets.stop)
    entering_less_leaving = sparse.csr_matrix(
        (np.append(weight, -weight), (steps, np.tile(group, 2))),
        shape=(time_count + 1, group_count),
    )[:time_count]
    block = _CELLS_PER_BLOCK // group_count
    so_far = np.zeros(group_count)
    for start in range(0, time_count, block):
        times = slice(start, start + block)
        at_risk = so_far + np.cumsum(entering_less_leaving[times].toarray(), axis=0)
        so_far = at_risk[-1]
        yield times, at_risk


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogRank(Result):
    """A test for each variable, with its ``groups``."""

    _groups: pd.DataFrame

    @property
    def groups(self) -> pd.DataFrame:
        """People, and observed and expected deaths, in each group of each variable."""
        return self._groups.copy()


def log_rank(
    cohort: Cohort,
    by: Names,
    *,
    method: RankTest = "log-rank",
    stratify: Names = None,
) -> LogRank:
    """Test for a difference in survival between groups.

    Parameters
    ----------
    cohort : Cohort
        The records. With a design, the test is design-based.
    by : str or list of str
        Columns of groups. Each is tested alone.
    method : {"log-rank", "gehan-wilcoxon", "approximate"}
        Gehan's test weights each time by the number at risk. "approximate" is the Ghana papers'
        sum of (O - E)² / E.
    stratify : str or list of str, optional
        Columns within whose groups people are compared, which adjusts the test for them.

    Returns
    -------
    LogRank
        A row for each column, with ``variable``, ``statistic``, ``df`` and ``p_value``. Its
        ``groups`` has ``variable``, ``group``, ``people``, ``observed`` and ``expected``.

    References
    ----------
    R's ``survival::survdiff`` and, with a design, ``survey::svylogrank``.

    Examples
    --------
    >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died", unit="month")
    >>> ob.log_rank(cohort, by=["multiple", "region"]).table[["variable", "df"]]
       variable  df
    0  multiple   1
    1    region   3
    """
    sample = sample_of(cohort)
    notes = list(sample.notes)
    if method in ("gehan", "wilcoxon"):
        method = "gehan-wilcoxon"
    method = choose("method", method, get_args(RankTest))
    if sample.design and method == "approximate":
        raise InputError(
            "The sum of (O - E)² / E has no design-based form. Use method='log-rank', or a cohort "
            "without a design."
        )

    if sample.records.has_design and method == "approximate":
        notes.append(
            caution(
                "The sum of (O - E)² / E has no robust form, so it takes a person's events as "
                "independent.",
                advice="Use method='log-rank'.",
                harm=Harm.INTERVAL,
            )
        )

    conventions = [*cause_specific_notes(sample.records), Method(_METHODS[method])]
    test, title = partial(_test, method), "Tests of equal survival"
    return compare_groups(
        replace(sample, notes=tuple(notes)), by, stratify, test, title, conventions
    )


def compare_groups(
    sample: Sample,
    by: Names,
    stratify: Names,
    test_of: GroupTest,
    title: str,
    conventions: Sequence[Note],
) -> LogRank:
    """A test of each variable in turn, on the rows that have it."""
    if not as_list(by):
        raise InputError("Name at least one column of groups with by=.")
    notes = list(sample.notes)
    stratifiers = sample.find_strata(stratify, notes)
    if both := set(sample.find_columns(by)) & set(stratifiers):
        raise InputError(f"{listed(both)} cannot be both tested and a stratum. Choose one.")

    rows, groups = [], []
    own: list[Note] = []
    with without_warnings():  # until the variables' cautions have been merged
        for name in as_list(by):
            frame, records, _ = sample.select([name, *stratifiers], own)
            column = frame.iloc[:, 0]
            strata = Strata.of(frame, stratifiers).of_row if stratifiers else None
            test, counts = _test_and_counts(column, records, strata, test_of, own)
            rows.append({"variable": column.name, **test._asdict()})
            groups.append(counts)
    notes += warned(of_each_variable(own, sample.nouns))

    notes += conventions
    if stratifiers:
        notes.append(
            Footnote(f"Each variable is tested alone, within {mention.columns(stratifiers)}.")
        )
    else:
        notes.append(Method("Each variable is tested alone, with no adjustment."))
    if sample.records.sampling_weight is not None:
        notes.append(Footnote("Observed and expected counts are weighted."))
    return LogRank(
        title=title,
        notes=notes,
        _table=pd.DataFrame(rows),
        _presentation=Presentation(
            tabulate=partial(_plan, groups, sample.nouns), wording=sample.wording
        ),
        _groups=pd.concat(groups, ignore_index=True),
    )


def _counted_already(records: Records, group: Array) -> Array:
    """True for a row whose person has an earlier row in the same group."""
    if records.subject is None:
        return np.zeros(len(records), dtype=bool)
    return pd.DataFrame({"person": records.subject, "group": group}).duplicated().to_numpy()


def _whole_unit_notes(
    records: Records,
    group: Array,
    strata: Array | None,
    gehan: bool,
    found: RankScore,
    name: object,
) -> list[Note]:
    """A caution if counting only observed parts of units moves the score half a standard error."""
    in_parts, rows = less_unobserved_time(records)
    strata = None if strata is None else strata[rows]
    if records.has_design:
        score = design_score(in_parts, group[rows], strata, gehan).score
    else:
        score = textbook_score(in_parts, group[rows], strata, gehan)[1].score
    if not widest_gap(score - found.score, standard_errors(found.covariance)).matters:
        return []
    test = quadratic_test(found.score, found.covariance)
    better = quadratic_test(score, found.covariance)
    return [
        caution(
            f"The test of {mention.column(name)} counts people as at risk for all of a unit that "
            "they were observed for part of, and the groups differ in that. Counting only that "
            f"part moves the p-value from {test.p_value:.2g} to {better.p_value:.2g}.",
            advice=f"Use times in a smaller unit, or {mention.option('aft', '--model weibull')}.",
            harm=Harm.INTERVAL,
        )
    ]


def _test(
    method: str,
    column: pd.Series,
    records: Records,
    group: Array,
    strata: Array | None,
    notes: list[Note],
) -> tuple[ChiSquare, Array]:
    gehan = method == "gehan-wilcoxon"
    expected, rank_score = textbook_score(records, group, strata, gehan)
    if records.has_design:
        rank_score = design_score(records, group, strata, gehan)
    test = quadratic_test(rank_score.score, rank_score.covariance)
    if method == "approximate" and test.df:
        observed = np.bincount(group, records.weight * records.event)
        test = chi_square(approximate_statistic(observed, expected), test.df)
    if records.has_parts_of_units and test.df:
        notes += _whole_unit_notes(records, group, strata, gehan, rank_score, column.name)
    return test, expected


def _test_and_counts(
    column: pd.Series, records: Records, strata: Array | None, test_of: GroupTest, notes: list[Note]
) -> tuple[ChiSquare, pd.DataFrame]:
    """One variable's test, and its groups' counts."""
    name = column.name
    group, levels = levels_of(column, notes, most=limits.TERMS if records.has_design else None)
    if len(levels) < 2:
        raise InputError(f"Column {name!r} has one group only, so there is nothing to compare.")
    if not records.event.any():
        raise InputError(f"There are no deaths, so the groups of {name!r} cannot be compared.")

    if strata is not None and pd.Series(group).groupby(strata).nunique().max() == 1:
        raise InputError(
            f"Each stratum has one group of {name!r} only, so there is nothing to compare within "
            "it. Use other strata."
        )

    notes += thin_design_notes(records, named_levels(name, group, levels))
    test, expected = test_of(column, records, group, strata, notes)
    if expected.min() * records.people_per_weight < _FEWEST_EXPECTED:
        notes.append(
            caution(
                f"A group of {SUBJECTS} expects under {_FEWEST_EXPECTED} deaths, so its p-value "
                "is rough.",
                advice="Merge small groups.",
                about=[mention.column(name)],
                harm=Harm.INTERVAL,
            )
        )
    counts = {
        "variable": name,
        "group": [str(level) for level in levels],
        "people": np.bincount(group, records.people * ~_counted_already(records, group)),
        "observed": np.bincount(group, records.weight * records.event),
        "expected": expected,
    }
    return test, pd.DataFrame(counts)


# Presentation


def _plan(
    groups: Sequence[pd.DataFrame], nouns: Nouns, tests: pd.DataFrame, wording: Wording
) -> Plan:
    """Each variable in bold with its test, and under it the counts of its groups."""
    lines = []
    for test, counts in zip(tests.to_dict("records"), groups, strict=True):
        name = test["variable"]
        lines.append(test | {"group": wording.variable(name), "role": "heading"})
        for row in counts.to_dict("records"):
            lines.append(row | {"group": wording.level(name, row["group"]), "role": "indented"})
    rows = pd.DataFrame(lines)
    columns = [
        Labelled("group", "Characteristic"),
        Counts("people", nouns.people),
        Counts("observed", f"Observed {nouns.events}"),
        Statistics("expected", f"Expected {nouns.events}"),
        *CHI_SQUARE,
    ]
    return Plan(rows, columns, roles=rows["role"].tolist())
