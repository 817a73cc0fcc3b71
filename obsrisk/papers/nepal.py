"""The sex-ratio method applied to Nepal's surveys of 1996 and 2006."""

from obsrisk.core.sections import Exhibit, Section
from obsrisk.mmr.sex_ratios import sex_ratio
from obsrisk.notes import Caution
from obsrisk.papers.ledger import Ledger
from obsrisk.papers.tables import data

_PRINTED = {
    ("constant", 1996): {"MMR": "588", "const": "0.960", "Z": "0.00442", "R²": "0.41"},
    ("constant", 2006): {"MMR": "351", "const": "0.805", "Z": "0.0027", "R²": "0.98"},
    ("linear", 1996): {"MMR": "1490", "const": "-0.334", "x": "0.188", "Z": "0.0112"},
    ("linear", 2006): {"MMR": "389", "const": "0.738", "x": "0.013", "Z": "0.003", "R²": "0.38"},
}
_CAUSES = {
    "MMR": "The paper rounds omega to 0.003 first.",
    "R²": "The paper's own tables do not give it.",
}
_INCLUDES_ZERO = Caution("A marked ratio's interval includes zero, so the data do not show it.")


def reproduce() -> Ledger:
    ledger = Ledger("nepal", "Nepal: the sex-ratio method")
    fits = {
        m: sex_ratio(data("nepal"), model=m, by="survey")
        for m in ("constant", "linear", "switching")
    }
    ratios = {
        m: fit.table.query("indicator == 'MMR'").set_index("survey") for m, fit in fits.items()
    }
    for (model, year), cells in _PRINTED.items():
        line = fits[model].backend[year]
        found = dict(line.params) | {"R²": line.rsquared, "MMR": ratios[model].at[year, "estimate"]}
        for name, value in cells.items():
            table, cell = "3" if name == "MMR" else "text", f"{year} {model} {name}"
            close = 0.01 * abs(float(value))  # the inputs are rounded to about that
            ledger.check(
                table, cell, value, found[name], tolerance=close, cause=_CAUSES.get(name, "")
            )
            if name == "MMR" and ratios[model].at[year, "includes_zero"]:
                ledger.doubted[table, cell] = _INCLUDES_ZERO
    for year, observed in ((1996, "539"), (2006, "281")):
        ledger.cannot_check("3", f"{year} observed MMR", observed, "It is quoted from the survey.")
    first, unsure = (
        ratios["constant"].loc[1996],
        [z for r in ratios.values() for z in r["includes_zero"]],
    )
    printed, ours = ledger.pair("3", "1996 constant MMR")
    ledger.judge_arithmetic("Table 3: the ratio of 1996, to within 1%", "3", pair=(printed, ours))
    ledger.judge(
        "The data show that ratio",
        ("No interval", f"{ours} ({first.lower:,.0f} to {first.upper:,.0f})"),
        f"{sum(unsure)} of the {len(unsure)} intervals include zero.",
    )
    ledger.judge("R² for 2006", ledger.pair("text", "2006 constant R²"), _CAUSES["R²"])
    ledger.add_beside("The paper's ratios and coefficients, beside ours", "3", "text")
    exhibits = [
        Exhibit(fit, model, ("ratios",), appendix=model != "constant")
        for model, fit in fits.items()
    ]
    text = "The switching model is equation 8 as we read it; the paper prints no result for it."
    ledger.sections.append(Section("The three models, with intervals", [text], exhibits))
    return ledger
