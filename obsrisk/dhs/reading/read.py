"""Reading a survey: what its files are, which columns are wanted, and their labels."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from obsrisk.core.handle import behind
from obsrisk.core.options import Names, as_list
from obsrisk.dhs.reading import mics
from obsrisk.dhs.reading.assembling import assemble
from obsrisk.dhs.reading.mics_variables import NAMES as NAMES_IN_MICS
from obsrisk.dhs.reading.reshaping import Reshaped, has_row_per_event, reshape, whole_columns
from obsrisk.dhs.reading.sources import Given, SurveyFile, opened
from obsrisk.dhs.recode.birth_groups import BIRTH_GROUPS, GROUPED_AS
from obsrisk.dhs.recode.fieldwork import SurveyCalendar, calendar_named
from obsrisk.dhs.recode.phases import DHS, WHICH_FILE
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.survey import Survey
from obsrisk.dhs.recode.variables import (
    CALENDAR,
    HISTORIES,
    MATERNITY,
    PLAIN_NAMES,
    REQUIRED,
    Naming,
    is_column,
    name_of,
    parse,
)
from obsrisk.errors import InputError, listed, nearest
from obsrisk.files.frames import to_pandas
from obsrisk.files.reading.header import repeated_name
from obsrisk.wording import Wording

_CLUSTER_OF_MEN = "mv001"
_OTHER_RECODES = {"hv": "household (HR or PR)", "mv": "men's (MR)"}
_ONLY_IN_IPUMS = {"idhspid", "idhshid", "idhspsu", "idhsstrata", "perweight"}
_IPUMS = (
    "is an IPUMS extract, whose variables have other names and other codes than the survey's own "
    "files. Download the original from dhsprogram.com or mics.unicef.org. Or, for a survival "
    "analysis of the extract, describe its columns to obsrisk.Cohort (obsrisk cohort)."
)
_OF_OUR_OWN = {
    "mother_age": "Mother's age at the birth (years)",
    "birth_order": "Birth order",
    "birth_interval": "Preceding birth interval",
    "birth_spacing": "Preceding birth interval",
    "birth_size": "Size at birth",
    "multiple": "Type of birth",
    "multiple: 0": "single",
    "multiple: 1": "multiple",
}


@dataclass(frozen=True)
class _Request:
    """The arguments of ``read``, which are kept so that more variables can be read later."""

    source: Given
    strata: list[str]
    columns: list[str]
    calendar: str | None
    options: dict[str, Any]

    @property
    def names(self) -> list[str]:
        return [*self.columns, *self.strata]


def read(
    source: Given,
    *,
    strata: Names = None,
    columns: Names = None,
    calendar: SurveyCalendar | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Survey:
    """Read a DHS recode of women (IR), births (BR), children (KR) or pregnancies (GR), or MICS.

    Parameters
    ----------
    source : str, path, DataFrame or list
        A zip as downloaded, a Stata or SPSS file, or a table of codes. For MICS: the zip, its
        folder, or one of bh.sav, wm.sav and mm.sav, which brings those that lie beside it. A list
        of MICS files or tables is read as it is.
    strata : str or list of str, optional
        The design's strata. By default the first of v023, v022 and v024 by v025 that is filled,
        and for MICS stratum, or else HH7 by HH6.
    columns : str or list of str, optional
        Further variables to keep.
    calendar : {"gregorian", "ethiopian", "nepali", "afghan"}, optional
        That of the file's dates, which only names the years. By default, the country's in v000.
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
    calendar = None if calendar is None else calendar_named(calendar)
    request = _Request(source, as_list(strata), as_list(columns), calendar, options)
    return Survey(_read(request, progress))


def recode_of(survey: Survey | pd.DataFrame, variables: Names = None) -> Recode:
    """What stands behind the survey that a user gave, with these variables read in."""
    if not isinstance(survey, Survey) and (frame := to_pandas(survey)) is not None:
        survey = read(frame, columns=variables)
    if not isinstance(survey, Survey):
        raise InputError(f"Give a survey from dhs.read(path), not a {type(survey).__name__}.")
    recode = behind(survey)
    lacking = [name for name in as_list(variables) if not recode.knows(name)]
    return recode.reread(lacking) if lacking else recode


def _reread(request: _Request, more: Sequence[str]) -> Recode:
    return _read(replace(request, columns=[*request.columns, *more]), progress=None)


def _read(request: _Request, progress: Callable[[str], None] | None) -> Recode:
    with opened(request.source, request.options) as files:
        notes = list(dict.fromkeys(note for file in files for note in file.notes))
        for file in files:
            refuse_ipums(file)
        if len(files) > 1 or mics.is_mics(files[0]):
            naming = mics.naming_of(files)
            extra = _extra_keys(naming, request.names, known=NAMES_IN_MICS)
            reshaped, programme = mics.reshape(files, extra, notes)
        else:
            naming, extra, reshaped = _read_recode(files[0], request.names, progress)
            programme = DHS
    return assemble(
        reshaped,
        programme,
        naming,
        notes,
        wording=survey_wording(files, naming, request.names),
        extra=list(extra),
        strata=request.strata,
        calendar=request.calendar,
        reread=partial(_reread, request),
    )


def _read_recode(
    file: SurveyFile, names: list[str], progress: Callable[[str], None] | None
) -> tuple[Naming, dict[str, Any], Reshaped]:
    naming = Naming(file.columns, whole_columns(has_row_per_event(file)))
    has_men = naming.column_of(_CLUSTER_OF_MEN) is not None
    in_slots = [CALENDAR, *MATERNITY, *(code for codes in HISTORIES.values() for code in codes)]
    check_recode(file, {*naming.always_read, *in_slots})
    known = {parse(column)[0] for column in file.columns}
    extra = _extra_keys(naming, [*names, _CLUSTER_OF_MEN] if has_men else names, known)
    reshaped = reshape(file, extra, progress)
    if has_men:
        refuse_couples(file, reshaped.tables["women"].get(naming.key_of(_CLUSTER_OF_MEN)))
    return naming, extra, reshaped


def _extra_keys(naming: Naming, names: list[str], known: Collection[str]) -> dict[str, Any]:
    """The key and any column of each name, and of each column that outranks a plain name."""
    extra = {}
    for name in (*PLAIN_NAMES, *names):
        key = naming.key_of(name)
        if is_column(key):
            extra[key] = naming.column_of(name)
        elif name not in names or key in (*BIRTH_GROUPS, "survey"):
            continue
        elif key in known:
            extra[key] = None
        else:
            choices = [*PLAIN_NAMES, *dict.fromkeys(parse(c)[0] for c in naming.columns)]
            hint = nearest(key, [choice for choice in choices if choice != name])
            raise InputError(f"The file has no variable {key!r}. {hint}")
    return extra


class NotARecode(InputError):
    """The file is no survey that we know, and so may have been meant as something else."""


def refuse_ipums(file: SurveyFile) -> None:
    names = {parse(column)[0] for column in file.columns}
    is_named_so = file.name.casefold().startswith(("idhs_0", "mics_0"))
    if not names & {"v005", "wmweight"} and (is_named_so or names & _ONLY_IN_IPUMS):
        raise InputError(f"{file.name} {_IPUMS}")


def check_recode(file: SurveyFile, variables_read: Collection[str]) -> None:
    """Refuse all but a recode of women or their children, whatever has been merged into it."""
    parsed = [parse(column) for column in file.columns]
    if lacking := [code for code in REQUIRED if (code, None) not in parsed]:
        for prefix, kind in _OTHER_RECODES.items():
            if any((f"{prefix}{number}", None) in parsed for number in ("000", "001", "005")):
                raise InputError(f"{file.name} is a {kind} recode. {WHICH_FILE}")
        raise NotARecode(
            f"{file.name} is not a DHS recode: it lacks {lacking[0]}. {WHICH_FILE} For MICS, give "
            "the survey's zip."
        )
    numbered = [parse(repeated_name(column) or column) for column in file.columns]
    repeats = Counter(variable for variable in numbered if variable[0] in variables_read)
    twice = [c for c, variable in zip(file.columns, numbered, strict=True) if repeats[variable] > 1]
    if twice:
        raise InputError(
            f"{file.name} has more than one column for a variable ({listed(twice)}). Keep one of "
            "each."
        )


def refuse_couples(file: SurveyFile, husbands: pd.Series | None) -> None:
    """A women's recode that was merged with the men's keeps the women who have no husband."""
    if husbands is not None and husbands.notna().all():
        raise InputError(
            f"{file.name} is a couples' (CR) recode, which has only the women whose husbands were "
            f"interviewed. {WHICH_FILE}"
        )


def survey_wording(
    files: Sequence[SurveyFile], naming: Naming, asked_for: Sequence[str]
) -> Wording:
    """The file's label for each name that may be used, and ours for the groups that we make."""
    of_columns = {str(k): v for file in files for k, v in file.variable_labels.items() if v}
    of_variables = {parse(column)[0]: label for column, label in reversed(of_columns.items())}
    labels = of_variables | _OF_OUR_OWN
    labels |= {grouped: _OF_OUR_OWN[name] for name, grouped in GROUPED_AS.items()}
    for name in (*PLAIN_NAMES, *asked_for):
        key = naming.key_of(name)
        if is_column(key):  # which outranks any variable of ours by that name
            labels = {k: v for k, v in labels.items() if k.partition(": ")[0] != name}
        if label := of_columns.get(name_of(key)) if is_column(key) else labels.get(key):
            labels[name] = label
    return Wording(labels, capitalise_levels=True)
