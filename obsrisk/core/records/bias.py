"""When a standard convention is too far from a better calculation to pass without a caution.

Limits about an estimate that is half a standard error from the truth cover 92%, and not 95%.
"""

from typing import Any, NamedTuple

import numpy as np

from obsrisk.core.arrays import Array, ratio

MOST_ERRORS = 0.5
FEWEST_JUDGED = 30  # people at risk; with fewer, two calculations differ by one person's luck


class Gap(NamedTuple):
    errors: float  # its size, in standard errors
    place: int

    @property
    def matters(self) -> bool:
        return self.errors > MOST_ERRORS


def widest_gap(difference: Array, se: Array, judged: Any = True) -> Gap:
    """The largest difference for its standard error, among the places that are ``judged``."""
    errors = np.nan_to_num(ratio(np.abs(difference), se, otherwise=0)) * judged
    place = int(np.argmax(errors))
    return Gap(float(errors[place]), place)


def side_by_side(found: float, better: float) -> tuple[str, str]:
    """Two figures to four decimals, or as many more as it takes to show how they differ."""
    decimals = int(np.clip(1 - np.floor(np.log10(max(abs(found - better), 1e-12))), 4, 12))
    return f"{found:.{decimals}f}", f"{better:.{decimals}f}"


def errors_apart(gap: Gap) -> str:
    return f"{gap.errors:.{2 if gap.errors < 1 else 1}f} standard errors away"
