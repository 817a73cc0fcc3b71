"""Groups with too few clusters, or too few deaths, for a confidence interval to be trusted."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.inference.variance import Clusters, effective_size
from obsrisk.core.records.design import FEW_CLUSTERS
from obsrisk.core.records.records import Records
from obsrisk.errors import listed
from obsrisk.notes import Note, caution

Group = tuple[str, Any]  # its name, which is empty for the whole sample, and its choice of rows
EVERYBODY: Group = ("", slice(None))

FEW_IN_A_GROUP = 20  # with 20 degrees of freedom, normal 95% confidence intervals cover 93.6%
FEWEST_DEATHS = 5
_ROUND_OFF = 1e-9
_UNNAMED = "these records"


def effective_clusters(clusters: Clusters, weight: Array) -> float:
    """Kish's effective number of clusters, from their total weights W: (Σ W)² / Σ W²."""
    totals = np.bincount(clusters.of_row, weight)
    return float(effective_size(totals.sum(), totals @ totals))


def effective_people(records: Records, rows: Array) -> float:
    """Kish's effective number of the people in these rows, which without weights is their count."""
    weight = records.weight[rows]
    each = 1.0 if records.sampling_weight is None else records.sampling_weight[rows]
    return float(effective_size(weight.sum(), (weight * each).sum()))


def thin_design_notes(records: Records, groups: Sequence[Group]) -> list[Note]:
    """The cautions of design-based standard errors, which have no exact form for small counts."""
    if records.clusters is None:
        return []
    of_clusters = few_clusters_notes(records.clusters, records.weight, groups)
    return [*of_clusters, *few_outcomes_notes(records, [(records.event, "death", groups)])]


def few_clusters_notes(
    clusters: Clusters | None, weight: Array, groups: Iterable[Group]
) -> list[Note]:
    """A caution for the groups whose standard errors rest on one cluster, or on few in effect."""
    if clusters is None or not clusters.are_named:
        return []
    design_is_cautioned = clusters.count - len(clusters.stratum_factor) < FEW_CLUSTERS
    few, lone = [], []
    for name, rows in groups:
        own, who = clusters.take(rows), name or _UNNAMED
        count, in_effect = len(own.present), effective_clusters(own, weight[rows])
        if count == 1:
            lone.append(who)
        elif count == clusters.count and design_is_cautioned:
            continue
        elif own.degrees_of_freedom() < FEW_IN_A_GROUP:
            few.append(f"{who} ({count})")
        elif in_effect < FEW_IN_A_GROUP:
            few.append(f"{who} ({count}, so unequal in weight that they count as {in_effect:.0f})")
    notes: list[Note] = []
    if lone:
        notes.append(
            caution(
                f"Only one cluster holds {listed(lone)}, too few for a design-based standard error "
                "of its own. Merge it with other groups."
            )
        )
    if few:
        notes.append(
            caution(
                f"So few clusters hold {listed(few)} that confidence intervals and p-values are "
                "too optimistic. Use larger groups, or report the numbers of clusters."
            )
        )
    return notes


def few_outcomes_notes(
    records: Records, outcomes: Iterable[tuple[Array, str, Iterable[Group]]]
) -> list[Note]:
    """One caution for the groups with few of an outcome, such as a death, or few in effect.

    Each of ``outcomes`` has the rows that end in it, its noun, and the groups to judge.
    """
    few = []
    for has_outcome, noun, groups in outcomes:
        for name, rows in groups:
            chosen = np.arange(len(records))[rows][has_outcome[rows]]
            count, in_effect = records.people[chosen].sum(), effective_people(records, chosen)
            is_exact = not count and noun == "death"  # as the interval of a risk of 0 is
            if is_exact or in_effect >= FEWEST_DEATHS - _ROUND_OFF:
                continue
            said = f"{count:,.0f} {noun}{'' if count == 1 else 's'}"
            if count >= FEWEST_DEATHS:
                said += f", so unequal in weight that they count as under {FEWEST_DEATHS}"
            few.append(f"{name or _UNNAMED} ({said})")
    if not few:
        return []
    return [
        caution(
            f"Too little is known of {listed(few)} for a confidence interval or p-value to be "
            "trusted. Merge small groups, or report their counts alone."
        )
    ]
