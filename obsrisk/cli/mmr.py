"""``obsrisk mmr`` and its commands."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Context, Option

import obsrisk as ob
from obsrisk.cli.help import PlainCommand, PlainGroup
from obsrisk.cli.options import (
    LIMITS_HELP,
    By,
    Drop,
    File,
    Reading,
    Several,
    Text,
    names,
    option,
    with_shared_flags,
    years,
)
from obsrisk.cli.running import Report, Run, run

app = typer.Typer(cls=PlainGroup, help="A maternal mortality ratio.", no_args_is_help=True)
_SOURCES = (
    "Tables with a row for each source: kind, start, end, definition, and deaths with births or an "
    "estimate with any se. Tables that obsrisk saved serve too."
)


@app.command(cls=PlainCommand)
@with_shared_flags()
def series(
    context: Context,
    files: Annotated[list[Path] | None, Argument(help=_SOURCES)] = None,
    survey: Annotated[
        list[Path] | None, option("A DHS or MICS survey with sibling histories; repeat.")
    ] = None,
    demo: Annotated[bool, Option("--demo", help="Use a simulated country, not files.")] = False,
    country: Annotated[Text, option("Which to take, if a file has several.")] = None,
    un: Annotated[Path | None, option("Your download of the UN's series, to draw beside.")] = None,
    target: Annotated[float | None, option("In place of the country's own.")] = None,
    since: Annotated[int | None, option("The first year; by default 2000, or earlier.")] = None,
    until: Annotated[int, option("The last year.")] = 2030,
    between: Annotated[Text, option("The years of the decline, as 2000,2019.")] = None,
    interval_confidence: Annotated[float, option(LIMITS_HELP)] = 0.95,
    *,
    reading: Reading,
) -> None:
    """One yearly national ratio, from surveys, censuses, registration and inquiries."""

    def make_report(this_run: Run) -> Report:
        from obsrisk.reports.series import series_report, sources_in

        if demo == bool(files or survey):
            raise ob.InputError("Give a table of sources or a --survey, or else --demo.")
        given = sources_in(files or [], survey or [], reading, this_run)
        return series_report(
            given,
            this_run,
            target=target,
            country=country,
            since=since,
            until=until,
            between=years(between, "Write --between as two years, such as 2000,2019."),
            un=None if un is None else ob.read_table(un),
            interval_confidence=interval_confidence,
        )

    run(make_report, context)


@app.command("sex-ratio", cls=PlainCommand)
@with_shared_flags()
def sex_ratio(
    context: Context,
    file: File,
    model: Annotated[str, option("constant, linear or switching.")] = "constant",
    by: By = None,
    *,
    reading: Reading,
) -> None:
    """From age, women, and male_death_rate, female_death_rate, fertility_rate per 1,000."""
    _run_method("sex_ratio", file, reading, by, context, model=model)


@app.command(cls=PlainCommand)
@with_shared_flags()
def predict(
    context: Context,
    file: File,
    model: Annotated[int, option("The paper's model, from 1 to 4.")] = 4,
    hiv_population: Annotated[str, option("women, or general to multiply by 1.13.")] = "women",
    by: Annotated[Several, option("The columns that name a place.")] = None,
    time: Annotated[Text, option("The column of years, for reductions.")] = None,
    *,
    reading: Reading,
) -> None:
    """From percentages cpr, facility_delivery, postnatal_care, caesarean, hiv and thinness."""
    options = {"model": model, "hiv_population": hiv_population, "time": time}
    _run_method("predict", file, reading, by, context, **options)


@app.command(cls=PlainCommand)
@with_shared_flags()
def sisterhood(
    context: Context,
    file: File,
    tfr: Annotated[float, option("The total fertility rate, 10 to 12 years earlier.")],
    inflate_young: Annotated[
        bool, Option("--inflate-young", help="Raise young respondents' sisters.")
    ] = False,
    by: By = None,
    *,
    reading: Reading,
) -> None:
    """The indirect method, from columns age, sisters and maternal_deaths."""
    _run_method("sisterhood", file, reading, by, context, tfr=tfr, inflate_young=inflate_young)


@app.command(cls=PlainCommand)
@with_shared_flags()
def fit(
    context: Context,
    file: File,
    predictors: Annotated[list[str], option("Columns, with commas between.")],
    cluster: Annotated[str, option("The column of countries.")],
    outcome: Annotated[str, option("The column of ratios.")] = "mmr",
    time: Annotated[Text, option("The column of years.")] = None,
    family: Annotated[
        str, option("negative-binomial, poisson, gamma or tweedie.")
    ] = "negative-binomial",
    correlation: Annotated[
        str, option("independence, exchangeable or unstructured.")
    ] = "exchangeable",
    select: Annotated[bool, Option("--select", help="Screen, then eliminate backwards.")] = False,
    predict: Annotated[Path | None, option("A file of places to predict.")] = None,
    drop_missing: Drop = False,
    *,
    reading: Reading,
) -> None:
    """Fit and validate a predictor model on your own panel of countries."""

    def make_report(this_run: Run) -> Report:
        from obsrisk.reports.document.opening import table_understood
        from obsrisk.reports.mmr import predictor_report

        data = ob.read_table(file, **reading)
        of_both_files = {name: reading[name] for name in ("encoding", "decimal", "keep_rows")}
        new = ob.read_table(predict, **of_both_files) if predict else None
        options: dict[str, Any] = {
            "outcome": outcome,
            "predictors": names(predictors, data.columns),
            "cluster": cluster,
            "time": time,
            "family": family,
            "correlation": correlation,
            "drop_missing": drop_missing,
        }
        steps = ob.mmr.select(data, **options) if select else None
        model = steps.final if steps else ob.mmr.fit(data, **options)
        understood = table_understood(data, file.name)
        return predictor_report(
            model, steps, new, this_run, understood=understood, whole=bool(context.params["out"])
        )

    run(make_report, context)


def _run_method(
    method: str,
    file: Path,
    reading: Reading,
    by: Several,
    context: Context,
    **options: Any,
) -> None:
    """Run a function of ``mmr`` that makes one result from one table."""

    def make_report(this_run: Run) -> Report:
        from obsrisk.reports.mmr import single_result_report

        data = ob.read_table(file, **reading)
        result = getattr(ob.mmr, method)(data, by=names(by, data.columns), **options)
        return single_result_report(result, method.replace("_", "-"), data, file.name, this_run)

    run(make_report, context)
