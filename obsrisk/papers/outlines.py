"""The outlines of a paper's regions."""

from dataclasses import replace
from typing import Literal

from obsrisk.areas.geography.read_boundaries import Boundaries, read_boundaries
from obsrisk.errors import choose
from obsrisk.files.bundled import bundled_file
from obsrisk.notes import Assumption

_SOURCE = Assumption(
    "Ethiopia's borders are from Natural Earth. They are only illustrative, and some are disputed."
)
_NAMES_IN_THE_PAPER = {  # by Natural Earth's
    "Afar": "Affar",
    "Benshangul-Gumaz": "Benishangul-Gumuz",
    "Gambela Peoples": "Gambela",
    "Harari People": "Harari",
    "Southern Nations, Nationalities and Peoples": "SNNPR",
}


def boundaries(name: Literal["ethiopia"]) -> Boundaries:
    """The boundaries of a paper's regions, under the names that the paper gives them.

    Parameters
    ----------
    name : {"ethiopia"}
        The paper. It has Ethiopia's 11 regions of 2016, from Natural Earth.

    Returns
    -------
    Boundaries
        As from ``areas.read_boundaries``.

    Examples
    --------
    >>> sorted(ob.papers.boundaries("ethiopia").names)[:3]
    ['Addis Ababa', 'Affar', 'Amhara']
    """
    choose("boundaries", name, ["ethiopia"])
    file = bundled_file("ethiopia_11.geojson")
    regions = read_boundaries(file, name="name", regions=_NAMES_IN_THE_PAPER)
    return replace(regions, notes=[_SOURCE, *regions.notes])
