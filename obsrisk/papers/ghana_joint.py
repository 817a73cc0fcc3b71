"""The thesis's protective table and composite models: Tables 4.19 to 4.23, Figures 4.8 to 4.13."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from obsrisk.core.result import Presentation, Result
from obsrisk.core.sections import Exhibit, Section
from obsrisk.joint.composite import Composite, fit_composite_models
from obsrisk.joint.composite_formulas import MODELS
from obsrisk.joint.from_curves import protective_table
from obsrisk.joint.states import STATES, since_conception
from obsrisk.notes import carried, of_kind
from obsrisk.papers import ghana
from obsrisk.papers.ledger import Ledger
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.tables.plan import EstimateColumn, Plan, Times
from obsrisk.wording import Wording

# Table 4.20: each model's scale and shape, and its R².
_PRINTED = {
    "exponential": ({"intercept": "1", "rate": "0.0203"}, "0.9989"),
    "power": ({"alpha": "0.0015222", "gamma": "1.7739"}, "1.0000"),
    "logarithmic": ({"theta": "0.0836", "phi": "0.0313"}, "0.9999"),
}
_MANN_WHITNEY = {
    "both_alive": ("25", "0.190"),
    "neither": ("34", "0.605"),
    "mother_only": ("36", "0.730"),
}
_ABSTRACT = {"both_alive": "70", "mother_only": "14", "neither": "16"}
_FIGURES = {
    "4.9": ("exponential", "rate", [0.005, 0.05, 0.1, 0.5, 0.8, 1, 2]),
    "4.10": ("power", "gamma", [0.5, 1, 1.5, 2, 2.5]),
    "4.11": ("power", "alpha", [0.0005, 0.001, 0.002, 0.005, 0.01]),
    "4.12": ("logarithmic", "theta", [0.02, 0.05, 0.1, 0.2]),
    "4.13": ("logarithmic", "phi", [0.01, 0.03, 0.06, 0.1]),
}


def reproduce(ledger: Ledger) -> None:
    mother, foetus = ghana.printed_curve("maternal"), ghana.printed_curve("foetal")
    tables = [ghana.life_table(name) for name in ("maternal", "foetal", "child")]
    modelled = protective_table(mother, foetus)
    observed = protective_table(*tables[:2])
    after = protective_table(*tables)
    months = np.arange(1, 10)
    margins = {
        "child_survival": foetus.survival(months),
        "maternal_survival": mother.survival(months),
    }
    rows = modelled.table.assign(**margins).set_index("time")
    child, alive = (
        ghana.printed_curve("infant").survival(10),
        _table("4.19").at[10, "maternal_survival"],
    )
    rows.loc[10] = [*np.outer([alive, 1 - alive], [child, 1 - child]).ravel(), child, np.nan]
    for who in ("child", "maternal"):
        rows[f"{who}_mortality"] = 1 - rows[f"{who}_survival"]
    _check(ledger, "4.19", rows, 2e-5, "A misprint: the joint columns use the Weibull's values.")
    margins = {
        "maternal_survival": tables[0].survival(months),
        "foetal_survival": tables[1].survival(months),
    }
    _check(ledger, "4.22", observed.table.assign(**margins).set_index("time"), 2e-5)
    thesis, sound = (fit_composite_models(modelled, intercept=keep) for keep in (False, True))
    _check_models(ledger, thesis)
    for state, share in _ABSTRACT.items():
        cause = "The abstract contradicts Table 4.19."
        ledger.check(
            "abstract",
            f"{state} at month 9 (%)",
            share,
            100 * rows.at[9, state],
            cause=cause,
            strict=True,
        )
        of_maternal_risk = of_kind(modelled.notes, "caution")[0]
        ledger.doubted["abstract", f"{state} at month 9 (%)"] = of_maternal_risk
    rate = thesis.table.set_index("parameter").at["rate", "estimate"]
    ledger.check(
        "abstract", "rate", "0.03", rate, cause="The abstract contradicts Table 4.20.", strict=True
    )
    _judge(ledger, thesis)
    totals = Result(
        title="The thesis's Table 4.21, with totals",
        notes=carried(thesis.notes),
        _table=thesis.fitted,
        _presentation=Presentation(tabulate=_plan_of_totals),
    )
    ledger.sections += [
        Section(
            "The protective table",
            [
                "Every table here carries the thesis's maternal risk. They show the "
                "method, not Ghana."
            ],
            [
                Exhibit(
                    modelled,
                    "table-4.19",
                    ("lines",),
                    title="The protective table to delivery, as in the thesis's Table 4.19",
                    compare={"lines": "the thesis's Figure 4.8"},
                ),
                Exhibit(
                    observed,
                    "table-4.22",
                    title="The same from the life tables, as in its Table 4.22",
                ),
                Exhibit(
                    after,
                    "to-age-five",
                    ("lines", "stacked", "thousand"),
                    table=False,
                    title="In place of its row 10, the states from conception to age five",
                ),
            ],
        ),
        Section(
            "Composite models",
            [
                "The largest error of each model says what the Mann-Whitney tests of "
                "Table 4.23 cannot."
            ],
            [
                Exhibit(
                    thesis,
                    "table-4.20",
                    ("fits",),
                    title="Composite models, as in the thesis's Table 4.20",
                ),
                Exhibit(totals, "table-4.21", appendix=True),
                Exhibit(
                    sound,
                    "composite-sound",
                    ("fits",),
                    title="Composite models with the intercept kept",
                ),
            ],
        ),
        Section(
            "What each parameter does",
            ["Only its Figure 4.9's values, and gamma = 2 in 4.11, are legible in our copy."],
            [_figure(number) for number in _FIGURES],
        ),
    ]


def _judge(ledger: Ledger, thesis: Composite) -> None:
    ledger.judge_arithmetic(
        "Table 4.19: the protective table",
        "4.19",
        remark="It misprints maternal survival. Its row 10 starts afresh at delivery, and takes "
        "the infant model at 10 months for a child of one month.",
    )
    ledger.judge_arithmetic(
        "Tables 4.20 to 4.22: the exponential's rate",
        *("4.20", "4.21", "4.22"),
        pair=ledger.pair("4.20", "exponential rate"),
    )
    ledger.judge(
        "The composite models sum to 1",
        ("1", f"up to {thesis.fitted['total'].max():.2f}"),
        "The exponential's intercept is dropped.",
    )
    ledger.judge(
        "Abstract: both alive at month 9 (%)",
        ledger.pair("abstract", "both_alive at month 9 (%)"),
        "The abstract contradicts Tables 4.19 and 4.20, which carry the maternal risk above.",
    )


def _plan_of_totals(table: pd.DataFrame, wording: Wording) -> Plan:
    words = STATES | {"total": "Total"}
    states = [EstimateColumn(name, words[name], decimals=4) for name in table.columns[1:]]
    return Plan(table, [Times("time", since_conception("month")), *states])


def _table(number: str) -> pd.DataFrame:
    cells = ghana.printed("joint", number).astype({"time": int, "value": float})
    return cells.pivot(index="time", columns="column", values="value")


def _check(
    ledger: Ledger, number: str, rows: pd.DataFrame, tolerance: float, cause: str = ""
) -> None:
    for cell in ghana.printed("joint", number).itertuples():
        name, value = f"{cell.time} {cell.column}", rows.at[int(cell.time), cell.column]
        if np.isnan(value):
            reason = "Its source is not known. The row's other cells are computed from it."
            ledger.cannot_check(number, name, cell.value, reason)
        else:
            ledger.check(number, name, cell.value, value, tolerance=tolerance, cause=cause)


def _check_models(ledger: Ledger, fit: Composite) -> None:
    found, expected = fit.table.set_index("parameter"), pd.DataFrame(index=range(1, 10))
    for model, (parameters, r_squared) in _PRINTED.items():
        for name, value in parameters.items():
            if name != "intercept":
                estimate = found.at[name, "estimate"]
                ledger.check("4.20", f"{model} {name}", value, estimate, tolerance=2e-4 * estimate)
        ledger.check(
            "4.20", f"{model} R²", r_squared, found.at[name, "r_squared"], cause="A misprint."
        )
        scale, shape = map(float, parameters.values())
        formula = MODELS[model]
        expected[formula.state] = formula.value(expected.index.to_numpy(), scale, shape)
    _check(ledger, "4.21", expected, 1e-5)
    for state, (statistic, p_value) in _MANN_WHITNEY.items():
        test = stats.mannwhitneyu(_table("4.21")[state], _table("4.22")[state], method="exact")
        cause = "The last two rows are swapped."
        least = min(test.statistic, 81 - test.statistic)
        ledger.check("4.23", f"{state} U", statistic, least, cause=cause, strict=True)
        ledger.check("4.23", f"{state} p", p_value, test.pvalue, cause=cause)


def _figure(number: str) -> Exhibit:
    model, varied, values = _FIGURES[number]
    fixed = {name: float(value) for name, value in _PRINTED[model][0].items()}
    fixed |= {"gamma": 2.0} if number == "4.11" else {}
    t, table = np.linspace(1 if model == "logarithmic" else 0.01, 9, 81), {}
    for value in values:
        scale, shape = (fixed | {varied: value}).values()
        table[f"{value:g}"] = MODELS[model].value(t, scale, shape)
    chart = partial(
        SeriesChart,
        series=[Series(t, y, label=label) for label, y in table.items()],
        xlabel=since_conception("month"),
        ylabel=f"Probability: {STATES[MODELS[model].state].lower()}",
        legend_title=varied,
    )
    held = ", ".join(f"{name} = {value:g}" for name, value in fixed.items() if name != varied)
    title = f"The {model} model by {varied}, with {held}"
    result = Result(
        title=title,
        _table=pd.DataFrame({"time": t} | table),
        _presentation=Presentation({"curves": chart}),
    )
    compare = {"curves": f"the thesis's Figure {number}"}
    return Exhibit(result, f"figure-{number}", ("curves",), table=False, compare=compare)
