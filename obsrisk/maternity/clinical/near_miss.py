"""WHO's indicators of maternal near miss."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import refuse
from obsrisk.core.inference.intervals import check_confidence, with_ci
from obsrisk.core.options import Names, as_list, quantity
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError, listed
from obsrisk.maternity.exact import binomial_rate, exact_note, exact_odds, poisson_rate
from obsrisk.maternity.inputs.births import Births, births_of
from obsrisk.maternity.inputs.cells import Blanks
from obsrisk.maternity.small_cells import People, explaining_small_cells
from obsrisk.notes import Exclusion, Footnote, Note
from obsrisk.tables.plan import Counts, EstimateColumn, Plan, Words
from obsrisk.wording import Wording

_WORDS = {
    "severe outcome ratio": "Severe outcomes (per 1,000 live births)",
    "near-miss ratio": "Near misses (per 1,000 live births)",
    "MMR": "Maternal deaths (per 100,000 live births)",
    "mortality index": "Mortality index (% of severe outcomes)",
    "near misses per death": "Near misses per death",
    "share on arrival": "Severe outcomes on arrival (%)",
    "index on arrival": "Mortality index on arrival (%)",
    "share referred": "Referred, of those on arrival (%)",
    "in-hospital ratio": "Severe outcomes in hospital (per 1,000 live births)",
    "in-hospital index": "Mortality index in hospital (%)",
}


class SevereOutcomes(NamedTuple):
    near_misses: float
    deaths: float
    on_arrival: float | None = None
    deaths_on_arrival: float | None = None
    referred_on_arrival: float | None = None


def who_indicators(counts: SevereOutcomes, live_births: float, confidence: float) -> pd.DataFrame:
    """Each indicator that the counts allow."""
    misses, deaths, arrived, died_on_arrival, referred = counts
    severe, rows = misses + deaths, {}

    def add(name: str, events: float, of: float, per: float, formula: Any) -> None:
        if formula is binomial_rate and not 0 <= events <= of:
            raise InputError(f"The counts cannot all be right: the {name} is {events:g} of {of:g}.")
        rows[name] = [events, of, *(per * formula(events, of, confidence))]

    add("severe outcome ratio", severe, live_births, 1000, poisson_rate)
    add("near-miss ratio", misses, live_births, 1000, poisson_rate)
    add("MMR", deaths, live_births, 100_000, poisson_rate)
    add("mortality index", deaths, severe, 100, binomial_rate)
    add("near misses per death", misses, deaths, 1, exact_odds)
    if arrived is not None:
        add("share on arrival", arrived, severe, 100, binomial_rate)
        if died_on_arrival is not None:
            add("index on arrival", died_on_arrival, arrived, 100, binomial_rate)
        if referred is not None:
            add("share referred", referred, arrived, 100, binomial_rate)
        add("in-hospital ratio", severe - arrived, live_births, 1000, poisson_rate)
        if died_on_arrival is not None:
            add("in-hospital index", deaths - died_on_arrival, severe - arrived, 100, binomial_rate)
    columns = ["events", "denominator", "estimate", "lower", "upper"]
    table = pd.DataFrame.from_dict(rows, "index", float, columns)
    return table.rename_axis("indicator").reset_index()


def near_miss(
    women: Any = None,
    *,
    live_births: float,
    definition: str | None = None,
    criteria: Names = "near_miss",
    blanks: Blanks | None = None,
    near_misses: float | None = None,
    deaths: float | None = None,
    on_arrival: float | None = None,
    deaths_on_arrival: float | None = None,
    referred_on_arrival: float | None = None,
    confidence: float = 0.95,
) -> Result:
    """WHO's indicators of the women who nearly died, from their rows or from counts.

    A woman counts once however many criteria she meets, and one who died is no near miss.

    Parameters
    ----------
    women : DataFrame, optional
        A row for each woman, with yes or no for her ``criteria`` and for ``maternal_death``, and
        perhaps for ``on_arrival`` (within 12 hours) and ``referred``. Rows with one ``mother`` are
        one woman.
    live_births : float
        All those of the same place and time.
    definition : str, optional
        The set of criteria that was used, such as "WHO". A table of women must name it.
    criteria : str or list of str
        The columns of criteria.
    blanks : {"zero", "missing"}, optional
        Whether a blank in those columns is a no. If most noes may be blank, you must say.
    near_misses, deaths : float, optional
        In place of ``women``, their counts.
    on_arrival, deaths_on_arrival, referred_on_arrival : float, optional
        The near misses and deaths together that were severe within 12 hours of admission; and
        those of them who died, and who were referred.
    confidence : float
        The confidence level.

    Returns
    -------
    Result
        A row for each ``indicator``, with ``events``, ``denominator``, ``estimate``, ``lower`` and
        ``upper``. With no deaths, near misses per death has only a lower limit.

    References
    ----------
    WHO's near-miss approach (2011), as Jabir et al. (2013) tabulate it.

    Examples
    --------
    >>> result = ob.maternity.near_miss(near_misses=90, deaths=18, live_births=2880)
    >>> result.table["estimate"].round(1).tolist()
    [37.5, 31.2, 625.0, 16.7, 5.0]
    """
    check_confidence(confidence)
    live_births = quantity("live_births", live_births, positive=True)
    values = near_misses, deaths, on_arrival, deaths_on_arrival, referred_on_arrival
    given = dict(zip(SevereOutcomes._fields, values, strict=True))
    given = {name: quantity(name, count) for name, count in given.items() if count is not None}
    notes: list[Note] = []
    if women is not None:
        if given:
            raise InputError(f"Give either a table of women, or counts such as {listed(given)}.")
        if not definition:
            raise InputError(
                "Name the set of criteria with definition= (--near-miss-criteria), as in 'WHO', "
                "since results under different sets cannot be compared."
            )
        register, names = births_of(women, blanks=blanks), as_list(criteria)
        counts = _counted(register, names, notes)
        notes = [*register.notes_of(*names, "maternal_death", "on_arrival", "referred"), *notes]
    elif near_misses is None or deaths is None or (len(given) > 2 and on_arrival is None):
        raise InputError("Give near_misses= and deaths=, and on_arrival= with its own counts.")
    else:
        counts = SevereOutcomes(**given)  # type: ignore[arg-type]
    return Result(
        title="Maternal near misses",
        notes=[*notes, _definition_note(definition), exact_note(confidence)],
        _table=who_indicators(counts, live_births, confidence),
        _presentation=Presentation(tabulate=partial(_plan, confidence)),
    )


def _counted(register: Births, criteria: list[str], notes: list[Note]) -> SevereOutcomes:
    def of_women(name: str, among: Array | bool = True) -> Array:
        return register.of_women(register.answer(name, among))

    if not criteria:
        raise InputError("Name the columns of the criteria with criteria=.")
    died, met = register.maternal_deaths, np.array(list(map(of_women, criteria)))
    meets_any = (met == 1).any(axis=0)
    is_miss = meets_any & (of_women("maternal_death") == 0)
    is_severe = is_miss | (died == 1)
    is_unsure = ~is_severe & (np.isnan(died) | np.isnan(met).any(axis=0))
    if is_unsure.any():
        said = f"Women whose criteria or survival are not known ({is_unsure.sum():,})"
        notes.append(Exclusion(f"{said} count as neither near misses nor deaths."))

    def of_all(name: str, among: Array) -> Array:
        answer = of_women(name, among[register.delivery])
        is_blank = (np.isnan(answer) & among)[register.delivery]
        remedy = "Fill it in, or give blanks='zero' if a blank is no, or remove the column."
        refuse(register.column(name), is_blank, "is missing for a severe outcome", remedy)
        return among & (answer == 1)

    counts = SevereOutcomes(is_miss.sum(), (died == 1).sum())
    if register.has("on_arrival"):
        arrived = of_all("on_arrival", is_severe)
        referred = of_all("referred", arrived).sum() if register.has("referred") else None
        counts = SevereOutcomes(*counts[:2], arrived.sum(), (arrived & (died == 1)).sum(), referred)
    return counts


# Presentation


def _definition_note(definition: str | None) -> Note:
    differ = "Results under different sets of criteria cannot be compared."
    if definition:
        return Footnote(f"Near misses were defined by these criteria: {definition}. {differ}")
    advice = "Name the set with definition=, as in definition='WHO'."
    return Footnote(f"The criteria for a near miss are not stated. {differ}", advice=advice)


def _plan(confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(words=table["indicator"].map(_WORDS))
    heading, ci = with_ci("Estimate", confidence), ("lower", "upper")
    columns = [Words("words", "Indicator"), People("events", "Women"), Counts("denominator", "Of")]
    columns.append(EstimateColumn("estimate", heading, ci, decimals=1, unit="indicator"))
    key = "A severe outcome is a near miss or a death. On arrival is within 12 hours of admission."
    return explaining_small_cells(Plan(rows, columns, footnotes=[key]))
