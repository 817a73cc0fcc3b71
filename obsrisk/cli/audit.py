"""``obsrisk audit``."""

from typing import Annotated, Any

from typer import Context, Option

import obsrisk as ob
from obsrisk.cli.options import (
    DEFAULT_OUT,
    MAP,
    BoundaryFile,
    FileOrDemo,
    LayerName,
    NameField,
    Reading,
    RegionFile,
    Text,
    option,
    refuse_flags,
    with_shared_flags,
)
from obsrisk.cli.running import Report, Run, run

COLUMNS = (
    "A register has a row for each baby, with born (alive or dead) and any of: place, district, "
    "date, mother, gestation, grams, skin, age_at_death_days, caesarean, fetuses, presentation, "
    "parity, previous_caesareans, onset, complication, near_miss, maternal_death and cause.\n\n"
    "Counts may be DHIS2's long or wide export, with any of: place, district, period, deliveries, "
    "live_births, stillbirths, fresh, macerated, caesareans, maternal_deaths, neonatal_deaths, "
    "early_neonatal_deaths, reports_received and reports_expected.\n\n"
    "A codebook gives your own columns these names."
)
_REGISTER = "For a register"
_BLANKS = "What a blank count, or a blank yes or no, means: zero or missing."
_GESTATION = "If it has two readings: weeks.days, 'decimal weeks' or days."


@with_shared_flags(out=DEFAULT_OUT)
def audit(
    context: Context,
    file: FileOrDemo = None,
    demo: Annotated[bool, Option("--demo", help="Use a simulated register, not a file.")] = False,
    blanks: Annotated[Text, option(_BLANKS)] = None,
    period: Annotated[Text, option("The year or other period to report, as 2023.")] = None,
    by: Annotated[Text, option("The column of places to compare; by default place.")] = None,
    change: Annotated[Text, option("The first period after a change, as 202004.")] = None,
    threshold: Annotated[
        int | None, option("The week from which stillbirths count: 28, 24 or 22.", _REGISTER)
    ] = None,
    gestation_as: Annotated[Text, option(_GESTATION, _REGISTER)] = None,
    date_order: Annotated[Text, option("dmy, mdy or ymd.", _REGISTER)] = None,
    parity_counts_this_birth: Annotated[
        bool | None, option("Whether it does, if nobody's parity is 0.", _REGISTER)
    ] = None,
    blank_previous: Annotated[
        Text, option("A blank for previous caesareans: zero or missing.", _REGISTER)
    ] = None,
    near_miss_criteria: Annotated[Text, option("The set that was used, as WHO.", _REGISTER)] = None,
    boundaries: BoundaryFile = None,
    area: Annotated[Text, option("The column of the areas to map.", MAP)] = None,
    name: NameField = None,
    layer: LayerName = None,
    regions: RegionFile = None,
    *,
    reading: Reading,
) -> None:
    """The yearly report of a hospital or a district, from a register of births or from counts."""
    of_register = {
        "threshold": threshold,
        "gestation_as": gestation_as,
        "date_order": date_order,
        "parity_counts_this_birth": parity_counts_this_birth,
        "blank_previous": blank_previous,
        "near_miss_criteria": near_miss_criteria,
    }
    of_map: dict[str, Any] = {"name": name, "layer": layer, "regions": regions}

    def make_report(this_run: Run) -> Report:
        from obsrisk.reports.audit.inputs import AuditOptions, is_register
        from obsrisk.reports.audit.report import audit_report
        from obsrisk.simulate.regions import simulated_boundaries

        if demo == (file is not None):
            raise ob.InputError("Give a register or a table of counts, or else --demo.")
        given: dict[str, Any] = {flag: one for flag, one in of_register.items() if one is not None}
        if boundaries is None:
            refuse_flags(of_map | {"area": area}, "needs --boundaries")
        else:
            given["boundaries"] = ob.areas.read_boundaries(boundaries, **of_map)
        if file is None:
            refuse_flags(
                {"boundaries": boundaries, "codebook": reading["codebook"]}, "needs a file"
            )
            data = ob.simulate.labour_wards(seed=1)
            given["boundaries"] = simulated_boundaries(data)
            given.setdefault("near_miss_criteria", "none, as they are simulated")
        else:
            this_run.progress(f"Reading {file.name}", 0, 1)
            data = ob.read_table(file, **reading)
        if not is_register(data):
            refuse_flags(of_register, "is for a register, and not for a table of counts")
        options = AuditOptions(
            period=period, by=by, area=area, change=change, blanks=blanks, **given
        )
        return audit_report(
            data, file.name if file else "simulated labour wards", options, this_run
        )

    run(make_report, context)
