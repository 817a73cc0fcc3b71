"""``obsrisk cohort``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from typer import Context, Option

import obsrisk as ob
from obsrisk.cli.models import chosen_family, model_options
from obsrisk.cli.options import (
    By,
    Drop,
    FileOrDemo,
    Full,
    KeepLevels,
    Per,
    Reading,
    Several,
    Text,
    amounts,
    names,
    one_or_list,
    option,
    with_shared_flags,
)
from obsrisk.cli.running import Report, Run, run
from obsrisk.errors import InputError
from obsrisk.models.families import FAMILIES, RATE

_DESIGN = "Survey design"
_DATES = "From dates"
_MODEL = "Risk factors"
_FRAILTY = "The column of groups that share a frailty, or a random intercept if the model has none."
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
_OUTCOME = "An outcome with no times"
_MODELS = f"{', '.join(FAMILIES)}. By default cox or, with --outcome, logistic."
_RANDOM = "The column of groups that share a random intercept, or two, as in cluster,mother."
_TIES = "efron or breslow. By default efron, but breslow for Fine and Gray's model and --firth."
_FIRTH = "cox, logistic: Firth's penalty, for few deaths."
_BLANKS = "Missing values"
_HOW_MANY = "How many. By default the percentage of incomplete rows, and at least 20."
_OF_THE_DEMO = {
    "start": "date_admitted",
    "last_seen": "date_left",
    "cause": "outcome",
    "unit": "day",
}
_MODEL_OF_THE_DEMO = {
    "by": ["birth_weight_band"],
    "covariates": ["birth_weight,apgar,temperature,outborn,sex"],
    "impute": True,
}
_OF_TIMES = (
    *("time", "event", "cause", "unit", "breaks", "censored_value", "completed", "entry"),
    *("subject", "start", "death", "last_seen", "date_order", "calendar", "before", "age_at_end"),
)


@with_shared_flags()
def cohort(
    context: Context,
    file: FileOrDemo = None,
    time: Annotated[Text, option("The column of times.")] = None,
    event: Annotated[Text, option("The column that says who died.")] = None,
    cause: Annotated[Text, option("Or the column of outcomes, such as died or discharged.")] = None,
    unit: Annotated[Text, option(_UNIT)] = None,
    breaks: Annotated[Text, option("The life table's breaks, such as 0,1,3,6,12.")] = None,
    by: By = None,
    test: Annotated[str, option("log-rank, gehan-wilcoxon or approximate.")] = "log-rank",
    event_value: Annotated[
        Several, option("The value that means death, or the outcome; repeat for each.")
    ] = None,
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
    model: Annotated[Text, option(_MODELS, _MODEL)] = None,
    categorical: Annotated[Several, option("Numeric covariates that are factors.", _MODEL)] = None,
    reference: Annotated[Several, option("COLUMN=LEVEL; repeat for each.", _MODEL)] = None,
    interactions: Annotated[Several, _INTERACTIONS] = None,
    splines: Annotated[Several, _SPLINES] = None,
    frailty: Annotated[Text, option(_FRAILTY, _MODEL)] = None,
    random: Annotated[Several, option(_RANDOM, _MODEL)] = None,
    matched: Annotated[Text, option("logistic: the column of matched sets.", _MODEL)] = None,
    before: Annotated[float | None, option("logistic: death before this age.", _MODEL)] = None,
    age_at_end: Annotated[Text, option(_AGE_AT_END, _MODEL)] = None,
    by_age: Annotated[
        Several, option("cox: COLUMN=AGES at which its effect changes.", _MODEL)
    ] = None,
    stratify: Annotated[
        Several, option("cox: columns with baselines of their own.", _MODEL)
    ] = None,
    ties: Annotated[Text, option(_TIES, _MODEL)] = None,
    firth: Annotated[bool, option(_FIRTH, _MODEL, "--firth")] = False,
    impute: Annotated[bool, option("Impute the covariates' blanks.", _BLANKS, "--impute")] = False,
    imputations: Annotated[int | None, option(_HOW_MANY, _BLANKS)] = None,
    auxiliary: Annotated[Several, option("Other columns that predict them.", _BLANKS)] = None,
    seed: Annotated[int, option("The same seed gives the same report.", _BLANKS)] = 1,
    outcome: Annotated[Text, option("The column of a yes or no, or of counts.", _OUTCOME)] = None,
    exposure: Annotated[
        Text, option("The column that counts are out of, or none.", _OUTCOME)
    ] = None,
    robust: Annotated[bool | None, option("For counts: robust standard errors.", _OUTCOME)] = None,
    rank: Annotated[Text, option("The column of wealth, to measure inequality.", _OUTCOME)] = None,
    order: Annotated[Several, option("Its levels, from the poorest.", _OUTCOME)] = None,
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
    demo: Annotated[bool, Option("--demo", help="Use a simulated register, not a file.")] = False,
    *,
    reading: Reading,
) -> None:
    """An analysis of your own records: of survival, or of an outcome with no times."""

    def make_report(this_run: Run) -> Report:
        if demo == (file is not None):
            raise InputError("Give a file, or else --demo for a simulated register.")
        flags = dict(context.params)
        if file is None:
            data, name = _demo(flags, reading["codebook"]), "A simulated register"
        else:
            data, name = ob.read_table(file, **reading), file.name
        design = ob.SurveyDesign(weight, cluster, strata) if weight or cluster or strata else None
        report_of = _timed_report if outcome is None else _outcome_report
        return report_of(data, design, flags, name, this_run)

    has_terms = covariates or interactions or splines or by_age or demo
    idle = {
        "--per has no effect without --covariates.": per and not has_terms,
        "--full has no effect without --out.": full and not context.params["out"],
        "--date-order has no effect without --start.": date_order and not start,
        "--test has no effect without --by.": test != "log-rank" and not by,
        "--test has no effect with --outcome.": test != "log-rank" and by and outcome,
        "--order has no effect without --rank.": order and not rank,
        "--ties has no effect without --covariates.": ties not in (None, "efron")
        and not (has_terms or frailty),
        "--impute has no effect without --covariates.": impute and not has_terms,
        "--imputations, --auxiliary and --seed have no effect without --impute.": (
            imputations or auxiliary or seed != 1
        )
        and not (impute or demo),
    }
    run(make_report, context, remarks=[remark for remark in idle if idle[remark]])


def _demo(flags: dict[str, Any], codebook: Any) -> Any:
    """The simulated register by its suggested codebook. Flags that were not given are filled in."""
    if codebook is not None:
        raise InputError(
            "--demo has its own codebook. To edit one, start with obsrisk check --demo."
        )
    usual: dict[str, Any] = {"drop_missing": True}
    usual |= {} if flags["outcome"] else _OF_THE_DEMO
    usual |= {} if flags["covariates"] else _MODEL_OF_THE_DEMO
    flags |= {flag: value for flag, value in usual.items() if not flags[flag]}
    register = ob.simulate.register(seed=1)
    return ob.check_register(register, ob.check_register(register).codebook).data


def _imputing(flags: Mapping[str, Any], data: Any, this_run: Run) -> Any:
    from obsrisk.reports.cohort.incomplete import Imputing

    auxiliary = names(flags["auxiliary"], data.columns)
    asked = Imputing(auxiliary, flags["imputations"], flags["seed"], this_run.progress)
    return asked if flags["impute"] else None


def _for_tables(sample: Any, flags: Mapping[str, Any]) -> Any:
    """Only a model has imputed values. So with --impute, other tables leave the blanks out."""
    from obsrisk.core.cohort.cohort import cohort_of

    return cohort_of(replace(sample, drop_missing=sample.drop_missing or flags["impute"]))


def _timed_cohort(data: Any, design: Any, flags: Mapping[str, Any]) -> Any:
    as_given = ("completed", "exact_exit", "exact_entry", "drop_missing", "frequency", "event")
    shared = {name: flags[name] for name in (*as_given, "cause", "entry", "subject")}
    shared |= {name: one_or_list(flags[name]) for name in ("event_value", "censored_value")}
    shared |= {"design": design} | ({"unit": flags["unit"]} if flags["unit"] else {})
    dates = {name: flags[name] for name in ("start", "death", "last_seen", "calendar")}
    has_status = flags["event"] or flags["cause"]
    if flags["time"] and has_status and not any(dates.values()):
        return ob.Cohort(data, time=flags["time"], **shared)
    if (
        dates["start"]
        and dates["last_seen"]
        and (dates["death"] or has_status)
        and not flags["time"]
    ):
        dates["calendar"] = dates["calendar"] or "gregorian"
        return ob.Cohort.from_dates(data, date_order=flags["date_order"], **dates, **shared)
    raise InputError(
        "Give --time and --event, with no option of dates. Or else give --start and --last-seen, "
        "with --death or --event. --cause may stand for --event. With no times, give --outcome."
    )


def _timed_report(
    data: Any, design: Any, flags: Mapping[str, Any], name: str, this_run: Run
) -> Report:
    from obsrisk.core.handle import behind
    from obsrisk.reports.cohort.report import cohort_report

    if flags["rank"] or flags["order"]:
        raise InputError("--rank and --order are for an --outcome with no times.")
    records = _for_tables(behind(_timed_cohort(data, design, flags)), flags)
    family = chosen_family(flags)
    return cohort_report(
        records,
        name,
        breaks=flags["breaks"].split(",") if flags["breaks"] else None,  # which life_table checks
        by=names(flags["by"], data.columns),
        test=flags["test"],
        model=family.name,
        options=model_options(family, flags, data.columns),
        whole=bool(flags["out"]),
        run=this_run,
        imputing=_imputing(flags, data, this_run),
        per=amounts(flags["per"]),
        keep_levels=flags["keep_levels"],
        full=flags["full"],
    )


def _outcome_report(
    data: Any, design: Any, flags: Mapping[str, Any], name: str, this_run: Run
) -> Report:
    from obsrisk.core.cohort.any_outcome import OfTable, sample_with_no_outcome, sample_with_outcome
    from obsrisk.models.equity.ranks import in_order_of_rank
    from obsrisk.reports.document.opening import outcome_understood
    from obsrisk.reports.outcome.analysis import OutcomeAnalysis
    from obsrisk.reports.outcome.report import DataSource, outcome_report

    if of_times := [f"--{flag}".replace("_", "-") for flag in _OF_TIMES if flags[flag]]:
        raise InputError(
            f"--outcome has no times. Leave it out, or leave out {', '.join(of_times)}."
        )
    family = chosen_family(flags)
    options = model_options(family, flags, data.columns)
    told = OfTable(design=design, frequency=flags["frequency"], drop_missing=flags["drop_missing"])
    if family.predicts is RATE:
        sample = sample_with_no_outcome(data, **told)
    else:
        event_value = one_or_list(flags["event_value"])
        sample = sample_with_outcome(data, flags["outcome"], event_value, **told)
    rank = flags["rank"] and sample.find_columns(flags["rank"])[0]
    order = names(flags["order"]) or None
    if rank:
        ranked = sample.data.copy(deep=False)
        ranked[rank] = in_order_of_rank(ranked[rank], order)
        sample = replace(sample, data=ranked)
    analysis = OutcomeAnalysis(
        cohort=_for_tables(sample, flags),
        imputing=_imputing(flags, data, this_run),
        by=names(flags["by"], data.columns),
        model=family.name,
        options=options,
        rank=rank,
        order=order,
        per=amounts(flags["per"]),
        wording=this_run.choices.over(sample.wording),
    )
    return outcome_report(
        analysis,
        DataSource(outcome_understood(sample, name)),
        this_run,
        whole=bool(flags["out"]),
        keep_levels=flags["keep_levels"],
        full=flags["full"],
    )
