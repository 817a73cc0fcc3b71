"""MICS's wm.sav, bh.sav and mm.sav, joined into the tables of a DHS recode."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.columns import refuse
from obsrisk.dhs.reading import mics_variables
from obsrisk.dhs.reading.mics_variables import GROUPS, NAMES, OF_WOMEN
from obsrisk.dhs.reading.reshaping import Reshaped, codes_of, make_numeric, of_mothers_if_alike
from obsrisk.dhs.reading.sources import SurveyFile
from obsrisk.dhs.recode.phases import Programme
from obsrisk.dhs.recode.variables import Naming, is_column
from obsrisk.errors import InputError, listed
from obsrisk.notes import Assumption, Exclusion, Note

_WHICH_FILES = "Give the survey's zip, or keep wm.sav, bh.sav and mm.sav in one folder."
_MICS = Programme(
    "MICS",
    _WHICH_FILES,
    lacks={
        "BR": "Without wm.sav a MICS survey has no childless women",
        "KR": "This bh.sav has only the recent births",
        "MM": "MICS's mm.sav has only the siblings",
    },
    names=NAMES,
    has_pregnancies=False,
)
_LITTLE_TRIED = Assumption(
    advice=(
        "MICS's names and rules follow UNICEF's programs. They were tried on one real file of "
        "births, and on none of women or siblings. Check one rate against the survey's report."
    )
)
_IDENTITY = ["HH1", "HH2", "LN"]  # the cluster, the household and the woman's line
_OTHER_WEIGHTS = {"CHWEIGHT", "MNWEIGHT", "MMWEIGHT", "FSWEIGHT"}
_MOST_UNMATCHED = 0.01


def _names(file: SurveyFile) -> set[str]:
    return {str(column).strip().upper() for column in file.columns}


def _role(file: SurveyFile) -> str | None:
    """Which of the three a file is, by its columns."""
    names = _names(file)
    if {"V005", "V008"} <= names:
        return None
    if names & {"BH4C", "CCDOB"}:
        return "bh"
    if names & {"MM17C", "MM7C"}:
        return "mm"
    return "wm" if "WMWEIGHT" in names and not names & _OTHER_WEIGHTS else None


def is_mics(file: SurveyFile) -> bool:
    names = _names(file)
    return _role(file) is not None or ("HH1" in names and "V005" not in names)


def naming_of(files: Sequence[SurveyFile]) -> Naming:
    """A column that several of the files have is one column."""
    columns = {str(c).casefold(): c for file in files if _role(file) for c in file.columns}
    return Naming(list(columns.values()), always_read=())


def reshape(
    files: Sequence[SurveyFile], extra: Mapping[str, Hashable | None], notes: list[Note]
) -> tuple[Reshaped, Programme]:
    """MICS files as a recode's tables. ``extra`` gives the column of each further key to keep."""
    sources = _by_role(files, notes)
    own = {key: str(column).strip().upper() for key, column in extra.items() if is_column(key)}
    wanted = {*_IDENTITY, *mics_variables.READ, *own.values()}
    rows = {role: _rows(file, wanted) for role, file in sources.items()}
    respondents = _join(rows, notes)

    women, names = _women(respondents, rows)
    tables = {
        "women": women,
        "births": mics_variables.births(rows["bh"], notes) if "bh" in rows else _nobody(),
        "siblings": mics_variables.siblings(rows["mm"], notes) if "mm" in rows else _nobody(),
        "pregnancies": _nobody(),
    }
    for key, name in own.items():
        if name in respondents and "wm" in rows:
            women[key] = respondents[name].array
        elif name in rows.get("bh", ()):
            births = tables["births"]
            births[key] = rows["bh"][name].array
            of_mothers_if_alike(key, births, women)

    file_labels = {
        str(column).strip().upper(): dict(labels)
        for file in sources.values()
        for column, labels in file.labels.items()
    }
    as_in_file = {key: name for key, name in names.items() if key in GROUPS} | own
    as_in_file = {key: name.upper() for key, name in as_in_file.items()} | {"b4": "BH3"}
    labels = {key: file_labels[name] for key, name in as_in_file.items() if name in file_labels}
    kind = "IR" if "wm" in rows else "BR" if "bh" in rows else "MM"
    knows_mothers = set(_IDENTITY) <= set(respondents)
    reshaped = Reshaped(tables, kind, labels=labels, knows_mothers=knows_mothers)
    make_numeric(reshaped)
    notes.append(_LITTLE_TRIED)
    return reshaped, replace(_MICS, names=NAMES | names)


def _by_role(files: Sequence[SurveyFile], notes: list[Note]) -> dict[str, SurveyFile]:
    by_role: dict[str, SurveyFile] = {}
    for file in files:
        if (role := _role(file)) in by_role:
            raise InputError(
                f"{by_role[role].name} and {file.name} are both a {role} file. Give one survey."
            )
        if role:
            by_role[role] = file
    others = listed(file.name for file in files if not _role(file))
    if not by_role:
        raise InputError(
            f"None of MICS's women (wmweight), birth histories (BH4C) or siblings (MM17C or MM7C) "
            f"is in {others}. {_WHICH_FILES} To pool DHS recodes, stack them in one table."
        )
    said = f"Read as MICS: {', '.join(file.name for file in by_role.values())}."
    if others:
        said += (
            f" Not read: {others}, with no women, births or siblings (in MICS3, mm is the men's)."
        )
    notes.append(Assumption(advice=said))
    return {role: by_role[role] for role in ("wm", "bh", "mm") if role in by_role}


def _rows(file: SurveyFile, wanted: set[str]) -> pd.DataFrame:
    """Some columns under their names in capitals, with each row's ``record`` as its index."""
    columns = [column for column in file.columns if str(column).strip().upper() in wanted]
    blocks = list(file.blocks(columns))
    if not blocks:
        raise InputError(f"{file.name} has no rows.")
    rows = pd.concat(blocks).rename(columns=lambda column: str(column).strip().upper())
    if rows.columns.has_duplicates:
        twice = listed(rows.columns[rows.columns.duplicated()])
        raise InputError(f"{file.name} has more than one column {twice}. Keep one of each.")
    rows.index = pd.RangeIndex(1, len(rows) + 1)
    rows.attrs = {}
    return rows


def _nobody() -> pd.DataFrame:
    return pd.DataFrame({"woman": np.zeros(0, dtype=np.int32)})


def _join(rows: dict[str, pd.DataFrame], notes: list[Note]) -> pd.DataFrame:
    """A row for each respondent. The histories in ``rows`` gain the column ``woman``, her place."""
    are_identified = all(set(_IDENTITY) <= set(table) for table in rows.values())
    if len(rows) > 1 and not are_identified:
        raise InputError(f"MICS's files are joined by {', '.join(_IDENTITY)}. Keep those in each.")
    histories = [role for role in rows if role != "wm"]
    if not are_identified:  # one file, in which each row must stand for a woman of its own
        (only,) = rows.values()
        respondents = _interviewed(only, notes) if "wm" in rows else only
        respondents["woman"] = np.arange(len(respondents))
        return respondents

    if "wm" in rows:
        respondents = _interviewed(rows["wm"], notes)
        remedy = "If it stacks surveys, give each its own numbers of clusters."
        refuse(respondents["LN"], respondents.duplicated(_IDENTITY), "repeats a woman", remedy)
    else:
        everyone = pd.concat(rows[role][_IDENTITY] for role in histories)
        respondents = everyone.drop_duplicates()
    identities = pd.MultiIndex.from_frame(respondents[_IDENTITY])
    for role in histories:
        history = rows[role]
        woman = identities.get_indexer(pd.MultiIndex.from_frame(history[_IDENTITY]))
        if "wm" in rows:
            _refuse_other_survey(role, history, rows["wm"])
        if unmatched := (woman < 0).sum():
            what = mention.words(f"rows of {role}", "births" if role == "bh" else "siblings")
            where = mention.words(" in wm", " of their respondent")
            notes.append(
                Exclusion(f"Left out: {unmatched:,} {what} with no completed interview{where}.")
            )
        rows[role] = history.assign(woman=woman)[woman >= 0]
    return respondents


def _interviewed(women: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """MICS lists every eligible woman. The interview's result is WM17 in MICS6, and WM7 before."""
    result = next((name for name in ("WM17", "WM7") if name in women), None)
    if result:
        is_complete, rule = codes_of(women[result]) == 1, f"{result} is not 1"
    else:
        is_complete, rule = codes_of(women["WMWEIGHT"]) > 0, "they have no weight"
    if not is_complete.any():
        raise InputError(f"No woman's interview was completed: in every row, {rule}.")
    if not is_complete.all():
        count = (~is_complete).sum()
        why = mention.words(f" ({rule})")
        notes.append(Exclusion(f"Left out: {count:,} women with no completed interview{why}."))
    return women[is_complete].copy()


def _refuse_other_survey(role: str, history: pd.DataFrame, women: pd.DataFrame) -> None:
    shared = [*_IDENTITY, *(name for name in ("WDOI", "WDOB") if name in history and name in women)]
    of_women = pd.MultiIndex.from_frame(women[shared].fillna(-1))
    is_matched = pd.MultiIndex.from_frame(history[shared].fillna(-1)).isin(of_women)
    if (~is_matched).mean() > _MOST_UNMATCHED:
        raise InputError(
            f"{(~is_matched).sum():,} of {len(history):,} rows of {role} match no woman of wm in "
            f"{', '.join(shared)}. Are they of one survey? To read one alone, give it in a list."
        )


def _women(
    respondents: pd.DataFrame, rows: Mapping[str, pd.DataFrame]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The respondents in DHS's variables, each from the first file that has it, and its name."""
    sources = [respondents.reset_index(drop=True)]
    for role in ("bh", "mm"):
        if role in rows:
            sources.append(rows[role].drop_duplicates("woman").set_index("woman"))
    women = pd.DataFrame({"record": respondents.index})
    names = {}
    for code, choices in OF_WOMEN.items():
        found = ((name, rows) for name in choices for rows in sources if name.upper() in rows)
        if (first := next(found, None)) is not None:
            names[code], source = first
            column = source[names[code].upper()].reindex(women.index)
            women[code] = column if code in GROUPS else codes_of(column)
    for code in ("v005", "v008"):
        if code not in women:
            raise InputError(f"The MICS files lack {OF_WOMEN[code][0]}. {_WHICH_FILES}")
        values: Array = women[code].to_numpy()
        column = pd.Series(values, respondents.index, name=names[code])
        refuse(column, ~(values >= 0), "is missing or negative", "Every respondent has one.")
    return women, names
