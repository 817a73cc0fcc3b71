"""Reading the boundaries of areas."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.areas.geography import polygons
from obsrisk.areas.geography.atlas import (
    Atlas,
    Pairs,
    adjacency_of,
    borders_across_gaps,
    read_pairs,
    shared_borders,
)
from obsrisk.areas.geography.name_fields import names_of
from obsrisk.areas.geography.names import GivenRegions, key_of, read_regions
from obsrisk.areas.geography.plain_map import plain_map
from obsrisk.core.arrays import Array
from obsrisk.core.handle import Handle
from obsrisk.core.options import Names
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError, listed
from obsrisk.files import limits
from obsrisk.files.read_table import existing_file
from obsrisk.files.shapes.layers import Layer, layer_of, read_layer
from obsrisk.notes import Assumption, Footnote, Method, Note, carried, caution
from obsrisk.plots.maps import Map, outlines_of
from obsrisk.tables.plan import Counts, Labelled, Levels, Plan
from obsrisk.wording import Wording

_FEWEST_TO_SMOOTH = 3  # areas


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Boundaries(Result, Handle[Atlas]):
    """A row for each ``area``, with its count of ``neighbours`` and whom it ``borders``."""

    _inner: Atlas

    @property
    def names(self) -> list[str]:
        """The areas' names, in the order of the table."""
        return list(self._inner.names)

    @property
    def neighbours(self) -> pd.DataFrame:
        """Each pair once, in the columns ``a`` and ``b``."""
        names = np.array(self._inner.names, dtype=object)
        first, second = np.nonzero(np.triu(self._inner.adjacency))
        return pd.DataFrame({"a": names[first], "b": names[second]})

    @property
    def islands(self) -> list[str]:
        """The areas with no neighbour."""
        return self._table.loc[self._table["neighbours"] == 0, "area"].tolist()

    def map(
        self, data: Any, column: str, *, area: str | None = None, period: str | None = None
    ) -> Result:
        """Any column of a table on the map, as it stands and with no smoothing.

        Parameters
        ----------
        data : DataFrame or Result
            A row for each area.
        column : str
            Of numbers, or of up to six categories. An area with a blank is grey.
        area : str, optional
            The column of areas. By default ``region`` or ``area``.
        period : str, optional
            A column of up to 12 periods or other groups, each of which gets a panel.

        Returns
        -------
        Result
            Those columns, with the table's notes. Its ``plot`` draws the map.

        Examples
        --------
        >>> shapes = ob.papers.boundaries("ethiopia")
        >>> shapes.map(shapes, "neighbours").plot_kinds
        ('map',)
        """
        return plain_map(self._inner, data, column, area, period, carried(self.notes))


def read_boundaries(
    source: str | PathLike[str] | Mapping[str, Any],
    *,
    name: Names = None,
    layer: str | None = None,
    regions: GivenRegions = None,
    links: Any = None,
    encoding: str | None = None,
) -> Boundaries:
    """Read areas' polygons, and find which are neighbours.

    Parameters
    ----------
    source : str, path or dict
        A GeoJSON file, a zipped shapefile, or a .shp with its .dbf beside it. It may also be
        parsed GeoJSON, or a GeoDataFrame.
    name : str or list of str, optional
        The field of names. By default the first of DHSREGEN, REGNAME, NAME_1, shapeName, name
        and region. Several are joined, as in "Central, Amhara".
    layer : str, optional
        Which to read, if a zip holds several.
    regions : dict, DataFrame or path, optional
        Maps a ``name`` to its ``region``. Polygons of one region are joined, and one that is
        mapped to None is left grey. Any other name stays as it is.
    links : DataFrame or list of pairs, optional
        Further neighbours, such as an island and the port that serves it.
    encoding : str, optional
        That of the names. By default, the one that a shapefile names, or else UTF-8.

    Returns
    -------
    Boundaries
        What ``areas.smooth`` takes as ``neighbours``. It has ``names``, ``islands``, the pairs of
        ``neighbours``, and a ``plot``. Its table has the columns ``area``, ``neighbours`` and
        ``borders``.

    Examples
    --------
    >>> def square(name, x):
    ...     ring = [[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]
    ...     polygon = {"type": "Polygon", "coordinates": [ring]}
    ...     return {"properties": {"name": name}, "geometry": polygon}
    >>> geojson = {"features": [square("A", 0), square("B", 1), square("C", 3)]}
    >>> shapes = ob.areas.read_boundaries(geojson)
    >>> shapes.neighbours.to_numpy().tolist(), shapes.islands
    ([['A', 'B']], ['C'])
    """
    notes: list[Note] = []
    mapping = read_regions(regions)
    found = _layer_of(source, layer, encoding, notes)
    polygons.refuse_all_but_polygons(found)
    names = names_of(found, name, mapping, notes)
    common = [mapping.region_of(one) for one in names]
    _check_count(found.name, len({key_of(region) for region in common if region}))
    shapes = polygons.polygons_of(found, names, notes)
    notes += mapping.notes(filter(None, names), "the boundaries")
    shapes, common = polygons.with_a_polygon(found.name, shapes, common, notes)
    in_degrees = not found.is_projected and polygons.are_degrees(shapes)
    if in_degrees:
        shapes = polygons.across_the_date_line(shapes)

    by_region = polygons.dissolved(shapes, common)
    areas, kept = list(by_region), np.array(list(by_region.values()), dtype=object)
    added = [] if links is None else read_pairs(links, areas)
    adjacency = adjacency_of([*_borders(kept, areas, notes), *added], len(areas))

    left_out = shapes[[not region for region in common]]
    outlines = outlines_of(np.concatenate([kept, left_out]), in_degrees)
    return _present(Atlas(areas, adjacency, outlines, mapping), len(added), notes)


def _borders(shapes: Array, areas: list[str], notes: list[Note]) -> Pairs:
    """Narrow gaps are a fault of the file if most borders have one, and otherwise straits."""
    shared = shared_borders(shapes)
    gaps = borders_across_gaps(shapes, shared)
    if not gaps:
        return shared
    pairs = listed((f"{areas[i]} and {areas[j]}" for i, j in gaps), most=4)
    if len(gaps) > len(shared):
        said = f"The polygons do not quite meet, so {len(gaps):,} narrow gaps count as borders"
        notes.append(Assumption(f"{said}: {pairs}."))
        return [*shared, *gaps]
    notes.append(
        Assumption(
            f"A narrow gap was taken for a strait, and not a border, between {pairs}.",
            advice="To join a pair, give it with links= (--neighbours).",
        )
    )
    return shared


def _layer_of(source: Any, layer: str | None, encoding: str | None, notes: list[Note]) -> Layer:
    content = getattr(source, "__geo_interface__", source)
    if isinstance(content, Mapping):
        return layer_of("The map", content)
    return read_layer(existing_file(source), layer, encoding, notes)


def _check_count(source: str, count: int) -> None:
    if not count:
        raise InputError(f"The mapping of regions leaves out every area of {source}.")
    if count > limits.AREAS:
        raise InputError(
            f"{source} has {count:,} areas, past the limit of {limits.AREAS:,}. Use larger "
            "areas, or one part of the country."
        )


# Presentation


def _present(atlas: Atlas, link_count: int, notes: list[Note]) -> Boundaries:
    names = np.array(atlas.names, dtype=object)
    table = pd.DataFrame(
        {
            "area": names,
            "neighbours": atlas.adjacency.sum(axis=1).astype(int),
            "borders": ["; ".join(names[row > 0]) for row in atlas.adjacency],
        }
    )
    added = f" So do the {link_count:,} pairs that were given as links." if link_count else ""
    notes.append(Method(f"Areas that share a border, not a point, count as neighbours.{added}"))
    if len(islands := names[table["neighbours"] == 0]):
        remedy = "To join one, give a pair with links= (--neighbours)."
        notes.append(Footnote(f"Islands: {listed(islands, 20)}.", advice=remedy))
    if len(islands) > len(names) / 2 and len(names) > _FEWEST_TO_SMOOTH:
        notes.append(
            caution(
                f"{len(islands):,} of {len(names):,} areas have no neighbour, so smoothing cannot "
                "borrow from those nearby.",
                advice=(
                    "If they are not islands, the polygons have wide gaps: use another file, or "
                    "give the pairs with links= (--neighbours)."
                ),
            )
        )
    chart = partial(Map, outlines=atlas.outlines, names=atlas.names)
    return Boundaries(
        title=f"Boundaries of {len(names):,} area{'s' if len(names) > 1 else ''}",
        notes=notes,
        _table=table,
        _presentation=Presentation({"map": chart}, _plan),
        _inner=atlas,
    )


def _plan(table: pd.DataFrame, wording: Wording) -> Plan:
    columns = [Levels("area", "Area"), Counts("neighbours", "Neighbours")]
    return Plan(table, [*columns, Labelled("borders", "Borders on")])
