"""lifelines' Cox model, which has Efron's rule for ties and no other.

Only the coefficients are taken. Its robust standard errors and residuals ignore ties and delayed
entry, and cost the square of the rows.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from obsrisk.adapters.calling import LibraryFit, contained, is_ordinary
from obsrisk.core.arrays import Array
from obsrisk.core.records.records import Records

_MOST_STEPS = 25
_RUNAWAY = 10  # a log hazard ratio for one standard deviation of a term


def cox_job(
    records: Records, covariates: Callable[[], pd.DataFrame], strata: Array | None, ties: str
) -> CoxJob | None:
    """The job, unless lifelines' likelihood is not the one that was asked for."""
    if ties != "efron" or records.entry is not None or records.frequency is not None:
        return None
    return CoxJob(records, covariates, strata)


@dataclass(frozen=True, eq=False)
class CoxJob:
    records: Records
    covariates: Callable[[], pd.DataFrame]  # made only if lifelines is called
    strata: Array | None

    @property
    def is_ordinary(self) -> bool:
        return is_ordinary(self.records.time, 1 if self.strata is None else self.strata.max() + 1)

    def fit(self, start: Array | None = None) -> LibraryFit | None:
        data = self.covariates()
        deviations = data.std().to_numpy()  # lifelines works in standard deviations of the terms
        data["(time)"] = self.records.time
        data["(event)"] = self.records.event
        data["(weight)"] = self.records.relative_weight
        if self.strata is not None:
            data["(stratum)"] = self.strata
        with contained():
            from lifelines import CoxPHFitter
            from lifelines.exceptions import ConvergenceError

            fitter = CoxPHFitter(strata=None if self.strata is None else ["(stratum)"])
            try:
                fitter.fit(
                    data,
                    "(time)",
                    "(event)",
                    weights_col="(weight)",
                    initial_point=None if start is None else start * deviations,
                    fit_options={"max_steps": _MOST_STEPS},
                )
            except (ConvergenceError, np.linalg.LinAlgError, ValueError):
                return None
        coefficients = fitter.params_.to_numpy()
        if start is None and not np.abs(coefficients * deviations).max() < _RUNAWAY:
            return None
        return LibraryFit(fitter, coefficients)
