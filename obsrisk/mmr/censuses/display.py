"""What a census's result says of its adjustments: their rows, assumptions and cautions."""

from typing import Any

import numpy as np
import pandas as pd

from obsrisk.mmr.censuses.adjustments import DeathAdjustment
from obsrisk.mmr.censuses.formulas import WIDTH
from obsrisk.mmr.quantities import Quantity, without_interval
from obsrisk.notes import Assumption, Footnote, Harm, Method, Note, caution
from obsrisk.tables.plan import Plan, Statistics, Times
from obsrisk.wording import Wording

# Our rules of thumb: outside these, an adjustment is larger than its assumptions can bear.
_USUAL_COMPLETENESS, _USUAL_P_OVER_F, _METHODS_DIFFER = (0.5, 1.25), (0.8, 1.5), 1.25
_HEADINGS = {
    "death_rate": "Death rate from this age up",
    "entry_less_growth": "Entry less growth rate",
    "extinct_generations": "Completeness: extinct generations",
    "combined": "Completeness: combined",
    "parity": "Parity (P)",
    "implied_parity": "Implied (F)",
    "p_over_f": "P/F",
}
_OF_DEATHS = Assumption(
    "The counts are taken to be of women, whose deaths are equally complete at every adult age, "
    "and from every cause."
)
OF_THE_RATIO = Footnote(
    "The ratio is 100,000 × (deaths / completeness) / (births × P/F), for the 12 months before the "
    "census. Its interval allows only for chance in the deaths. Doubt about the adjustments is "
    "usually far larger, so compare the methods and the plots."
)


def death_quantities(deaths: DeathAdjustment) -> list[Quantity]:
    line = deaths.balance
    rows = [
        *(
            (f"completeness: {method}", f"Completeness of deaths: {method}", share, 2)
            for method, share in deaths.completeness.items()
        ),
        ("completeness", "Growth balance: against the better census", line.completeness, 2),
        ("relative coverage", "Growth balance: first census over second", line.k, 3),
        ("slope", "Growth balance: slope", line.slope, 3),
        ("intercept", "Growth balance: intercept", line.intercept, 4),
    ]
    return [Quantity(name, words, without_interval(x), places) for name, words, x, places in rows]


def _groups(bounds: Any) -> str:
    """The ages in the groups that start at these two: (15, 55) is "15 to 59"."""
    first, last = np.ravel(bounds)
    return f"{first:g} to {last + WIDTH - 1:g}"


def death_notes(
    completeness: dict[str, float], method: str, ages: Any, extinct_ages: Any, of_last_year: bool
) -> list[Note]:
    said = f"Growth balance was fitted to the groups of ages {_groups(ages)}"
    if len(completeness) > 1:
        said += f", and extinct generations were averaged over {_groups(extinct_ages)}"
    notes: list[Note] = [
        _OF_DEATHS,
        Method(f"{said}. Completeness is relative to the second census. The method is {method}."),
    ]
    if of_last_year:
        notes.append(
            Assumption("The last year's death rates are taken to hold between the censuses.")
        )
    least, most = _USUAL_COMPLETENESS
    if not least <= completeness[method] <= most:
        notes.append(
            caution(
                f"The deaths' completeness is {completeness[method]:.2f}. So large an adjustment "
                "rests on its assumptions more than on the data.",
                advice="Check deaths_in= and dates=, and see the plot.",
                harm=Harm.MEANING,
            )
        )
    least, most = min(completeness.values()), max(completeness.values())
    if most > _METHODS_DIFFER * least:
        notes.append(
            caution(
                f"The methods disagree: completeness is from {least:.2f} to {most:.2f}.",
                advice="See the plots. Only extinct generations takes the censuses to be alike.",
            )
        )
    return notes


def birth_notes(p_over_f: float, fertility_ages: Any) -> list[Note]:
    notes: list[Note] = [
        Assumption(
            f"P/F is the mean for ages {_groups(fertility_ages)}, and takes fertility to have been "
            "steady. If it fell, births are raised too far and the ratio is too low."
        )
    ]
    if not _USUAL_P_OVER_F[0] <= p_over_f <= _USUAL_P_OVER_F[1]:
        notes.append(
            caution(
                f"P/F is {p_over_f:.2f}, so births and parities disagree widely.",
                advice="Check that the births are of 12 months, and parities of all women.",
            )
        )
    return notes


def unadjusted_cautions(has_deaths: bool, has_births: bool) -> list[Note]:
    lacking = {"deaths": not has_deaths, "births": not has_births}
    if not (which := [name for name, lacks in lacking.items() if lacks]):
        return []
    return [
        caution(
            f"The ratio's {' and '.join(which)} are not adjusted, and a census often misses many.",
            advice="Deaths need an earlier census, and births need the column 'parity'.",
        )
    ]


def by_age_plan(table: pd.DataFrame, wording: Wording) -> Plan:
    columns = [Statistics(name, _HEADINGS[name], decimals=3) for name in table.columns[1:]]
    return Plan(table, [Times("age", "First age"), *columns])
