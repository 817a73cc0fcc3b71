"""Luguterah's article on maternal survival in Ghana, which is the maternal part of the thesis."""

from obsrisk.core.sections import Section
from obsrisk.papers import ghana
from obsrisk.papers.ledger import Ledger

_PRINTED_TERMS = "Large City|Rural|Small City|Ever attended School|Ever given birth|Age of mother.*"


def reproduce() -> Ledger:
    ledger = Ledger("ghana-maternal", "Ghana: the article on maternal survival")
    table = ghana.check_life_table(ledger, "1", "maternal", {"hazard": "the article's Figure 1"})
    text = (
        ghana.LIFE_TABLE_TEXT,
        "Digits lost from our copy of Table 1 are from thesis Table 4.6.",
    )
    ledger.sections.append(Section("Life table", text, [table]))
    ghana.check_log_rank(ledger, "2", "4.11")
    rows = ghana.printed("cox", "4.16")
    ghana.check_cox(ledger, "3", rows[rows["term"].str.fullmatch(_PRINTED_TERMS)])
    ledger.judge_arithmetic("Tables 2 and 3: log-rank and Cox arithmetic", "2", "3")
    ghana.check_maternal_claims(ledger)
    ledger.sections.append(ghana.check_fit(ledger, "4", "maternal"))
    ledger.judge(
        "The Weibull describes the whole risk",
        ("", ""),
        "It leaves out the month after delivery, which holds half of the risk.",
    )
    ledger.judge(
        "The formula of the hazard",
        ("1 - p", "1 + p"),
        "A misprint, as is the width under the root in the density's error. The table follows the "
        "right formulas.",
    )
    ledger.add_beside("The article's Weibull and its claims, beside ours", "4", "text")
    return ledger
