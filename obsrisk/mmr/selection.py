"""Bivariable screening and backward elimination, as in Gebremedhin (2018)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import pandas as pd

from obsrisk.core.options import Names, quantity
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError
from obsrisk.mmr.panel import INTERCEPT, VarianceFamily, WorkingCorrelation, read_panel
from obsrisk.mmr.regression import PredictorFit, fit_panel
from obsrisk.notes import Method, carried
from obsrisk.tables.plan import Column, EstimateColumn, Labelled, Plan, PValues
from obsrisk.wording import Wording


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Selection(Result):
    """The steps of a selection of predictors, laid out as the Ethiopia paper's Table 3.

    Attributes
    ----------
    final : PredictorFit
        The last model.
    """

    final: PredictorFit


def select(
    panel: pd.DataFrame,
    *,
    outcome: str = "mmr",
    predictors: Names,
    cluster: str,
    threshold: float = 0.05,
    time: str | None = None,
    family: VarianceFamily = "negative binomial",
    correlation: WorkingCorrelation = "exchangeable",
    alpha: float = 1.0,
    power: float = 1.5,
    drop_missing: bool = False,
    confidence: float = 0.95,
) -> Selection:
    """Keep the predictors that are significant alone, then drop the weakest until all are.

    Every step uses the same rows.

    Parameters
    ----------
    panel, outcome, predictors, cluster
        As in ``fit``.
    threshold : float
        The p-value under which a predictor stays.
    time, family, correlation, alpha, power, drop_missing, confidence : optional
        As in ``fit``.

    Returns
    -------
    Selection
        A row for each ``term`` and for QIC and QICu, with the columns ``bivariable_coef`` and
        ``bivariable_p_value``, then ``model_1_coef``, ``model_1_p_value`` and so on for each step.
        Its ``final`` is the last model, as ``fit`` gives it.

    References
    ----------
    Gebremedhin (2018), PLoS ONE 13(8): e0201990, Table 3.

    Examples
    --------
    >>> panel = ob.simulate.panel(seed=1)
    >>> steps = ob.mmr.select(panel, predictors=["cpr", "hiv"], cluster="country")
    >>> steps.table["term"].tolist()
    ['Intercept', 'cpr', 'hiv', 'QIC', 'QICu']
    """
    if quantity("threshold", threshold, positive=True) > 1:
        raise InputError("threshold is a p-value, such as 0.05.")
    checked = read_panel(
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

    @cache
    def fit_with(*names: str) -> PredictorFit:
        return fit_panel(checked.using(list(names)), confidence)

    alone = [fit_with(name) for name in checked.predictors]
    screening = pd.concat(_predictor_rows(model) for model in alone)
    passed = list(screening.index[screening["p_value"] < threshold])
    if not passed:
        raise InputError(f"No predictor alone has a p-value under {threshold:g}.")
    steps = _eliminate_backwards(passed, threshold, fit_with)

    method = Method(
        f"Predictors with p under {threshold:g} alone enter model 1, and each step drops the one "
        "with the highest p. The final p-values and validation take no account of this choice, so "
        "they flatter the model."
    )
    notes = [note for model in (*alone, *steps) for note in carried(model.notes)]
    return Selection(
        title="Screening and backward elimination",
        notes=[*notes, checked.method_note(), method],
        final=steps[-1],
        _table=_table(screening, steps),
        _presentation=Presentation(tabulate=partial(_plan, len(steps)), wording=checked.wording),
    )


def _predictor_rows(model: PredictorFit) -> pd.DataFrame:
    return model.table.set_index("term").drop(INTERCEPT)


def _eliminate_backwards(
    names: list[str], threshold: float, fit_with: Callable[..., PredictorFit]
) -> list[PredictorFit]:
    """The model of each step. A last predictor always stays, since it passed alone."""
    steps = []
    while True:
        steps.append(fit_with(*names))
        p_values = _predictor_rows(steps[-1])["p_value"]
        if p_values.max() < threshold:
            return steps
        names = [name for name in names if name != p_values.idxmax()]


# Presentation


def _table(screening: pd.DataFrame, steps: Sequence[PredictorFit]) -> pd.DataFrame:
    table = pd.DataFrame(index=pd.Index([INTERCEPT, *screening.index, "QIC", "QICu"], name="term"))
    table["bivariable_coef"] = screening["coef"]
    table["bivariable_p_value"] = screening["p_value"]
    for number, model in enumerate(steps, start=1):
        rows = model.table.set_index("term")
        table[f"model_{number}_coef"] = rows["coef"]
        table[f"model_{number}_p_value"] = rows["p_value"]
        table.loc[["QIC", "QICu"], f"model_{number}_coef"] = model.qic, model.qicu
    return table.reset_index()


def _plan(steps: int, table: pd.DataFrame, wording: Wording) -> Plan:
    is_criterion = table.index >= len(table) - 2
    rows = table.assign(
        term=table["term"].map(wording.variable),
        is_criterion=is_criterion,
        decimals=[2 if criterion else 4 for criterion in is_criterion],
    )
    models = {"bivariable": "Alone"} | {f"model_{n}": f"Model {n}" for n in range(1, steps + 1)}
    columns: list[Column] = [Labelled("term", "Predictor")]
    for name, words in models.items():
        heading = f"{words}: coefficient"
        columns.append(
            EstimateColumn(f"{name}_coef", heading, decimals="decimals", unit="is_criterion")
        )
        columns.append(PValues(f"{name}_p_value", f"{words}: p"))
    return Plan(rows, columns)
