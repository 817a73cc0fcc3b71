"""DHS's approximate weights for a multilevel model (Methodological Report 27)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.cohort.cohort import Cohort, cohort_of, sample_of
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import find, find_optional, numbers, refuse
from obsrisk.core.options import quantity
from obsrisk.core.records.level_weights import LEVEL_COLUMNS, LevelWeights, checked_alpha
from obsrisk.core.user_table import as_frame, with_columns
from obsrisk.errors import InputError, listed
from obsrisk.files.vocabulary import spelling

_OF_FRAME = ("census_clusters", "households_per_cluster", "households_taken")


def weight_variation(weight: Array, of_clusters: Array, of_households: Array) -> Array:
    """f = d / ((A / a) (M / S)): a household's weight d, over the usual one of its stratum."""
    return weight / (of_clusters * of_households)


def level_weights(
    cohort: Cohort,
    frame: pd.DataFrame,
    *,
    households: float,
    interviewed: float,
    alpha: float = 0.5,
    scale: bool = True,
) -> Cohort:
    """The cohort with a weight for each cluster and another within it, for ``random=``.

    Parameters
    ----------
    cohort : Cohort
        With a design that has weights, clusters and strata.
    frame : DataFrame
        A row for each ``stratum``, by its code or label in the cohort, from the survey's Appendix
        A: its ``census_clusters``, its mean ``households_per_cluster``, and the
        ``households_taken`` in each. ``sampled_clusters`` are counted unless it has them.
    households, interviewed : float
        The households in the country, and those interviewed.
    alpha : float
        From 0 to 1: the share of the weights' variation that is given to the clusters. A model's
        ``by_alpha`` shows how much that matters.
    scale : bool
        Scale the weights within each cluster to a mean of 1. False, as in the Stata code that goes
        with the report, inflates the variance between clusters, and brings a caution.

    Returns
    -------
    Cohort
        Its data gain ``cluster_weight``, the unscaled ``within_weight``, and ``weight_variation``.
        Only a model with ``random`` uses them.

    References
    ----------
    Elkasabi, Ren and Pullum (2020), DHS Methodological Reports 27.

    Examples
    --------
    >>> children = ob.dhs.child_cohort(ob.dhs.read(ob.simulate.survey(seed=1)))
    >>> frame = pd.DataFrame({"stratum": children.data["stratum"].unique()}).assign(
    ...     census_clusters=900, households_per_cluster=120, households_taken=25
    ... )
    >>> weighted = ob.dhs.level_weights(children, frame, households=900_000, interviewed=9000)
    >>> weighted.data.columns[-3:].tolist()
    ['cluster_weight', 'within_weight', 'weight_variation']
    """
    sample, frame, alpha = sample_of(cohort), as_frame(frame), checked_alpha(alpha)
    design, records = sample.design, sample.records
    if design is None or not (design.weight and design.cluster and design.strata):
        raise InputError("Level weights need a design with weights, clusters and strata.")
    inflation = quantity("households", households, positive=True)
    inflation /= quantity("interviewed", interviewed, positive=True)
    if inflation < 1:
        raise InputError(
            "households= are the country's, so they cannot be fewer than interviewed=."
        )
    assert records.sampling_weight is not None
    weight = inflation * _normalised(records.sampling_weight)

    row = _row_of_frame(sample, design.strata, frame)
    census, per_cluster, taken = (_positive(frame, name)[row] for name in _OF_FRAME)
    clusters = records.sampling_units
    sampled = np.bincount(clusters.stratum)[clusters.stratum[clusters.of_row]]
    if find_optional(frame, "sampled_clusters"):
        sampled = _positive(frame, "sampled_clusters")[row]
    if (is_too_few := census < sampled).any():
        raise InputError(
            "The frame has fewer census_clusters than were sampled, in stratum "
            f"{listed(frame[find(frame, 'stratum')].iloc[np.unique(row[is_too_few])])}. Correct it."
        )

    variation = weight_variation(weight, census / sampled, per_cluster / taken)
    of_cluster = census / sampled * variation**alpha
    with np.errstate(all="ignore"):  # a row with no weight is never used
        within = np.nan_to_num(weight / of_cluster)
    added = dict(zip(LEVEL_COLUMNS, [of_cluster, within, variation], strict=True))
    notes = list(sample.notes)
    data = sample.data.drop(columns=LEVEL_COLUMNS if sample.level_weights else [])
    return cohort_of(
        replace(
            sample,
            data=with_columns(data, added, notes),
            notes=tuple(notes),
            level_weights=LevelWeights(alpha, bool(scale), alpha_of_columns=alpha),
            described_columns=[*sample.described_columns, *LEVEL_COLUMNS],
        )
    )


def _normalised(weight: Array) -> Array:
    """DHS's weights have a mean near 1, and its files hold them times a million."""
    return weight / 1e6 if weight.mean() > 1e4 else weight


def _positive(frame: pd.DataFrame, name: str) -> Array:
    values = numbers(frame, name)
    refuse(frame[find(frame, name)], values == 0, "is 0", "Copy it from the survey's Appendix A.")
    return values


def _row_of_frame(sample: Sample, strata: str, frame: pd.DataFrame) -> Array:
    """For each of the cohort's rows, the frame's row of its stratum."""
    column = frame[find(frame, "stratum")]
    given = column.astype(object).map(spelling)
    refuse(column, given.duplicated(), "repeats a stratum", "Give each stratum one row.")
    place, found = sample.data[find(sample.data, strata)].factorize()
    rows = pd.Index(given).get_indexer(list(map(spelling, found)))
    if (rows < 0).any():
        raise InputError(
            f"The frame has no row for stratum {listed(map(spelling, found[rows < 0]))}. Give it "
            f"one for each value of the cohort's column {strata!r}."
        )
    return rows[place]
