"""When a library is asked to do a job, and how it is kept from leaving anything behind."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.errors import silenced

MOST_ROWS = 50_000
MOST_DISTINCT_TIMES = 1_000
MOST_STRATA = 10


def is_ordinary(times: Array, strata: int = 1) -> bool:
    """Whether lifelines does a job on rows with these times. If not, we do it alone.

    lifelines loops in Python over strata (or groups) and distinct times, and differentiates its
    parametric likelihoods row by row. Within these bounds a fit takes it a second or two.
    """
    return (
        len(times) <= MOST_ROWS
        and strata <= MOST_STRATA
        and len(np.unique(times)) <= MOST_DISTINCT_TIMES
    )


class LibraryFit(NamedTuple):
    fitter: Any  # the library's own object
    coefficients: Array  # its estimates, in our order and our parameters


class Job(Protocol):
    """A model that a library can fit."""

    @property
    def is_ordinary(self) -> bool: ...

    def fit(self, start: Array | None = None) -> LibraryFit | None:
        """The library's fit, which may fall short of the maximum, or None if it fails."""


@contextmanager
def contained() -> Iterator[None]:
    """Hide a library's warnings, and afterwards undo its changes to filters and to NumPy."""
    with silenced(), np.errstate(all="ignore"):
        yield


@contextmanager
def statsmodels_contained() -> Iterator[None]:
    """A ``contained`` block, entered after the import by which statsmodels adds its filters."""
    with contained():
        import statsmodels.tools.sm_exceptions  # noqa: F401
    with contained():
        yield
