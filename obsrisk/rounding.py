"""Numbers as text. This is the only place where a table's or a forest plot's are rounded."""

import math
from typing import Any

import numpy as np

_SMALLEST_P_VALUE = 0.001
_MOST_DECIMALS = 7  # past these, and past the largest, a number is written with an exponent
_LARGEST = 1e12


def number_text(value: float, decimals: int) -> str:
    """A number that is not zero never reads as zero: it is "<0.01", or ">-0.01"."""
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if abs(value) >= _LARGEST:
        return f"{value:.2e}"
    text = f"{value + 0.0:,.{decimals}f}"
    if value and not text.strip("-0."):
        return f"{'<' if value > 0 else '>-'}{10.0**-decimals:.{decimals}f}"
    return text


def own_size_text(value: float, decimals: int) -> str:
    """A number as text, with an exponent in place of a long run of zeros."""
    if decimals > _MOST_DECIMALS and 0 < abs(value) < 1e-4:
        return f"{value:.2e}"
    return number_text(value, decimals)


def with_interval(estimate: str, lower: str, upper: str) -> str:
    """An estimate and its confidence interval in one cell: "0.50 (0.25 to 0.75)"."""
    if not (lower and upper):
        return estimate
    return f"{estimate or 'none'} ({lower} to {upper})"


def p_value_text(p: float) -> str:
    if math.isnan(p):
        return ""
    return f"<{_SMALLEST_P_VALUE}" if p < _SMALLEST_P_VALUE else f"{p:.3f}"


def p_phrase(p: float) -> str:
    """For a sentence: "p = 0.031" or "p < 0.001"."""
    return f"p < {_SMALLEST_P_VALUE}" if p < _SMALLEST_P_VALUE else f"p = {p_value_text(p)}"


def time_text(time: float) -> str:
    return "" if math.isnan(time) else f"{time:.10g}"


def years_text(start: float, end: float) -> str:
    """Such as "2015" or "2015–2017". A period ends where the next begins."""
    if end == start + 1:
        return time_text(start)
    return f"{time_text(start)}–{time_text(end - 1)}"


def duration_text(time: float, unit: str) -> str:
    """Such as "1 month" or "12 months"."""
    return f"{time_text(time)} {unit}{'s' * (time != 1)}"


def rounded_duration_text(time: float, unit: str) -> str:
    """The same to three significant digits, for a time that is read from the records."""
    return duration_text(float(f"{time:.3g}"), unit)


def interval_text(start: float, end: float, unit: str) -> str:
    """Such as "1 to under 12 months", or "From 12 months"."""
    if math.isinf(end):
        return f"From {duration_text(start, unit)}"
    return f"{time_text(start)} to under {duration_text(end, unit)}"


def decimals_for_digits(values: Any, digits: int) -> int:
    """The decimals that give a typical one of these values so many significant digits."""
    sizes = np.abs(np.asarray(values, dtype=float)).ravel()
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not len(sizes):
        return 0
    return max(0, digits - 1 - math.floor(math.log10(np.median(sizes))))


def decimals_for_ci(estimate: Any, lower: Any, upper: Any, least: int | None = None) -> int:
    """The decimals that a column of estimates needs.

    With no custom for the ``least``, a typical interval's half-width gets two digits. In any case
    a typical estimate gets two digits, and the narrowest interval keeps its ends apart.
    """
    with np.errstate(invalid="ignore"):
        widths = np.atleast_1d(np.asarray(upper, dtype=float) - np.asarray(lower, dtype=float))
    round_off = 1e-12 * np.abs(np.asarray(upper, dtype=float))
    widths = widths[np.isfinite(widths) & (widths > round_off)]
    if least is None:
        least = (
            decimals_for_digits(widths / 2, 2) if len(widths) else decimals_for_digits(estimate, 3)
        )
    to_part_the_ends = decimals_for_digits(widths.min(), 1) if len(widths) else 0
    return max(least, decimals_for_digits(estimate, 2), min(to_part_the_ends, least + 4))


def estimate_text(
    estimate: float, lower: float, upper: float, decimals: int, mark: str = ""
) -> str:
    """An estimate, its mark, and its confidence interval if it has any."""
    texts = [own_size_text(value, decimals) for value in (estimate, lower, upper)]
    cell = with_interval(*texts)
    first, space, ci = cell.partition(" ")
    return first + mark + space + ci if cell else ""
