"""Each indicator of a tidy table in words, with its unit and its customary decimals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from obsrisk.core.inference.intervals import with_ci
from obsrisk.tables.plan import Column, EstimateColumn, Labelled, Words
from obsrisk.wording import Wording, capitalised


class Indicator(NamedTuple):
    words: str
    unit: str
    decimals: int

    @property
    def per(self) -> int | None:
        """The number of people or births that it is per, if it is a risk, a ratio or a share."""
        return next((per for words, per in _PER.items() if self.unit.startswith(words)), None)


_BIRTHS = "per 1,000 live births"
_ALL_BIRTHS = "per 1,000 stillbirths and live births"
_RATIO = "per 100,000 live births"
_WOMEN = "per 1,000 women a year"
_YEARS = "per 1,000 a year"
_RISK, _SHARE, _PERCENT = "probability", "proportion", "percent"
_PER = {"per 100,000": 100_000, "per 1,000": 1000, _PERCENT: 100, _SHARE: 1, _RISK: 1}

INDICATORS = {
    "NNMR": Indicator("Neonatal mortality", _BIRTHS, 0),
    "PNMR": Indicator("Post-neonatal mortality", _BIRTHS, 0),
    "IMR": Indicator("Infant mortality", _BIRTHS, 0),
    "CMR": Indicator("Mortality at ages 1 to 4", "per 1,000 alive at age 1", 0),
    "U5MR": Indicator("Under-five mortality", _BIRTHS, 0),
    "perinatal": Indicator("Perinatal mortality", _ALL_BIRTHS, 0),
    "stillbirth": Indicator("Stillbirths", _ALL_BIRTHS, 0),
    "early neonatal": Indicator("Early neonatal mortality", _BIRTHS, 0),
    "ASFR": Indicator("Fertility rate", _WOMEN, 0),
    "TFR": Indicator("Total fertility rate", "births per woman", 1),
    "GFR": Indicator("General fertility rate", _WOMEN, 0),
    "standardised GFR": Indicator("General fertility rate, standardised", _WOMEN, 0),
    "death rate": Indicator("Death rate", _YEARS, 2),
    "standardised death rate": Indicator("Standardised death rate", _YEARS, 2),
    "35q15": Indicator("Chance of dying (35q15)", "per 1,000 alive at age 15", 0),
    "PRMR": Indicator("Pregnancy-related mortality ratio", _RATIO, 0),
    "PRMRate": Indicator("Pregnancy-related death rate", _WOMEN, 2),
    "lifetime risk": Indicator("Lifetime risk", _RISK, 3),
    "lifetime risk from 15": Indicator("Lifetime risk from age 15 (UN)", _RISK, 3),
    "lifetime risk by age": Indicator("Lifetime risk", _RISK, 3),
    "proportion pregnancy-related": Indicator("Women's deaths related to pregnancy", _SHARE, 2),
    "MMR": Indicator("Maternal mortality ratio", _RATIO, 0),
    "ASMMR": Indicator("Maternal mortality ratio", _RATIO, 0),
    "MMRate": Indicator("Maternal death rate", _WOMEN, 2),
    "maternal lifetime risk": Indicator("Lifetime risk of maternal death", _RISK, 3),
    "proportion maternal": Indicator("Women's deaths that are maternal", _SHARE, 2),
    "42-day ratio": Indicator("Ratio within 42 days, any cause", _RATIO, 0),
    "42-day rate": Indicator("Death rate within 42 days, any cause", _WOMEN, 2),
    "42-day lifetime risk": Indicator("Lifetime risk within 42 days, any cause", _RISK, 3),
    "proportion in 42 days": Indicator("Women's deaths within 42 days", _SHARE, 2),
    "cpr": Indicator("Modern contraception", _PERCENT, 1),
    "facility_delivery": Indicator("Delivery in a facility", _PERCENT, 1),
    "postnatal_care": Indicator("Postnatal check", _PERCENT, 1),
    "caesarean": Indicator("Caesarean section", _PERCENT, 1),
    "thinness": Indicator("Thinness", _PERCENT, 1),
    "antenatal_care": Indicator("Four antenatal visits", _PERCENT, 1),
    "short_stature": Indicator("Short stature", _PERCENT, 1),
    "anaemia": Indicator("Anaemia in pregnancy", _PERCENT, 1),
    "hiv": Indicator("HIV prevalence", _PERCENT, 1),
    "fresh share": Indicator("Fresh share of stillbirths", _PERCENT, 1),
    "case fatality": Indicator("Case fatality", _PERCENT, 1),
    "preterm": Indicator("Live births under 37 weeks", _PERCENT, 1),
    "very preterm": Indicator("Live births under 32 weeks", _PERCENT, 1),
    "extremely preterm": Indicator("Live births under 28 weeks", _PERCENT, 1),
    "low weight": Indicator("Live births under 2,500 g", _PERCENT, 1),
    "very low weight": Indicator("Live births under 1,500 g", _PERCENT, 1),
}


def indicator_words(name: str, wording: Wording) -> str:
    return wording.text(INDICATORS[name].words, name)


def indicators_down(
    rows: pd.DataFrame, confidence: float, wording: Wording, **options: Any
) -> tuple[pd.DataFrame, list[Column]]:
    """Rows of ``indicator``, perhaps ``age``, and estimates: the columns that open their table.

    A unit that all the rows share goes in the heading. ``options`` are those of ``EstimateColumn``.
    """
    known = [INDICATORS[name] for name in rows["indicator"]]
    rows = rows.assign(
        words=[indicator_words(name, wording) for name in rows["indicator"]],
        unit=[one.unit for one in known],
        decimals=[one.decimals for one in known],
        alike=[f"{one.unit} {one.decimals}" for one in known],
    )
    has_one_unit = rows["unit"].nunique() == 1
    heading = with_ci(capitalised(known[-1].unit) if has_one_unit else "Estimate", confidence)
    ci: Sequence[str] = ("lower", "upper")
    return rows, [
        Labelled("words", "Indicator"),
        *([Words("age", "Age")] if "age" in rows else []),
        EstimateColumn("estimate", heading, ci, decimals="decimals", unit="alike", **options),
        *([] if has_one_unit else [Words("unit", "Unit")]),
    ]
