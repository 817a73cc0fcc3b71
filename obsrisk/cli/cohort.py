"""``obsrisk cohort``."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import obsrisk as ob
from obsrisk.cli.options import (
    By,
    Csv,
    Decimal,
    Delimiter,
    Drop,
    Encoding,
    File,
    HeaderRow,
    Out,
    Several,
    Sheet,
    Text,
    names,
    option,
    reading_options,
)
from obsrisk.cli.running import run

if TYPE_CHECKING:
    from obsrisk.reports.report import Progress, Report

_DESIGN = "Survey design"
_DATES = "From dates"
_COX = "Cox regression"


def cohort(
    file: File,
    time: Annotated[Text, option("The column of times.")] = None,
    event: Annotated[Text, option("The column that says who died.")] = None,
    unit: Annotated[str, option("hour, day, week, month or year.")] = "month",
    breaks: Annotated[Text, option("The life table's breaks, such as 0,1,12,inf.")] = None,
    by: By = None,
    test: Annotated[str, option("log-rank, gehan-wilcoxon or approximate.")] = "log-rank",
    event_value: Annotated[Text, option("The value that means death.")] = None,
    completed: Annotated[bool, Option("--completed", help="0 means 'in the first unit'.")] = False,
    entry: Annotated[Text, option("The column of times of late entry.")] = None,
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
    drop_missing: Drop = False,
    out: Out = None,
    csv: Csv = False,
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_row: HeaderRow = None,
) -> None:
    """A survival analysis of your own records."""

    def make_report(progress: "Progress") -> "Report":
        from obsrisk.reports.cohort import cohort_report

        data = ob.read_table(
            file, **reading_options(sheet, encoding, delimiter, decimal, header_row)
        )
        design = ob.SurveyDesign(weight, cluster, strata) if weight or cluster or strata else None
        shared: dict[str, Any] = {
            "unit": unit,
            "completed": completed,
            "drop_missing": drop_missing,
            "frequency": frequency,
            "design": design,
        }
        if start and death and last_seen and not (time or event or entry or subject or event_value):
            records = ob.Cohort.from_dates(
                data, start=start, death=death, last_seen=last_seen, date_order=date_order, **shared
            )
        elif time and event and not (start or death or last_seen):
            records = ob.Cohort(
                data,
                time=time,
                event=event,
                event_value=event_value,
                entry=entry,
                subject=subject,
                **shared,
            )
        else:
            raise ob.InputError(
                "Give --time and --event, or else --start, --death and --last-seen."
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
        edges: Any = breaks and breaks.split(
            ","
        )  # life_table reads them as numbers, or says why not
        groups = names(by, data.columns)
        return cohort_report(
            records, file.name, breaks=edges, by=groups, test=test, model=model, whole=bool(out)
        )

    run(make_report, out, csv)


def _reference_levels(pairs: Several) -> dict[str, str]:
    levels = {}
    for pair in pairs or []:
        column, equals, level = pair.partition("=")
        if not equals:
            raise ob.InputError("Write --reference as COLUMN=LEVEL.")
        levels[column] = level
    return levels
