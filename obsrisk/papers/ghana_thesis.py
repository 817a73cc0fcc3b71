"""The Ghana thesis on the survival of mothers and children."""

import numpy as np
import pandas as pd
from scipy import special

from obsrisk.core.result import Result
from obsrisk.core.sections import Exhibit, Section
from obsrisk.papers import ghana, ghana_joint
from obsrisk.papers.ledger import Ledger
from obsrisk.papers.tables import GHANA, RECOVERED


def reproduce() -> Ledger:
    ledger = Ledger("ghana-thesis", "Ghana: the thesis on mothers and children")
    tables = [ghana.check_life_table(ledger, number, name) for name, number in GHANA.items()]
    ledger.sections.append(Section("Life tables", ghana.LIFE_TABLE_TEXT, tables))
    tests = [f"4.{n}" for n in range(7, 17)]
    for number in tests[:5]:
        ghana.check_log_rank(ledger, number, number)
    for number in tests[5:]:
        ghana.check_cox(ledger, number, ghana.printed("cox", number))
    ledger.holds += [
        f"The five life tables: {ledger.tally(*GHANA.values())}.",
        f"The arithmetic of the log-rank and Cox tables: {ledger.tally(*tests)}.",
    ]
    ghana.check_maternal_claims(ledger)
    ledger.sections += [ghana.check_fit(ledger, "4.17", name) for name in GHANA]
    ledger.holds.append(
        f"Table 4.17, by choices that the thesis does not state: {ledger.tally('4.17')}."
    )
    ledger.faults += [
        "The neonatal fit halves the risk, and the foetal and maternal fits use "
        "only months 4 to 9.",
        "Tables 4.18 and 4.23 treat points on two curves as two samples, which tests nothing.",
    ]
    ledger.sections.append(_kolmogorov_smirnov(ledger))
    ghana_joint.reproduce(ledger)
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
    result = Result(title="Table 4.18, recomputed", notes=[RECOVERED], _table=pd.DataFrame(rows))
    text = (
        "The thesis takes the n observed and n fitted survival values as two samples. The number "
        "of people plays no part, so this is no test of fit. The valid tests are above."
    )
    return Section("Table 4.18: Kolmogorov-Smirnov", [text], [Exhibit(result, "table-4.18")])
