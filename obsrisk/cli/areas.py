"""``obsrisk areas``."""

from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Argument, Context, Option

import obsrisk as ob
from obsrisk.cli.options import (
    CALENDAR_HELP,
    DEFAULT_OUT,
    LIMITS_HELP,
    MAP,
    STRATA_HELP,
    BoundaryFile,
    LayerName,
    NameField,
    Reading,
    RegionFile,
    Several,
    Text,
    check_hiv,
    names,
    option,
    refuse_flags,
    with_shared_flags,
    years,
)
from obsrisk.cli.running import Report, Run, run
from obsrisk.errors import choose

_SURVEYS, _TABLE = "For surveys", "For a table of estimates"
_FILES = (
    "DHS or MICS surveys of one country. Or else one table of direct estimates, with the columns "
    "region, estimate and se (or lower and upper), and perhaps period, survey, indicator and n."
)
_NEIGHBOURS = "A table of pairs of neighbours, which add to any that the boundaries show."
_BENCHMARK = "Benchmarking"
_NATIONAL = "The national figure: 55, or 2010=68.9,2015=55.1, or a file with period and estimate."
_SHARES = (
    "Each area's births: a column of the table, or a file with area and share. For surveys, by "
    "default their weighted births."
)


@with_shared_flags(out=DEFAULT_OUT)
def areas(
    context: Context,
    files: Annotated[list[Path] | None, Argument(help=_FILES)] = None,
    area: Annotated[Text, option("The variable or column of areas; by default region.")] = None,
    indicator: Annotated[Several, option("Which to map; for surveys, U5MR and NNMR.")] = None,
    target: Annotated[float | None, option("In place of the SDG target.")] = None,
    until: Annotated[int | None, option("Project each area and the trend to this year.")] = None,
    projection: Annotated[Text, option("damped, or linear for the latest pace.")] = None,
    benchmark: Annotated[Text, option(_NATIONAL, _BENCHMARK)] = None,
    shares: Annotated[Text, option(_SHARES, _BENCHMARK)] = None,
    demo: Annotated[bool, Option("--demo", help="Use a simulated country, not files.")] = False,
    boundaries: BoundaryFile = None,
    name: NameField = None,
    layer: LayerName = None,
    regions: RegionFile = None,
    neighbours: Annotated[Path | None, option(_NEIGHBOURS, MAP)] = None,
    plain: Annotated[
        Several, option("Columns of a table to map as they are, with no smoothing.", MAP, "--map")
    ] = None,
    breaks: Annotated[Text, option("The periods' bounds, as 2005,2010,2015.", _SURVEYS)] = None,
    recall: Annotated[
        int | None, option("The most years to look back from a survey; by default 25.", _SURVEYS)
    ] = None,
    hiv: Annotated[
        float | None, option("Women's HIV prevalence (%), for maternal ratios.", _SURVEYS)
    ] = None,
    strata: Annotated[Several, option(STRATA_HELP, _SURVEYS)] = None,
    calendar: Annotated[Text, option(CALENDAR_HELP, _SURVEYS)] = None,
    period: Annotated[Text, option("The column of periods; by default period.", _TABLE)] = None,
    per: Annotated[float | None, option("The unit: 1, 100, or by default 1000.", _TABLE)] = None,
    n: Annotated[Text, option("The column of sample sizes; by default n.", _TABLE)] = None,
    covariates: Annotated[Several, option("Columns that predict the rate.", _TABLE)] = None,
    interval_confidence: Annotated[float | None, option(LIMITS_HELP, _TABLE)] = None,
    *,
    reading: Reading,
) -> None:
    """Trends across surveys, estimates for regions, and their maps."""
    of_surveys = {"breaks": breaks, "recall": recall, "hiv": hiv}
    of_files = {"strata": strata, "calendar": calendar}
    of_table = {"period": period, "per": per, "n": n, "covariates": covariates}
    of_table |= {"interval_confidence": interval_confidence}
    of_map: dict[str, Any] = {"name": name, "layer": layer}

    def make_report(this_run: Run) -> Report:
        from obsrisk.areas.projection import Projection
        from obsrisk.reports.areas import inputs
        from obsrisk.reports.areas.benchmark import Benchmark, national_figures
        from obsrisk.reports.areas.contents import Request
        from obsrisk.reports.areas.from_surveys import surveys_report
        from obsrisk.reports.areas.from_table import maps_report, table_report

        if demo == bool(files):
            raise ob.InputError("Give surveys or a table of estimates, or else --demo.")
        check_hiv(hiv)
        if boundaries is None:
            refuse_flags(of_map | {"map": plain}, "needs --boundaries")
        if benchmark is None:
            refuse_flags({"shares": shares}, "needs --benchmark")
        how = (
            None if projection is None else choose("--projection", projection, get_args(Projection))
        )
        pairs = None if neighbours is None else ob.read_table(neighbours)
        shapes: ob.results.Boundaries | None = None
        if boundaries is not None:
            shapes = ob.areas.read_boundaries(boundaries, regions=regions, links=pairs, **of_map)
        national = None if benchmark is None else Benchmark(national_figures(benchmark), shares)
        request = Request(
            area, names(indicator), target, until, regions, shapes, pairs, how, national
        )

        if plain:
            of_model: dict[str, Any] = {"target": target, "until": until, "projection": projection}
            of_model |= of_surveys | of_files | of_table | {"benchmark": benchmark, "period": None}
            refuse_flags(of_model, "does not apply to --map, which fits no model")
            if not files or len(files) > 1:
                raise ob.InputError("--map takes one table, with a row for each area.")
            data = ob.read_table(files[0], **reading)
            return maps_report(
                data, files[0].name, names(plain, data.columns), period, request, this_run
            )
        if files and (table := inputs.estimates_in(files, reading)) is not None:
            refuse_flags(of_surveys | of_files, "is for surveys, and not for a table of estimates")
            columns = names(covariates, table.columns)
            options: dict[str, Any] = {"period": period, "per": per, "n": n}
            if interval_confidence is not None:
                options["interval_confidence"] = interval_confidence
            return table_report(table, files[0].name, request, this_run, options, columns)
        refuse_flags(of_table, "is for a table of estimates, and not for surveys")
        if files:
            options = {"strata": names(strata), "columns": area, "calendar": calendar, **reading}
            surveys = inputs.read_surveys(files, options, this_run)
        else:
            of_own = {"boundaries": boundaries, "regions": regions, "neighbours": neighbours}
            refuse_flags(of_files | of_own | {"area": area}, "does not apply to --demo")
            surveys = inputs.simulated_surveys()
        bounds = years(breaks, "Write --breaks as years, such as 2005,2010,2015.")
        return surveys_report(surveys, request, this_run, bounds, recall, hiv)

    run(make_report, context)
