"""Completing a birth history that lacks some variables, and finding how far back it is whole."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Exclusion, Note

RECENT_ONLY = 84  # months; a history with no older birth has been cut
ENOUGH_TO_TELL = 100  # births
_MOST_UNLISTED = 0.001  # the share of births that may be lacking from a history called whole
_YOUNGEST_MOTHER = 120  # months

# Survival

_SURVIVAL = mention.words("b5", "report of survival")
_AGE_AT_DEATH = mention.words("b7", "the age at death")


def settle_survival(
    births: pd.DataFrame, survey: Array, has_age_at_death: pd.Series, notes: list[Note]
) -> None:
    """Fill in b5 from b7 where it can be, and refuse a b5 that b7 contradicts.

    ``survey`` is each birth's, since one of several may lack b5.
    """
    alive = births.get("b5", pd.Series(np.nan, births.index, dtype=np.float32))
    lacks_b5 = ~np.isin(survey, survey[alive.notna()])
    if lacks_b5.sum() >= ENOUGH_TO_TELL and has_age_at_death[lacks_b5].all():
        raise InputError(
            "The file has no b5, and every child has an age at death (b7). Leave b7 blank for the "
            "living."
        )
    if lacks_b5.any():
        births["b5"] = alive.mask(lacks_b5, (~has_age_at_death).astype(alive.dtype))
        notes.append(
            Assumption(
                f"Where a survey has no {_SURVIVAL}, a child with no age at "
                f"death{mention.words(' (b7)')} counts as alive."
            )
        )
    elif "b5" not in births:  # there are no births
        return

    is_alive, is_dead = births["b5"] == 1, births["b5"] == 0
    dying_alive = (is_alive & has_age_at_death).sum()
    if dying_alive > (is_dead & has_age_at_death).sum() and (is_dead & ~has_age_at_death).any():
        raise InputError(
            f"b5 cannot be right: {dying_alive:,} children with an age at death (b7) have b5 = 1, "
            "which in a DHS recode means alive. Restore it to 1 for alive and 0 for dead."
        )
    if dying_alive:
        notes.append(
            Assumption(
                f"{dying_alive:,} children count as alive by {_SURVIVAL}, though {_AGE_AT_DEATH} "
                "is filled."
            )
        )
    if (only_by_age := births["b5"].isna() & has_age_at_death).any():
        births.loc[only_by_age, "b5"] = 0
        notes.append(
            Assumption(
                f"{only_by_age.sum():,} children with no {_SURVIVAL} count as dead, since "
                f"{_AGE_AT_DEATH} is filled."
            )
        )


# Order, twins and intervals


def from_dates(mother: Array, born: Array) -> dict[str, Array]:
    """bord, b0 and b11 of whole histories. Children born in the same month are twins.

    They are blank for all of a mother's births if any has no date.
    """
    births = pd.DataFrame({"mother": mother, "born": born}).sort_values(["mother", "born"])
    of_mother = births.groupby("mother")["born"]
    of_delivery = births.groupby(["mother", "born"], dropna=False)["born"]
    rank_among_twins = of_delivery.cumcount() + 1
    since_last = of_mother.diff().where(rank_among_twins == 1)
    derived = {
        "bord": of_mother.cumcount() + 1,
        "b0": rank_among_twins.where(of_delivery.transform("size") > 1, 0),
        "b11": since_last.groupby([births["mother"], births["born"]]).transform("first"),
    }
    all_dated = of_mother.transform("count") == of_mother.transform("size")
    return {
        code: values.where(all_dated).sort_index().to_numpy(np.float32)
        for code, values in derived.items()
    }


# Cut histories


@dataclass(frozen=True)
class Reach:
    """The history lists every birth of this many ``months`` before the interview.

    If it ``has_gaps``, births were taken out for another reason than their date, such as their sex.
    """

    months: float = np.inf
    has_gaps: bool = False
    unlisted: int = 0

    @property
    def is_cut(self) -> bool:
        return self.unlisted > 0 or np.isfinite(self.months)

    def notes(self) -> list[Note]:
        if not self.is_cut:
            return []
        said = "The birth history has been cut"
        if self.unlisted:
            said += f": it lacks {self.unlisted:,} of the children ever born"
        if self.has_gaps:
            return [Exclusion(f"{said}. Results describe only the births that it lists.")]
        return [Exclusion(f"{said}. It is whole for {self.months:.0f} months before the survey.")]


def reach_of(women: pd.DataFrame, births: pd.DataFrame, knows_mothers: bool) -> Reach:
    """How far back the birth history goes, in the survey whose history is shortest."""
    if "b3" not in births:
        return Reach()
    mother = births["woman"].to_numpy()
    if not knows_mothers and "v201" in women and "bidx" in births:
        women, mother = _stand_ins_for_mothers(women.iloc[mother], births["bidx"].to_numpy())
    elif not knows_mothers:  # then nothing says how many births there should be
        women = women.assign(v201=np.nan)
    ago = pd.Series(women["v008"].to_numpy()[mother] - births["b3"].to_numpy())
    histories = pd.DataFrame(
        {
            "survey": women["survey"],
            "age": women["v008"] - women.get("v011", np.nan),
            "listed": np.bincount(mother, minlength=len(women)),
            "oldest": ago.groupby(mother).max(),
            "ever_born": women.get("v201", np.nan),
        }
    )
    if "v201" not in women and "bord" in births:
        histories["ever_born"] = births["bord"].groupby(mother).max()
    # The last slot in use, which is the count of births if they are a woman's latest.
    histories["slots"] = births["bidx"].groupby(mother).max() if "bidx" in births else np.nan
    reaches = [_reach(of_survey) for _, of_survey in histories.groupby("survey")]
    return Reach(
        months=min(reach.months for reach in reaches),
        has_gaps=any(reach.has_gaps for reach in reaches),
        unlisted=sum(reach.unlisted for reach in reaches),
    )


def _stand_ins_for_mothers(rows: pd.DataFrame, slot: Array) -> tuple[pd.DataFrame, Array]:
    """Mothers for births that have no ids, and each birth's place among them.

    ``rows`` has what each birth's row says of its mother. Births that say the same share a
    stand-in, one birth to a slot. Two women who are alike may thus swap children, so stand-ins
    serve only to count the births that are not listed.
    """
    described = rows.filter(items=["survey", "v001", "v008", "v011", "v201"]).reset_index(drop=True)
    alike = described.groupby(list(described), dropna=False).ngroup()
    turn_in_slot = alike.groupby([alike, slot], dropna=False).cumcount()
    mother = alike.groupby([alike, turn_in_slot]).ngroup()
    return described.groupby(mother).first(), mother.to_numpy()


def _reach(histories: pd.DataFrame) -> Reach:
    """How far back one survey's history goes. ``histories`` has a row for each woman."""
    listed, oldest = histories["listed"].sum(), np.nan_to_num(histories["oldest"].max(), nan=-1)
    cut = histories[histories["ever_born"] > histories["listed"]]
    unlisted = int((cut["ever_born"] - cut["listed"]).sum())
    allowed = int(_MOST_UNLISTED * listed)
    if unlisted <= allowed:
        can_be_counted = histories["ever_born"].notna().any()
        only_recent = listed >= ENOUGH_TO_TELL and oldest < RECENT_ONLY
        return Reach(oldest + 1) if only_recent and not can_be_counted else Reach()

    # Cut at a slot: every woman who lacks births has just her latest few.
    slots_kept = histories["listed"].max()
    have_the_latest = not (cut["slots"] > cut["listed"]).any()
    if (cut["listed"] == slots_kept).all() and have_the_latest:
        whole_for = np.sort(cut["oldest"].dropna())
        if len(whole_for) <= allowed:
            return Reach()
        return Reach(whole_for[allowed], unlisted=unlisted)

    # Cut at a date, unless the women who lack births were too young by then to have had any.
    too_young = (cut["age"] - oldest < _YOUNGEST_MOTHER).sum()
    if too_young > max(allowed, 1) or not have_the_latest:
        return Reach(oldest + 1, has_gaps=True, unlisted=unlisted)
    return Reach(oldest + 1, unlisted=unlisted)
