"""A survey's design: each woman's weight, cluster and stratum."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from obsrisk.core.records.design import SurveyDesign
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Note, caution

_USUAL_CLUSTERS = (["v021"], ["v001"])
_USUAL_STRATA = (["v023"], ["v022"], ["v024", "v025"])
_IDENTITY = ["survey", "v001", "v002", "v003", "v011"]
_MOST_ALIKE = 0.01  # the share of women who may have the same identity by chance
_DECIMALS_OF_V005 = 1e6
_LEAST_WITH_DECIMALS = 1000  # a mean v005 below this has been divided already


def add_weights(women: pd.DataFrame, *, has_decimals: bool, spelt: Callable[[str], str]) -> str:
    """Give the women the column ``weight``, and say what it is. DHS's has six implied decimals."""
    if not women["v005"].any():
        raise InputError(f"The weight {spelt('v005')} is 0 in every row.")
    is_whole = women.groupby("survey")["v005"].transform("mean") >= _LEAST_WITH_DECIMALS
    is_divided = is_whole & has_decimals
    women["weight"] = women["v005"] / np.where(is_divided, _DECIMALS_OF_V005, 1)
    if is_divided.any() and not is_divided.all():
        return "v005, divided by 1,000,000 in the surveys where that had not been done"
    return "v005 / 1,000,000" if is_divided.all() else spelt("v005")


def add_design(
    women: pd.DataFrame,
    weights: str,
    strata: Sequence[str],
    spelt: Callable[[str], str],
    notes: list[Note],
) -> SurveyDesign:
    """Give the women the columns ``cluster`` and ``stratum``, which no two surveys share.

    ``spelt`` gives the file's name for a variable.
    """
    clusters, strata_of_women, said = [], [], []
    columns = [c for c in women if c in {"v001", "v021", "v022", "v023", "v024", "v025", *strata}]
    for _, of_survey in women[columns].groupby(women["survey"]):
        cluster = _first_that_divides(of_survey, _USUAL_CLUSTERS)
        if not cluster:
            raise InputError(
                f"The file needs {spelt('v021')} or {spelt('v001')}, filled and with two or more "
                "clusters."
            )
        stratum = _first_that_divides(of_survey, [strata] if strata else _USUAL_STRATA)
        if strata and not stratum:
            names = ", ".join(map(spelt, strata))
            raise InputError(f"The strata ({names}) have missing values or only one value.")
        clusters.append(_ids(of_survey, cluster))
        strata_of_women.append(_ids(of_survey, stratum))
        strata_names = " by ".join(map(spelt, stratum)) or "none"
        said.append(f"clusters {spelt(cluster[0])} and strata {strata_names}")

    notes.append(Assumption(f"Weights are {weights}, {', or '.join(dict.fromkeys(said))}."))
    women["cluster"] = _kept_apart(clusters)
    stratum_of_woman = _kept_apart(strata_of_women)
    if stratum_of_woman.nunique() == 1:
        return SurveyDesign("weight", "cluster")
    women["stratum"] = stratum_of_woman
    return SurveyDesign("weight", "cluster", "stratum")


def _first_that_divides(women: pd.DataFrame, choices: Sequence[Sequence[str]]) -> list[str]:
    """The first variables that every woman has, and that make two groups or more."""
    for choice in choices:
        codes = list(choice)
        is_filled = all(code in women for code in codes) and women[codes].notna().all(axis=None)
        if is_filled and len(women[codes].drop_duplicates()) > 1:
            return codes
    return []


def _ids(women: pd.DataFrame, codes: list[str]) -> pd.Series:
    if not codes:
        return pd.Series(0, index=women.index)
    return women[codes[0]] if len(codes) == 1 else women.groupby(codes).ngroup()


def _kept_apart(ids_by_survey: list[pd.Series]) -> pd.Series:
    """One survey keeps its ids. Several are numbered anew, each after the one before."""
    if len(ids_by_survey) == 1:
        return ids_by_survey[0]
    numbered, taken = [], 0
    for ids in ids_by_survey:
        numbered.append(taken + ids.rank(method="dense").astype(int))
        taken += ids.nunique()
    return pd.concat(numbered)


def repeated_women_notes(women: pd.DataFrame) -> list[Note]:
    """A merge on too few keys, or a survey stacked on itself, repeats women."""
    if not set(_IDENTITY) <= set(women):
        return []
    repeats = women[_IDENTITY].dropna().duplicated()
    if repeats.sum() <= _MOST_ALIKE * len(women):
        return []
    return [
        caution(
            f"{repeats.sum():,} rows repeat another's cluster, household, line and date of birth. "
            "If a merge has repeated these women, keep one row for each."
        )
    ]
