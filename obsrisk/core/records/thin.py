"""Groups with too few clusters, or too few deaths, for a confidence interval to be trusted."""

from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any

import numpy as np

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.inference.variance import Clusters, effective_size
from obsrisk.core.records.design import has_few_clusters
from obsrisk.core.records.records import Records
from obsrisk.notes import SUBJECTS, Harm, Note, caution

Group = tuple[str, Any]  # its name, which is empty for the whole sample, and its choice of rows
Few = tuple[str, str]  # a group's name, and its count in words
EVERYBODY: Group = ("", slice(None))

FEW_IN_A_GROUP = 20  # with 20 degrees of freedom, normal 95% confidence intervals cover 93.6%
# Effective numbers of clusters. From 15 to 20 an interval covers 91% to 92%. One region of a large
# survey may have so few, and that is too little to put a caution on every one of its tables.
_FEW_IN_ALL = 25
_LARGE_SURVEY = 50
_FEW_IN_A_LARGE_SURVEY = 15
_UNEQUAL = 0.8  # the effective number of clusters, as a share of their count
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


def are_few_deaths(in_effect: float) -> bool:
    """Whether an effective number of deaths is too small for a confidence interval."""
    return in_effect < FEWEST_DEATHS - _ROUND_OFF


def thin_design_notes(records: Records, groups: Sequence[Group]) -> list[Note]:
    """The cautions of design-based standard errors, which have no exact form for small counts."""
    if records.clusters is None:
        return []
    return thin_notes(records, groups, few_deaths(records, groups))


def thin_notes(records: Records, groups: Iterable[Group], few: Sequence[Few]) -> list[Note]:
    """A caution for the ``few`` outcomes, and one for any other groups that have few clusters."""
    named = {name for name, _ in few}
    notes = few_clusters_notes(records.clusters, records.weight, groups, but=named)
    if few:
        notes.append(
            caution(
                f"Too little is known of {SUBJECTS} for a confidence interval or p-value to be "
                "trusted.",
                advice="Merge small groups, or report their counts alone.",
                about=[_quoted(f"{name or _UNNAMED} ({count})") for name, count in few],
                harm=Harm.INTERVAL,
            )
        )
    return notes


def few_deaths(records: Records, groups: Iterable[Group]) -> list[Few]:
    """Groups with no deaths are not among them, since the interval of a risk of 0 is exact."""
    with_deaths = [
        (name, rows) for name, rows in groups if records.people[rows] @ records.event[rows]
    ]
    return few_outcomes(records, records.event, records.nouns.so_many, with_deaths)


def few_outcomes(
    records: Records, has_outcome: Array, so_many: Callable[[float], str], groups: Iterable[Group]
) -> list[Few]:
    """The groups with few of an outcome, such as a death, or with few in effect."""
    every_row = np.arange(len(records))
    few = []
    for name, rows in groups:
        chosen = every_row[rows][has_outcome[rows]]
        count = records.people[chosen].sum()
        if not are_few_deaths(effective_people(records, chosen)):
            continue
        said = so_many(count)
        if count >= FEWEST_DEATHS:
            said += f", so unequal in weight that they count as under {FEWEST_DEATHS}"
        few.append((name, said))
    return few


def few_clusters_notes(
    clusters: Clusters | None, weight: Array, groups: Iterable[Group], but: Container[str] = ()
) -> list[Note]:
    """A caution for the groups whose standard errors rest on one cluster, or on few in effect."""
    if clusters is None or not clusters.are_named:
        return []
    design_is_cautioned = has_few_clusters(clusters.count, len(clusters.stratum_factor))
    is_large = effective_clusters(clusters, weight) >= _LARGE_SURVEY
    fewest_in_effect = _FEW_IN_A_LARGE_SURVEY if is_large else FEW_IN_A_GROUP
    few, lone = [], []
    for name, rows in groups:
        own, who = clusters.take(rows), name or _UNNAMED
        count, in_effect = len(own.present), effective_clusters(own, weight[rows])
        if count == 1:
            lone.append(who)
        elif name in but or (count == clusters.count and design_is_cautioned):
            continue
        elif own.degrees_of_freedom() < FEW_IN_A_GROUP:
            few.append(f"{who} ({count})")
        elif in_effect < min(fewest_in_effect if name else _FEW_IN_ALL, _UNEQUAL * count):
            few.append(f"{who} ({count}, so unequal in weight that they count as {in_effect:.0f})")
    notes: list[Note] = []
    if lone:
        notes.append(
            caution(
                f"Only one cluster holds {SUBJECTS}, too few for a design-based standard error of "
                "its own.",
                advice="Merge it with other groups.",
                about=list(map(_quoted, lone)),
                harm=Harm.INTERVAL,
            )
        )
    if few:
        notes.append(
            caution(
                f"So few clusters hold {SUBJECTS} that confidence intervals and p-values are too "
                "optimistic.",
                advice="Use larger groups, or report the numbers of clusters.",
                about=list(map(_quoted, few)),
                harm=Harm.INTERVAL,
            )
        )
    return notes


def _quoted(who: str) -> str:
    """For the analyst. A paper puts its own marks round each level."""
    return mention.words(f"'{who}'", who)
