"""Whether a mother's death raises her child's hazard: Cox's model on the child's age."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.options import Names
from obsrisk.core.records.records import Records
from obsrisk.core.round_off import tie
from obsrisk.errors import InputError, listed
from obsrisk.joint.multi_state import Pairs
from obsrisk.models.cox.cox import Cox, fit_cox
from obsrisk.models.terms.options import TermOptions
from obsrisk.notes import Exclusion, Method, Note, carried, of_kind, warned, without_warnings

_TERM = "mother has died"
_WORDS = {_TERM: "Mother", f"{_TERM}: 0": "alive", f"{_TERM}: 1": "dead"}


@dataclass(frozen=True, kw_only=True)
class Adjustment:
    """What else the model allows for, as ``cox`` takes it."""

    covariates: list[str]
    stratify: list[str]
    reference: Mapping[str, Any] | None
    categorical: Names

    def __post_init__(self) -> None:
        if _TERM in self.columns:
            raise InputError(f"The model has its own term {_TERM!r}. Rename that column.")
        if (self.reference or self.categorical) and not self.covariates:
            raise InputError("reference= and categorical= need covariates=.")

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(self.covariates + self.stratify))


def childhood_rows(pairs: Pairs, delivery: Array) -> pd.DataFrame:
    """Start-stop rows by age: one while the mother lives, and one if the child outlives her.

    A child's death exactly at delivery is a stillbirth, except in records that start at birth.
    """
    leaves = np.minimum(pairs.child_death, pairs.lost)
    born = np.flatnonzero((leaves > delivery) | (delivery == 0))
    ages = leaves[born] - delivery[born], pairs.mother_death[born] - delivery[born]
    (age_at_exit, age_when_orphaned), _ = tie(*ages)  # subtracting leaves round-off
    died = np.isfinite(pairs.child_death[born])
    is_orphaned = age_when_orphaned < age_at_exit
    if (died & (age_at_exit == 0)).any():
        # No child is yet an orphan at the very time of its mother's death, even if that is age 0.
        before_any_other_exit = age_at_exit[age_at_exit > 0].min(initial=np.inf) / 2
        age_when_orphaned = np.maximum(age_when_orphaned, before_any_other_exit)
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
    rows: pd.DataFrame,
    sample: Sample,
    adjustment: Adjustment,
    confidence: float,
    notes: list[Note],
) -> Cox | None:
    """The fit, if there is one. What it found, and its cautions, are added to ``notes``."""
    orphans = rows[rows[_TERM] == 1]
    of_orphans = orphans["died"].sum()
    no_ratio = (
        f"No hazard ratio can be estimated: {len(orphans):,} children outlived their mothers, and "
        f"{of_orphans:,} of them died, as did {rows['died'].sum() - of_orphans:,} others."
    )
    if rows.loc[rows["died"], _TERM].nunique() < 2:
        notes.append(Exclusion(no_ratio))
        return None
    try:
        with without_warnings():  # most of its cautions have been given for the pairs already
            children = _as_sample(rows, sample, adjustment.columns, notes)
            covariates = [_TERM, *adjustment.covariates]
            options = TermOptions.of(
                children, covariates, adjustment.reference, adjustment.categorical
            )
            fit = fit_cox(children, options, adjustment.stratify, confidence=confidence)
    except InputError:
        if adjustment.columns:  # the user asked for this model, and can mend it
            raise
        notes.append(
            Exclusion(f"{no_ratio} Orphans and others do not both die when at risk together.")
        )
        return None
    notes += warned(note for note in of_kind(fit.notes, "caution") if note not in notes)
    notes += carried(fit.notes)
    notes.append(_finding(fit.table.iloc[0], adjustment))
    return replace(fit, title="Hazard ratio for a child whose mother has died")


def _as_sample(rows: pd.DataFrame, sample: Sample, columns: list[str], notes: list[Note]) -> Sample:
    """Each row has its pair's columns, weight and cluster. Clusters with no birth stay in."""
    pair = rows["pair"].to_numpy()
    pairs = sample.records.take(pair)
    records = Records(
        time=rows["stop"].to_numpy(),
        event=rows["died"].to_numpy(),
        entry=rows["start"].to_numpy(),
        sampling_weight=pairs.sampling_weight,
        subject=pd.factorize(pair)[0],
        clusters=pairs.clusters,
    )
    data = sample.data[columns].iloc[pair].assign(**{_TERM: rows[_TERM].to_numpy()})
    of_design = records.clusters.notes if records.clusters else ()
    wording = replace(sample.wording, of_data={**sample.wording.of_data, **_WORDS})
    all_notes = (*carried(notes), *of_design)
    return replace(sample, data=data, records=records, notes=all_notes, wording=wording)


# Presentation


def _finding(row: pd.Series, adjustment: Adjustment) -> Note:
    alike = f", allowing for {listed(adjustment.columns)}" if adjustment.columns else ""
    return Method(
        f"Once its mother has died, a child's hazard is {row.hazard_ratio:.3g} times that of "
        f"others of its age{alike} ({row.lower:.3g} to {row.upper:.3g}; p = {row.p_value:.2g} "
        "against independence). Deaths of both at one time do not count as deaths of orphans."
    )
