"""When a standard convention is too far from a better calculation to pass without a caution.

Confidence intervals about an estimate that is half a standard error from the truth cover 92%, and
not 95%.
"""

from typing import Any, NamedTuple

import numpy as np

from obsrisk.core.arrays import Array, ratio

MOST_STANDARD_ERRORS = 0.5
FEWEST_JUDGED = 30  # people at risk; with fewer, two calculations differ by one person's luck


class Gap(NamedTuple):
    standard_errors: float  # its size, in standard errors
    place: int

    @property
    def matters(self) -> bool:
        return self.standard_errors > MOST_STANDARD_ERRORS


def widest_gap(difference: Array, se: Array, judged: Any = True) -> Gap:
    """The largest difference for its standard error, among the places that are ``judged``."""
    standard_errors = np.nan_to_num(ratio(np.abs(difference), se, otherwise=0)) * judged
    place = int(np.argmax(standard_errors))
    return Gap(float(standard_errors[place]), place)


def side_by_side(found: float, better: float) -> tuple[str, str]:
    """Two figures to four decimals, or as many more as it takes to show how they differ."""
    decimals = int(np.clip(1 - np.floor(np.log10(max(abs(found - better), 1e-12))), 4, 12))
    return f"{found:.{decimals}f}", f"{better:.{decimals}f}"


def standard_errors_apart(gap: Gap) -> str:
    decimals = 2 if gap.standard_errors < 1 else 1
    return f"{gap.standard_errors:.{decimals}f} standard errors away"
