"""Telling from its columns what a file is, and what to do if it is not one that we read."""

from collections import Counter
from collections.abc import Collection

import pandas as pd

from obsrisk.dhs.sources import WHICH_FILE, Source
from obsrisk.dhs.variables import REQUIRED, parse
from obsrisk.errors import InputError, listed
from obsrisk.files.header import repeated_name

_OTHER_RECODES = {"hv": "household (HR or PR)", "mv": "men's (MR)"}
_ONLY_IN_IPUMS = {"idhspid", "idhshid", "idhspsu", "idhsstrata", "perweight"}
_IPUMS = (
    "is an IPUMS extract, whose variables have other names and other codes than the survey's own "
    "files. Download the original from dhsprogram.com or mics.unicef.org. Or, for a survival "
    "analysis of the extract, describe its columns to obsrisk.Cohort (obsrisk cohort)."
)


class NotARecode(InputError):
    """The file is no survey that we know, and so may have been meant as something else."""


def refuse_ipums(file: Source) -> None:
    names = {parse(column)[0] for column in file.columns}
    is_named_so = file.name.casefold().startswith(("idhs_0", "mics_0"))
    if not names & {"v005", "wmweight"} and (is_named_so or names & _ONLY_IN_IPUMS):
        raise InputError(f"{file.name} {_IPUMS}")


def check_recode(file: Source, variables_read: Collection[str]) -> None:
    """Refuse all but a women's, births or children's recode, whatever has been merged into it."""
    parsed = [parse(column) for column in file.columns]
    if lacking := [code for code in REQUIRED if (code, None) not in parsed]:
        for prefix, kind in _OTHER_RECODES.items():
            if any((f"{prefix}{number}", None) in parsed for number in ("000", "001", "005")):
                raise InputError(f"{file.name} is a {kind} recode. {WHICH_FILE}")
        raise NotARecode(
            f"{file.name} is not a DHS recode: it lacks {lacking[0]}. {WHICH_FILE} For MICS, give "
            "the survey's zip."
        )
    if ("p32", None) in parsed and ("b3", None) not in parsed:
        raise InputError(f"{file.name} is a pregnancies (GR) recode. {WHICH_FILE}")
    numbered = [parse(repeated_name(column) or column) for column in file.columns]
    repeats = Counter(variable for variable in numbered if variable[0] in variables_read)
    twice = [c for c, variable in zip(file.columns, numbered, strict=True) if repeats[variable] > 1]
    if twice:
        raise InputError(
            f"{file.name} has more than one column for a variable ({listed(twice)}). Keep one of "
            "each."
        )


def refuse_couples(file: Source, husbands: pd.Series | None) -> None:
    """A women's recode that was merged with the men's keeps the women who have no husband."""
    if husbands is not None and husbands.notna().all():
        raise InputError(
            f"{file.name} is a couples' (CR) recode, which has only the women whose husbands were "
            f"interviewed. {WHICH_FILE}"
        )
