"""Areas coloured by a value: one map, or a small one for each period, on a single scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from obsrisk.plots.chart import Chart
from obsrisk.plots.map_labels import POINTS, place_labels
from obsrisk.plots.style import LINE, POINTS_PER_INCH, WIDTH, Axes, filled
from obsrisk.wording import Wording

ACROSS = WIDTH - 0.1  # inches, less the figure's margins
_TALLEST_ALONE, _TALLEST_TOGETHER = 3.9, 5.2
_GAP = 0.08
_MARGIN_FOR_LABELS = 0.15
# Each is a part of one of matplotlib's scales, in which dark type can be read and none is grey.
RATES, DOUBT, CHANCES = ("YlOrRd", 0.03, 0.85), ("GnBu", 0.15, 0.85), ("RdYlBu_r", 0.12, 0.88)
OF_CATEGORIES = ("#56B4E9", "#E69F00", "#009E73", "#F0E442", "#CC79A7", "#D55E00")
MOST_PANELS = 12

_UNDER_A_TITLE = 0.04  # inches
_MOST_TICKS = 6
_WIDE_SPAN = 3  # the greatest value over the least
_MOST_LABELLED = 40  # areas
_DETAIL = 1 / 2500  # of the map's diagonal, which is under a pixel
_MOST_POINTS_AS_LINES = 150_000  # with more, an SVG or PDF holds the areas as a picture
_SPECK, _SPECK_IN_A_PANEL = 5, 3.5  # points across
_INK, _NOT_ESTIMATED, _PLAIN = "#333333", "#c4c4c4", "#e3eef6"
_BAR, _BAR_ACROSS, _BAR_CHARACTERS = 0.11, 0.7, 60  # inches; of the figure; of its label's lines


@dataclass(frozen=True)
class Sheet:
    """Where the panels lie on the figure, in inches from the lower left corner of the first.

    The axes keep the map's own coordinates there, so that a user can draw towns or clinics on it.
    """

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
        """The width of a panel, if the panels stand in so many columns."""
        if self.panel_count == 1:
            return min(ACROSS - 2 * _MARGIN_FOR_LABELS, _TALLEST_ALONE / self._shape)
        rows = math.ceil(self.panel_count / columns)
        tallest = _TALLEST_TOGETHER / rows - self._title - _GAP
        return min(ACROSS / columns - _GAP, tallest / self._shape)

    @cached_property
    def columns(self) -> int:
        """The number of columns that makes the panels largest."""
        return max(range(1, self.panel_count + 1), key=self._width_in)

    @property
    def panel(self) -> np.ndarray:
        """A panel's width and height."""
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


class Outlines(NamedTuple):
    """Shapes with no more detail than a figure can show."""

    shapes: np.ndarray
    aspect: float


def outlines_of(shapes: np.ndarray, in_degrees: bool) -> Outlines:
    """A degree of longitude is shorter than one of latitude, by the cosine of the latitude."""
    west, south, east, north = shapely.total_bounds(shapes)
    aspect = 1 / np.cos(np.radians((south + north) / 2)) if in_degrees else 1
    return Outlines(
        shapely.simplify(shapes, _DETAIL * np.hypot(east - west, north - south)), aspect
    )


def suit_a_log_scale(values: np.ndarray) -> bool:
    """Where rates have fallen far, the many low ones would look alike on an even scale."""
    least, most = values.min(), values.max()
    if least <= 0 or most < _WIDE_SPAN * least:
        return False
    middle = np.median(values)
    return bool(abs(middle - np.sqrt(least * most)) < abs(middle - (least + most) / 2))


class MapPanel(NamedTuple):
    """A value for each shape, which is grey without one."""

    title: str
    values: np.ndarray
    hatched: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Map(Chart):
    """The first shapes have ``names``. With no ``panels`` it shows only where they are."""

    outlines: Outlines
    names: Sequence[str]
    variable: str = "area"  # of which the names are levels
    panels: Sequence[MapPanel] = ()
    label: str = ""  # of the scale
    span: tuple[float, float] = (0, 1)
    is_logarithmic: bool = False
    colours: tuple[str, float, float] = RATES
    of_column: str | None = None  # a user's, whose label is that of the scale
    categories: Sequence[Any] = ()  # of that column, if the values are places among these

    @property
    def height(self) -> float:
        _, bottom, _, top = self._sheet.edges
        return top - bottom + self._room_for_scale + 0.1 + LINE * (1 + bool(self.key))

    @property
    def _sheet(self) -> Sheet:
        bounds = tuple(shapely.total_bounds(self.outlines.shapes))
        has_titles = any(panel.title for panel in self.panels)
        return Sheet(bounds, self.outlines.aspect, max(len(self.panels), 1), has_titles)

    @property
    def _room_for_scale(self) -> float:
        lines = filled(self.label, _BAR_CHARACTERS).count("\n") + 1
        return _BAR + LINE * (0.6 + self._lines_of_ticks + lines) if self.panels else 0

    @property
    def _named_ticks(self) -> list[str]:
        return [filled(str(one), 44 // len(self.categories)) for one in self.categories]

    @property
    def _lines_of_ticks(self) -> int:
        return 1 + max((tick.count("\n") for tick in self._named_ticks), default=0)

    def worded(self, wording: Wording) -> Self:
        return replace(
            self,
            names=[wording.level(self.variable, name) for name in self.names],
            panels=[panel._replace(title=wording.text(panel.title)) for panel in self.panels],
            label=wording.variable(self.of_column) if self.of_column else wording.text(self.label),
            categories=[wording.level(self.of_column, level) for level in self.categories],
        )

    def draw(self, ax: Axes) -> None:
        sheet = self._sheet
        left, bottom, right, top = sheet.edges
        corners = sheet.on_map(np.array([[left, bottom - self._room_for_scale], [right, top]]))
        ax.set(xlim=corners[:, 0], ylim=corners[:, 1], aspect=self.outlines.aspect)
        ax.set_axis_off()
        if self.panels:
            self._draw_panels(ax, sheet)
        else:
            is_named = np.arange(len(self.outlines.shapes)) < len(self.names)
            colours = np.where(is_named, _PLAIN, _NOT_ESTIMATED)
            self._draw_areas(ax, np.zeros(2), colours, hatched=np.zeros_like(is_named))
        if len(self.panels) <= 1 and len(self.names) <= _MOST_LABELLED:
            self._draw_names(ax, sheet)

    def _draw_panels(self, ax: Axes, sheet: Sheet) -> None:
        from matplotlib import cm, colormaps, colors

        name, palest, darkest = self.colours
        shades = colors.ListedColormap(colormaps[name](np.linspace(palest, darkest, 128)))
        norm = colors.LogNorm(*self.span) if self.is_logarithmic else colors.Normalize(*self.span)
        if count := len(self.categories):
            shades = colors.ListedColormap(OF_CATEGORIES[:count])
            norm = colors.Normalize(-0.5, count - 0.5)
        scale = cm.ScalarMappable(norm, shades.with_extremes(bad=_NOT_ESTIMATED))
        self._draw_scale(ax, sheet, scale)  # first, since it widens a span that has no width
        for place, panel in enumerate(self.panels):
            corner = sheet.corner(place)
            shift = corner * sheet.units_per_inch
            self._draw_areas(ax, shift, scale.to_rgba(panel.values), panel.hatched)
            above = sheet.panel[1] + _UNDER_A_TITLE
            x, y = sheet.on_map(corner + np.array([sheet.panel[0] / 2, above]))
            ax.text(x, y, panel.title, ha="center", va="bottom", fontsize="small")

    def _draw_areas(
        self, ax: Axes, shift: np.ndarray, colours: np.ndarray, hatched: np.ndarray
    ) -> None:
        """The largest are drawn first, in case the file gives them no holes for the smallest."""
        from matplotlib.collections import PathCollection

        shapes = self.outlines.shapes
        order = np.argsort(-shapely.area(shapes), kind="stable")
        paths = [_path_of(shape, shift) for shape in shapes[order]]
        points = shapely.get_num_coordinates(shapes).sum() * max(len(self.panels), 1)
        style: dict[str, Any] = {"edgecolors": _INK, "rasterized": points > _MOST_POINTS_AS_LINES}
        width = 0.4 if len(shapes) <= _MOST_LABELLED else 0.15
        width *= 1 if len(self.panels) <= 1 else 0.7
        areas = PathCollection(paths, facecolors=colours[order], linewidths=width, **style)
        ax.add_collection(areas, autolim=False)
        if hatched.any():
            marked = [path for path, mark in zip(paths, hatched[order], strict=True) if mark]
            lines = PathCollection(marked, facecolors="none", linewidths=0, hatch="/////", **style)
            lines.set_hatch_linewidth(0.3)
            ax.add_collection(lines, autolim=False)
        if len(shapes) <= _MOST_LABELLED:
            self._draw_specks(ax, shift, colours)

    def _draw_specks(self, ax: Axes, shift: np.ndarray, colours: np.ndarray) -> None:
        """An area too small to show its colour, such as a capital, is a dot."""
        shapes = self.outlines.shapes
        points = _SPECK if len(self.panels) <= 1 else _SPECK_IN_A_PANEL
        square_inches = shapely.area(shapes) / self._sheet.units_per_inch.prod()
        if (is_speck := square_inches * POINTS_PER_INCH**2 < points**2).any():
            x, y = (shapely.get_coordinates(shapely.point_on_surface(shapes[is_speck])) + shift).T
            ax.scatter(x, y, points**2, colours[is_speck], edgecolors=_INK, lw=0.3, zorder=2.5)

    def _draw_scale(self, ax: Axes, sheet: Sheet, scale: Any) -> None:
        from matplotlib.ticker import MaxNLocator, StrMethodFormatter

        left, bottom, _, _ = sheet.edges
        corner = np.array([left + ACROSS * (1 - _BAR_ACROSS) / 2, bottom - _BAR])
        size = np.array([ACROSS * _BAR_ACROSS, _BAR]) * sheet.units_per_inch
        place = ax.inset_axes((*sheet.on_map(corner), *size), transform=ax.transData)
        ticks: Any = MaxNLocator(6, steps=[1, 2, 2.5, 5, 10])
        if self.is_logarithmic:
            ticks = _round_values(*self.span)
        numbers = StrMethodFormatter("{x:,.6g}")
        bar = ax.figure.colorbar(
            scale, place, orientation="horizontal", ticks=ticks, format=numbers
        )
        if self.categories:
            bar.set_ticks(range(len(self.categories)), labels=self._named_ticks, parse_math=False)
        bar.minorticks_off()
        bar.outline.set_linewidth(0.4)
        place.tick_params(labelsize="small", length=2, width=0.4, pad=2)
        under_the_ticks = bottom - _BAR - LINE * (0.4 + self._lines_of_ticks)
        x, y = sheet.on_map(np.array([left + ACROSS / 2, under_the_ticks]))
        ax.text(x, y, filled(self.label, _BAR_CHARACTERS), ha="center", va="top", fontsize="small")

    def _draw_names(self, ax: Axes, sheet: Sheet) -> None:
        in_inches = shapely.transform(self.outlines.shapes, sheet.in_inches)
        left, bottom, right, top = sheet.edges
        under_the_title = sheet.panel[1] + _UNDER_A_TITLE if sheet.has_titles else top
        labels = place_labels(self.names, in_inches, (left, bottom, right, under_the_title))
        paper = {"facecolor": "white", "alpha": 0.55, "linewidth": 0, "pad": 0.6}
        for label in filter(None, labels):
            x, y = sheet.on_map(label.centre)
            style: dict[str, Any] = {"ha": "center", "va": "center", "linespacing": 1}
            ax.text(x, y, label.text, fontsize=POINTS, bbox=paper, in_layout=False, **style)
            if label.pointer is not None:
                line: dict[str, Any] = {"color": "black", "linewidth": 0.4, "markersize": 1.2}
                ax.plot(*sheet.on_map(label.pointer).T, marker="o", markevery=[0], **line)


def _round_values(least: float, most: float) -> np.ndarray:
    """The closest round numbers that a log scale has room for."""
    powers = 10.0 ** np.arange(np.floor(np.log10(least)), np.log10(most))
    for steps in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        values = np.outer(powers, steps).ravel()
        values = values[(least <= values) & (values <= most)]
        if len(values) <= _MOST_TICKS:
            break
    return values


def _path_of(shape: Any, shift: np.ndarray) -> Any:
    """A hole is left empty if it runs the other way round than its border."""
    from matplotlib.path import Path

    polygons = map(orient, shapely.get_parts(shape))
    rings = [ring for polygon in polygons for ring in (polygon.exterior, *polygon.interiors)]
    paths = (Path(shapely.get_coordinates(ring) + shift, closed=True) for ring in rings)
    return Path.make_compound_path(*paths)
