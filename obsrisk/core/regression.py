"""What every regression returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.columns import Array
from obsrisk.core.inference import normal_p, z_value
from obsrisk.core.result import Result


def coefficient_table(
    names: list[str], coef: Array, covariance: Array, ratio: str, confidence: float
) -> pd.DataFrame:
    se = np.sqrt(np.maximum(np.diag(covariance), 0))
    reach, z = z_value(confidence) * se, columns.ratio(coef, se)
    with np.errstate(over="ignore"):
        ratios = np.exp([coef, coef - reach, coef + reach])
    table = {"term": names, "coef": coef, "se": se, "wald": z**2, "df": 1, "p_value": normal_p(z)}
    return pd.DataFrame(table | dict(zip((ratio, "lower", "upper"), ratios, strict=True)))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regression(Result):
    """A regression: its table, ``covariance`` and, where there is one, ``log_likelihood``."""

    log_likelihood: float | None = None
    _covariance: pd.DataFrame

    @property
    def covariance(self) -> pd.DataFrame:
        return self._covariance.copy()
