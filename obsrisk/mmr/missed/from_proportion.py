"""The ratio from the proportion of women's deaths that are maternal, and its wrong causes."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from obsrisk.core.inference.from_limits import limits_of_sum
from obsrisk.core.inference.intervals import check_confidence, logit_ci
from obsrisk.core.options import quantity
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError, choose, listed
from obsrisk.mmr.measures import PER_100_000, EstimateWithCI, binomial_share
from obsrisk.mmr.quantities import PER_LIVE_BIRTHS, Quantity, plan_of, table_of, without_interval
from obsrisk.notes import Assumption, Footnote, Method, Note

_OF_A_REVIEW = ("true_positive", "false_positive", "false_negative", "true_negative")
_RATIOS = {
    "maternal": ("MMR", "Maternal mortality ratio"),
    "pregnancy-related": ("PRMR", "Pregnancy-related mortality ratio"),
}
_METHOD = Method(
    "The ratio is 100,000 × the proportion × all deaths of women aged 15 to 49 / live births. "
    "Those deaths and births are taken as exact. The UN's further adjustments are not applied."
)
_OF_CAUSES = Assumption(
    "The proportion was corrected to (P + specificity − 1) / (sensitivity + specificity − 1). That "
    "mends wrong causes, and not deaths that were never registered."
)

# Arithmetic


def corrected_proportion(registered: float, sensitivity: float, specificity: float) -> float:
    """(P + specificity − 1) / (sensitivity + specificity − 1)."""
    return (registered + specificity - 1) / (sensitivity + specificity - 1)


def corrected(
    registered: EstimateWithCI, sensitivity: EstimateWithCI, specificity: EstimateWithCI
) -> EstimateWithCI:
    """Each of the three is moved to its own limits in turn, and those changes are joined."""
    p, se, sp = registered.estimate, sensitivity.estimate, specificity.estimate
    share = corrected_proportion(p, se, sp)
    if_lowest = [(registered.lower, se, sp), (p, sensitivity.upper, sp), (p, se, specificity.lower)]
    if_highest = [
        (registered.upper, se, sp),
        (p, sensitivity.lower, sp),
        (p, se, specificity.upper),
    ]
    falls, rises = (
        [corrected_proportion(*three) - share for three in ends] for ends in (if_lowest, if_highest)
    )
    errors = [registered.se, share * sensitivity.se, (1 - share) * specificity.se]
    lower, upper = np.clip(limits_of_sum(share, falls, rises), 0, 1)
    return EstimateWithCI(share, np.linalg.norm(errors) / (se + sp - 1), lower, upper)


# The public function


def from_proportion(
    proportion: float,
    *,
    female_deaths: float,
    births: float,
    definition: Literal["maternal", "pregnancy-related"] = "maternal",
    n: float | None = None,
    se: float | None = None,
    interval: Sequence[float] | None = None,
    review: Mapping[str, float] | None = None,
    sensitivity: float | None = None,
    specificity: float | None = None,
    confidence: float = 0.95,
) -> Result:
    """The ratio as the UN computes it, from the proportion of women's deaths that are maternal.

    A source may miss deaths and still get that proportion right.

    Parameters
    ----------
    proportion : float
        Of the source's deaths of women aged 15 to 49, from 0 to 1.
    female_deaths, births : float
        All such deaths, as from a life table, and the live births of the same period.
    definition : {"maternal", "pregnancy-related"}
        That of the proportion, and so of the ratio.
    n, se, interval : optional
        For the proportion's interval, one of: the deaths that it is of, its standard error, or its
        two limits.
    review : dict, optional
        To correct misclassified causes, the counts of a review of all women's deaths:
        ``true_positive``, ``false_positive``, ``false_negative`` and ``true_negative``.
    sensitivity, specificity : float, optional
        In place of a review, both. They are taken as exact, and have no default.
    confidence : float
        The confidence level, which is also that of any ``interval``.

    Returns
    -------
    Result
        A row for each ``quantity``, with its ``estimate``, ``se``, ``lower`` and ``upper``: the
        "MMR" or "PRMR", and the "proportion". A correction adds both as "uncorrected", and the
        "sensitivity" and "specificity".

    References
    ----------
    The ratio is that of WHO's bmat, and the correction is the inverse of its formula.

    Examples
    --------
    >>> ratio = ob.mmr.from_proportion(0.12, female_deaths=20_000, births=600_000, n=500)
    >>> ratio.table.round().head(1)
      quantity  estimate    se  lower  upper
    0      MMR     400.0  48.0  309.0  506.0
    """
    check_confidence(confidence)
    name, words = _RATIOS[choose("definition", definition, _RATIOS)]
    deaths = quantity("female_deaths", female_deaths, positive=True)
    per_share = PER_100_000 * deaths / quantity("births", births, positive=True)
    notes: list[Note] = [_METHOD]
    share = _with_interval(_share("proportion", proportion), n, se, interval, confidence)
    if np.isnan(share.lower):
        advice = "For one, give n=, se= or interval=."
        notes.append(
            Footnote("The proportion has no interval, so nor has the ratio.", advice=advice)
        )

    of_correction = []
    if accuracy := _accuracy(review, sensitivity, specificity, confidence, notes):
        _refuse_unless_correctable(share.estimate, *(one.estimate for one in accuracy))
        shown = accuracy if review is not None else [without_interval(one[0]) for one in accuracy]
        of_correction = [
            Quantity(f"uncorrected {name}", "Ratio, uncorrected", share.times(per_share)),
            Quantity("uncorrected proportion", "Proportion, uncorrected", share, 3),
            Quantity("sensitivity", "Sensitivity", shown[0], 3),
            Quantity("specificity", "Specificity", shown[1], 5),
        ]
        share = corrected(share, *accuracy)
    if share.estimate * per_share > PER_100_000:
        raise InputError("That is more deaths than births. Give both for one place and period.")
    quantities = [
        Quantity(name, f"{words}, {PER_LIVE_BIRTHS}", share.times(per_share)),
        Quantity("proportion", "Proportion of women's deaths", share, 3),
        *of_correction,
    ]
    return Result(
        title=f"{words}, from its proportion of women's deaths",
        notes=notes,
        _table=table_of(quantities),
        _presentation=Presentation(tabulate=plan_of(quantities, confidence)),
    )


def _share(name: str, given: Any) -> float:
    if (share := quantity(name, given)) > 1:
        raise InputError(f"{name} is from 0 to 1, as 0.12 for 12%, and cannot be {share:g}.")
    return share


def _with_interval(share: float, n: Any, se: Any, interval: Any, confidence: float) -> Any:
    if sum(one is not None for one in (n, se, interval)) > 1:
        raise InputError("Give only one of n=, se= and interval=.")
    if n is not None:
        n = quantity("n", n, positive=True)
        return binomial_share(share * n, n, confidence)
    if se is not None:
        if share in (0, 1):
            raise InputError(f"A proportion of {share:g} has no standard error. Give n= instead.")
        return EstimateWithCI(share, _share("se", se), *logit_ci(share, float(se), confidence))
    if interval is None:
        return without_interval(share)
    limits = [_share("interval", limit) for limit in np.ravel(interval)]
    if len(limits) != 2 or not limits[0] <= share <= limits[1]:
        raise InputError("interval= takes two limits, one on each side of the proportion.")
    return EstimateWithCI(share, np.nan, *limits)


def _accuracy(
    review: Any, sensitivity: Any, specificity: Any, confidence: float, notes: list[Note]
) -> list[EstimateWithCI]:
    """The sensitivity and the specificity, or nothing if there is to be no correction."""
    given = {"sensitivity": sensitivity, "specificity": specificity}
    count = sum(one is not None for one in given.values())
    if count == 1 or (count and review is not None):
        raise InputError("Give both sensitivity= and specificity=, or else review=.")
    if count:
        notes += [_OF_CAUSES, Assumption("The sensitivity and specificity are taken as exact.")]
        shares = [_share(name, value) for name, value in given.items()]
        return [EstimateWithCI(share, 0, share, share) for share in shares]
    if review is None:
        return []
    if not hasattr(review, "keys") or not set(_OF_A_REVIEW) <= set(review.keys()):
        raise InputError(f"review= is a dict of the counts {listed(_OF_A_REVIEW)}.")
    found, wrongly_found, missed, others = (quantity(one, review[one]) for one in _OF_A_REVIEW)
    if not (found + missed and others + wrongly_found):
        raise InputError("A review needs both maternal deaths and other deaths.")
    notes += [
        _OF_CAUSES,
        Method("The review is taken to be of other deaths than the proportion's."),
    ]
    return [
        binomial_share(found, found + missed, confidence),
        binomial_share(others, others + wrongly_found, confidence),
    ]


def _refuse_unless_correctable(share: float, sensitivity: float, specificity: float) -> None:
    if sensitivity + specificity <= 1:
        raise InputError(
            "The sensitivity and specificity must sum to over 1, or the causes say nothing."
        )
    if not 0 <= corrected_proportion(share, sensitivity, specificity) <= 1:
        raise InputError(
            f"The corrected proportion would be negative or over 1: {share:g} is not between the "
            "false positives' share and the sensitivity. They cannot hold for this source."
        )
