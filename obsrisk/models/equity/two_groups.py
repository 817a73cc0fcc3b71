"""The rows of the two groups whose gap is decomposed: those of one sample, or of two surveys."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.any_outcome import OfTable, sample_with_outcome
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import find
from obsrisk.core.groups import levels_of
from obsrisk.core.inference.variance import Clusters
from obsrisk.core.options import Names, as_list
from obsrisk.core.records.design import as_sampled
from obsrisk.core.records.records import Records
from obsrisk.errors import InputError, listed
from obsrisk.files.vocabulary import words_of_name
from obsrisk.models.death_before import yes_or_no
from obsrisk.notes import Assumption, Note

_NAMES_A_SURVEY = re.compile(r"\b(survey|round|wave|phase|dhs|mics|country|v 00[07])\b")
_MOST_MONTHS_APART = 6  # between the oldest births of two surveys


class TwoGroups(NamedTuple):
    sample: Sample  # for its columns and its labels
    frame: pd.DataFrame
    records: Records
    name: str
    labels: list[Any]
    of_row: Array  # 0 or 1
    clusters: list[Clusters]  # one design for both groups, or one for each

    def covariance(self, influence: Array) -> Array:
        if len(self.clusters) == 1:
            return self.clusters[0].covariance(influence)
        first, second = (
            one.covariance(influence[self.of_row == at]) for at, one in enumerate(self.clusters)
        )
        return first + second


def read_two_groups(
    data: Any,
    covariates: Names,
    by: str | None,
    separate_samples: bool | None,
    of_outcome: dict[str, Any],
    of_table: OfTable,
    notes: list[Note],
) -> TwoGroups:
    """``of_outcome`` has the options that say what the outcome is."""
    if isinstance(data, Mapping) and all(
        isinstance(one, Cohort | pd.DataFrame) for one in data.values()
    ):
        return _of_two_samples(data, covariates, by or "survey", of_outcome, of_table, notes)
    if by is None:
        raise InputError(
            "Name the column of the two groups with by=, or give two cohorts in a dict."
        )
    sample, frame, records = _rows_of(data, [*as_list(covariates), by], of_outcome, of_table, notes)
    name = find(sample.data, by)
    of_row, labels = levels_of(frame[name], notes)
    if len(labels) != 2:
        raise InputError(
            f"Column {name!r} must have two groups, and has {listed(labels)}. Recode it, or keep "
            "two of them with cohort.subset()."
        )
    clusters = [as_sampled(records)]
    if _are_separate(name, records, of_row, separate_samples, notes):
        clusters = [_own_design(clusters[0], of_row == at, sample) for at in (0, 1)]
        _refuse_other_windows(sample, [frame[of_row == at] for at in (0, 1)], labels)
    return TwoGroups(sample, frame, records, name, labels, of_row, clusters)


def _rows_of(
    data: Any, names: list[str], of_outcome: dict[str, Any], of_table: OfTable, notes: list[Note]
) -> tuple[Sample, pd.DataFrame, Records]:
    sample = sample_with_outcome(data, of_outcome["outcome"], of_outcome["event_value"], **of_table)
    notes += sample.notes
    names = sample.find_columns([*names, *as_list(sample.age_at_end)])
    ages = {name: of_outcome[name] for name in ("before", "age_at_end")}
    return sample, *yes_or_no(sample, names, notes, **ages)


def _are_separate(
    name: str, records: Records, of_row: Array, stated: bool | None, notes: list[Note]
) -> bool:
    """Two surveys often number their clusters alike, though they share none."""
    if stated is not None:
        return stated
    clusters = records.sampling_units
    is_shared = len(np.intersect1d(*(clusters.of_row[of_row == at] for at in (0, 1)))) > 0
    is_survey = bool(_NAMES_A_SURVEY.search(words_of_name(name)))
    if is_shared and not is_survey and "year" in words_of_name(name).split():
        raise InputError(
            f"The groups of {name!r} have the same numbers of clusters. If they are two surveys, "
            "give separate_samples=True. If they are two periods of one, give False."
        )
    if is_shared and is_survey:
        notes.append(
            Assumption(
                f"The groups of {mention.column(name)} were taken as separate samples, each with "
                "its own clusters and strata.",
                advice="If they share their clusters, give separate_samples=False.",
            )
        )
    return is_survey


def _own_design(clusters: Clusters, rows: Array, sample: Sample) -> Clusters:
    """The clusters that hold these rows, as a design of their own."""
    present, of_row = np.unique(clusters.of_row[rows], return_inverse=True)
    _, stratum = np.unique(clusters.stratum[present], return_inverse=True)
    copies = np.ones(len(present))
    if not clusters.are_named and sample.records.frequency is not None:
        return clusters.take(np.flatnonzero(rows))
    centre = sample.design is None or sample.design.single_cluster == "centre"
    return Clusters.stratified(of_row, stratum, copies, centre_lone_clusters=centre)


def _of_two_samples(
    data: Mapping[Any, Any],
    covariates: Names,
    name: str,
    of_outcome: dict[str, Any],
    of_table: OfTable,
    notes: list[Note],
) -> TwoGroups:
    if len(data) != 2:
        raise InputError("Give two cohorts by their names, as in {'2008': first, '2014': second}.")
    labels = list(map(str, data))
    own: list[list[Note]] = [[], []]
    read = [
        _rows_of(one, as_list(covariates), of_outcome, of_table, said)
        for one, said in zip(data.values(), own, strict=True)
    ]
    samples, frames, records = zip(*read, strict=True)
    for label, said, of_other in zip(labels, own, reversed(own), strict=True):
        notes += [note if note in of_other else note.said_of(label) for note in said]
    _refuse_other_windows(samples[0], frames, labels)

    of_row = np.repeat([0, 1], list(map(len, frames)))
    frame = pd.concat(frames, ignore_index=True)
    for column, values in frames[0].items():
        if isinstance(values.dtype, pd.CategoricalDtype):  # pandas drops categories that differ
            levels = dict.fromkeys([*values.cat.categories, *frame[column].unique()])
            frame[column] = pd.Categorical(frame[column], list(levels))
    joined = Records(
        time=np.zeros(len(frame)),
        event=np.concatenate([one.event for one in records]),
        frequency=np.concatenate([one.people for one in records]),
        sampling_weight=np.concatenate([one.relative_weight / one.people for one in records]),
        nouns=records[0].nouns,
    )
    return TwoGroups(
        samples[0], frame, joined, name, labels, of_row, list(map(as_sampled, records))
    )


def _refuse_other_windows(sample: Sample, frames: Any, labels: list[Any]) -> None:
    """One survey may ask about the births of five years, and another about those of two."""
    ages = sample.age_at_end
    if ages is None or not all(ages in frame for frame in frames):
        return
    first, second = (frame[ages].max() + 1 for frame in frames)
    if abs(first - second) > _MOST_MONTHS_APART:
        raise InputError(
            f"The births of {labels[0]!r} reach back {first:g} months, and those of {labels[1]!r} "
            f"{second:g}. Keep the same window in both, with "
            f"cohort.subset(cohort.data[{ages!r}] < {min(first, second):g})."
        )
