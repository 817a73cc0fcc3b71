"""Arguments to calls. Numerical libraries load only once a command runs."""

import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import obsrisk as ob

if TYPE_CHECKING:
    import pandas as pd

    from obsrisk.reports.page import Report

app = typer.Typer(
    help="Measure the risk of pregnancy and childbirth to mother and child.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
mmr = typer.Typer(help="A maternal mortality ratio.", no_args_is_help=True)
app.add_typer(mmr, name="mmr")

_READ, _DESIGN, _DATES, _COX = "Reading the file", "Survey design", "From dates", "Cox regression"


def _option(text: str, panel: str | None = None) -> Any:
    return Option(help=text, rich_help_panel=panel)


File = Annotated[Path, Argument(help="CSV, TSV, xlsx, Stata or SPSS.")]
Text = str | None
Several = list[str] | None
Out = Annotated[Path | None, _option("Write report.html, tables and figures in this folder.")]
Csv = Annotated[bool, Option("--csv", help="Print only the headline table, as CSV.")]
By = Annotated[Several, _option("Columns of groups, with commas between.")]
Drop = Annotated[bool, Option("--drop-missing", help="Leave out incomplete rows, and count them.")]
Sheet = Annotated[Text, _option("The name of an xlsx sheet.", _READ)]
Encoding = Annotated[Text, _option("Such as utf-8 or cp1251.", _READ)]
Delimiter = Annotated[Text, _option("One character, or 'tab'.", _READ)]
Decimal = Annotated[Text, _option("The decimal mark: '.' or ','.", _READ)]
HeaderRow = Annotated[int | None, _option("The row of column names, from 1.", _READ)]
_DEFAULT_OUT = Path("obsrisk-report")


def _version(asked: bool) -> None:
    if asked:
        print(f"obsrisk {ob.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def reproduce(
    papers: Annotated[
        Several, Argument(help="ghana-thesis, ghana-maternal, nepal, ethiopia.")
    ] = None,
    out: Out = _DEFAULT_OUT,
    csv: Csv = False,
) -> None:
    """The papers' tables and figures, printed beside recomputed."""
    with _job(out, csv) as (finish, _):
        from obsrisk.reports.papers import papers_report

        finish(papers_report(papers or []))


@app.command()
def cohort(
    context: typer.Context,
    file: File,
    time: Annotated[Text, _option("The column of times.")] = None,
    event: Annotated[Text, _option("The column that says who died.")] = None,
    unit: Annotated[str, _option("hour, day, week, month or year.")] = "month",
    breaks: Annotated[Text, _option("The life table's breaks, such as 0,1,12,inf.")] = None,
    by: By = None,
    test: Annotated[str, _option("log-rank, gehan-wilcoxon or approximate.")] = "log-rank",
    event_value: Annotated[Text, _option("The value that means death.")] = None,
    completed: Annotated[bool, Option("--completed", help="0 means 'in the first unit'.")] = False,
    entry: Annotated[Text, _option("The column of times of late entry.")] = None,
    frequency: Annotated[Text, _option("The column of how many people a row is.")] = None,
    subject: Annotated[Text, _option("The column of persons, for start-stop rows.")] = None,
    covariates: Annotated[Several, _option("Columns, with commas between.", _COX)] = None,
    categorical: Annotated[Several, _option("Numeric covariates that are factors.", _COX)] = None,
    reference: Annotated[Several, _option("COLUMN=LEVEL; repeat for each.", _COX)] = None,
    stratify: Annotated[Several, _option("Columns with baselines of their own.", _COX)] = None,
    ties: Annotated[str, _option("efron or breslow.", _COX)] = "efron",
    weight: Annotated[Text, _option("The column of sampling weights.", _DESIGN)] = None,
    cluster: Annotated[Text, _option("The column of clusters.", _DESIGN)] = None,
    strata: Annotated[Text, _option("The column of strata.", _DESIGN)] = None,
    start: Annotated[Text, _option("The column of birth or other start.", _DATES)] = None,
    death: Annotated[Text, _option("The column of death, blank if alive.", _DATES)] = None,
    last_seen: Annotated[Text, _option("The column of last contact.", _DATES)] = None,
    date_order: Annotated[Text, _option("dmy, mdy or ymd.", _DATES)] = None,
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
    with _job(out, csv) as (finish, _):
        from obsrisk.reports.cohort import cohort_report

        data = _read(context, file)
        options = _pick(context, "unit completed drop_missing frequency")
        options["design"] = (
            ob.SurveyDesign(weight, cluster, strata) if weight or cluster or strata else None
        )
        if start and death and last_seen and not (time or event or entry or subject or event_value):
            records = ob.Cohort.from_dates(
                data, **_pick(context, "start death last_seen date_order"), **options
            )
        elif time and event and not (start or death or last_seen):
            records = ob.Cohort(
                data, **_pick(context, "time event event_value entry subject"), **options
            )
        else:
            raise ob.InputError(
                "Give --time and --event, or else --start, --death and --last-seen."
            )
        if any("=" not in pair for pair in reference or []):
            raise ob.InputError("Write --reference as COLUMN=LEVEL.")
        if (categorical or reference or stratify) and not covariates:
            raise ob.InputError("--categorical, --reference and --stratify need --covariates.")
        model: dict[str, Any] = {
            "ties": ties,
            "reference": dict(p.split("=", 1) for p in reference or []),
        }
        model |= {
            k: _names(v, data) for k, v in _pick(context, "covariates categorical stratify").items()
        }
        edges: Any = breaks and breaks.split(",")
        groups = _names(by, data)
        finish(
            cohort_report(
                records, file.name, breaks=edges, by=groups, test=test, model=model, whole=bool(out)
            )
        )


@app.command()
def survey(
    context: typer.Context,
    file: Annotated[
        Path | None, Argument(help="A women's or births recode: zip, .dta or .sav.")
    ] = None,
    by: Annotated[
        Several, _option("region, residence, education, wealth, or any variable.")
    ] = None,
    hiv: Annotated[
        float | None, _option("Women's HIV prevalence (%), for the predictor model.")
    ] = None,
    strata: Annotated[Several, _option("The design's strata, such as v022 or v024,v025.")] = None,
    demo: Annotated[bool, Option("--demo", help="Use a simulated survey, not a file.")] = False,
    out: Out = _DEFAULT_OUT,
    csv: Csv = False,
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_row: HeaderRow = None,
) -> None:
    """The whole analysis of a DHS file."""
    with _job(out, csv) as (finish, progress):
        from obsrisk.reports.survey import survey_report

        if demo == (file is not None):
            raise ob.InputError("Give a DHS file, or else --demo for a simulated survey.")
        if hiv is not None and not 0 <= hiv <= 100:
            raise ob.InputError(f"--hiv is a percentage, and cannot be {hiv:g}.")
        source, name = (
            (file, file.name) if file else (ob.simulate.survey(seed=1), "a simulated survey")
        )
        options = _pick(context, _READING) | {"strata": _names(strata), "columns": _names(by)}
        recode = ob.dhs.read(source, progress=progress, **options)
        finish(survey_report(recode, name, by=_names(by), hiv=hiv, progress=progress))


@mmr.command("sex-ratio")
def sex_ratio(
    context: typer.Context,
    file: File,
    model: Annotated[str, _option("constant, linear or switching.")] = "constant",
    by: By = None,
    out: Out = None,
    csv: Csv = False,
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_row: HeaderRow = None,
) -> None:
    """From age, women, and male_death_rate, female_death_rate, fertility_rate per 1,000."""
    _single(context, "sex_ratio", "model")


@mmr.command()
def predict(
    context: typer.Context,
    file: File,
    model: Annotated[int, _option("The paper's model, from 1 to 4.")] = 4,
    hiv_population: Annotated[str, _option("women, or general to multiply by 1.13.")] = "women",
    by: Annotated[Several, _option("The columns that name a place.")] = None,
    time: Annotated[Text, _option("The column of years, for reductions.")] = None,
    out: Out = None,
    csv: Csv = False,
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_row: HeaderRow = None,
) -> None:
    """From percentages cpr, facility_delivery, postnatal_care, caesarean, hiv and thinness."""
    _single(context, "predict", "model hiv_population time")


@mmr.command()
def sisterhood(
    context: typer.Context,
    file: File,
    tfr: Annotated[float, _option("The total fertility rate, 10 to 12 years earlier.")],
    inflate_young: Annotated[
        bool, Option("--inflate-young", help="Raise young respondents' sisters.")
    ] = False,
    by: By = None,
    out: Out = None,
    csv: Csv = False,
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_row: HeaderRow = None,
) -> None:
    """The indirect method, from columns age, sisters and maternal_deaths."""
    _single(context, "sisterhood", "tfr inflate_young")


@mmr.command()
def fit(
    context: typer.Context,
    file: File,
    predictors: Annotated[list[str], _option("Columns, with commas between.")],
    cluster: Annotated[str, _option("The column of countries.")],
    outcome: Annotated[str, _option("The column of ratios.")] = "mmr",
    time: Annotated[Text, _option("The column of years.")] = None,
    family: Annotated[
        str, _option("negative-binomial, poisson, gamma or tweedie.")
    ] = "negative-binomial",
    correlation: Annotated[
        str, _option("independence, exchangeable or unstructured.")
    ] = "exchangeable",
    select: Annotated[bool, Option("--select", help="Screen, then eliminate backwards.")] = False,
    predict: Annotated[Path | None, _option("A file of places to predict.")] = None,
    drop_missing: Drop = False,
    out: Out = None,
    csv: Csv = False,
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_row: HeaderRow = None,
) -> None:
    """Fit and validate a predictor model on your own panel of countries."""
    with _job(out, csv) as (finish, _):
        from obsrisk.reports.ratios import model_report

        data = _read(context, file)
        new = ob.read_table(predict, encoding=encoding, decimal=decimal) if predict else None
        options = _pick(context, "cluster outcome time family correlation drop_missing")
        options["predictors"] = _names(predictors, data)
        steps = ob.mmr.select(data, **options) if select else None
        finish(
            model_report(
                steps.final if steps else ob.mmr.fit(data, **options), steps, new, bool(out)
            )
        )


_READING = "sheet encoding delimiter decimal header_row"


def _pick(context: typer.Context, names: str) -> dict[str, Any]:
    return {name: context.params[name] for name in names.split()}


def _read(context: typer.Context, file: Path) -> "pd.DataFrame":
    return ob.read_table(file, **_pick(context, _READING))


def _names(given: Several, known: Any = ()) -> list[str]:
    """Names from repeated options or from commas, unless a column's own name has the comma."""
    parts = (
        part for text in given or [] for part in ([text] if text in known else text.split(","))
    )
    return [part.strip() for part in parts if part.strip()]


def _single(context: typer.Context, method: str, options: str) -> None:
    given = context.params
    with _job(given["out"] and Path(given["out"]), given["csv"]) as (finish, _):
        from obsrisk.reports.page import single

        data = _read(context, given["file"])
        result = getattr(ob.mmr, method)(
            data, by=_names(given["by"], data), **_pick(context, options)
        )
        finish(single(result, method.replace("_", "-")))


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def _say(text: str) -> None:
    print(_printable(text), file=sys.stderr, flush=True)


@contextmanager
def _job(
    out: Path | None, csv: bool
) -> Iterator[tuple[Callable[["Report"], None], Callable[[str], None]]]:
    """Give a command its way to finish and to show progress, and turn bad input into status 2."""
    from rich.console import Console
    from rich.text import Text as Plain

    console = Console(stderr=True)
    done: list[Report] = []
    try:
        with warnings.catch_warnings(record=True) as caught, console.status("Working") as status:
            warnings.simplefilter("always", ob.ObsriskWarning)

            def progress(message: str) -> None:
                status.update(Plain(message)) if console.is_terminal else _say(message)

            yield done.append, progress
            if out:
                done[0].write(out.expanduser(), progress)
    except ob.ObsriskError as error:
        _say(f"Error: {error}")
        raise typer.Exit(2) from None
    from obsrisk.files.writing import to_csv

    headline = done[0].shown[0]
    if csv:
        sys.stdout.write(to_csv(headline.table))
        _say("\n".join(f"Note: {note}" for note in headline.notes))
    else:
        print(_printable("\n\n".join(map(repr, done[0].shown))), flush=True)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        _say(f"Warning: {message}")
    if out:
        _say(f"Wrote {out / 'report.html'}")


def main() -> None:
    """The ``obsrisk`` command."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
    app()
