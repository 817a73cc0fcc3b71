"""Whether a convention for times moves a Cox model's estimates, and the caution that says so.

A better likelihood's maximum is near ours, so one Newton step from ours finds it.
"""

from collections.abc import Sequence

import numpy as np

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.inference.intervals import standard_errors
from obsrisk.core.records.bias import MOST_STANDARD_ERRORS, standard_errors_apart, widest_gap
from obsrisk.errors import InputError
from obsrisk.models.cox.baseline import CoxFit
from obsrisk.models.cox.partial_likelihood import PartialLikelihood
from obsrisk.models.cox.rows import CoxRows
from obsrisk.models.fitting.groups import Variation
from obsrisk.notes import Note, caution

_SHARE_OF_A_VARIANCE = 0.1
_SMALL_VARIANCE = 0.1


def one_step(fit: CoxFit, rows: CoxRows) -> Array:
    """The change of the coefficients under another likelihood: I⁻¹ times that of the score."""
    with np.errstate(all="ignore"):
        change = fit.likelihood_of(rows).score() - fit.likelihood.score()
        return np.linalg.solve(fit.likelihood.information(), change)


def variance_lost_to_ties(with_efron: PartialLikelihood, expected_in_groups: Array) -> float:
    """About how far Breslow's rule lowers θ: 2 Σ the hazard that the dying escape / Σ A²."""
    ties = with_efron.ties
    escaped = with_efron.weighted_risk[ties.dead] @ with_efron.escaped_hazard[ties.death_step]
    return float(2 * escaped / (expected_in_groups**2).sum())


def convention_notes(fit: CoxFit, variations: Sequence[Variation], sample: Sample) -> list[Note]:
    variation = variations[0] if variations else None
    rows, notes = fit.rows, tie_notes(fit, variation)
    if rows.records.has_parts_of_units and (moves := _moves(fit, rows.in_observed_time())):
        unit = sample.unit if rows.records.completed else "day, or other step of time,"
        notes.append(
            caution(
                f"Cox's model counts people as at risk for all of a {unit} that they were "
                f"observed for part of. Counting only that part {moves}.",
                advice=(
                    f"Use times in a smaller unit, or {mention.option('aft', '--model weibull')}."
                ),
            )
        )
        notes += sample.observed_fraction_notes()
    return notes


def _moves(fit: CoxFit, rows: CoxRows) -> str:
    """Words for the ratio that these rows move most, if that is by over half its standard error."""
    if not fit.terms.names:
        return ""
    change = one_step(fit, rows)
    gap = widest_gap(change, standard_errors(fit.covariance))
    if not gap.matters:
        return ""
    coef = fit.likelihood.beta[gap.place] + np.array([0, change[gap.place]])
    with np.errstate(over="ignore"):
        found, better = np.exp(coef / fit.terms.deviation[gap.place])
    term, distance = fit.terms.mentioned(gap.place), standard_errors_apart(gap)
    return f"moves the hazard ratio of {term} from {found:.4g} to {better:.4g}, {distance}"


def tie_notes(fit: CoxFit, variation: Variation | None) -> list[Note]:
    notes: list[Note] = []
    has_ties = len(fit.rows.ties.deaths) < fit.rows.records.death_count
    if fit.rows.efron or not has_ties:
        return notes
    try:
        with_efron = fit.rows.with_efron_ties()
    except InputError:  # too many deaths for Efron's rule
        return notes
    if moves := _moves(fit, with_efron):
        notes.append(
            caution(
                f"With so many ties, Breslow's rule draws ratios towards 1. Efron's {moves}.",
                advice="Use ties='efron'.",
            )
        )
    if variation is not None and _ties_shrink(variation, fit.likelihood_of(with_efron), fit.rows):
        notes.append(
            caution(
                "With so many ties, Breslow's rule shrinks the variance between groups of "
                f"{mention.column(variation.groups.name)}.",
                advice="Use ties='efron'.",
            )
        )
    return notes


def _ties_shrink(variation: Variation, with_efron: PartialLikelihood, rows: CoxRows) -> bool:
    """Whether by over a tenth of the variance, or half of its standard error."""
    expected = rows.by_record(with_efron.expected_deaths())
    lost = variance_lost_to_ties(with_efron, variation.groups.total(expected) / variation.ratios)
    by_share = _SHARE_OF_A_VARIANCE * max(variation.variance, _SMALL_VARIANCE)
    return bool(lost > np.fmin(by_share, MOST_STANDARD_ERRORS * variation.se))
