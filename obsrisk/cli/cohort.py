"""``obsrisk cohort``, and its flags for a model of risk factors."""

import re
from collections.abc import Container, Mapping
from typing import Annotated, Any, cast

from typer import Context, Option

import obsrisk as ob
from obsrisk.cli.options import (
    By,
    Drop,
    File,
    Full,
    KeepLevels,
    Per,
    Reading,
    Several,
    Text,
    amounts,
    assignments,
    names,
    option,
    with_shared_flags,
)
from obsrisk.cli.running import Report, Run, run
from obsrisk.errors import InputError, choose

_DESIGN = "Survey design"
_DATES = "From dates"
_MODEL = "Risk factors"
_FRAILTY = "The column of groups that share a frailty, or for logistic a random intercept."
_AGE_AT_END = "logistic: the column of ages at the end of follow-up, dead or alive."
_INTERACTIONS = Option(
    "--interaction",
    "--interactions",
    help="COLUMN:COLUMN; repeat for each.",
    rich_help_panel=_MODEL,
)
_SPLINES = Option(
    "--spline",
    "--splines",
    help="COLUMN, or COLUMN=KNOTS; repeat for each.",
    rich_help_panel=_MODEL,
)
_UNIT = "hour, day, week, month or year. By default as --time is named, or else month."
_EXACT = "With --completed: {} exactly at their time, and not during the unit after it."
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


@with_shared_flags()
def cohort(
    context: Context,
    file: File,
    time: Annotated[Text, option("The column of times.")] = None,
    event: Annotated[Text, option("The column that says who died.")] = None,
    cause: Annotated[Text, option("Or the column of outcomes, such as died or discharged.")] = None,
    unit: Annotated[Text, option(_UNIT)] = None,
    breaks: Annotated[Text, option("The life table's breaks, such as 0,1,3,6,12.")] = None,
    by: By = None,
    test: Annotated[str, option("log-rank, gehan-wilcoxon or approximate.")] = "log-rank",
    event_value: Annotated[Several, option("The value that means death; repeat for each.")] = None,
    censored_value: Annotated[
        Several, option("The value that means no outcome yet; repeat for each.")
    ] = None,
    completed: Annotated[bool, Option("--completed", help="0 means 'in the first unit'.")] = False,
    exact_exit: Annotated[bool | None, option(_EXACT.format("the living left"))] = None,
    exact_entry: Annotated[bool | None, option(_EXACT.format("entrants came"))] = None,
    entry: Annotated[Text, option("The column of times, or dates, of late entry.")] = None,
    frequency: Annotated[Text, option("The column of how many people a row is.")] = None,
    subject: Annotated[Text, option("The column of persons, for start-stop rows.")] = None,
    covariates: Annotated[Several, option("Columns, with commas between.", _MODEL)] = None,
    model: Annotated[str, option(f"{', '.join(MODELS)}.", _MODEL)] = "cox",
    categorical: Annotated[Several, option("Numeric covariates that are factors.", _MODEL)] = None,
    reference: Annotated[Several, option("COLUMN=LEVEL; repeat for each.", _MODEL)] = None,
    interactions: Annotated[Several, _INTERACTIONS] = None,
    splines: Annotated[Several, _SPLINES] = None,
    frailty: Annotated[Text, option(_FRAILTY, _MODEL)] = None,
    before: Annotated[float | None, option("logistic: death before this age.", _MODEL)] = None,
    age_at_end: Annotated[Text, option(_AGE_AT_END, _MODEL)] = None,
    by_age: Annotated[
        Several, option("cox: COLUMN=AGES at which its effect changes.", _MODEL)
    ] = None,
    stratify: Annotated[
        Several, option("cox: columns with baselines of their own.", _MODEL)
    ] = None,
    ties: Annotated[str, option("cox: efron or breslow.", _MODEL)] = "efron",
    weight: Annotated[Text, option("The column of sampling weights.", _DESIGN)] = None,
    cluster: Annotated[Text, option("The column of clusters.", _DESIGN)] = None,
    strata: Annotated[Text, option("The column of strata.", _DESIGN)] = None,
    start: Annotated[Text, option("The column of birth or other start.", _DATES)] = None,
    death: Annotated[Text, option("The column of death, blank if alive.", _DATES)] = None,
    last_seen: Annotated[Text, option("The column of last contact.", _DATES)] = None,
    date_order: Annotated[Text, option("dmy, mdy or ymd.", _DATES)] = None,
    calendar: Annotated[Text, option("gregorian or ethiopian.", _DATES)] = None,
    drop_missing: Drop = False,
    per: Per = None,
    keep_levels: KeepLevels = False,
    full: Full = False,
    *,
    reading: Reading,
) -> None:
    """A survival analysis of your own records."""

    def make_report(this_run: Run) -> Report:
        from obsrisk.reports.cohort.report import cohort_report

        data = ob.read_table(file, **reading)
        design = ob.SurveyDesign(weight, cluster, strata) if weight or cluster or strata else None
        shared: dict[str, Any] = {
            "completed": completed,
            "exact_exit": exact_exit,
            "exact_entry": exact_entry,
            "drop_missing": drop_missing,
            "frequency": frequency,
            "design": design,
            "event": event,
            "cause": cause,
            "event_value": _one_or_list(event_value),
            "censored_value": _one_or_list(censored_value),
            "entry": entry,
            "subject": subject,
        }
        of_dates = start or death or last_seen or calendar
        if unit:
            shared["unit"] = unit
        if time and (event or cause) and not of_dates:
            records = ob.Cohort(data, time=time, **shared)
        elif start and last_seen and (death or event or cause) and not time:
            records = ob.Cohort.from_dates(
                data,
                start=start,
                death=death,
                last_seen=last_seen,
                date_order=cast(Any, date_order),  # which from_dates checks
                calendar=cast(Any, calendar or "gregorian"),
                **shared,
            )
        else:
            raise ob.InputError(
                "Give --time and --event, with no option of dates. Or else give --start and "
                "--last-seen, with --death or --event. --cause may stand for --event."
            )

        model_name, options = model_options(context.params, data.columns)
        # life_table reads them as numbers, or says why not.
        edges: Any = breaks.split(",") if breaks else None
        groups = names(by, data.columns)
        return cohort_report(
            records,
            file.name,
            breaks=edges,
            by=groups,
            test=cast(Any, test),
            model=model_name,
            options=options,
            whole=bool(context.params["out"]),
            run=this_run,
            per=amounts(per),
            keep_levels=keep_levels,
            full=full,
        )

    has_terms = covariates or interactions or splines or by_age
    idle = {
        "--per has no effect without --covariates.": per and not has_terms,
        "--full has no effect without --out.": full and not context.params["out"],
        "--date-order has no effect without --start.": date_order and not start,
        "--test has no effect without --by.": test != "log-rank" and not by,
        "--ties has no effect without --covariates.": ties != "efron" and not has_terms,
    }
    run(make_report, context, remarks=[remark for remark in idle if idle[remark]])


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
    for flag, models in _ONLY_FOR.items():
        if flag in given and name not in models:
            raise InputError(f"{_flag(flag)} belongs to --model {' or '.join(models)}, not {name}.")
    return name, {"covariates": []} | given


def _one_or_list(values: Several) -> str | list[str] | None:
    if not values:
        return None
    return values[0] if len(values) == 1 else values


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
