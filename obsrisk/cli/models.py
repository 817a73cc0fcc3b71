"""The flags of a model of risk factors, as the options of its function."""

import re
from collections.abc import Container, Mapping
from typing import Any

from obsrisk.cli.options import Several, assignments, names
from obsrisk.errors import InputError, choose
from obsrisk.models.families import FAMILIES, RATE, Family

_NAME_A_MODEL = ("covariates", "interactions", "splines", "by_age", "frailty", "random")


def chosen_family(flags: Mapping[str, Any]) -> Family:
    """The model that was named, or else the usual one for this kind of outcome."""
    usual = "cox" if flags["outcome"] is None else "poisson" if flags["exposure"] else "logistic"
    family = FAMILIES[choose("--model", flags["model"] or usual, FAMILIES)]
    assert family.predicts is not None
    if family.predicts.is_timed and flags["outcome"] is not None:
        raise InputError(
            f"--model {family.name} needs times. Give --time and --event, not --outcome."
        )
    if family.predicts is RATE and flags["outcome"] is None:
        raise InputError(f"--model {family.name} is for counts. Give their column as --outcome.")
    return family


def model_options(
    family: Family, flags: Mapping[str, Any], columns: Container[str]
) -> dict[str, Any]:
    """The options that were given, or none if no term and no group was named."""
    options = {
        "covariates": names(flags["covariates"], columns),
        "categorical": names(flags["categorical"], columns),
        "reference": assignments(flags["reference"], "Write --reference as COLUMN=LEVEL."),
        "interactions": _pairs(flags["interactions"], columns),
        "splines": _knots(flags["splines"]),
        "by_age": _ages(flags["by_age"]),
        "stratify": names(flags["stratify"], columns),
        "random": names(flags["random"], columns),
        "firth": flags["firth"],
    }
    given: dict[str, Any] = {option: value for option, value in options.items() if value}
    for option in ("frailty", "matched", "before", "age_at_end", "exposure", "robust"):
        if flags[option] is not None:
            given[option] = flags[option]
    if not given.keys() & _NAME_A_MODEL:
        needless = [_flag(option) for option in given]
        if flags["model"] and family.name != "cox":
            needless.append("--model")
        if needless:
            raise InputError(f"{', '.join(needless)} can only be used with --covariates.")
        return {}

    if flags["ties"] not in (None, "efron") or (flags["ties"] and "ties" in family.options):
        given["ties"] = flags["ties"]
    if "frailty" in given and "frailty" not in family.options and "random" not in given:
        given["random"] = given.pop("frailty")
    for option in given:
        takers = [name for name, one in FAMILIES.items() if option in one.options]
        if takers and family.name not in takers:
            raise InputError(
                f"{_flag(option)} belongs to --model {' or '.join(takers)}, not {family.name}."
            )
    if family.predicts is RATE:
        given["outcome"] = flags["outcome"]
        if given.get("exposure", "").casefold() == "none" and given["exposure"] not in columns:
            given["exposure"] = None
    return {"covariates": []} | given


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _pairs(given: Several, columns: Container[str]) -> list[list[str]]:
    """A column's own name may have a colon, so a split into two known columns comes first."""
    pairs = []
    for text in given or []:
        marks = [mark.start() for mark in re.finditer("[:*×,]", text)]
        splits = [[text[:at].strip(), text[at + 1 :].strip()] for at in marks]
        known = [pair for pair in splits if all(name in columns for name in pair)]
        if len(known or splits) != 1:
            raise InputError("Write --interaction as COLUMN:COLUMN, and repeat it for each pair.")
        pairs += known or splits
    return pairs


def _knots(given: Several) -> dict[str, Any]:
    """The knots are read as numbers by the model, which says why if it cannot."""
    from obsrisk.models.terms.covariates import USUAL_KNOTS

    splines: dict[str, Any] = {}
    for text in given or []:
        column, _, knots = text.partition("=")
        knots = knots.strip() or str(USUAL_KNOTS)
        splines[column] = int(knots) if knots.isdecimal() else knots.split(",")
    return splines


def _ages(given: Several) -> dict[str, list[str]]:
    bands = assignments(given, "Write --by-age as COLUMN=AGES, as in multiple=1,12.")
    return {column: ages.split(",") for column, ages in bands.items()}
