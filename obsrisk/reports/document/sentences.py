"""The parts of a computed sentence. None claims a cause, or takes doubt for no difference."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from obsrisk.core.indicators import INDICATORS, indicator_words
from obsrisk.core.result import Result
from obsrisk.notes import DAGGER, of_kind
from obsrisk.rounding import decimals_for_ci, own_size_text
from obsrisk.wording import Wording, in_a_sentence

SIGNIFICANT = 0.05


def has_caution(result: Result) -> bool:
    return bool(of_kind(result.notes, "caution"))


def stated(
    numbers: Sequence[Any], decimals: int, wording: Wording, *, unit: str = "", doubted: bool
) -> str:
    """An estimate and its confidence interval, such as "150† per 1,000 (95% CI 137 to 163)"."""
    estimate, lower, upper = map(float, numbers)
    if wording.digits is None:
        decimals = decimals_for_ci(estimate, lower, upper, decimals)
    else:
        decimals = wording.digits
    text, mark = own_size_text(estimate, decimals), DAGGER if doubted else ""
    text += f"%{mark}" if unit == "%" else mark + (unit and f" {unit}")
    if math.isnan(lower) or math.isnan(upper):
        return text
    return f"{text} (95% CI {own_size_text(lower, decimals)} to {own_size_text(upper, decimals)})"


def size_of_change(reduction: Iterable[float]) -> tuple[bool, list[float]]:
    """Whether a reduction is a rise, and its estimate and limits in the direction that it went."""
    estimate, lower, upper = reduction
    if estimate < 0:
        return True, [-estimate, -upper, -lower]
    return False, [estimate, lower, upper]


def indicator_was(row: Any, wording: Wording, *, doubted: bool, with_unit: bool = True) -> str:
    """Such as "infant mortality was 85 per 1,000 live births (95% CI 75 to 95)"."""
    _, unit, decimals = INDICATORS[row["indicator"]]
    words = in_a_sentence(indicator_words(row["indicator"], wording))
    article = "the " if words.endswith(("rate", "ratio")) else ""
    numbers = row["estimate"], row["lower"], row["upper"]
    value = stated(numbers, decimals, wording, unit=unit * with_unit, doubted=doubted)
    return f"{article}{words} was {value}"
