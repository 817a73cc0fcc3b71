"""Reading the groups that a user names for a frailty or a random intercept, and their weights."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.groups import levels_of
from obsrisk.core.options import Names
from obsrisk.core.records.level_weights import LEVEL_COLUMNS, LevelWeights
from obsrisk.core.records.nesting import households_within, recurring_number_notes
from obsrisk.core.records.records import Records
from obsrisk.errors import InputError, listed
from obsrisk.files.vocabulary import spelling
from obsrisk.models.fitting.groups import FEWEST_GROUPS, Kind, SharedGroups
from obsrisk.models.fitting.solution import Fit
from obsrisk.models.terms.outcomes import Outcome
from obsrisk.notes import Assumption, Harm, Method, Note, caution

LEVEL_WEIGHTS = "level weights"  # the topic of the note that gives their α
_FEWEST_OUTER_GROUPS = 5
_WITHOUT_WEIGHTS = (
    "leave out the weights, with "
    f"{mention.option('cohort.without_design() or no design=', 'no --weight')}, and add what they "
    "depend on, such as region and residence, as covariates"
)


class GroupOptions(NamedTuple):
    """What was asked for. A level is a column, and then any clusters that it is numbered within."""

    kind: Kind
    levels: list[list[str]]  # from the outer one
    level_weights: LevelWeights | None

    @classmethod
    def of(
        cls, sample: Sample, kind: Kind, names: Names, notes: list[Note], others: Sequence[str]
    ) -> Self | None:
        found = sample.find_columns(names)
        if len(found) > (2 if kind == "normal" else 1):
            raise InputError(
                "A gamma frailty has one level of groups, and random= has one or two, as in "
                "['cluster', 'mother']."
            )
        if not found:
            return None
        outer, *inner = found
        levels = [columns_of_groups(sample, outer, notes, others)]
        for name in inner:
            _refuse_if_a_covariate(name, others)
            levels.append([name])
        return cls(kind, levels, sample.level_weights if kind == "normal" else None)

    @property
    def columns(self) -> list[str]:
        of_weights = LEVEL_COLUMNS if self.level_weights else []
        return [*(name for level in self.levels for name in level), *of_weights]

    @property
    def option(self) -> str:
        return "frailty=" if self.kind == "gamma" else "random="

    def read(
        self, frame: pd.DataFrame, outcome: Outcome, notes: list[Note]
    ) -> tuple[SharedGroups, Records]:
        """The groups, and the records as the likelihood weighs them."""
        records = outcome.records
        outer, *inner = (labels_of_groups(frame[level]) for level in self.levels)
        groups = self._level(outer, outcome, notes)
        if inner:
            _refuse_few_outer_groups(groups)
            within = _within_outer_groups(outer, inner[0], notes)
            groups = replace(groups, inner=self._level(within, outcome, notes))
        notes += _few_groups_notes(groups)

        is_weighted = records.sampling_weight is not None and np.ptp(records.sampling_weight) > 0
        if is_weighted or self.level_weights:
            self._refuse_weights(groups, records)
            notes.append(_weights_note(self.level_weights))
            return with_weights(groups, records, frame, self.level_weights)
        if records.clusters is not None:
            notes[:] = [note for note in notes if note not in records.clusters.notes]
            notes += _design_notes(groups, records)
        return groups, replace(records, sampling_weight=None, clusters=None)

    def _level(self, column: pd.Series, outcome: Outcome, notes: list[Note]) -> SharedGroups:
        records = outcome.records
        of_row, labels = levels_of(column, notes, most=len(column))
        events = np.bincount(of_row, records.people * outcome.events)
        groups = SharedGroups(column.name, self.kind, of_row, labels, events)
        if groups.count == 1:
            raise InputError(
                f"Column {groups.name!r} has a single group, so no variation between groups can be "
                f"estimated. Leave out {self.option}."
            )
        people = groups.total(records.people * records.is_last)
        if np.maximum(people, groups.total(records.people * records.event)).max() < 2:
            raise InputError(
                f"Each group of {groups.name!r} has one person, so nothing is shared. Name a "
                "column of larger groups, such as mothers or clusters, or leave it out of "
                f"{self.option}."
            )
        return groups

    def _refuse_weights(self, groups: SharedGroups, records: Records) -> None:
        if self.kind == "gamma":
            raise InputError(
                f"Sampling weights cannot be used with a gamma frailty of {groups.name!r}. There "
                "are three sound ways. For the population's ratios, keep the weights and leave out "
                "frailty=: standard errors then allow for the design's clusters. For the variation "
                "between those clusters, give them as random= in a logistic or parametric model. "
                f"For that between other groups, {_WITHOUT_WEIGHTS}."
            )
        if groups.inner is not None:
            raise InputError(
                "Sampling weights cannot be used with two levels of groups. Name only the design's "
                f"clusters in random=, or {_WITHOUT_WEIGHTS}."
            )
        clusters = records.sampling_units
        pairs = np.unique(np.column_stack([groups.of_row, clusters.of_row]), axis=0)
        if not (clusters.are_named and len(pairs) == groups.count == len(clusters.present)):
            raise InputError(
                f"With sampling weights the groups must be the design's clusters, and those of "
                f"{groups.name!r} are not. Name the same column as the design's cluster= and in "
                f"random=, or {_WITHOUT_WEIGHTS}."
            )


def columns_of_groups(
    sample: Sample, name: str, notes: list[Note], others: Sequence[str]
) -> list[str]:
    """The column of groups, and then that of any clusters that they are numbered within."""
    _refuse_if_a_covariate(name, others)
    if cluster := households_within(sample.data, name, sample.cluster, notes):
        return [name, cluster]
    notes += recurring_number_notes(sample.data, name, sample.cluster)
    return [name]


def labels_of_groups(columns: pd.DataFrame) -> pd.Series:
    """Each row's group. Those that are numbered within clusters read "cluster, number"."""
    own = columns.iloc[:, 0]
    if len(columns.columns) == 1:
        return own
    cluster = columns.iloc[:, 1].astype(object).map(spelling)
    return (cluster + ", " + own.astype(object).map(spelling)).rename(own.name)


def _refuse_if_a_covariate(name: str, others: Sequence[str]) -> None:
    if name in others:
        raise InputError(
            f"{name!r} cannot both name the groups and be a covariate or a stratum. Choose one."
        )


# Two levels


def _refuse_few_outer_groups(groups: SharedGroups) -> None:
    if groups.count < _FEWEST_OUTER_GROUPS:
        raise InputError(
            f"Column {groups.name!r} has {groups.count} groups, too few to show how they vary. "
            "Make it a factor among the covariates, and leave it out of random=."
        )


def _within_outer_groups(outer: pd.Series, inner: pd.Series, notes: list[Note]) -> pd.Series:
    """The inner groups' labels. If most recur, they are numbered afresh in each outer group."""
    outer_codes, inner_codes = (pd.Series(column.factorize()[0]) for column in (outer, inner))
    is_in_several = (outer_codes.groupby(inner_codes).transform("nunique") > 1).to_numpy()
    if inner_codes.groupby(outer_codes).nunique().max() == 1:
        remedy = "Name the larger groups first." if is_in_several.any() else "Name only one."
        raise InputError(
            f"Each group of {outer.name!r} lies within one of {inner.name!r}, so the second is not "
            f"nested in the first. {remedy}"
        )
    if not is_in_several.any():
        return inner
    if is_in_several.mean() <= 0.5:
        raise InputError(
            f"The groups of {inner.name!r} are not nested in those of {outer.name!r}: "
            f"{listed(inner[is_in_several].unique(), 3)} stand in several. Correct those rows or, "
            "if they are different groups, make a column that joins the two labels."
        )
    notes.append(
        Assumption(
            f"The labels of {mention.column(inner.name)} recur in each group of "
            f"{mention.column(outer.name)}, and count as different groups there.",
            advice=(
                "If they are the same groups, the levels are crossed, and only one can be random."
            ),
        )
    )
    return labels_of_groups(pd.concat([inner, outer], axis=1))


# Weights


def mean_in_groups(values: Array, people: Array, groups: SharedGroups) -> Array:
    """For each row, the mean over the people of its group."""
    return (groups.total(people * values) / groups.total(people))[groups.of_row]


def with_weights(
    groups: SharedGroups, records: Records, frame: pd.DataFrame, levels: LevelWeights | None
) -> tuple[SharedGroups, Records]:
    """The groups with their weights W, and the records with W times their own within them."""
    if levels is None:
        assert records.sampling_weight is not None
        of_cluster = mean_in_groups(records.sampling_weight, records.people, groups)
    else:
        of_cluster, within = levels.of(frame)
        if not np.allclose(of_cluster, of_cluster[groups.first_rows][groups.of_row], rtol=1e-6):
            raise InputError(
                f"The weights vary within groups of {groups.name!r}, so a cluster would have no "
                "one weight. Use alpha=0, or the cohort as it was before dhs.level_weights."
            )
        if levels.scale:
            within = within / mean_in_groups(within, records.people, groups)
        records = replace(records, sampling_weight=of_cluster * within)
    weight = of_cluster[groups.first_rows] * records.people_per_weight
    clusters = records.sampling_units.take(groups.first_rows)
    return replace(groups, sampling_weight=weight, clusters=clusters), records


def with_level_weights(fit: Fit, levels: LevelWeights) -> Fit:
    """The same model and terms, with the weights shared otherwise between the two levels."""
    rows = fit.rows
    assert rows.groups is not None
    groups, records = with_weights(rows.groups, rows.sampled, rows.frame, levels)
    outcome = replace(rows.outcome, records=records)
    return replace(fit, rows=rows._replace(outcome=outcome, groups=groups, level_weights=levels))


def unscaled_notes(fit: Fit) -> list[Note]:
    """A row whose weight is w counts as w people who are alike, which looks like variation."""
    levels = fit.rows.level_weights
    if levels is None or levels.scale:
        return []
    [found] = fit.solution.variations
    [scaled] = with_level_weights(fit, levels._replace(scale=True)).solution.variations
    return [
        caution(
            "The weights within clusters were not scaled, so chance looks like variation between "
            f"clusters. Their variance is {found.variance:.3g}, and with scaled weights "
            f"{scaled.variance:.3g}.",
            advice="Use scale=False only to reproduce a paper.",
        )
    ]


def _weights_note(levels: LevelWeights | None) -> Note:
    if levels is None:
        return Assumption(
            "Each cluster was weighted by the mean of its sampling weights, and each record by its "
            "own weight over that mean. That gives all of the weights' variation to the clusters.",
            advice=mention.option("dhs.level_weights shares it otherwise.", ""),
        )
    scaled = "were scaled to a mean of 1 in each" if levels.scale else "were not scaled"
    return Assumption(
        f"Level weights follow DHS Methodological Report 27, with α = {levels.alpha:g}. The "
        f"weights within clusters {scaled}.",
        advice="by_alpha() shows how much α matters.",
        topic=LEVEL_WEIGHTS,
    )


# Notes


def _few_groups_notes(groups: SharedGroups) -> list[Note]:
    if groups.count >= FEWEST_GROUPS:
        return []
    return [
        caution(
            f"With only {groups.count} groups of {mention.column(groups.name)}, their variance is "
            "rough and confidence intervals are too narrow.",
            advice="Make it a factor or a stratum instead.",
            harm=Harm.INTERVAL,
        )
    ]


def _design_notes(groups: SharedGroups, records: Records) -> list[Note]:
    clusters = records.sampling_units
    groups_in_cluster = pd.Series(groups.of_row).groupby(clusters.of_row).nunique()
    if groups_in_cluster.max() == 1:
        return [Method("Standard errors come from the model, whose groups stand for the clusters.")]
    return [
        caution(
            f"Standard errors take the groups of {mention.column(groups.name)} as independent, "
            "though some share a cluster, so they may be too small.",
            advice="Group by the cluster, or use the design alone.",
            harm=Harm.INTERVAL,
        )
    ]
