"""What can be recovered from confidence limits alone: a standard error, or the limits of a sum."""

from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, find_optional, numbers, refuse
from obsrisk.core.inference.estimates import LINKS
from obsrisk.core.inference.intervals import percent, z_value
from obsrisk.notes import Assumption, Note

_LIMITS = ("lower", "upper")


def se_on_scale(estimate: Array, lower: Array, upper: Array, link: str, confidence: float) -> Array:
    """An interval's width on the link's scale is 2 z se there. The delta method brings se back."""
    scale = LINKS[link]
    width = scale.forward(upper) - scale.forward(lower)
    return width / (2 * z_value(confidence)) / scale.slope(estimate)


def lopsidedness(estimate: Array, lower: Array, upper: Array, link: str) -> Array:
    """How far an estimate lies from the middle of its interval, as a share of the width."""
    at, low, high = map(LINKS[link].forward, (estimate, lower, upper))
    return np.abs((at - low) / (high - low) - 0.5)


def se_from_limits(
    estimate: Array, lower: Array, upper: Array, link: str, confidence: float
) -> Array:
    """On the estimates' own scale or the link's, whichever has the estimate nearer the middle.

    A limit at the end of the link's range was cut off there, so only the other is used.
    """
    with np.errstate(all="ignore"):
        limits = estimate, lower, upper
        is_on_link = lopsidedness(*limits, link) < lopsidedness(*limits, "identity")
        on_link = se_on_scale(*limits, link, confidence)
        as_given = se_on_scale(*limits, "identity", confidence)
        is_cut_below = lower == 0
        is_cut_above = np.isinf(LINKS[link].forward(upper))
    z = z_value(confidence)
    return np.select(
        [np.isnan(lower + upper), is_cut_below, is_cut_above, is_on_link],
        [np.nan, (upper - estimate) / z, (estimate - lower) / z, on_link],
        as_given,
    )


def has_limits(data: pd.DataFrame) -> bool:
    return all(find_optional(data, name) for name in ("lower", "upper"))


def limits_in(data: pd.DataFrame, estimate: Array) -> tuple[Array, Array]:
    """The columns ``lower`` and ``upper``. A row has both or neither, about its estimate."""
    lower, upper = (numbers(data, name, allow_missing=True, signed=True) for name in _LIMITS)
    of_lower, of_upper = (data[find(data, name)] for name in _LIMITS)
    remedy = "Give both limits, or neither."
    refuse(of_lower, np.isnan(lower) & ~np.isnan(upper), "is missing beside an upper limit", remedy)
    refuse(of_upper, np.isnan(upper) & ~np.isnan(lower), "is missing beside a lower limit", remedy)
    remedy = "Give the limits in the estimate's own unit, with the lower first."
    refuse(of_lower, lower > estimate, "is above the estimate", remedy)
    refuse(of_upper, upper < estimate, "is below the estimate", remedy)
    return lower, upper


def from_limits_note(confidence: float) -> Note:
    return Assumption(
        f"Standard errors were found from the limits, taken as those of {percent(confidence)} "
        "confidence intervals.",
        advice="If they are not, give their level with interval_confidence=.",
    )


def limits_of_sum(total: float, falls: Any, rises: Any) -> tuple[float, float]:
    """Of independent parts, from how far each part's own limits lower and raise the sum.

    Those distances add as squares, as standard errors do (Zou and Donner's MOVER).
    """
    return total - float(np.linalg.norm(falls)), total + float(np.linalg.norm(rises))
