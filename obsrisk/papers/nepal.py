"""The sex-ratio method applied to Nepal's surveys of 1996 and 2006."""

from obsrisk.core.sections import Exhibit, Section
from obsrisk.mmr.sex_ratios import sex_ratio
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
    for year, observed in ((1996, "539"), (2006, "281")):
        ledger.cannot_check("3", f"{year} observed MMR", observed, "It is quoted from the survey.")
    first, unsure = (
        ratios["constant"].loc[1996],
        [z for r in ratios.values() for z in r["includes_zero"]],
    )
    ledger.holds.append(f"The ratios of Table 3, within 1%: {ledger.tally('3')}.")
    ledger.faults += [
        f"The paper gives no intervals, and {sum(unsure)} of the {len(unsure)} include zero. For "
        f"1996 the ratio is {first.estimate:,.0f} ({first.lower:,.0f} to {first.upper:,.0f}).",
        f"R² for 2006 is {fits['constant'].backend[2006].rsquared:.2f}, not 0.98.",
    ]
    exhibits = [Exhibit(fit, model, ("ratios",)) for model, fit in fits.items()]
    text = "The switching model is equation 8 as we read it; the paper prints no result for it."
    ledger.sections.append(Section("The three models, with intervals", [text], exhibits))
    return ledger
