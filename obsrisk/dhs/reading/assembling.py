"""From a file's tables to a ``Recode``: its surveys, slots, codes, history and design, in turn."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.records.design import SurveyDesign, read_clusters
from obsrisk.dhs.reading.reshaping import PLACES, Reshaped
from obsrisk.dhs.reading.slots import attach_items
from obsrisk.dhs.recode import birth_history, phases
from obsrisk.dhs.recode.fieldwork import fieldwork_notes, find_surveys
from obsrisk.dhs.recode.phases import DHS, Programme
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.special_codes import Findings, blank_special_codes
from obsrisk.dhs.recode.variables import ALIASES, PLAIN_NAMES, Naming, is_column, name_of
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Note, OfDesign, caution, of_kind
from obsrisk.wording import Wording

_USUAL_CLUSTERS = (["v021"], ["v001"])
_USUAL_STRATA = (["v023"], ["v022"], ["v024", "v025"])
_IDENTITY = ["survey", "v001", "v002", "v003", "v011"]
_MOST_ALIKE = 0.01  # the share of women who may have the same identity by chance
_DECIMALS_OF_V005 = 1e6
_LEAST_WITH_DECIMALS = 1000  # a mean v005 below this has been divided already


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
                key,
                Assumption(advice=f"{name} is the file's column {name_of(key)!r}, not {usual}."),
            )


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
    is_pooled = women["survey"].nunique() > 1
    for _, of_survey in women[columns].groupby(women["survey"]):
        cluster = _first_that_divides(of_survey, _USUAL_CLUSTERS)
        if not cluster:
            needs = f"{spelt('v021')} or {spelt('v001')}, filled and with two or more clusters"
            if is_pooled:
                record = women.loc[of_survey.index[0], "record"]
                raise InputError(
                    f"The codes of country or the dates of interview part the file into several "
                    f"surveys, and each needs {needs}. That of record {record:,} has not."
                )
            raise InputError(f"The file needs {needs}.")
        stratum = _first_that_divides(of_survey, [strata] if strata else _USUAL_STRATA)
        if strata and not stratum:
            names = ", ".join(map(spelt, strata))
            raise InputError(f"The strata ({names}) have missing values or only one value.")
        clusters.append(_ids(of_survey, cluster))
        strata_of_women.append(_ids(of_survey, stratum))
        strata_names = " by ".join(map(spelt, stratum)) or "none"
        said.append(f"clusters {spelt(cluster[0])} and strata {strata_names}")

    notes.append(OfDesign(advice=f"Weights are {weights}, {', or '.join(dict.fromkeys(said))}."))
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
            f"{repeats.sum():,} rows repeat another's cluster, household, line and date of birth.",
            advice="If a merge has repeated these women, keep one row for each.",
        )
    ]
