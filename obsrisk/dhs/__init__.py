"""From a Demographic and Health Survey file to cohorts and official rates."""

from obsrisk.dhs.adults import adult_mortality, maternal_mortality
from obsrisk.dhs.births import fertility
from obsrisk.dhs.children import child_mortality
from obsrisk.dhs.cohorts import child_cohort, pregnancy_cohort
from obsrisk.dhs.coverage import indicators
from obsrisk.dhs.perinatal import perinatal_mortality
from obsrisk.dhs.protective import protective_table
from obsrisk.dhs.quality import data_quality
from obsrisk.dhs.reading import read
from obsrisk.dhs.survey import Survey

__all__ = [
    "Survey",
    "adult_mortality",
    "child_cohort",
    "child_mortality",
    "data_quality",
    "fertility",
    "indicators",
    "maternal_mortality",
    "perinatal_mortality",
    "pregnancy_cohort",
    "protective_table",
    "read",
]
