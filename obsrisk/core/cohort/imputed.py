"""The result of ``impute``, which a model takes in place of its data."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from obsrisk.core.cohort.cohort import Cohort, cohort_of, sample_of
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.handle import Handle, behind
from obsrisk.core.records.imputations import with_replaced
from obsrisk.core.result import Result
from obsrisk.core.user_table import with_notes
from obsrisk.errors import InputError
from obsrisk.notes import carried


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Imputed(Result, Handle[Sample]):
    """Multiple imputations, from ``impute``. Give it to a model in place of a cohort."""

    _sample: Sample

    def completed(self) -> list[pd.DataFrame]:
        """Each imputation's rows, to look at or to take elsewhere. Never analyse one alone.

        Returns
        -------
        list of DataFrame
            The data, with its blanks filled.

        Examples
        --------
        >>> babies = ob.simulate.register(300, seed=1, form="tidy")
        >>> cohort = ob.Cohort(babies, time="days", cause="outcome")
        >>> len(ob.impute(cohort, ["apgar", "sex"], m=5, seed=1).completed())
        5
        """
        imputations = self._sample.imputations
        assert imputations is not None
        data = with_notes(self._sample.data, carried(self.notes))
        return [with_replaced(data, imputations.filled(k)).copy() for k in range(imputations.m)]

    def _behind(self) -> Sample:
        return self._sample


def as_cohort(data: Any) -> Any:
    """For a model, imputations are a cohort that knows of them. Any other data stay as they are."""
    return cohort_of(behind(data)) if isinstance(data, Imputed) else data


def sample_to_model(cohort: Cohort | Imputed) -> Sample:
    """What stands behind the data of a model of times."""
    sample = sample_of(as_cohort(cohort))
    if not sample.has_times:
        raise InputError("These imputations have no times. Impute a Cohort, with no outcome=.")
    return sample
