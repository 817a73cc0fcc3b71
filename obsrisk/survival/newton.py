"""Newton's method to full precision, and the diagnosis of a fit that has no maximum."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

import numpy as np

from obsrisk.core.columns import Array
from obsrisk.errors import InputError, listed


class Likelihood(Protocol):
    log_likelihood: float

    def score(self) -> Array: ...

    def information(self) -> Array: ...


L = TypeVar("L", bound=Likelihood)


def maximise(
    at: Callable[[Array], L], start: Array, names: Sequence[str], remedy: str
) -> tuple[Array, L, Array]:
    """The maximum, the likelihood there and the inverse information.

    Parameters must be on scales where 1 is a large step. One that runs off to infinity keeps
    taking such steps while the likelihood levels out, and is named in the error.
    """
    theta, culprit = start, np.ones(len(start))
    with np.errstate(all="ignore"):
        here = at(theta)
        for _ in range(80):
            score, information = here.score(), here.information()
            if not (np.isfinite(score).all() and np.isfinite(information).all()):
                break
            values, vectors = np.linalg.eigh(information)
            floor = 1e-11 * max(np.abs(values).max(), 1)
            culprit = step = vectors @ (score @ vectors / np.maximum(np.abs(values), floor))
            size = np.abs(step).max()
            if size < 1e-10 or (size < 1e-4 and score @ step < 1e-12):
                if values[0] <= floor:
                    culprit = vectors[:, 0]
                    break
                here = at(theta + step)
                return theta + step, here, np.linalg.inv(here.information())
            if score @ step < 1e-9 and size > 1e-2:
                break
            step = step * min(1, 2 / size)
            slack = 1e-12 * (1 + abs(here.log_likelihood))
            for _ in range(30):
                there = at(theta + step)
                if here.log_likelihood - slack <= there.log_likelihood < np.inf:
                    break
                step = step / 2
            else:
                break
            theta, here = theta + step, there
    blamed = np.asarray(names, dtype=object)[np.abs(culprit) >= 0.2 * np.abs(culprit).max()]
    raise InputError(
        f"The fit does not converge: the data give no finite estimate of {listed(blamed)}. {remedy}"
    )
