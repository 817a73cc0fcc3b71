"""Reading a survey's files, step by step, into what stands behind a ``Survey``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.design import read_clusters
from obsrisk.core.handle import behind
from obsrisk.core.options import Names, as_list
from obsrisk.dhs import birth_history, mics, phases, sampling
from obsrisk.dhs.birth_groups import BIRTH_GROUPS
from obsrisk.dhs.century_months import calendar_named
from obsrisk.dhs.fieldwork import fieldwork_notes, find_surveys
from obsrisk.dhs.mics_variables import NAMES as NAMES_IN_MICS
from obsrisk.dhs.naming import Naming, is_column, name_of
from obsrisk.dhs.programme import DHS, Programme
from obsrisk.dhs.recode import Recode
from obsrisk.dhs.recognising import check_recode, refuse_couples, refuse_ipums
from obsrisk.dhs.reshaping import PLACES, Reshaped, has_row_per_birth, reshape, whole_columns
from obsrisk.dhs.slots import attach_items
from obsrisk.dhs.sources import Given, Source, opened
from obsrisk.dhs.special_codes import Findings, blank_special_codes
from obsrisk.dhs.survey import Survey
from obsrisk.dhs.variables import ALIASES, CALENDAR, HISTORIES, MATERNITY, parse
from obsrisk.errors import InputError, nearest
from obsrisk.files.frames import to_pandas
from obsrisk.notes import Assumption, Note, of_kind

_PLAIN_NAMES = (*ALIASES, *BIRTH_GROUPS, "survey")
_MAN_S_CLUSTER = "mv001"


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
    calendar: str | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Survey:
    """Read a DHS women's (IR), births (BR) or children's (KR) recode, or a MICS survey.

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
    return _assemble(reshaped, programme, naming, list(extra), request, notes)


def _read_recode(
    file: Source, names: list[str], progress: Callable[[str], None] | None
) -> tuple[Naming, dict[str, Any], Reshaped]:
    naming = Naming(file.columns, whole_columns(has_row_per_birth(file)))
    has_men = naming.column_of(_MAN_S_CLUSTER) is not None
    in_slots = [CALENDAR, *MATERNITY, *(code for codes in HISTORIES.values() for code in codes)]
    check_recode(file, {*naming.always_read, *in_slots})
    known = {parse(column)[0] for column in file.columns}
    extra = _extra_keys(naming, [*names, _MAN_S_CLUSTER] if has_men else names, known)
    reshaped = reshape(file, extra, progress)
    if has_men:
        refuse_couples(file, reshaped.tables["women"].get(naming.key_of(_MAN_S_CLUSTER)))
    return naming, extra, reshaped


def _extra_keys(naming: Naming, names: list[str], known: Any) -> dict[str, Any]:
    """The key and any column of each name, and of each column that outranks a plain name."""
    extra = {}
    for name in (*_PLAIN_NAMES, *names):
        key = naming.key_of(name)
        if is_column(key):
            extra[key] = naming.column_of(name)
        elif name not in names or key in (*BIRTH_GROUPS, "survey"):
            continue
        elif key in known:
            extra[key] = None
        else:
            choices = [*_PLAIN_NAMES, *dict.fromkeys(parse(c)[0] for c in naming.columns)]
            hint = nearest(key, [choice for choice in choices if choice != name])
            raise InputError(f"The file has no variable {key!r}. {hint}")
    return extra


def _assemble(
    reshaped: Reshaped,
    programme: Programme,
    naming: Naming,
    extra: list[str],
    request: _Request,
    notes: list[Note],
) -> Recode:
    women, births = reshaped.tables["women"], reshaped.tables["births"]
    findings = Findings()
    blank_special_codes("women", women, reshaped.labels, ["v008"], (), findings)
    if women["v008"].isna().any():
        raise InputError(f"Every woman needs a date of interview. {findings.notes['v008'][0]}")
    phase_of = partial(_phase_of, reshaped, programme)
    surveys = find_surveys(women, reshaped.labels.get("v000", {}), phase_of, request.calendar)
    reshaped.labels["survey"] = {place: survey.name for place, survey in enumerate(surveys)}

    slots_are_pregnancies = np.array([survey.phase.slots_are_pregnancies for survey in surveys])
    attach_items(reshaped, slots_are_pregnancies[women["survey"]], extra, findings)
    _give_usual_names(births)
    _check_codes(reshaped, extra, findings, notes)
    reach = birth_history.reach_of(women, births, row_per_birth=reshaped.kind != "IR")
    kind = _kind_of_file(reshaped)
    if kind != "KR":
        notes += reach.notes()
    if not reach.is_cut and kind != "KR":
        _derive_from_dates(reshaped, findings)
    _note_own_columns(naming, findings)

    weights = sampling.add_weights(women, has_decimals=programme is DHS, spelt=programme.spelt)
    strata = [naming.key_of(name) for name in request.strata]
    design = sampling.add_design(women, weights, strata, programme.spelt, notes)
    clusters = read_clusters(design, women, person=np.arange(len(women)))
    notes += of_kind(clusters.notes, "caution")  # its other notes are not true of the jackknife
    notes += fieldwork_notes(surveys, women)
    notes += sampling.repeated_women_notes(women)
    return Recode(
        kind=kind,
        programme=programme,
        surveys=surveys,
        design=design,
        clusters=clusters,
        notes=tuple(notes),
        tables=reshaped.tables,
        calendar=reshaped.calendar,
        reach=reach,
        naming=naming,
        labels=reshaped.labels,
        findings=findings,
        reread=partial(_reread, request),
    )


def _phase_of(reshaped: Reshaped, programme: Programme, v000: str, women: Array) -> phases.Phase:
    """The phase of the survey of the ``women`` that are marked."""
    if programme is not DHS:
        return phases.MICS
    care = reshaped.items.get("m", reshaped.tables["births"])
    is_of_dhs_8 = care.filter(items=phases.ONLY_IN_DHS_8).notna().any(axis=1).to_numpy()
    return phases.phase_of(v000, has_dhs_8_variables=women[care["woman"][is_of_dhs_8]].any())


def _give_usual_names(births: pd.DataFrame) -> None:
    for other, usual in phases.OTHER_NAMES.items():
        if other in births:
            births[usual] = births.get(usual, births[other]).fillna(births[other])


def _check_codes(
    reshaped: Reshaped, extra: list[str], findings: Findings, notes: list[Note]
) -> None:
    births = reshaped.tables["births"]
    has_age_at_death = births["b7"].notna() if "b7" in births else None  # known or not
    for name, table in reshaped.tables.items():
        keys = [key for key in table if key not in (*PLACES, *reshaped.worded)]
        blank_special_codes(name, table, reshaped.labels, keys, extra, findings)
    if has_age_at_death is not None:
        survey = reshaped.tables["women"]["survey"].to_numpy()[births["woman"]]
        birth_history.settle_survival(births, survey, has_age_at_death, notes)


def _kind_of_file(reshaped: Reshaped) -> str:
    """A file of births that has only the recent ones is a children's file."""
    if reshaped.kind != "BR":
        return reshaped.kind
    births = reshaped.tables["births"]
    interview = reshaped.tables["women"]["v008"].to_numpy()[births["woman"]]
    oldest = pd.Series(interview - births.get("b3", np.nan)).max()
    return "KR" if oldest < birth_history.RECENT_ONLY else "BR"


def _derive_from_dates(reshaped: Reshaped, findings: Findings) -> None:
    """Work out the order, twins and intervals of a whole history that lacks them."""
    births = reshaped.tables["births"]
    lacking = [code for code in ("bord", "b0", "b11") if code not in births]
    mothers_are_known = reshaped.kind == "IR" or births["woman"].duplicated().any()
    if not lacking or "b3" not in births or not mothers_are_known:
        return
    derived = birth_history.from_dates(births["woman"].to_numpy(), births["b3"].to_numpy())
    said = Assumption(
        "Where the file lacks them, birth order, intervals and twins were worked out from the "
        "dates of each mother's births. Children born in the same month count as twins."
    )
    for code in lacking:
        births[code] = derived[code]
        findings.note(code, said)


def _note_own_columns(naming: Naming, findings: Findings) -> None:
    for name in _PLAIN_NAMES:
        if is_column(key := naming.key_of(name)):
            usual = ALIASES.get(name, "obsrisk's own groups")
            findings.note(
                key, Assumption(f"{name} is the file's column {name_of(key)!r}, not {usual}.")
            )
