"""The cells of a model: every area in every period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from obsrisk.areas.geography.names import by_key, key_of, names_in
from obsrisk.areas.model.direct import Direct, refuse_repeats
from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, numbers, refuse
from obsrisk.core.options import quantity
from obsrisk.errors import InputError, listed
from obsrisk.files import limits
from obsrisk.notes import Note, caution
from obsrisk.rounding import time_text, years_text

_TOTALS = {"all", "total", "national", "nation", "overall"}
_ONE_ROW_FOR_EACH = (
    "Give one row for each area and period. Name the periods with period= (--period), and any "
    "surveys in a column 'survey'."
)


@dataclass(frozen=True, eq=False)
class AreaPeriods:
    """Cells are numbered through each area's periods in turn. A column that is None is absent."""

    area_column: str | None
    period_column: str | None
    areas: Sequence[str]
    periods: Array
    period_ends: Mapping[float, float]
    cell_of_row: Array
    length: float | None = None  # of every period, if it is settled

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.areas), len(self.periods)

    @property
    def size(self) -> int:
        return len(self.areas) * len(self.periods)

    @property
    def ends(self) -> Array:
        """Where each period ends, in years."""
        if self.length is not None:
            return self.periods + self.length
        usual = usual_length(self.periods)
        return np.array([self.period_ends.get(first, first + usual) for first in self.periods])

    @property
    def middles(self) -> Array:
        return (self.periods + self.ends) / 2

    @property
    def period_labels(self) -> list[str]:
        if self.period_column is None:
            return [""]
        return [period_text(period, self.period_ends) for period in self.periods]

    @property
    def periods_in_words(self) -> list[str]:
        """For a sentence. Years that lie apart, with no ends, may each open a longer period."""
        if self.period_ends or (self.length or usual_length(self.periods)) <= 1:
            return self.period_labels
        return [f"the period from {label}" for label in self.period_labels]

    def keys(self) -> pd.DataFrame:
        """The ``area`` and ``period`` of each cell."""
        keys = pd.DataFrame(index=pd.RangeIndex(self.size))
        if self.area_column is not None:
            keys["area"] = np.repeat(np.array(self.areas, dtype=object), len(self.periods))
        if self.period_column is not None:
            keys["period"] = np.tile(self.periods, len(self.areas))
        return keys

    def cell_names(self, cells: Array) -> list[str]:
        labels = self.period_labels
        places = zip(*np.unravel_index(cells, self.shape), strict=True)
        return [", ".join(filter(None, [self.areas[i], labels[t]])) for i, t in places]


def are_even(times: Array) -> bool:
    gaps = np.diff(times)
    return bool(np.allclose(gaps, gaps[:1]))


def usual_length(periods: Array) -> float:
    """The shortest gap between first years, if every gap is a multiple of it. Otherwise a year."""
    if len(periods) < 2:
        return 1
    gaps = np.diff(periods)
    multiples = gaps / gaps.min()
    return float(gaps.min() if np.allclose(multiples, multiples.round()) else min(gaps.min(), 1))


def is_a_total(name: object) -> bool:
    return key_of(str(name)) in _TOTALS


def period_text(first: float, ends: Mapping[float, float]) -> str:
    """Such as "2010–2014", if its end is known."""
    return years_text(first, ends.get(first, first + 1))


def grid_of(
    direct: Direct,
    area: str | None,
    period: str | None,
    notes: list[Note],
    until: float | None = None,
    *,
    may_be_uneven: bool = False,
) -> AreaPeriods:
    """The grid of areas and periods. With ``until``, it goes on to the period of that time."""
    rows = direct.rows
    of_area, areas = np.zeros(len(rows), dtype=int), [""]
    if area is not None:
        area = find(rows, area)
        of_area, areas = areas_in(rows[area], notes)
    of_period, periods = np.zeros(len(rows), dtype=int), np.zeros(1)
    if period is not None:
        period = find(rows, period)
        of_period, periods = periods_in(rows, period)
        _check_periods(periods, period, may_be_uneven)
    ends = direct.period_ends
    if until is not None:
        periods, ends = _going_on(periods, ends, until)
    if len(areas) * len(periods) > limits.CELLS:
        raise InputError(
            f"{len(areas):,} areas by {len(periods)} periods are past the limit of "
            f"{limits.CELLS:,} cells. Use larger areas or longer periods."
        )
    cell = of_area * len(periods) + of_period
    refuse_repeats(direct, cell, [name for name in (area, period) if name], _ONE_ROW_FOR_EACH)
    return AreaPeriods(area, period, areas, periods, ends, cell)


def areas_in(column: pd.Series, notes: list[Note]) -> tuple[Array, list[str]]:
    """Each row's place among the areas, which keep the order in which they first appear."""
    places, found = pd.factorize(names_in(column))
    areas = list(by_key(found, f"column {column.name!r}").values())
    if len(areas) > limits.AREAS:
        raise InputError(
            f"Column {column.name!r} has {len(areas):,} areas, past the limit of "
            f"{limits.AREAS:,}. Use larger areas, or one part of the country."
        )
    if len(areas) > 1 and (totals := [area for area in areas if is_a_total(area)]):
        notes.append(
            caution(
                f"{listed(totals)} was taken as one more area. If it totals the others, their "
                "records count twice.",
                advice="In that case remove its rows.",
            )
        )
    return places, areas


def periods_in(rows: pd.DataFrame, name: str) -> tuple[Array, Array]:
    """Each row's place among the periods, and their first years."""
    column = rows[name]
    if column.dtype.kind not in "fiu":
        is_text = pd.to_numeric(column.astype(object), errors="coerce").isna() & column.notna()
        refuse(column, is_text, "is not a number", "Give each period's first year, such as 2010.")
    periods, places = np.unique(numbers(rows, name), return_inverse=True)
    return places, periods.astype(int) if (periods % 1 == 0).all() else periods


def _check_periods(periods: Array, name: str, may_be_uneven: bool) -> None:
    if len(periods) > limits.PERIODS:
        raise InputError(
            f"Column {name!r} has {len(periods):,} periods, past the limit of {limits.PERIODS}. "
            "Use longer periods."
        )
    if not (may_be_uneven or are_even(periods)):
        raise InputError(
            f"Periods must be equally spaced, and {listed(map(time_text, periods), 15)} are not. "
            "For a period with no data, give a row with no estimate."
        )


def _going_on(
    periods: Array, ends: Mapping[float, float], until: float
) -> tuple[Array, Mapping[float, float]]:
    if len(periods) < 3:
        raise InputError(
            "until= (--until) needs three periods or more, to show how a trend may bend."
        )
    step = periods[1] - periods[0]
    count = int((quantity("until", until) - periods[-1]) // step)
    if len(periods) + count > limits.PERIODS:
        raise InputError(f"until={until:g} is past the limit of {limits.PERIODS} periods.")
    later = periods[-1] + step * np.arange(1, count + 1)
    if ends:
        ends = {**ends, **{first: first + step for first in later}}
    return np.append(periods, later), ends
