"""``obsrisk mmr`` and its commands."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Context, Option

import obsrisk as ob
from obsrisk.cli.help import PlainCommand, PlainGroup
from obsrisk.cli.options import (
    By,
    Drop,
    File,
    Reading,
    Several,
    Text,
    names,
    option,
    with_shared_flags,
)
from obsrisk.cli.running import Report, Run, run

app = typer.Typer(cls=PlainGroup, help="A maternal mortality ratio.", no_args_is_help=True)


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
