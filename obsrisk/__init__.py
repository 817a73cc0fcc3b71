"""Measure the risk of pregnancy and childbirth to mother and child."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from obsrisk.errors import InputError, ObsriskError, ObsriskWarning

if TYPE_CHECKING:
    from obsrisk import dhs, mmr, papers, simulate
    from obsrisk.core.cohort import Cohort
    from obsrisk.core.design import SurveyDesign
    from obsrisk.core.distributions import (
        Exponential,
        GeneralisedGamma,
        LogLogistic,
        LogNormal,
        PiecewiseExponential,
        Weibull,
    )
    from obsrisk.core.result import Result
    from obsrisk.files.reading import read_table
    from obsrisk.joint.composite import fit_composite_models
    from obsrisk.joint.from_curves import joint_states, protective_table, scenario
    from obsrisk.joint.from_records import joint_states_from_records
    from obsrisk.survival.aft import aft
    from obsrisk.survival.comparison import compare_distributions
    from obsrisk.survival.cox import cox
    from obsrisk.survival.fits import fit_distribution
    from obsrisk.survival.hazard_plot import fit_hazard_plot
    from obsrisk.survival.incidence import cumulative_incidence
    from obsrisk.survival.kaplan_meier import kaplan_meier
    from obsrisk.survival.life_table import life_table, life_table_from_counts
    from obsrisk.survival.log_rank import log_rank

__version__ = "0.1.0"
__all__ = [
    "Cohort",
    "Exponential",
    "GeneralisedGamma",
    "InputError",
    "LogLogistic",
    "LogNormal",
    "ObsriskError",
    "ObsriskWarning",
    "PiecewiseExponential",
    "Result",
    "SurveyDesign",
    "Weibull",
    "aft",
    "compare_distributions",
    "cox",
    "cumulative_incidence",
    "dhs",
    "fit_composite_models",
    "fit_distribution",
    "fit_hazard_plot",
    "joint_states",
    "joint_states_from_records",
    "kaplan_meier",
    "life_table",
    "life_table_from_counts",
    "log_rank",
    "mmr",
    "papers",
    "protective_table",
    "read_table",
    "scenario",
    "simulate",
]

# Names are imported on first use, so that `obsrisk --help` loads no numerical library.
_HOMES = {
    "core.cohort": "Cohort",
    "core.design": "SurveyDesign",
    "core.distributions": "Exponential GeneralisedGamma LogLogistic LogNormal "
    "PiecewiseExponential Weibull",
    "core.result": "Result",
    "files.reading": "read_table",
    "joint.composite": "fit_composite_models",
    "joint.from_curves": "joint_states protective_table scenario",
    "joint.from_records": "joint_states_from_records",
    "survival.aft": "aft",
    "survival.comparison": "compare_distributions",
    "survival.cox": "cox",
    "survival.fits": "fit_distribution",
    "survival.hazard_plot": "fit_hazard_plot",
    "survival.incidence": "cumulative_incidence",
    "survival.kaplan_meier": "kaplan_meier",
    "survival.life_table": "life_table life_table_from_counts",
    "survival.log_rank": "log_rank",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"obsrisk.{home}"), name)
    if name in __all__:
        return import_module(f"obsrisk.{name}")
    raise AttributeError(f"module 'obsrisk' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
