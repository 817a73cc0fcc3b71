"""Bivariable screening and backward elimination, as in Gebremedhin (2018)."""

from dataclasses import dataclass

import pandas as pd

from obsrisk.core.columns import Names, quantity
from obsrisk.core.result import Result
from obsrisk.errors import InputError
from obsrisk.mmr.panel import Panel
from obsrisk.mmr.regression import PredictorFit, fitted


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Selection(Result):
    """The steps, laid out as the paper's Table 3. ``final`` is the last model."""

    final: PredictorFit


def select(
    panel: pd.DataFrame,
    *,
    outcome: str = "mmr",
    predictors: Names,
    cluster: str,
    threshold: float = 0.05,
    time: str | None = None,
    family: str = "negative binomial",
    correlation: str = "exchangeable",
    alpha: float = 1.0,
    power: float = 1.5,
    drop_missing: bool = False,
    confidence: float = 0.95,
) -> Selection:
    """Keep the predictors that are significant alone, then drop the weakest until all are.

    Every step uses the same rows. Other options are those of ``fit``.

    >>> panel = ob.simulate.panel(seed=1)
    >>> steps = ob.mmr.select(panel, predictors=["cpr", "hiv"], cluster="country")
    >>> steps.table["term"].tolist()
    ['Intercept', 'cpr', 'hiv', 'QIC', 'QICu']
    """
    if quantity("threshold", threshold, positive=True) > 1:
        raise InputError("threshold is a p-value, such as 0.05.")
    checked = Panel.of(
        panel,
        outcome=outcome,
        predictors=predictors,
        cluster=cluster,
        time=time,
        family=family,
        correlation=correlation,
        alpha=alpha,
        power=power,
        drop_missing=drop_missing,
    )
    names = list(checked.x.columns[1:])
    table = pd.DataFrame(index=pd.Index(["Intercept", *names, "QIC", "QICu"], name="term"))
    alone = pd.concat(fitted(checked.using([n]), confidence).table[1:] for n in names)
    table[["bivariable_coef", "bivariable_p_value"]] = alone.set_index("term")[["coef", "p_value"]]
    kept = [name for name in names if table.at[name, "bivariable_p_value"] < threshold]
    if not kept:
        raise InputError(f"No predictor alone has a p-value under {threshold:g}.")
    for step in range(1, len(kept) + 1):
        model = fitted(checked.using(kept), confidence)
        rows, column = model.table.set_index("term"), f"model_{step}"
        table[[f"{column}_coef", f"{column}_p_value"]] = rows[["coef", "p_value"]]
        table.loc[["QIC", "QICu"], f"{column}_coef"] = model.qic, model.qicu
        if rows["p_value"][kept].max() < threshold:
            break
        kept.remove(rows["p_value"][kept].idxmax())
    note = (
        f"Predictors with p under {threshold:g} alone enter model 1, and each step drops the one "
        "with the highest p. The final p-values and validation take no account of this choice, so "
        "they flatter the model."
    )
    return Selection(
        title="Screening and backward elimination",
        notes=[*checked.notes, checked.method(), note],
        final=model,
        _table=table.reset_index(),
    )
