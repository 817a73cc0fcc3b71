"""The papers' inputs, their printed tables, and the outlines of their regions."""

from dataclasses import replace
from typing import Literal

import pandas as pd

from obsrisk.areas.geography.read_boundaries import Boundaries, read_boundaries
from obsrisk.core.user_table import with_notes
from obsrisk.errors import choose
from obsrisk.files.bundled import bundled, bundled_file
from obsrisk.notes import Assumption, Recovered

GhanaTable = Literal[
    "ghana-child", "ghana-infant", "ghana-neonatal", "ghana-foetal", "ghana-maternal", "ghana-cox"
]
GHANA = {"child": "4.2", "infant": "4.3", "neonatal": "4.4", "foetal": "4.5", "maternal": "4.6"}
RECOVERED = Recovered(
    "Recovered counts: solved from the printed Ghana life tables, and not the authors' data. "
    "Deaths are right to within one; withdrawals are one of many solutions."
)
_PRINTED = {  # by name: the file, and what to know of it
    "nepal": (
        "nepal_inputs",
        "Rates from the Nepal paper's Tables 1 and 2, with illegible cells restored from the "
        "others.",
    ),
    "ghana-cox": (
        "ghana_cox_printed",
        "The Ghana thesis's Tables 4.12 to 4.16, as printed. Its records are not public, so the "
        "fits cannot be checked.",
    ),
    "ethiopia": (
        "ethiopia_regions_printed",
        "Table 4 of Gebremedhin (2018), as printed. Its ratios are predicted, and not measured, "
        "and its confidence intervals are for the mean. Two for SNNPR are misprinted.",
    ),
}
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


def data(name: Literal["nepal", "ethiopia"] | GhanaTable) -> pd.DataFrame:
    """A paper's input data, or one of its printed tables.

    Parameters
    ----------
    name : str
        "ghana-child", "ghana-infant", "ghana-neonatal", "ghana-foetal" or "ghana-maternal" for the
        counts recovered from a life table. "nepal" for the rates that ``mmr.sex_ratio`` takes.
        "ghana-cox" for the thesis's Cox models, and "ethiopia" for the ratios of its regions.

    Returns
    -------
    DataFrame
        Counts have the columns ``unit``, ``start``, ``end``, ``entering``, ``deaths`` and
        ``withdrawn``. Printed tables keep their errors. ``attrs["notes"]`` gives the source.

    Examples
    --------
    >>> ob.papers.data("ghana-child").head(1)
       unit  start  end  entering  deaths  withdrawn
    0  year      0    1      7650     369       1386
    >>> ob.papers.data("ghana-cox").query("table == '4.12' and p_value < 0.05")["term"].tolist()
    ['Region(9)', 'Single or Multiple births']
    """
    chosen = choose("data", name, [*_PRINTED, *(f"ghana-{table}" for table in GHANA)])
    if chosen in _PRINTED:
        file, source = _PRINTED[chosen]
        frame = bundled(file)
        frame = with_notes(frame, [Assumption(source)])
        return frame
    counts = bundled("ghana_counts_recovered")
    frame = counts[counts.pop("table") == chosen.removeprefix("ghana-")].reset_index(drop=True)
    frame = with_notes(frame, [RECOVERED])
    return frame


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
