"""The papers' input data."""

import pandas as pd

from obsrisk.errors import choose
from obsrisk.files.bundled import bundled
from obsrisk.notes import Assumption, Note, Recovered

GHANA = {"child": "4.2", "infant": "4.3", "neonatal": "4.4", "foetal": "4.5", "maternal": "4.6"}
RECOVERED = Recovered(
    "Recovered counts: solved from the printed Ghana life tables, and not the authors' data. "
    "Deaths are right to within one; withdrawals are one of many solutions."
)
_NEPAL = Assumption(
    "Rates from the Nepal paper's Tables 1 and 2, with illegible cells restored from the others."
)


def data(name: str) -> pd.DataFrame:
    """A paper's input data.

    Parameters
    ----------
    name : str
        "nepal", or one of "ghana-child", "ghana-infant", "ghana-neonatal", "ghana-foetal" and
        "ghana-maternal".

    Returns
    -------
    DataFrame
        Nepal's rates, for ``mmr.sex_ratio``, or the counts recovered from a Ghana life table,
        with the columns ``unit``, ``start``, ``end``, ``entering``, ``deaths`` and ``withdrawn``.

    Examples
    --------
    >>> ob.papers.data("ghana-child").head(1)
       unit  start  end  entering  deaths  withdrawn
    0  year      0    1      7650     369       1386
    """
    name = choose("data", name, ["nepal", *(f"ghana-{table}" for table in GHANA)])
    note: Note
    if name == "nepal":
        frame, note = bundled("nepal_inputs"), _NEPAL
    else:
        counts, note = bundled("ghana_counts_recovered"), RECOVERED
        frame = counts[counts.pop("table") == name.removeprefix("ghana-")].reset_index(drop=True)
    frame.attrs["notes"] = (note,)
    return frame
