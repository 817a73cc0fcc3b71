"""What stands behind a user's boundaries: a polygon for each name, and who borders on whom."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from obsrisk.areas.names import by_key, key_of
from obsrisk.areas.regions import UNDECIDED, Regions, suggestion_for
from obsrisk.core.arrays import Array
from obsrisk.errors import InputError, listed
from obsrisk.notes import Note, caution
from obsrisk.plots.maps import Outlines

_MOST_NAMED = 40


@dataclass(frozen=True, eq=False)
class Atlas:
    names: Sequence[str]
    adjacency: Array
    outlines: Outlines  # of the named areas in turn, and then of any that were left out
    regions: Regions  # the mapping that it was read with

    def places_of(self, areas: Sequence[str], notes: list[Note]) -> Array:
        """Where each of a table's areas stands among the polygons. Every one must be there."""
        place_of = {key_of(name): place for place, name in enumerate(self.names)}
        of_table = by_key(areas, "the table")
        without_shape = [area for key, area in of_table.items() if key not in place_of]
        without_row = [name for name in self.names if key_of(name) not in of_table]
        if without_shape:
            raise self._unmatched(without_shape, without_row)
        if without_row:
            notes.append(
                caution(
                    f"The boundaries have areas that the table lacks: {listed(without_row)}. They "
                    "are grey, and outside the model. If one was split from an area of the table, "
                    "the map is wrong: join them with regions= (--regions). Otherwise give each "
                    "a row with no estimate, to predict it, or map it to nothing."
                )
            )
        return np.array([place_of[key] for key in of_table])

    def _unmatched(self, without_shape: list[str], without_row: list[str]) -> InputError:
        suggested = {name: suggestion_for(name, without_shape) for name in without_row}
        if UNDECIDED not in suggested.values():  # so no polygon is left that could be theirs
            unclaimed = [area for area in without_shape if area not in suggested.values()]
            suggested |= dict.fromkeys(unclaimed, UNDECIDED)
        return InputError(
            "The areas of the estimates and of the boundaries do not match. Only in the "
            f"estimates: {listed(without_shape, _MOST_NAMED)}. Only in the boundaries: "
            f"{listed(without_row, _MOST_NAMED) or 'none'}. Where borders have changed, even a "
            "name that matches may be another shape: join regions until both sides have the same, "
            f"and do so before they are estimated. {self.regions.with_suggestions(suggested)}"
        )
