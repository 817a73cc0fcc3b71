"""The Ghana thesis on the survival of mothers and children."""

import numpy as np
import pandas as pd
from scipy import special

from obsrisk.core.result import Presentation, Result
from obsrisk.core.sections import Exhibit, Section
from obsrisk.papers import ghana, ghana_joint
from obsrisk.papers.ledger import Ledger
from obsrisk.papers.tables import GHANA, RECOVERED
from obsrisk.tables.plan import Counts, Plan, PValues, Statistics, Words
from obsrisk.wording import Wording

# The number of the foetal figure cannot be read in our copy.
_SURVIVAL_FIGURES = {"child": "4.3", "infant": "4.4", "neonatal": "4.5", "maternal": "4.7"}


def reproduce() -> Ledger:
    ledger = Ledger("ghana-thesis", "Ghana: the thesis on mothers and children")
    compare = {
        name: {"survival": f"the thesis's Figure {n}"} for name, n in _SURVIVAL_FIGURES.items()
    }
    tables = [
        ghana.check_life_table(ledger, number, name, compare.get(name, {}))
        for name, number in GHANA.items()
    ]
    ledger.sections.append(Section("Life tables", [ghana.LIFE_TABLE_TEXT], tables))
    tests = [f"4.{n}" for n in range(7, 17)]
    for number in tests[:5]:
        ghana.check_log_rank(ledger, number, number)
    for number in tests[5:]:
        ghana.check_cox(ledger, number, ghana.printed("cox", number))
    ledger.judge_arithmetic("Tables 4.7 to 4.16: log-rank and Cox arithmetic", *tests)
    ghana.check_maternal_claims(ledger)
    ledger.sections += [ghana.check_fit(ledger, "4.17", name) for name in GHANA]
    ledger.judge_arithmetic(
        "Table 4.17: the maternal Weibull's shape",
        "4.17",
        pair=ledger.pair("4.17", "maternal shape"),
        remark="They need choices that it does not state: the neonatal fit halves the risk, and "
        "the foetal and maternal fits use only months 4 to 9.",
    )
    ledger.judge(
        "Tables 4.18 and 4.23: tests of fit",
        ("", ""),
        "They treat points on two curves as two samples, which tests nothing.",
    )
    ledger.sections.append(_kolmogorov_smirnov(ledger))
    ghana_joint.reproduce(ledger)
    title = "The thesis's parameters and claims, beside ours"
    ledger.add_beside(title, "text", "4.17", "4.20", "abstract")
    return ledger


def _kolmogorov_smirnov(ledger: Ledger) -> Section:
    rows = []
    for name in GHANA:
        row = ghana.printed("fits", name).iloc[0]
        table = ghana.life_table(name).table.head(n := int(row["n"]))
        samples = np.sort([table["survival"], ghana.printed_curve(name).survival(table["end"])])
        below = [np.searchsorted(sample, samples.ravel(), side="right") for sample in samples]
        gap = np.abs(below[0] - below[1]).max() / n
        found = {"largest_difference": gap, "statistic": 2 * n * gap**2}
        found["p_value"] = special.chdtrc(2, found["statistic"])
        cause = ""
        if name == "neonatal":
            cause = "The printed row needs the right scale, not the halved one."
        for column, value in found.items():
            ledger.check("4.18", f"{name} {column}", row[column], value, cause=cause)
        rows.append({"table": name, "n": n} | found | {"printed_p_value": float(row["p_value"])})
    result = Result(
        title="The thesis's Table 4.18, recomputed",
        notes=[RECOVERED],
        _table=pd.DataFrame(rows),
        _presentation=Presentation(tabulate=_plan),
    )
    text = (
        "The thesis takes the n observed and n fitted survival values as two samples. The number "
        "of people plays no part, so this is no test of fit. The valid tests are among the results."
    )
    return Section(
        "Its Kolmogorov-Smirnov tests", [text], [Exhibit(result, "table-4.18", appendix=True)]
    )


def _plan(table: pd.DataFrame, wording: Wording) -> Plan:
    columns = [
        Words("table", "Life table"),
        Counts("n", "Points"),
        Statistics("largest_difference", "Largest difference", decimals=3),
        Statistics("statistic", "Statistic", decimals=3),
        PValues("p_value", "Our p"),
        PValues("printed_p_value", "The paper's p"),
    ]
    return Plan(table.assign(table=table["table"].str.capitalize()), columns)
