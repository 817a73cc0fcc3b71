"""From a register's columns to each woman's Robson group."""

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import refuse, rows_named
from obsrisk.errors import InputError, listed
from obsrisk.files.reading.source import unknown_cells
from obsrisk.maternity.clinical.robson_rule import ONSETS, UNCLASSIFIED, classified
from obsrisk.maternity.inputs.births import Births
from obsrisk.maternity.inputs.cells import Meanings, levels_in, whole_numbers
from obsrisk.notes import Assumption, Exclusion, Footnote, Note
from obsrisk.wording import series_of

_PRESENTATION: Meanings = {
    "cephalic": {"vertex", "face", "brow"},
    "breech": {"frank breech", "footling", "footling breech", "complete breech"},
    "transverse": {"oblique", "shoulder", "transverse lie", "oblique lie"},
}
_ONSET: Meanings = {
    "spontaneous": {"augmented"},
    "induced": {"induction"},
    "caesarean before labour": {"cesarean before labor", "prelabour caesarean", "no labour"},
}
_TERM, _MOST_BIRTHS = 37, 25
_FEWEST_NULLIPAROUS = 0.02


def columns_lacking(register: Births) -> list[str]:
    needed = ["fetuses", "presentation", "gestation", "parity", "previous_caesareans", "onset"]
    if register.has("mother"):  # whose rows count her fetuses
        needed.remove("fetuses")
    return [name for name in needed if not register.has(name)]


def classified_women(
    register: Births, counts_this_birth: bool | None, blank_previous: str | None, notes: list[Note]
) -> pd.DataFrame:
    """A row for each delivery, with her ``group``, her ``subgroup`` and her ``caesarean``."""
    if lacking := columns_lacking(register):
        raise InputError(
            f"Robson's groups need the columns {listed(lacking)}. Or else give counts, in the "
            "columns 'group', 'women' and 'caesareans'."
        )
    of_women = register.of_women
    of_rows = _parity(register, counts_this_birth, notes)
    # Her lowest, since a second twin's may count the first: min(x) is −max(−x).
    parity = -of_women(-of_rows)
    previous = of_women(_previous_caesareans(register, blank_previous, notes))
    onset, weeks = of_women(levels_in(register.column("onset"), _ONSET)), of_women(register.weeks)
    caesarean = register.caesareans
    variables = {  # as places among the possible values, which keeps a NaN
        "the number of fetuses": np.minimum(register.fetuses - 1, 1),
        "presentation": of_women(levels_in(register.column("presentation"), _PRESENTATION)),
        "gestation": np.where(np.isnan(weeks), np.nan, weeks < _TERM),
        "parity": np.minimum(parity, 1),
        "previous caesareans": np.minimum(previous, 2),
        "onset": onset,
    }
    women = classified(pd.DataFrame(variables)).assign(caesarean=caesarean)

    is_kept = register.gave_birth
    if register.has("caesarean"):
        is_kept = is_kept & ~np.isnan(caesarean)
    if not is_kept.all():
        said = f"Women with no birth, or whose mode of birth is not known ({(~is_kept).sum():,}),"
        notes.append(Exclusion(f"{said} were left out of Robson's groups."))
    is_before_labour = onset == ONSETS.index("caesarean before labour")
    is_vaginal_before_labour = is_before_labour & (caesarean == 0)
    contradictions = {
        "previous_caesareans": ("more previous caesareans than births", previous > parity),
        "onset": ("a caesarean before labour and a vaginal birth", is_vaginal_before_labour),
    }
    is_contradictory = _contradictory(register, contradictions, is_kept, notes)
    is_open = (women["group"] == UNCLASSIFIED).to_numpy() & is_kept & ~is_contradictory
    lacks = {name: np.isnan(values[is_open]).sum() for name, values in variables.items()}
    if counts := [f"{name} ({count:,})" for name, count in lacks.items() if count]:
        notes.append(Footnote(f"Unclassified women lack {series_of(counts)}."))
    women.loc[is_contradictory, ["group", "subgroup"]] = UNCLASSIFIED, ""
    return women[is_kept]


def _parity(register: Births, counts_this_birth: bool | None, notes: list[Note]) -> Array:
    column = register.column("parity")
    parity = whole_numbers(column, 0, _MOST_BIRTHS)
    if (
        counts_this_birth is None
        and (parity == 0).sum() < _FEWEST_NULLIPAROUS * (parity >= 0).sum()
    ):
        refuse(
            column,
            parity == np.nanmin(np.where(parity > 0, parity, np.nan)),
            f"is {'seldom' if 0 in parity else 'never'} 0, so may count this birth. It is lowest",
            "Robson's parity is the births before this one. If it counts this one too, give "
            "parity_counts_this_birth=True, and otherwise parity_counts_this_birth=False.",
        )
    if counts_this_birth:
        notes.append(Assumption("Parity counted this birth, so one was taken from it."))
        return np.maximum(parity - 1, 0)
    return parity


def _previous_caesareans(register: Births, blank: str | None, notes: list[Note]) -> Array:
    column = register.column("previous_caesareans")
    previous = whole_numbers(column, 0, _MOST_BIRTHS)
    is_blank = np.isnan(previous) & ~unknown_cells(column)
    if is_blank.any() and blank == "zero":
        notes.append(Assumption(f"Blanks for previous caesareans ({is_blank.sum():,}) are none."))
        return np.where(is_blank, 0, previous)
    if is_blank.any() and blank is None:
        said = "A blank for previous caesareans was taken as not known."
        notes.append(Assumption(advice=f"{said} If it means none, give blank_previous='zero'."))
    return previous


def _contradictory(
    register: Births, faults: dict[str, tuple[str, Array]], is_kept: Array, notes: list[Note]
) -> Array:
    for name, (fault, has_it) in faults.items():
        if count := (has_it & is_kept).sum():
            rows = rows_named(register.column(name), (has_it & is_kept)[register.delivery])
            said = f"Women with {fault} ({count:,}) are unclassified."
            notes.append(Footnote(said, advice=f"See {name!r} in {rows}."))
    return np.any([has_it for _, has_it in faults.values()], axis=0)
