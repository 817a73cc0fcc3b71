"""Reading a recode: which kind of file it is, and its design."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.design import SurveyDesign, read_clusters
from obsrisk.core.handle import behind
from obsrisk.core.options import Names, as_list
from obsrisk.dhs.recode import Recode
from obsrisk.dhs.reshaping import Columns, reshape
from obsrisk.dhs.sources import WHICH_FILE, Source, opened
from obsrisk.dhs.survey import Survey
from obsrisk.dhs.variables import CALENDAR, HISTORIES, REQUIRED, WOMEN, code_of, parse
from obsrisk.errors import InputError, listed, nearest
from obsrisk.files.frames import to_pandas
from obsrisk.files.header import repeated_name
from obsrisk.notes import Assumption, Note, of_kind

_OTHER_RECODES = {"hv": "household (HR or PR)", "mv": "men's or couples' (MR or CR)"}
_USUAL_STRATA = (["v023"], ["v022"], ["v024", "v025"])
_OLDEST_IN_KR = 84  # months
_LONGEST_FIELDWORK = 40  # months


def read(
    source: str | PathLike[str] | pd.DataFrame,
    *,
    strata: Names = None,
    columns: Names = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Survey:
    """Read a women's (IR), births (BR) or children's (KR) recode.

    Parameters
    ----------
    source : str, path or DataFrame
        A zip as downloaded, a Stata or SPSS file, or a table of codes.
    strata : str or list of str, optional
        The design's strata. By default the first of v023, v022 and v024 by v025 that is filled.
    columns : str or list of str, optional
        Further variables to keep.
    progress : callable, optional
        Called with a message for each block of rows.
    **options
        Those of ``read_table``, for a survey saved as CSV or xlsx.

    Returns
    -------
    Survey
        What the other functions of ``dhs`` take.

    Examples
    --------
    >>> survey = ob.dhs.read(ob.simulate.survey(women=2000, seed=1), strata=["v024", "v025"])
    >>> survey.kind, survey.design.strata
    ('IR', 'stratum')
    """
    strata_codes = [code_of(name) for name in as_list(strata)]
    extra = [*(code_of(name) for name in as_list(columns)), *strata_codes]
    with opened(source, options) as file:
        found = {parse(name): name for name in file.columns}
        _check_recode(file, found, extra)
        row_per_birth = ("b3", None) in found
        tables, calendar, labels = reshape(file, found, extra, row_per_birth, progress)
    notes = list(file.notes)
    women = tables["women"]
    design = _add_design(women, strata_codes, notes)
    clusters = read_clusters(design, women, person=np.arange(len(women)))
    notes += of_kind(clusters.notes, "caution")  # its other notes are not true of the jackknife
    if np.ptp(women["v008"]) > _LONGEST_FIELDWORK:
        notes.append(
            Assumption(
                "Interviews span years. If surveys are pooled, give each its own cluster ids."
            )
        )
    recode = Recode(
        kind=_kind_of_births_file(tables) if row_per_birth else "IR",
        design=design,
        clusters=clusters,
        notes=tuple(notes),
        tables=tables,
        calendar=calendar,
        labels=labels,
        reread=partial(_reread, source, strata, extra, options),
    )
    return Survey(recode)


def _reread(
    source: Any, strata: Names, kept: list[str], options: Any, more: Sequence[str]
) -> Recode:
    return behind(read(source, strata=strata, columns=[*kept, *more], **options))


def recode_of(survey: Survey | pd.DataFrame, variables: Names = None) -> Recode:
    """What stands behind the survey that a user gave, with these variables read in."""
    if not isinstance(survey, Survey) and (frame := to_pandas(survey)) is not None:
        survey = read(frame, columns=variables)
    if not isinstance(survey, Survey):
        raise InputError(f"Give a survey from dhs.read(path), not a {type(survey).__name__}.")
    recode = behind(survey)
    lacking = [name for name in as_list(variables) if not recode.has(code_of(name))]
    return recode.reread(lacking) if lacking else recode


def _check_recode(file: Source, found: Columns, extra: Sequence[str]) -> None:
    for prefix, kind in _OTHER_RECODES.items():
        if any((f"{prefix}{number}", None) in found for number in ("000", "001", "005")):
            raise InputError(f"{file.name} is a {kind} recode. {WHICH_FILE}")
    if ("p32", None) in found and ("b3", None) not in found:
        raise InputError(f"{file.name} is a pregnancies (GR) recode. {WHICH_FILE}")
    if lacking := [code for code in REQUIRED if (code, None) not in found]:
        raise InputError(f"{file.name} is not a DHS recode: it lacks {lacking[0]}. {WHICH_FILE}")
    if len(found) < len(file.columns):
        raise InputError(f"{file.name} has columns that differ only in case. Remove the repeats.")
    repeats = Counter(repeated_name(name) for name in file.columns)
    read = {*WOMEN, *extra, CALENDAR, "caseid"}.union(*HISTORIES.values())
    if twice := [name for name in repeats if repeats[name] > 1 and parse(name)[0] in read]:
        raise InputError(f"{file.name} has more than one column {listed(twice)}. Keep one of each.")
    codes = {code for code, _ in found}
    for code in extra:
        if code not in codes:
            raise InputError(f"The file has no variable {code!r}. {nearest(code, codes)}")


def _kind_of_births_file(tables: Mapping[str, pd.DataFrame]) -> str:
    births = tables["births"]
    interview = tables["women"]["v008"].to_numpy()[births["woman"]]
    oldest = (interview - births["b3"]).max()
    return "KR" if oldest < _OLDEST_IN_KR else "BR"


def _add_design(women: pd.DataFrame, strata: list[str], notes: list[Note]) -> SurveyDesign:
    """Give the women the columns ``weight``, ``cluster`` and ``stratum``."""
    cluster = next((code for code in ("v021", "v001") if _divides(women, [code])), None)
    if cluster is None:
        raise InputError("The file needs v021 or v001, filled and with two or more clusters.")
    if strata and not _divides(women, strata):
        raise InputError(f"The strata ({', '.join(strata)}) have missing values or only one value.")
    strata = strata or next((codes for codes in _USUAL_STRATA if _divides(women, codes)), [])
    if not women["v005"].any():
        raise InputError("The weight v005 is 0 in every row.")
    women["weight"] = women["v005"] / 1e6
    women["cluster"] = women[cluster]
    if strata:
        women["stratum"] = women[strata[0]] if len(strata) == 1 else women.groupby(strata).ngroup()
    notes.append(
        Assumption(
            f"Weights are v005 / 1,000,000, clusters {cluster} and strata "
            f"{' by '.join(strata) or 'none'}."
        )
    )
    return SurveyDesign("weight", "cluster", "stratum" if strata else None)


def _divides(women: pd.DataFrame, codes: list[str]) -> bool:
    """Whether every woman has these variables, and they make two groups or more."""
    if not all(code in women for code in codes) or women[codes].isna().any(axis=None):
        return False
    return len(women[codes].drop_duplicates()) > 1
