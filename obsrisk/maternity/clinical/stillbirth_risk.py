"""The risk of stillbirth in each week of gestation, among the fetuses at risk."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, sum_from_end
from obsrisk.core.columns import numbers, refuse
from obsrisk.core.groups import Labels, grouping_columns, split, stack
from obsrisk.core.inference.intervals import check_confidence, with_ci
from obsrisk.core.options import Names, whole
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError
from obsrisk.files.codebook.measures import WEEKS
from obsrisk.maternity.exact import binomial_rate, exact_note, with_limits
from obsrisk.maternity.inputs.births import Births, births_of
from obsrisk.maternity.inputs.cells import Blanks, GestationAs, factorized_text
from obsrisk.maternity.small_cells import People, explaining_small_cells
from obsrisk.notes import Assumption, Exclusion, Footnote, Method, Note, caution
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.tables.plan import Counts, EstimateColumn, Labelled, Plan, group_headings
from obsrisk.wording import UNNAMED, Wording

_PER, _USUAL_FIRST = 1000, 28
_DEATHS = ("early_neonatal_deaths", "neonatal_deaths")
_WEEK = re.compile(r"(?P<from>>=|≥)? ?(?P<week>\d\d) ?(?P<over>\+|(and|or) (over|more|later))?")
_MANY_WITHOUT_GESTATION = 0.1
_CURVES = {"risk": "Per fetus at risk", "per_birth": "Per birth"}


def fetuses_at_risk(stillbirths: Array, live_births: Array) -> Array:
    """Nᵥ, all who are born in week v or later. A live birth competes, and nothing is taken off."""
    return sum_from_end(stillbirths + live_births)


def risks_by_week(weeks: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """From the counts of every week, from the first that is shown to the last that has a birth."""
    dead, alive = weeks["stillbirths"].to_numpy(), weeks["live_births"].to_numpy()
    at_risk = fetuses_at_risk(dead, alive)

    def per_1000(events: Any, of: Any) -> Array:
        return _PER * binomial_rate(events, of, confidence)

    risk, lower, upper = per_1000(dead, at_risk)
    columns = {"at_risk": at_risk, "risk": risk, "lower": lower, "upper": upper}
    columns |= with_limits("per_birth", per_1000(dead, dead + alive))
    columns |= with_limits("prospective", per_1000(sum_from_end(dead), at_risk))
    columns |= with_limits("cumulative", per_1000(dead.cumsum(), np.full(len(dead), at_risk[0])))
    if "early_neonatal_deaths" in weeks:
        columns |= with_limits(
            "perinatal", per_1000(dead + weeks["early_neonatal_deaths"], at_risk)
        )
    if "neonatal_deaths" in weeks:
        columns |= with_limits("neonatal", per_1000(weeks["neonatal_deaths"], at_risk))
        columns |= with_limits("neonatal_per_birth", per_1000(weeks["neonatal_deaths"], alive))
    return weeks.assign(**columns)


def stillbirth_risk(
    births: Any,
    *,
    by: Names = None,
    first: int | None = None,
    last: int | None = None,
    blanks: Blanks | None = None,
    gestation_as: GestationAs | None = None,
    confidence: float = 0.95,
) -> Result:
    """The chance that a pregnancy ends in stillbirth in each week, beside the rate per birth.

    It needs every birth of a population. For women who were enrolled in pregnancy, or who are
    still pregnant, use ``cumulative_incidence`` with ``entry``.

    Parameters
    ----------
    births : DataFrame
        A row for each baby, with ``gestation``, and ``born`` "alive" or "dead". Or else counts by
        ``week``: ``stillbirths``, ``live_births``, and perhaps ``neonatal_deaths`` and
        ``early_neonatal_deaths``. Write an open last week as "42+".
    by : str or list of str, optional
        Columns of groups.
    first : int, optional
        The first week. By default 28 for a register, and for counts the first that they have.
    last : int, optional
        Make this week and all later ones a single open row.
    blanks : {"zero", "missing"}, optional
        What a blank means in a column of yes and no.
    gestation_as : {"weeks.days", "decimal weeks", "days"}, optional
        How gestation is written, if it can be read in two ways.
    confidence : float
        The confidence level.

    Returns
    -------
    Result
        A row for each ``week``, with its counts, ``is_open``, and the fetuses ``at_risk``. Per
        1,000 it has the weekly ``risk`` with ``lower`` and ``upper``; and the ``per_birth``,
        ``prospective`` and ``cumulative`` risks, with columns such as ``per_birth_lower``. With
        deaths after birth it has ``perinatal``, ``neonatal`` and ``neonatal_per_birth``.

    References
    ----------
    BMC Pregnancy and Childbirth (2004) 4: 7.

    Examples
    --------
    >>> weeks = {"week": [39, 40], "stillbirths": [2, 1], "live_births": [498, 499]}
    >>> ob.maternity.stillbirth_risk(weeks).table[["week", "at_risk", "risk", "per_birth"]]
       week  at_risk  risk  per_birth
    0    39     1000   2.0        4.0
    1    40      500   2.0        2.0
    """
    check_confidence(confidence)
    register = births_of(births, blanks=blanks, gestation_as=gestation_as)
    names, notes = grouping_columns(register.data, by), list[Note]()
    if register.has("live_births"):
        rows, open_week = _counts_given(register, notes)
        first = int(rows["week"].min()) if first is None else first
        last = min(filter(None, [last, open_week]), default=None)
    else:
        rows = _of_register(register, notes)
        first = _USUAL_FIRST if first is None else first
    first = whole("first", first, *WEEKS)
    if not (rows["week"] >= first).any():
        raise InputError(f"No birth has a gestation of {first} weeks or more.")
    if last is not None:
        rows["week"] = rows["week"].clip(upper=whole("last", last, first + 1, WEEKS[1]))
    notes += _left_out_notes(rows, first)

    weeks, tables = pd.RangeIndex(first, int(rows["week"].max()) + 1, name="week"), []
    for labels, own in split(register.data, names, notes):
        counts = rows.iloc[own].groupby("week").sum().reindex(weeks, fill_value=0).reset_index()
        counts = counts.astype(int) if (counts % 1 == 0).all(axis=None) else counts
        counts.insert(1, "is_open", counts["week"] == last)
        tables.append((labels, risks_by_week(counts, confidence)))

    notes = [*register.notes_of("stillbirth", "gestation", "neonatal_death"), *notes]
    notes += [*_method_notes(has_groups=bool(names)), exact_note(confidence)]
    kinds = {"both": list(_CURVES), "risk": ["risk"], "per birth": ["per_birth"]}
    charts = {kind: partial(_chart, tables, own) for kind, own in kinds.items()}
    return Result(
        title=f"Stillbirths by week of gestation, from {first} weeks",
        notes=notes,
        _table=stack(tables),
        _presentation=Presentation(charts, partial(_plan, names, confidence), register.wording),
    )


def _of_register(register: Births, notes: list[Note]) -> pd.DataFrame:
    register.column("gestation")  # which it must have
    notes += register.outcome_notes()
    counts = {"stillbirths": register.is_dead, "live_births": register.is_alive}
    known = {
        name: died for name, died in register.neonatal_deaths.items() if not np.isnan(died).any()
    }
    return pd.DataFrame({"week": register.weeks, **counts, **known}, dtype=float)


def _counts_given(register: Births, notes: list[Note]) -> tuple[pd.DataFrame, int | None]:
    """And the week that is open, if one is."""
    column = register.column("week" if not register.has("gestation") else "gestation")
    of_row, texts = factorized_text(column)
    matches = [_WEEK.fullmatch(text.casefold()) for text in texts]
    week = np.array([int(match["week"]) if match else np.nan for match in matches])[of_row]
    is_wrong = ~((week >= WEEKS[0]) & (week <= WEEKS[1])) & column.notna()
    refuse(column, is_wrong, "is not one week", "Give single completed weeks, and a last as 42+.")
    is_open = np.array([bool(one and (one["from"] or one["over"])) for one in matches])[of_row]
    refuse(column, is_open & (week < np.nanmax(week)), "is open", "Only the last week can be.")

    rows = pd.DataFrame({"week": week})
    for name in ("stillbirths", "live_births", *filter(register.has, _DEATHS)):
        rows[name] = numbers(register.data, register.column(name).name)
        is_excess = (rows[name] > rows["live_births"]) if name in _DEATHS else False
        refuse(register.column(name), is_excess, "is more than the live births", "Correct it.")
    if is_open.any():
        return rows, int(np.nanmax(week))
    said = f"Week {np.nanmax(week):g} was taken as a single week, after which nobody was born."
    notes.append(Assumption(advice=f"{said} If it holds the later weeks too, name it with last=."))
    return rows, None


# Presentation


def _left_out_notes(rows: pd.DataFrame, first: int) -> list[Note]:
    notes: list[Note] = []
    reasons = {
        "with no gestation": rows["week"].isna(),
        f"before {first} weeks": rows["week"] < first,
    }
    for reason, is_out in reasons.items():
        dead, alive = rows.loc[is_out, ["stillbirths", "live_births"]].sum()
        if dead + alive:
            said = f"Births {reason} are in no risk set: {dead:,.0f} dead and {alive:,.0f} alive."
            notes.append(Exclusion(said))
    without = rows.loc[rows["week"].isna(), ["stillbirths", "live_births"]].sum()
    dead, alive = without / rows[["stillbirths", "live_births"]].sum().clip(lower=1)
    if dead - alive > _MANY_WITHOUT_GESTATION and without["stillbirths"] > 2:
        said = f"Gestation is missing for {dead:.0%} of the dead and {alive:.0%} of the living"
        notes.append(caution(f"{said}, so the weekly risks are too low."))
    return notes


def _method_notes(*, has_groups: bool) -> list[Note]:
    notes: list[Note] = [
        Footnote(
            "The risk is of stillbirth in that week, among all who are not yet born. The rate per "
            "birth is among those born in it. The week is that of delivery, which may be well "
            "after the death. In a referral hospital these are not the risks of its population."
        ),
        Method("Fetuses at risk are those born in each week or later. Live birth competes."),
    ]
    if has_groups:
        notes.append(
            Footnote(
                "The two denominators can put groups in opposite orders. If what divides them may "
                "shorten pregnancy, compare the risk, and do not adjust for gestation or weight."
            )
        )
    return notes


def _plan(by: list[str], confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(words=table["week"].astype(str) + np.where(table["is_open"], "+", ""))
    of_births = ("per_birth_lower", "per_birth_upper")
    columns = [
        Labelled("words", "Week"),
        People("stillbirths", "Stillbirths"),
        People("live_births", "Live births"),
        Counts("at_risk", "At risk"),
        EstimateColumn(
            "risk", with_ci("Per 1,000 at risk", confidence), ("lower", "upper"), decimals=2
        ),
        EstimateColumn("per_birth", with_ci("Per 1,000 births", confidence), of_births, decimals=1),
    ]
    return explaining_small_cells(Plan(rows, columns, under=group_headings(rows, by, wording)))


def _chart(tables: Sequence[tuple[Labels, pd.DataFrame]], names: Sequence[str]) -> SeriesChart:
    """A log axis has no 0, so a week with no stillbirth is a gap. An open row is left off."""
    series = []
    for labels, table in tables:
        rows = table[~table["is_open"]]
        for name in names:
            ends = ["lower", "upper"] if name == "risk" else [f"{name}_lower", f"{name}_upper"]
            y, lower, upper = (rows[one].where(rows[name] > 0) for one in (name, *ends))
            label = labels | {UNNAMED: _CURVES[name]} if len(names) > 1 else labels
            shape: Any = "points" if y.hasnans else "joined"  # a band would skip a lone week
            series.append(Series(rows["week"], y, lower, upper, label, shape))
    if all(one.y.isna().all() for one in series):
        raise InputError("There are no stillbirths to draw.")
    unit = ""
    if len(names) == 1:
        unit = " at risk" if names[0] == "risk" else " births"
    return SeriesChart(
        series=series,
        xlabel="Completed weeks of gestation",
        ylabel=f"Stillbirths per 1,000{unit} (log scale)",
        ratio=True,
        legend_below=True,
        caption="each week, with its confidence interval",
    )
