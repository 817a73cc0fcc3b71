"""Where the panels of a map lie on its figure.

The layout is worked out in inches, from the lower left corner of the first panel. The axes keep
the map's own coordinates there, so that a user can draw towns or clinics on it.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from obsrisk.plots.style import LINE, WIDTH

ACROSS = WIDTH - 0.1  # inches, less the figure's margins
_TALLEST_ALONE, _TALLEST_TOGETHER = 3.9, 5.2
_GAP = 0.08
_MARGIN_FOR_LABELS = 0.15


@dataclass(frozen=True)
class Sheet:
    bounds: tuple[float, float, float, float]  # west, south, east and north
    aspect: float  # the length of a unit northwards over that of a unit eastwards
    panel_count: int
    has_titles: bool

    @property
    def _title(self) -> float:
        return 1.3 * LINE if self.has_titles else 0

    @property
    def _shape(self) -> float:
        """A panel's height over its width."""
        west, south, east, north = self.bounds
        return self.aspect * (north - south) / (east - west)

    def _width_in(self, columns: int) -> float:
        """Of a panel, if they stand in so many columns."""
        if self.panel_count == 1:
            return min(ACROSS - 2 * _MARGIN_FOR_LABELS, _TALLEST_ALONE / self._shape)
        rows = math.ceil(self.panel_count / columns)
        tallest = _TALLEST_TOGETHER / rows - self._title - _GAP
        return min(ACROSS / columns - _GAP, tallest / self._shape)

    @cached_property
    def columns(self) -> int:
        """Those that make the panels largest."""
        return max(range(1, self.panel_count + 1), key=self._width_in)

    @property
    def panel(self) -> np.ndarray:
        """Its width and height."""
        return self._width_in(self.columns) * np.array([1, self._shape])

    @property
    def _step(self) -> np.ndarray:
        """From a panel to the next across, and to the next down."""
        return np.array([ACROSS / self.columns, -(self.panel[1] + self._title + _GAP)])

    @property
    def edges(self) -> tuple[float, float, float, float]:
        """The left, bottom, right and top of all the panels, with their titles."""
        margin = _MARGIN_FOR_LABELS if self.panel_count == 1 else _GAP
        left = -(self._step[0] - self.panel[0]) / 2
        bottom = self.corner(self.panel_count - 1)[1] - margin
        return left, bottom, left + ACROSS, self.panel[1] + self._title + margin

    def corner(self, panel: int) -> np.ndarray:
        row, column = divmod(panel, self.columns)
        return self._step * (column, row)

    @property
    def units_per_inch(self) -> np.ndarray:
        west, south, east, north = self.bounds
        return np.array([east - west, north - south]) / self.panel

    def on_map(self, inches: np.ndarray) -> np.ndarray:
        return self.bounds[:2] + inches * self.units_per_inch

    def in_inches(self, coordinates: np.ndarray) -> np.ndarray:
        return (coordinates - self.bounds[:2]) / self.units_per_inch
