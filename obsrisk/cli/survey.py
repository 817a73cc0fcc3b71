"""``obsrisk survey``."""

from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Context, Option

import obsrisk as ob
from obsrisk.cli.options import (
    CALENDAR_HELP,
    DEFAULT_OUT,
    STRATA_HELP,
    Full,
    KeepLevels,
    Per,
    Reading,
    Several,
    Text,
    amounts,
    check_hiv,
    names,
    one_or_list,
    option,
    with_shared_flags,
)
from obsrisk.cli.running import Report, Run, run

_BY = (
    "A panel for each: region, residence, education, wealth, sex, mother_age, birth_order, "
    "birth_interval, multiple, birth_size, survey, or any column. By default, child "
    "mortality is given by the first four."
)
_COVARIATES = (
    "The covariates of child death, or of --outcome, in place of the usual ones: sex, multiple, "
    "residence, region, education, wealth, mother_age_group, birth_order_group, birth_spacing, or "
    "any column."
)
_PAPER = "A paper on one outcome"
_OUTCOME = (
    "facility_delivery, antenatal_care, caesarean, postnatal_care, died, or any column of the "
    "births."
)
_COMMUNITY = "The clusters' covariates, such as residence,region, for four multilevel models."


@with_shared_flags(out=DEFAULT_OUT)
def survey(
    context: Context,
    file: Annotated[
        Path | None,
        Argument(
            help="A DHS women's or births recode, or MICS's files: zip, .dta, .sav or folder."
        ),
    ] = None,
    by: Annotated[Several, option(_BY)] = None,
    covariates: Annotated[Several, option(_COVARIATES)] = None,
    outcome: Annotated[Text, option(_OUTCOME, _PAPER)] = None,
    community: Annotated[Several, option(_COMMUNITY, _PAPER)] = None,
    event_value: Annotated[Several, option("The outcome's value; repeat for each.", _PAPER)] = None,
    before: Annotated[float | None, option("For died: before this age in months.", _PAPER)] = None,
    hiv: Annotated[
        float | None, option("Women's HIV prevalence (%), for the predictor model.")
    ] = None,
    strata: Annotated[Several, option(STRATA_HELP)] = None,
    calendar: Annotated[Text, option(CALENDAR_HELP)] = None,
    demo: Annotated[bool, Option("--demo", help="Use a simulated survey, not a file.")] = False,
    per: Per = None,
    keep_levels: KeepLevels = False,
    full: Full = False,
    *,
    reading: Reading,
) -> None:
    """The whole analysis of a DHS or MICS survey, or the determinants of one outcome."""

    def make_report(this_run: Run) -> Report:
        from obsrisk.reports.survey.determinants import determinants_report
        from obsrisk.reports.survey.report import survey_report

        if demo == (file is not None):
            raise ob.InputError("Give a DHS or MICS file, or else --demo for a simulated survey.")
        check_hiv(hiv)
        if outcome is None and (community or event_value or before is not None):
            raise ob.InputError("--community, --event-value and --before need an --outcome.")
        recode = ob.dhs.read(
            file or ob.simulate.survey(seed=1),
            strata=names(strata),
            columns=None if outcome else names(by),
            calendar=cast(Any, calendar),  # which read checks
            progress=lambda message: this_run.progress(message, 0, 1),
            **reading,
        )
        name = file.name if file else "a simulated survey"
        shared: dict[str, Any] = {
            "by": names(by),
            "covariates": names(covariates),
            "run": this_run,
            "per": amounts(per),
            "keep_levels": keep_levels,
            "full": full,
        }
        if outcome is None:
            return survey_report(recode, name, hiv=hiv, **shared)
        return determinants_report(
            recode,
            name,
            outcome=outcome,
            event_value=one_or_list(event_value),
            before=before,
            community=names(community),
            **shared,
        )

    is_idle = outcome is not None and hiv is not None
    run(make_report, context, remarks=["--hiv has no effect with --outcome."] if is_idle else [])
