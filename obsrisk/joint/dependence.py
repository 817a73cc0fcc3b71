"""Whether a mother's death raises her child's hazard: Cox's model on the child's age."""

from dataclasses import replace

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.checking import Description, read_sample
from obsrisk.core.cohort import Cohort, cohort_of
from obsrisk.core.design import SurveyDesign
from obsrisk.core.result import Result
from obsrisk.core.round_off import tie
from obsrisk.core.sample import Sample
from obsrisk.errors import InputError
from obsrisk.joint.multi_state import Pairs
from obsrisk.models.cox import cox
from obsrisk.notes import Exclusion, Method, Note, carried, caution, of_kind, without_warnings

_TERM = "mother has died"


def childhood_rows(pairs: Pairs, delivery: Array) -> pd.DataFrame:
    """Start-stop rows by age: one while the mother lives, and one if the child outlives her."""
    leaves = np.minimum(pairs.child_death, pairs.lost)
    born = np.flatnonzero(leaves > delivery)
    ages = leaves[born] - delivery[born], pairs.mother_death[born] - delivery[born]
    (age_at_exit, age_when_orphaned), _ = tie(*ages)  # subtracting leaves round-off
    died = np.isfinite(pairs.child_death[born])
    is_orphaned = age_when_orphaned < age_at_exit
    with_mother = {
        "pair": born,
        "start": 0.0,
        "stop": np.minimum(age_at_exit, age_when_orphaned),
        "died": died & ~is_orphaned,
        _TERM: 0,
    }
    orphaned = {
        "pair": born,
        "start": age_when_orphaned,
        "stop": age_at_exit,
        "died": died,
        _TERM: 1,
    }
    spells = [pd.DataFrame(with_mother), pd.DataFrame(orphaned)[is_orphaned]]
    return pd.concat(spells, ignore_index=True)


def fit_dependence(
    pairs: Pairs, delivery: Array, sample: Sample, confidence: float, notes: list[Note]
) -> Result | None:
    """The fit, if there is one. What it found, and its cautions, are added to ``notes``."""
    rows = childhood_rows(pairs, delivery)
    rows.attrs["notes"] = tuple(carried(notes))
    try:
        with without_warnings():  # most of its cautions have been given for the pairs already
            fit = cox(_as_cohort(rows, sample), [_TERM], confidence=confidence)
    except InputError:
        orphans = rows[rows[_TERM] == 1]
        notes.append(
            Exclusion(
                f"No hazard ratio can be estimated: {len(orphans):,} children outlived their "
                f"mothers, and {orphans['died'].sum():,} of them died."
            )
        )
        return None
    notes += [caution(note) for note in of_kind(fit.notes, "caution") if note not in notes]
    notes += carried(fit.notes)
    row = fit.table.iloc[0]
    notes.append(
        Method(
            f"Once its mother has died, a child's hazard is {row.hazard_ratio:.3g} times that of "
            f"others of its age ({row.lower:.3g} to {row.upper:.3g}; p = {row.p_value:.2g} against "
            "independence). Deaths of both at one time do not count as deaths of orphans."
        )
    )
    return replace(fit, title="Hazard ratio for a child whose mother has died")


def _as_cohort(rows: pd.DataFrame, sample: Sample) -> Cohort:
    """The rows with each pair's weight and cluster. Clusters with no birth stay in the design."""
    pairs = sample.records.take(rows["pair"].to_numpy())
    design = sample.design
    if design is not None:
        rows["weight"] = pairs.weight
        design = SurveyDesign(weight=None if design.weight is None else "weight")
    told = Description(
        time="stop",
        event="died",
        event_value=True,
        entry="start",
        subject="pair",
        unit=sample.unit,
        design=design,
    )
    return cohort_of(read_sample(rows, told, pairs.clusters))
