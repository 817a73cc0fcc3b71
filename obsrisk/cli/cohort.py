"""``obsrisk cohort``."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

import obsrisk as ob
from obsrisk.cli.options import (
    By,
    Csv,
    Digits,
    Drop,
    File,
    Label,
    Out,
    Reading,
    Several,
    Text,
    names,
    option,
    reads_a_table,
)
from obsrisk.cli.running import run

if TYPE_CHECKING:
    from obsrisk.reports.report import Report
    from obsrisk.reports.run import Run

_DESIGN = "Survey design"
_DATES = "From dates"
_COX = "Cox regression"
_EXACT = "With --completed: {} exactly at their time, and not during the unit after it."


@reads_a_table
def cohort(
    context: Context,
    file: File,
    time: Annotated[Text, option("The column of times.")] = None,
    event: Annotated[Text, option("The column that says who died.")] = None,
    unit: Annotated[str, option("hour, day, week, month or year.")] = "month",
    breaks: Annotated[Text, option("The life table's breaks, such as 0,1,3,6,12.")] = None,
    by: By = None,
    test: Annotated[str, option("log-rank, gehan-wilcoxon or approximate.")] = "log-rank",
    event_value: Annotated[Text, option("The value that means death.")] = None,
    completed: Annotated[bool, Option("--completed", help="0 means 'in the first unit'.")] = False,
    exact_exit: Annotated[bool | None, option(_EXACT.format("the living left"))] = None,
    exact_entry: Annotated[bool | None, option(_EXACT.format("entrants came"))] = None,
    entry: Annotated[Text, option("The column of times, or dates, of late entry.")] = None,
    frequency: Annotated[Text, option("The column of how many people a row is.")] = None,
    subject: Annotated[Text, option("The column of persons, for start-stop rows.")] = None,
    covariates: Annotated[Several, option("Columns, with commas between.", _COX)] = None,
    categorical: Annotated[Several, option("Numeric covariates that are factors.", _COX)] = None,
    reference: Annotated[Several, option("COLUMN=LEVEL; repeat for each.", _COX)] = None,
    stratify: Annotated[Several, option("Columns with baselines of their own.", _COX)] = None,
    ties: Annotated[str, option("efron or breslow.", _COX)] = "efron",
    weight: Annotated[Text, option("The column of sampling weights.", _DESIGN)] = None,
    cluster: Annotated[Text, option("The column of clusters.", _DESIGN)] = None,
    strata: Annotated[Text, option("The column of strata.", _DESIGN)] = None,
    start: Annotated[Text, option("The column of birth or other start.", _DATES)] = None,
    death: Annotated[Text, option("The column of death, blank if alive.", _DATES)] = None,
    last_seen: Annotated[Text, option("The column of last contact.", _DATES)] = None,
    date_order: Annotated[Text, option("dmy, mdy or ymd.", _DATES)] = None,
    calendar: Annotated[Text, option("gregorian or ethiopian.", _DATES)] = None,
    drop_missing: Drop = False,
    out: Out = None,
    csv: Csv = False,
    label: Label = None,
    digits: Digits = None,
    *,
    reading: Reading,
) -> None:
    """A survival analysis of your own records."""

    def make_report(this_run: "Run") -> "Report":
        from obsrisk.reports.cohort import cohort_report

        data = ob.read_table(file, **reading)
        design = ob.SurveyDesign(weight, cluster, strata) if weight or cluster or strata else None
        shared: dict[str, Any] = {
            "unit": unit,
            "completed": completed,
            "exact_exit": exact_exit,
            "exact_entry": exact_entry,
            "drop_missing": drop_missing,
            "frequency": frequency,
            "design": design,
            "event": event,
            "event_value": event_value,
            "entry": entry,
            "subject": subject,
        }
        of_dates = start or death or last_seen or calendar
        if time and event and not of_dates:
            records = ob.Cohort(data, time=time, **shared)
        elif start and last_seen and (death or event) and not time:
            records = ob.Cohort.from_dates(
                data,
                start=start,
                death=death,
                last_seen=last_seen,
                date_order=date_order,
                calendar=calendar or "gregorian",
                **shared,
            )
        else:
            raise ob.InputError(
                "Give --time and --event, with no option of dates. Or else give --start and "
                "--last-seen, with --death or --event."
            )

        model = {
            "covariates": names(covariates, data.columns),
            "categorical": names(categorical, data.columns),
            "reference": _reference_levels(reference),
            "stratify": names(stratify, data.columns),
            "ties": ties,
        }
        if (categorical or reference or stratify) and not covariates:
            raise ob.InputError("--categorical, --reference and --stratify need --covariates.")
        # life_table reads them as numbers, or says why not.
        edges: Any = breaks.split(",") if breaks else None
        groups = names(by, data.columns)
        return cohort_report(
            records,
            file.name,
            breaks=edges,
            by=groups,
            test=test,
            model=model,
            whole=bool(out),
            run=this_run,
        )

    idle = {
        "--date-order has no effect without --start.": date_order and not start,
        "--test has no effect without --by.": test != "log-rank" and not by,
        "--ties has no effect without --covariates.": ties != "efron" and not covariates,
    }
    run(make_report, context, remarks=[remark for remark in idle if idle[remark]])


def _reference_levels(pairs: Several) -> dict[str, str]:
    levels = {}
    for pair in pairs or []:
        column, equals, level = pair.partition("=")
        if not equals:
            raise ob.InputError("Write --reference as COLUMN=LEVEL.")
        levels[column] = level
    return levels
