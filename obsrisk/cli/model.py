"""The flags of a model of risk factors, as the options of its function."""

import re
from collections.abc import Container, Mapping
from typing import Any

from obsrisk.cli.options import Several, assignments, names
from obsrisk.errors import InputError, choose

MODELS = ("cox", "logistic", "risk-ratio", "exponential", "weibull", "gompertz")
_OF_RISKS = ("logistic", "risk-ratio")
_ONLY_FOR = {
    "stratify": ("cox",),
    "ties": ("cox",),
    "by_age": ("cox",),
    "before": _OF_RISKS,
    "age_at_end": _OF_RISKS,
}
_NAME_TERMS = ("covariates", "interactions", "splines", "by_age")


def model_options(flags: Mapping[str, Any], columns: Container[str]) -> tuple[str, dict[str, Any]]:
    """The model's name and the options that were given, or none if no term was named."""
    name = choose("--model", flags["model"], MODELS)
    options = {
        "covariates": names(flags["covariates"], columns),
        "categorical": names(flags["categorical"], columns),
        "reference": assignments(flags["reference"], "Write --reference as COLUMN=LEVEL."),
        "interactions": _pairs(flags["interactions"], columns),
        "splines": _knots(flags["splines"]),
        "by_age": _ages(flags["by_age"]),
        "stratify": names(flags["stratify"], columns),
        "frailty": flags["frailty"],
        "age_at_end": flags["age_at_end"],
    }
    given = {option: value for option, value in options.items() if value}
    if flags["before"] is not None:
        given["before"] = flags["before"]
    if not given.keys() & _NAME_TERMS:
        needless = [_flag(option) for option in given]
        if name != "cox":
            needless.append("--model")
        if needless:
            raise InputError(f"{', '.join(needless)} can only be used with --covariates.")
        return name, {}

    if flags["ties"] != "efron":
        given["ties"] = flags["ties"]
    for option, models in _ONLY_FOR.items():
        if option in given and name not in models:
            raise InputError(
                f"{_flag(option)} belongs to --model {' or '.join(models)}, not {name}."
            )
    return name, {"covariates": []} | given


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
