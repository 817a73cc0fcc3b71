"""Giving several surveys the same regions. Each numbers them in its own way, so labels decide."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from obsrisk.areas.names import by_key, key_of
from obsrisk.areas.regions import UNDECIDED, Regions, suggestion_for
from obsrisk.dhs.birth_groups import BIRTH_GROUPS
from obsrisk.dhs.recode import Recode
from obsrisk.dhs.several import survey_names
from obsrisk.errors import InputError, listed
from obsrisk.notes import Assumption, Note, caution

_MOST_NAMED = 30

InSurveys = dict[str, dict[str, str]]  # by survey, its regions under their keys


def in_common_regions(
    recodes: Sequence[Recode],
    by: str,
    regions: Regions,
    notes: list[Note],
) -> list[Recode]:
    """With ``by`` mapped, and spelt as in the latest survey."""
    if recodes[0].naming.key_of(by) in BIRTH_GROUPS:  # which are ours, and alike in every survey
        return list(recodes)
    in_surveys: InSurveys = {}
    latest_first = sorted(
        zip(recodes, survey_names(recodes), strict=True), key=lambda pair: -pair[0].surveys[-1].last
    )
    for recode, own_names in latest_first:
        table = _table_of(recode, by)
        labels, survey = recode.labelled(table, by), recode.variable(table, "survey")
        for place, name in reversed(list(enumerate(own_names))):
            present = labels[survey == place].cat.remove_unused_categories().cat.categories
            unmapped = [label for label in present if not regions.has(label)]
            by_key(unmapped, name)  # only to refuse two spellings of one name
            mapped = filter(None, map(regions.region_of, present))
            in_surveys[name] = {key_of(region): region for region in mapped}
            notes += regions.notes(present, name)

    spelt: dict[str, str] = {}
    for own in in_surveys.values():
        spelt |= {key: region for key, region in own.items() if key not in spelt}
    if not spelt:
        raise InputError(f"No {by} is left: the mapping leaves them all out.")
    notes += _unless_changed(by, in_surveys, spelt, regions)
    return [_relabelled(recode, by, regions, spelt) for recode in recodes]


def _table_of(recode: Recode, by: str) -> str:
    return "women" if recode.describes("women", by) else "births"


def _relabelled(recode: Recode, by: str, regions: Regions, spelt: dict[str, str]) -> Recode:
    table, key = _table_of(recode, by), recode.naming.key_of(by)
    labels = recode.labelled(table, by)
    code_of = {key: code for code, key in enumerate(spelt)}
    codes = [code_of.get(key_of(regions.region_of(one)), np.nan) for one in labels.cat.categories]
    column = np.array([*codes, np.nan])[labels.cat.codes]  # the code of a missing label is -1
    return replace(
        recode,
        tables={**recode.tables, table: recode.tables[table].assign(**{key: column})},
        labels={**recode.labels, key: dict(enumerate(spelt.values()))},
    )


def _unless_changed(
    by: str, in_surveys: InSurveys, spelt: dict[str, str], regions: Regions
) -> list[Note]:
    """Refuse a region that some survey lacks, unless the user has said that it is so."""
    in_some = [key for key in spelt if not all(key in own for own in in_surveys.values())]
    if changed := [key for key in in_some if not regions.keeps(spelt[key])]:
        raise _changed(by, in_surveys, spelt, changed, regions)
    notes: list[Note] = []
    if in_some:
        names = listed(spelt[key] for key in in_some)
        notes.append(Assumption(f"As the mapping allows, only some surveys have {names}."))
    if len(in_surveys) > 1 and all(key.isdigit() for key in spelt) and not regions.lines:
        notes.append(
            caution(
                f"{by} has only numbers for labels, and a number may mean another place in each "
                "survey. Use files with value labels, or check that the codes agree."
            )
        )
    return notes


def _changed(
    by: str, in_surveys: InSurveys, spelt: dict[str, str], changed: list[str], regions: Regions
) -> InputError:
    """Each survey's leftovers are matched to those of the survey with the fewest regions."""
    coarsest = min(in_surveys.values(), key=len)
    suggested = {}
    for own in in_surveys.values():
        lacking = [region for key, region in coarsest.items() if key not in own]
        for key in (key for key in own if key in changed and key not in coarsest):
            suggestion = suggestion_for(spelt[key], lacking)
            if suggestion == UNDECIDED:
                suggestion = suggestion_for(spelt[key], list(coarsest.values()))
            suggested[spelt[key]] = suggestion
    for region in (spelt[key] for key in changed if key in coarsest):
        if key_of(region) not in map(key_of, suggested.values()):
            suggested[region] = UNDECIDED
    leftovers = "; ".join(
        f"{name} has {listed([own[key] for key in own if key in changed], _MOST_NAMED) or 'none'}"
        for name, own in in_surveys.items()
    )
    return InputError(
        f"The surveys differ in {by!r}. Of the labels that some lack, {leftovers}. If a region was "
        "divided, join its parts again, since even the part that kept its name is another place. "
        f"If a survey left one out, map it to itself. {regions.with_suggestions(suggested)}"
    )
