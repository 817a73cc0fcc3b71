"""Whether a convention for times moves a Cox model's estimates, and the caution that says so.

A better likelihood's maximum is near ours, so one Newton step from ours finds it.
"""

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.bias import Gap, errors_apart, widest_gap
from obsrisk.core.sample import Sample
from obsrisk.core.ties import TiedDeaths
from obsrisk.errors import InputError
from obsrisk.models.newton import Maximum
from obsrisk.models.partial_likelihood import PartialLikelihood
from obsrisk.models.terms import Terms
from obsrisk.notes import Note, caution
from obsrisk.survival.part_rows import less_unobserved_parts


def one_step(maximum: Maximum[PartialLikelihood], ties: TiedDeaths, x: Array) -> Array:
    """The change of the coefficients under another likelihood: I⁻¹ times its score here."""
    with np.errstate(all="ignore"):
        return maximum.inverse_information @ PartialLikelihood(ties, x, maximum.parameters).score()


def convention_notes(
    maximum: Maximum[PartialLikelihood],
    se: Array,
    terms: Terms,
    strata: Array | None,
    sample: Sample,
    *,
    efron: bool,
) -> list[Note]:
    """``se`` is that of the standardised coefficients."""
    records = maximum.likelihood.ties.records

    def figures(change: Array, gap: Gap) -> str:
        coef = maximum.parameters[gap.place] + np.array([0, change[gap.place]])
        with np.errstate(over="ignore"):
            found, better = np.exp(coef / terms.deviation[gap.place])
        name = terms.names[gap.place]
        return f"moves the hazard ratio of {name!r} from {found:.4g} to {better:.4g}, "

    notes: list[Note] = []
    has_ties = len(maximum.likelihood.ties.deaths) < records.death_count
    if not efron and has_ties:
        try:
            change = one_step(maximum, TiedDeaths(records, strata, efron=True), terms.x)
        except InputError:  # too many deaths for Efron's rule
            change = np.zeros(len(se))
        if (gap := widest_gap(change, se)).matters:
            notes.append(
                caution(
                    "With so many ties, Breslow's rule draws ratios towards 1. Efron's "
                    f"{figures(change, gap)}{errors_apart(gap)}. Use ties='efron'."
                )
            )
    if records.parts is not None:
        in_parts, rows = less_unobserved_parts(records)
        ties = TiedDeaths(in_parts, None if strata is None else strata[rows], efron=efron)
        change = one_step(maximum, ties, terms.x[rows])
        if (gap := widest_gap(change, se)).matters:
            notes.append(
                caution(
                    f"Cox's model counts people as at risk for all of a {sample.unit} that they "
                    f"were observed for part of. Counting only that part {figures(change, gap)}"
                    f"{errors_apart(gap)}. Use times in a smaller unit, or aft."
                )
            )
            notes += sample.part_unit_notes()
    return notes
