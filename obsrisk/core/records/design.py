"""A survey's design, and reading its weights, clusters and strata from the data."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import DROP_HINT, empty_text_caution, find, is_empty_text, numbers, refuse
from obsrisk.core.inference.variance import Clusters
from obsrisk.core.records.nesting import households_within
from obsrisk.core.records.records import Records, copies_of
from obsrisk.errors import InputError, choose, listed
from obsrisk.notes import Assumption, Exclusion, Harm, Method, Note, caution

SingleCluster = Literal["centre", "certainty", "error"]
FEW_CLUSTERS = 30


@dataclass(frozen=True)
class SurveyDesign:
    """The columns that say how a sample was drawn.

    Clusters are nested in strata and taken as drawn with replacement, as in R's ``svydesign``.

    Parameters
    ----------
    weight : str, optional
        The column of sampling weights, whose scale does not matter. For counts of identical
        records use ``Cohort(frequency=...)``.
    cluster : str, optional
        The column of primary sampling units. Without it, each person is one.
    strata : str, optional
        The column of strata.
    single_cluster : {"centre", "certainty", "error"}
        What to do with a stratum of one cluster: take its deviation from the mean of all
        clusters, give it no variance, or refuse it.

    Examples
    --------
    >>> design = ob.SurveyDesign(weight="weight", cluster="cluster", strata="stratum")
    >>> births = ob.simulate.births(2000, seed=1)
    >>> ob.Cohort(births, time="months", event="died", unit="month", design=design)
    Cohort(2,000 records, ... events, time in months, survey design)
    """

    weight: str | None = None
    cluster: str | None = None
    strata: str | None = None
    _: KW_ONLY
    single_cluster: SingleCluster = "centre"

    def __post_init__(self) -> None:
        rule = "centre" if self.single_cluster == "center" else self.single_cluster
        rule = choose("single_cluster", rule, get_args(SingleCluster))
        object.__setattr__(self, "single_cluster", rule)


def design_columns(design: SurveyDesign | None) -> dict[str, str]:
    """The columns that a design names, by their role."""
    if design is None:
        return {}
    if not isinstance(design, SurveyDesign):
        raise InputError("design must be a SurveyDesign(weight=, cluster=, strata=).")
    roles = {"weight": design.weight, "cluster": design.cluster, "strata": design.strata}
    return {role: name for role, name in roles.items() if name is not None}


def sampling_weights(
    design: SurveyDesign, data: pd.DataFrame, records: Records, notes: list[Note]
) -> Array | None:
    if design.weight is None:
        return None
    weights = numbers(data, design.weight, if_missing=DROP_HINT)
    if not weights.any():
        raise InputError(f"Column {design.weight!r} is 0 in every row, so nobody has any weight.")
    if weightless := (weights == 0).sum():
        said = f"{weightless:,} records have weight 0 and add nothing to any estimate."
        if records.event.any():
            said += f" Of them, {records.event[weights == 0].sum():,} are {records.nouns.events}."
        notes.append(Exclusion(said))
    return weights


def read_clusters(
    design: SurveyDesign, data: pd.DataFrame, person: Array, frequency: Array | None = None
) -> Clusters:
    """The design's clusters. If it names none, each ``person`` is one, ``frequency`` times over."""
    if design.strata:
        row_stratum, stratum_names = _coded(data, design.strata)
    else:
        row_stratum, stratum_names = np.zeros_like(person), ["all"]
    unit = person
    notes: list[Note] = []
    if design.cluster:
        unit = _clusters_of(data, find(data, design.cluster), notes)
        frequency = None

    # A cluster is a unit within a stratum, so an id that recurs in another stratum is another.
    strata_count = len(stratum_names)
    of_row, keys = pd.factorize(unit.astype(np.int64) * strata_count + row_stratum)
    stratum = keys % strata_count
    copies = copies_of(of_row, frequency)
    if copies is None:
        copies = np.ones(len(keys))
    sizes = pd.Series(np.bincount(stratum, copies), index=np.asarray(stratum_names, dtype=object))
    if sizes.sum() < 2:
        raise InputError("The design has one cluster, so it gives no standard errors.")

    centre = design.single_cluster == "centre"
    clusters = Clusters.stratified(of_row, stratum, copies, centre_lone_clusters=centre)
    notes += _design_notes(design, sizes, ids_recur=len(keys) > unit.max() + 1)
    return replace(clusters, notes=tuple(notes), are_named=design.cluster is not None)


def persons_as_clusters(records: Records) -> Clusters | None:
    """The persons as clusters, if any has several events, since those are not independent."""
    if records.subject is None or np.bincount(records.subject, records.event).max() < 2:
        return None
    notes: list[Note] = [
        Method(
            "Some persons have several events, so standard errors are robust, with each one a "
            "cluster."
        )
    ]
    if records.head_count < FEW_CLUSTERS:
        notes.append(
            caution(
                f"With under {FEW_CLUSTERS} persons, robust confidence intervals and p-values are "
                "too optimistic.",
                advice="Report the number of persons beside them.",
                harm=Harm.INTERVAL,
            )
        )
    return replace(records.sampling_units, notes=tuple(notes))


def as_sampled(records: Records) -> Clusters:
    """The design's clusters or, with no design, the people as a simple random sample."""
    units = records.sampling_units
    if records.has_design:
        return units
    present, of_row = np.unique(units.of_row, return_inverse=True)
    copies = 1 / units.cluster_factor[present]
    one_stratum = np.zeros(len(present), dtype=int)
    return Clusters.stratified(of_row, one_stratum, copies, centre_lone_clusters=True)


def _clusters_of(data: pd.DataFrame, name: str, notes: list[Note]) -> Array:
    unit, labels = _coded(data, name)
    if any(map(is_empty_text, labels)):
        notes.append(empty_text_caution(data[name]))
    if outer := households_within(data, name, None, notes):
        return data.groupby([outer, name], observed=True, dropna=False).ngroup().to_numpy()
    return unit


def _coded(data: pd.DataFrame, name: str) -> tuple[Array, Any]:
    column = data[find(data, name)]
    refuse(column, column.isna(), "is missing", DROP_HINT)
    return pd.factorize(column)


def has_few_clusters(clusters: float, strata: int) -> bool:
    """Whether a whole design has few degrees of freedom, which are its clusters less its strata."""
    return clusters - strata < FEW_CLUSTERS


def _design_notes(design: SurveyDesign, sizes: pd.Series, *, ids_recur: bool) -> list[Note]:
    """The notes on a design. ``sizes`` counts the clusters of each stratum."""
    units = "clusters" if design.cluster else "units, each its own cluster,"
    strata = "strata" if len(sizes) > 1 else "stratum"
    notes: list[Note] = [
        Method(
            f"Standard errors are design-based (linearisation): {sizes.sum():,.0f} {units} in "
            f"{len(sizes):,} {strata}."
        )
    ]
    if ids_recur:
        notes.append(
            Assumption(
                advice="Cluster ids recur across strata, and count as different clusters there."
            )
        )
    if (sizes == 1).any():
        notes.append(_lone_clusters_note(design.single_cluster, sizes.index[sizes == 1]))
    if has_few_clusters(sizes.sum(), len(sizes)):
        notes.append(
            caution(
                "With so few clusters, confidence intervals and p-values are too optimistic.",
                advice="Report the numbers of clusters and strata beside them.",
                harm=Harm.INTERVAL,
            )
        )
    return notes


def _lone_clusters_note(rule: str, strata: pd.Index) -> Note:
    which = f"Strata with one cluster: {listed(strata)}."
    if rule == "error":
        raise InputError(f"{which} Merge each with a neighbouring stratum.")
    if rule == "certainty":
        return Assumption(f"{which} Each is taken as certain and adds no variance.")
    return Assumption(f"{which} Each is centred on the mean of all clusters, with factor 1.")
