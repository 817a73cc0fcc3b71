"""From a file's tables to a ``Recode``: its surveys, slots, codes, history and design, in turn."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.records.design import read_clusters
from obsrisk.dhs.reading.design import add_design, add_weights, repeated_women_notes
from obsrisk.dhs.reading.reshaping import PLACES, Reshaped
from obsrisk.dhs.reading.slots import attach_items
from obsrisk.dhs.recode import birth_history, phases
from obsrisk.dhs.recode.fieldwork import fieldwork_notes, find_surveys
from obsrisk.dhs.recode.phases import DHS, Programme
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.special_codes import Findings, blank_special_codes
from obsrisk.dhs.recode.variables import ALIASES, PLAIN_NAMES, Naming, is_column, name_of
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Note, of_kind
from obsrisk.wording import Wording


def assemble(
    reshaped: Reshaped,
    programme: Programme,
    naming: Naming,
    notes: list[Note],
    *,
    wording: Wording,
    extra: list[str],
    strata: list[str],
    calendar: str | None,
    reread: Callable[[Sequence[str]], Recode],
) -> Recode:
    """The recode that the reshaped tables make, with the findings of its checks."""
    women, births = reshaped.tables["women"], reshaped.tables["births"]
    findings = Findings()
    blank_special_codes("women", women, reshaped.labels, ["v008"], (), findings)
    if women["v008"].isna().any():
        raise InputError(f"Every woman needs a date of interview. {findings.notes['v008'][0]}")
    phase_of = partial(_phase_of, reshaped, programme)
    surveys = find_surveys(women, reshaped.labels.get("v000", {}), phase_of, calendar)
    reshaped.labels["survey"] = {place: survey.name for place, survey in enumerate(surveys)}

    slots_are_pregnancies = np.array([survey.phase.slots_are_pregnancies for survey in surveys])
    attach_items(reshaped, slots_are_pregnancies[women["survey"]], extra, findings)
    _give_usual_names(births)
    _check_codes(reshaped, extra, findings, notes)
    reach = birth_history.reach_of(women, births, reshaped.knows_mothers)
    kind = _kind_of_file(reshaped)
    if kind != "KR":  # which is cut by design
        notes += reach.notes()
        if not reach.is_cut:
            _derive_from_dates(reshaped, findings)
    _note_own_columns(naming, findings)

    weights = add_weights(women, has_decimals=programme is DHS, spelt=programme.spelt)
    strata = [naming.key_of(name) for name in strata]
    design = add_design(women, weights, strata, programme.spelt, notes)
    clusters = read_clusters(design, women, person=np.arange(len(women)))
    notes += of_kind(clusters.notes, "caution")  # its other notes are not true of the jackknife
    notes += fieldwork_notes(surveys, women)
    notes += repeated_women_notes(women)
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
        wording=wording,
        findings=findings,
        reread=reread,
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
    # A file of births with one for each mother is a choice of births, or has no ids.
    has_histories = reshaped.kind == "IR" or births["woman"].duplicated().any()
    if not lacking or "b3" not in births or not has_histories:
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
    for name in PLAIN_NAMES:
        if is_column(key := naming.key_of(name)):
            usual = ALIASES.get(name, "obsrisk's own groups")
            findings.note(
                key, Assumption(f"{name} is the file's column {name_of(key)!r}, not {usual}.")
            )
