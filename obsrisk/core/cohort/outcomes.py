"""Rows with a yes-or-no outcome and no times, for the estimators that also take a cohort."""

from typing import Any

from obsrisk.core.cohort.checking import Description, read_sample
from obsrisk.core.cohort.cohort import Cohort, sample_of
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import as_frame
from obsrisk.core.records.design import SurveyDesign
from obsrisk.errors import InputError

_NO_TIME = "(time)"


def sample_with_outcome(
    data: Any,
    *,
    outcome: str | None,
    design: SurveyDesign | None,
    frequency: str | None,
    event_value: Any,
    drop_missing: bool,
) -> Sample:
    """A cohort's own sample, or that of a table in which everybody's time is 0."""
    if isinstance(data, Cohort):
        options: dict[str, Any] = {"outcome": outcome, "design": design, "frequency": frequency}
        options |= {"event_value": event_value, "drop_missing": drop_missing or None}
        if given := [f"{name}=" for name, value in options.items() if value is not None]:
            raise InputError(
                f"A Cohort already says who died and how they were sampled. Leave out "
                f"{', '.join(given)} here, and say it where the Cohort is made."
            )
        return sample_of(data)
    frame = as_frame(data).copy(deep=False)
    if outcome is None:
        raise InputError("Name the column that says who died with outcome=, or give a Cohort.")
    frame[_NO_TIME] = 0
    description = Description(
        time=_NO_TIME,
        event=outcome,
        design=design,
        frequency=frequency,
        event_value=event_value,
        drop_missing=drop_missing,
    )
    sample = read_sample(frame, description)
    del sample.data[_NO_TIME]
    return sample
