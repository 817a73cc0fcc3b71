"""Survey designs and their variances: linearisation and the jackknife."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from obsrisk.core.columns import DROP_HINT, Array, find, numbers, refuse
from obsrisk.errors import InputError, choose, listed

_FEW_CLUSTERS = 30


@dataclass(frozen=True)
class SurveyDesign:
    """The columns that say how a sample was drawn. Each is optional.

    ``weight`` is a sampling weight, whose scale does not matter; for counts of identical records
    use ``Cohort(frequency=...)``. Clusters are nested in strata and taken as drawn with
    replacement. A stratum with one cluster follows ``single_cluster``: "centre" takes its
    deviation from the mean of all clusters, "certainty" gives it no variance, "error" refuses.

    >>> design = ob.SurveyDesign(weight="weight", cluster="cluster", strata="stratum")
    >>> births = ob.simulate.births(500, seed=1)
    >>> ob.Cohort(births, time="months", event="died", unit="month", design=design)
    Cohort(500 records, ... events, time in months, survey design)
    """

    weight: str | None = None
    cluster: str | None = None
    strata: str | None = None
    _: KW_ONLY
    single_cluster: str = "centre"

    def __post_init__(self) -> None:
        rule = "centre" if self.single_cluster == "center" else self.single_cluster
        rule = choose("single_cluster", rule, ("centre", "certainty", "error"))
        object.__setattr__(self, "single_cluster", rule)

    @property
    def _columns(self) -> dict[str, str]:
        """The columns that are named, by their role."""
        roles = {"weight": self.weight, "cluster": self.cluster, "strata": self.strata}
        return {role: name for role, name in roles.items() if name is not None}


@dataclass(frozen=True, eq=False)
class Clusters:
    """The sampling units of some rows, and the variance of totals over them.

    Subgroups keep every cluster. The variance is ``sum(scale * total**2)`` over clusters less
    ``sum(centring * stratum_total**2)`` over strata, which holds for totals of influence values:
    they sum to zero, so a lone cluster's deviation from the overall mean is its own total.
    """

    of_row: Array
    stratum: Array
    scale: Array
    centring: Array
    notes: tuple[str, ...] = ()

    @classmethod
    def independent(cls, of_row: Array, copies: Array | None = None) -> Clusters:
        """Units that were not sampled by design: the plain sandwich, with no n / (n - 1)."""
        count = int(of_row.max()) + 1
        scale = np.ones(count) if copies is None else 1 / np.maximum(copies, 1)
        return cls(of_row, np.zeros(count, dtype=int), scale, np.zeros(1))

    @classmethod
    def of_design(
        cls, design: SurveyDesign, data: pd.DataFrame, units: Array, copies: Array | None = None
    ) -> Clusters:
        """``units`` and their ``copies`` stand in where the design names no cluster."""

        def coded(name: str) -> tuple[Array, Any]:
            column = data[find(data, name)]
            refuse(column, column.isna(), "is missing", DROP_HINT)
            return pd.factorize(column)

        strata, names = coded(design.strata) if design.strata else (np.zeros_like(units), ["all"])
        if design.cluster:
            units, copies = coded(design.cluster)[0], None
        of_row, pairs = pd.factorize(units.astype(np.int64) * len(names) + strata)
        stratum = pairs % len(names)
        copies = np.ones(len(pairs)) if copies is None else copies
        sizes = np.bincount(stratum, copies)
        if sizes.sum() < 2:
            raise InputError("The design has one cluster, so it gives no standard errors.")
        lone = sizes == 1
        notes = [
            f"Errors are design-based (linearisation): {sizes.sum():,.0f} "
            f"{'clusters' if design.cluster else 'units, each its own cluster,'} in "
            f"{len(sizes):,} {'strata' if len(sizes) > 1 else 'stratum'}."
        ]
        if len(pairs) > units.max() + 1:
            notes.append("Cluster ids recur across strata, and count as different clusters there.")
        if lone.any():
            which = f"Strata with one cluster: {listed(np.asarray(names, dtype=object)[lone])}."
            if design.single_cluster == "error":
                raise InputError(f"{which} Merge each with a neighbouring stratum.")
            notes.append(
                f"{which} Each is centred on the mean of all clusters, with factor 1."
                if design.single_cluster == "centre"
                else f"{which} Each is taken as certain and adds no variance."
            )
        if sizes.sum() - len(sizes) < _FEW_CLUSTERS:
            notes.append("With so few clusters, limits and p-values are too optimistic.")
        factor = np.where(lone, design.single_cluster == "centre", sizes / np.maximum(sizes - 1, 1))
        centring = np.where(lone, 0, factor / np.maximum(sizes, 1))
        scale = factor[stratum] / np.maximum(copies, 1)
        return cls(of_row, stratum, scale, centring, tuple(notes))

    def take(self, rows: Array) -> Clusters:
        return Clusters(self.of_row[rows], self.stratum, self.scale, self.centring, self.notes)

    def covariance(self, influence: Any) -> Array:
        """The covariance of the column totals of weighted row influences (dense or sparse)."""
        totals = _summing(self.of_row, len(self.scale)) @ influence
        strata = _summing(self.stratum, len(self.centring)) @ totals
        result = totals.T @ (sparse.diags(self.scale) @ totals)
        result = result - strata.T @ (sparse.diags(self.centring) @ strata)
        return result.toarray() if sparse.issparse(result) else np.asarray(result)

    def ratio(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        """Ratios of weighted totals, column by column, and their linearised errors."""
        with np.errstate(all="ignore"):
            ratio = top.sum(axis=0) / bottom.sum(axis=0)
            influence = np.nan_to_num((top - ratio * bottom) / bottom.sum(axis=0))
        variance = np.diag(self.covariance(influence))
        return ratio, np.where(np.isnan(ratio), np.nan, np.sqrt(np.maximum(variance, 0)))


def _summing(codes: Array, size: int) -> Any:
    """The matrix that totals rows by code."""
    count = len(codes)
    return sparse.csc_matrix((np.ones(count), codes, np.arange(count + 1)), shape=(size, count))


def sampling_weights(design: SurveyDesign, data: pd.DataFrame) -> Array | None:
    if design.weight is None:
        return None
    weights = numbers(data, design.weight, if_missing=DROP_HINT)
    if not weights.any():
        raise InputError(f"Column {design.weight!r} is 0 in every row, so nobody has any weight.")
    return weights


def jackknife(statistic: Callable[..., Array], *totals: Array) -> tuple[Array, Array]:
    """A statistic of totals and its delete-one-cluster error, as the DHS Program takes it.

    Each of ``totals`` has a row for each cluster. ``statistic`` gets them summed, with one row
    for the whole sample and one for each replicate. Replicates are centred on the estimate.
    """
    count = len(totals[0])
    sums = [np.concatenate([t.sum(axis=0)[None], t.sum(axis=0) - t]) for t in totals]
    with np.errstate(all="ignore"):
        values = statistic(*sums)
        spread = ((values[1:] - values[0]) ** 2).sum(axis=0)
    return values[0], np.sqrt(spread * ((count - 1) / count if count > 1 else np.nan))
