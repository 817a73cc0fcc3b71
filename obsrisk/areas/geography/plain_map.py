"""A column of a user's table on a map, as it stands."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.areas.geography.atlas import Atlas
from obsrisk.areas.geography.names import by_key, names_in
from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, holds_numbers, is_blank, numbers, refuse, stray_words
from obsrisk.core.groups import levels_of
from obsrisk.core.result import Presentation, Result
from obsrisk.core.user_table import as_frame, source_notes, source_wording
from obsrisk.errors import InputError
from obsrisk.notes import Footnote, Note
from obsrisk.plots import maps

_AS_GIVEN = Footnote(
    "The values are mapped as they were given. An area with few people may be high or low by "
    "chance."
)


def plain_map(
    atlas: Atlas, data: Any, column: str, area: str | None, period: str | None, notes: list[Note]
) -> Result:
    data = as_frame(data)
    notes = [*source_notes(data), *notes]
    area = find(data, area) if area else find(data, "region", "area")
    column, period = find(data, column), period and find(data, period)
    of_area, found = pd.factorize(names_in(data[area]))
    areas = list(by_key(found, f"column {area!r}").values())
    places = atlas.places_of(areas, notes)
    of_period, periods = np.zeros(len(data), dtype=int), [""]
    if period:
        refuse(data[period], is_blank(data[period]), "is missing", "Give each row's period.")
        of_period, periods = levels_of(data[period], notes, most=maps.MOST_PANELS)
    remedy = "Give one row for each area, or name the column of periods with period=."
    is_repeat = pd.MultiIndex.from_arrays([of_area, of_period]).duplicated()
    refuse(data[area], is_repeat, "repeats an area", remedy)

    values, categories = _values(data, column, notes)
    on_map = np.full((len(periods), len(atlas.outlines.shapes)), np.nan)
    on_map[of_period, places[of_area]] = values
    names = np.array(atlas.names, dtype=object)
    names[places] = areas
    chart = partial(
        maps.Map,
        outlines=atlas.outlines,
        names=names.tolist(),
        variable=area,
        panels=[
            maps.MapPanel(str(when), own, np.zeros(len(own), dtype=bool))
            for when, own in zip(periods, on_map, strict=True)
        ],
        of_column=column,
        categories=categories,
        key="Grey: no value" if np.isnan(on_map).any() else "",
        **({} if categories else _scale(values[~np.isnan(values)])),
    )
    shown = list(dict.fromkeys(filter(None, [area, period, column])))
    wording = source_wording(data)
    return Result(
        title=f"{wording.usual_label(column)}, by {wording.mid_sentence(mention.column(area))}",
        notes=[*notes, _AS_GIVEN],
        _table=data[shown].reset_index(drop=True),
        _presentation=Presentation({"map": chart}, wording=wording),
    )


def _values(data: pd.DataFrame, name: str, notes: list[Note]) -> tuple[Array, list[Any]]:
    """Numbers, or else each row's place among the categories, and those."""
    column = data[name]
    if is_blank(column).all():
        raise InputError(f"Column {name!r} is blank, so there is nothing to map.")
    if (holds_numbers(column) and column.dtype.kind != "b") or stray_words(column):
        return numbers(data, name, signed=True, allow_missing=True), []
    places, levels = levels_of(column.mask(is_blank(column)), notes, most=len(maps.OF_CATEGORIES))
    return np.where(places < 0, np.nan, places), levels


def _scale(values: Array) -> dict[str, Any]:
    """Values of both signs, such as changes, have two colours that part at 0."""
    if values.min() < 0 < values.max():
        furthest = np.abs(values).max()
        return {"span": (-furthest, furthest), "colours": maps.CHANCES}
    return {"span": (values.min(), values.max()), "is_logarithmic": maps.suit_a_log_scale(values)}
