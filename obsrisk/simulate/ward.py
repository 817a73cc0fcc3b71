"""A neonatal unit's register, as a ward would type it, with a known truth."""

from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special

from obsrisk.core.arrays import Array
from obsrisk.core.options import whole
from obsrisk.errors import choose
from obsrisk.files.reading.source import remember
from obsrisk.notes import Simulated
from obsrisk.register.doubts import rough_weight
from obsrisk.simulate.tables import marked

Form = Literal["untidy", "clean", "tidy"]

# Of the subdistribution hazard of death, for each unit of a measurement.
RATIOS = {
    "grams": 0.9**0.01,
    "apgar": 0.8,
    "temperature": 0.6,
    "outborn: Yes": 1.6,
    "sex: Male": 1.0,
}
_USUAL = (2000, 7, 36.2, 0, 0)  # the baby whose risk is the next
_USUAL_RISK, _MEAN_DAYS_TO_DEATH = 0.09, 5
_OPENS, _DAYS_OPEN = pd.Timestamp("2022-01-01"), 730
_FIRST_ROW = 2  # of a sheet, under its header
_FEWEST = 60  # babies, among whom to plant the faults

# The column, what is typed in it, and the tidy value that a row must have for that.
_SLIPS: list[tuple[str, Any, Any]] = [
    ("Date of birth", "31/02/2022", None),
    ("Date left", "14/06/2203", None),
    ("Gestation", "term", None),
    ("Gestation", "38+9", None),
    ("Birth weight", "not weighed", None),
    ("Birth weight", "25000", None),
    ("Apgar", "12", None),
    ("Temperature", "363", None),
    ("Temperature", "cold", None),
    ("Sex", "male", "Male"),
    ("Sex", "M", "Male"),
    ("Sex", "Femal", "Female"),
    ("Outborn", "Y", "Yes"),
    ("Outcome", "Dead", "Died"),
    ("Outcome", "Dischrged", "Discharged"),
]


def register(n: int = 1200, *, seed: int, form: Form = "untidy") -> pd.DataFrame:
    """Two years of admissions to a neonatal unit, where discharge competes with death.

    Fine and Gray's model is true of the deaths. Apgar's score and the temperature are missing at
    random for about a quarter, and more often for the outborn and the dead.

    Parameters
    ----------
    n : int
        The number of babies, at least 60.
    seed : int
        The same seed gives the same babies in every form, with the same version of NumPy.
    form : {"untidy", "clean", "tidy"}
        The ward's sheet with faults planted in it; that sheet without them, though people still
        type "34+2" and "2.1 kg"; or a table that is ready for a ``Cohort``.

    Returns
    -------
    DataFrame
        A sheet's last column, ``origin``, keeps it marked as simulated in any file. The tidy table
        has ``folder``, ``born``, ``admitted``, ``sex``, ``outborn``, ``weeks``, ``grams``,
        ``apgar``, ``temperature``, ``days`` from admission, and ``outcome``. ``attrs["truth"]``
        holds the ``hazard_ratios``, the babies' mean ``risk`` of death in the unit, and the
        ``faults``, each with its sheet's ``row`` and ``column``.

    Examples
    --------
    >>> ob.simulate.register(seed=1).attrs["truth"]["hazard_ratios"]["outborn: Yes"]
    1.6
    """
    rng, form = np.random.default_rng(seed), choose("form", form, get_args(Form))
    babies, risk = _babies(rng, whole("n", n, least=_FEWEST))
    truth = {"hazard_ratios": dict(RATIOS), "risk": risk, "faults": []}
    if form == "tidy":
        return marked(babies, "register", seed, truth)
    sheet = _as_typed(rng, babies)
    if form == "untidy":
        sheet, truth["faults"] = _with_faults(rng, sheet, babies)
    remember(sheet, pd.RangeIndex(_FIRST_ROW, _FIRST_ROW + len(sheet)), unread={})
    return marked(sheet, "register", seed, truth)


def _babies(rng: Generator, n: int) -> tuple[pd.DataFrame, float]:
    weeks = np.round(42 - 17 * rng.beta(1.6, 2.4, n)).astype(int)
    grams = (rough_weight(weeks) * np.exp(rng.normal(0.08, 0.15, n).clip(-0.45, 0.45))).round(-1)
    outborn, male = rng.random(n) < 0.35, rng.random(n) < 0.54
    apgar = rng.binomial(10, special.expit(1.0 + 0.06 * (weeks - 35) + rng.normal(0, 0.5, n)))
    temperature = rng.normal(36.4 + (grams - 2000) / 4000 - 0.5 * outborn, 0.6).round(1)

    terms = np.column_stack([grams, apgar, temperature, outborn, male]) - _USUAL
    relative_hazard = np.exp(terms @ np.log(list(RATIOS.values())))
    chance, risk = rng.random(n), 1 - (1 - _USUAL_RISK) ** relative_hazard
    dies = chance < risk
    to_death = _day_of_death(chance * dies, relative_hazard)
    mean_stay = 4 + 2.5 * np.maximum(36 - weeks, 0)
    stay = np.where(dies, to_death, rng.gamma(3, mean_stay / 3))
    outcome = np.where(dies, "Died", np.where(rng.random(n) < 0.06, "Referred", "Discharged"))
    day = np.sort(rng.integers(0, _DAYS_OPEN, n))
    is_still_in = day + stay // 1 > _DAYS_OPEN

    admitted = _OPENS + pd.to_timedelta(day, unit="D")
    is_blank = rng.random((2, n)) < special.expit(
        -2.4 + 0.9 * outborn + 0.8 * (dies & ~is_still_in)
    )
    babies = {
        "folder": [f"NU-{number:05}" for number in range(1, n + 1)],
        "born": admitted - pd.to_timedelta(outborn * rng.integers(0, 4, n), unit="D"),
        "admitted": admitted,
        "sex": np.where(male, "Male", "Female"),
        "outborn": np.where(outborn, "Yes", "No"),
        "weeks": weeks,
        "grams": grams.astype(int),
        "apgar": np.where(is_blank[0], np.nan, apgar),
        "temperature": np.where(is_blank[1], np.nan, temperature),
        "days": np.minimum(stay // 1, _DAYS_OPEN - day).astype(int),
        "outcome": np.where(is_still_in, "Still admitted", outcome),
    }
    return pd.DataFrame(babies), float(risk.mean())


def _day_of_death(incidence: Array, relative_hazard: Array) -> Array:
    """When F(t) = 1 − (1 − p (1 − e^(−t / mean)))^r reaches this incidence."""
    of_usual_baby = 1 - (1 - incidence) ** (1 / relative_hazard)
    return -_MEAN_DAYS_TO_DEATH * np.log1p(-of_usual_baby / _USUAL_RISK)


def _as_typed(rng: Generator, babies: pd.DataFrame) -> pd.DataFrame:
    def in_any_of(ways: list[str], **columns: Any) -> list[str | None]:
        """Each row in one of these formats, or blank."""
        rows = pd.DataFrame(columns)
        chosen = rng.choice(ways, len(rows))
        return [
            None if pd.isna(list(row.values())).any() else way.format(**row)
            for way, row in zip(chosen, rows.to_dict("records"), strict=True)
        ]

    days = rng.integers(0, 7, len(babies))
    left = babies["admitted"] + pd.to_timedelta(babies["days"], unit="D")
    sheet = {
        "Folder no": babies["folder"],
        "Date of birth": babies["born"].dt.strftime("%d/%m/%Y"),
        "Date admitted": babies["admitted"].dt.strftime("%d/%m/%Y"),
        "Sex": babies["sex"],
        "Outborn": babies["outborn"],
        "Gestation": in_any_of(["{w}+{d}", "{w}+{d}", "{w}", "{w}wks"], w=babies["weeks"], d=days),
        "Birth weight": in_any_of(
            ["{g}", "{g}g", "{kg:g}", "{kg:g} kg"], g=babies["grams"], kg=babies["grams"] / 1000
        ),
        "Apgar": in_any_of(["{score:g}", "{score:g}/10"], score=babies["apgar"]),
        "Temperature": in_any_of(["{degrees}"], degrees=babies["temperature"]),
        "Date left": left.dt.strftime("%d/%m/%Y"),
        "Outcome": babies["outcome"],
        "origin": Simulated.label,
    }
    return pd.DataFrame(sheet)


def _with_faults(
    rng: Generator, sheet: pd.DataFrame, babies: pd.DataFrame
) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """No row has two faults. The last four rows are repeats."""
    sheet, faults = sheet.copy(), {}
    order = rng.permutation(np.arange(1, len(sheet)))

    def plant(column: str, typed: Any, where: Any = True) -> None:
        """In the first unused row that suits it, if there is one."""
        suits = np.broadcast_to(where, len(sheet))
        for place in [one for one in order if suits[one] and one not in faults][:1]:
            sheet.loc[place, column] = typed if isinstance(typed, str) else typed[place]
            faults[place] = column

    for column, typed, level in _SLIPS:
        is_level = sheet[column] == level
        plant(column, typed, True if level is None else is_level & (is_level.sum() > 4))
    day_before = (babies["admitted"] - pd.Timedelta(1, "D")).dt.strftime("%d/%m/%Y")
    plant("Date left", day_before)
    plant("Date admitted", (babies["born"] - pd.Timedelta(30, "D")).dt.strftime("%d/%m/%Y"))
    plant("Birth weight", "4100", babies["weeks"] <= 30)
    plant("Folder no", sheet.loc[0, "Folder no"])

    repeated = [place for place in order if place not in faults][:4]
    faults |= dict.fromkeys(range(len(sheet), len(sheet) + len(repeated)), "(whole row)")
    listed = [{"row": int(at) + _FIRST_ROW, "column": faults[at]} for at in sorted(faults)]
    return pd.concat([sheet, sheet.iloc[repeated]], ignore_index=True), listed
