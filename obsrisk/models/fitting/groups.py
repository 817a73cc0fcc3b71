"""The groups whose members share a frailty or a random intercept, and how much they vary."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.groups import levels_of
from obsrisk.core.inference.variance import summing_matrix
from obsrisk.core.records.nesting import households_within, recurring_number_notes
from obsrisk.core.records.records import Records
from obsrisk.errors import InputError
from obsrisk.files.vocabulary import spelling
from obsrisk.notes import Harm, Method, Note, caution

Kind = Literal["gamma", "normal"]

FEWEST_GROUPS = 20
_NO_GAIN = 1e-6  # a likelihood-ratio statistic that is 0 but for rounding
NO_FINITE_VARIANCE = (
    "Within each group nearly all die together or none do, so there is no end to how much the "
    "groups may differ. Use larger groups, or give them as the design's clusters instead."
)


@dataclass(frozen=True, eq=False)
class SharedGroups:
    name: str
    kind: Kind
    of_row: Array  # numbered from 0
    labels: list[Any]
    deaths: Array  # in each

    @property
    def count(self) -> int:
        return len(self.labels)

    def take(self, rows: Array) -> Self:
        """The groups of rows that are pieces or copies of these."""
        return replace(self, of_row=self.of_row[rows])

    def total(self, values: Array) -> Array:
        """The sum of the rows' values in each group."""
        return self._summing @ values

    @cached_property
    def _summing(self) -> Any:
        return summing_matrix(self.of_row, self.count)

    @cached_property
    def earlier_deaths(self) -> Array:
        """For every death, how many of its group's are counted before it: 0, 1, ... D − 1."""
        deaths = self.deaths.round().astype(int)
        return np.arange(deaths.sum()) - np.repeat(np.cumsum(deaths) - deaths, deaths)


@dataclass(frozen=True, eq=False)
class Variation:
    """What a fit found of its groups."""

    groups: SharedGroups
    variance: float
    se: float
    gain: float  # in the log likelihood, over the plain fit
    ratios: Array  # what each group's hazard or odds is multiplied by
    gain_at: Callable[[float], float]  # the gain at any other variance, which is its profile

    @classmethod
    def none(cls, groups: SharedGroups, gain_at: Callable[[float], float]) -> Self:
        """At the boundary, where the plain fit is the best."""
        ratios = np.ones(groups.count)
        return cls(groups, variance=0.0, se=np.nan, gain=0.0, ratios=ratios, gain_at=gain_at)


def first_variance(excess_squares: Array, variances: Array) -> float:
    """A start for the groups' variance: Σ excess / Σ V², or 0 if the likelihood falls from 0.

    In the plain fit, a group's observed less expected deaths has the variance V. Its excess is how
    far the square of that difference passes what chance would give.
    """
    excess, spread = excess_squares.sum(), (variances**2).sum()
    return float(excess / spread) if excess > 0 and excess**2 / (2 * spread) > _NO_GAIN else 0.0


def read_groups(
    columns: pd.DataFrame,
    records: Records,
    kind: Kind,
    notes: list[Note],
) -> tuple[SharedGroups, Records]:
    """The groups, and the records without their design, since the model gives standard errors."""
    column = _as_one(columns)
    name, option = column.name, "frailty=" if kind == "gamma" else "random="
    _refuse_weights(records, name, option)
    of_row, labels = levels_of(column, notes, most=len(column))
    deaths = np.bincount(of_row, records.people * records.event)
    groups = SharedGroups(name, kind, of_row, labels, deaths)
    _refuse_if_nothing_is_shared(groups, records, option)
    if groups.count < FEWEST_GROUPS:
        notes.append(
            caution(
                f"With only {groups.count} groups of {mention.column(name)}, their variance is "
                "rough and confidence intervals are too narrow.",
                advice="Make it a factor or a stratum instead.",
                harm=Harm.INTERVAL,
            )
        )
    if records.clusters is not None:
        notes[:] = [note for note in notes if note not in records.clusters.notes]
        notes += _design_notes(groups, records)
    return groups, replace(records, sampling_weight=None, clusters=None)


def _as_one(columns: pd.DataFrame) -> pd.Series:
    """The groups' labels. Those that are numbered within clusters read "cluster, number"."""
    own = columns.iloc[:, 0]
    if len(columns.columns) == 1:
        return own
    cluster = columns.iloc[:, 1].map(spelling).astype(str)
    number = own.map(spelling).astype(str)
    return (cluster + ", " + number).rename(own.name)


def group_columns(
    sample: Sample, name: str | None, notes: list[Note], others: list[str]
) -> list[str]:
    """The column of groups, if any, and then that of any clusters that they are numbered within."""
    found = sample.find_columns(name)
    if len(found) > 1:
        raise InputError("A model has one level of groups. Name one column, such as the cluster.")
    if set(found) & set(others):
        raise InputError(
            f"{name!r} cannot both name the groups and be a covariate or a stratum. Choose one."
        )
    if not found:
        return []
    if cluster := households_within(sample.data, found[0], sample.cluster, notes):
        return [*found, cluster]
    notes += recurring_number_notes(sample.data, found[0], sample.cluster)
    return found


def _refuse_weights(records: Records, name: str, option: str) -> None:
    if records.sampling_weight is not None and np.ptp(records.sampling_weight) > 0:
        raise InputError(
            f"Sampling weights cannot be used with {option}{name!r} (--frailty), which would need "
            "a weight for each group and another within it. There are two sound ways. For the "
            f"population's ratios, keep the weights and leave out {option}: standard errors then "
            "allow for the design's clusters, SurveyDesign(cluster=) (--cluster). For the "
            "variation between groups, leave out the weights, with cohort.without_design() or no "
            "design= (no --weight), and add what they depend on, such as region and residence, as "
            "covariates."
        )


def _refuse_if_nothing_is_shared(groups: SharedGroups, records: Records, option: str) -> None:
    if groups.count == 1:
        raise InputError(
            f"Column {groups.name!r} has a single group, so no variation between groups can be "
            f"estimated. Leave out {option} (--frailty)."
        )
    people = groups.total(records.people * records.is_last)
    if np.maximum(people, groups.deaths).max() < 2:
        raise InputError(
            f"Each group of {groups.name!r} has one person, so nothing is shared. Name a column of "
            f"larger groups, such as mothers or clusters, or leave out {option} (--frailty)."
        )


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
