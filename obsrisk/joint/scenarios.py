"""What a change of hazards would do to a joint table."""

from functools import partial

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.handle import behind
from obsrisk.core.inference.intervals import normal_ci, percent, with_ci
from obsrisk.core.options import quantity
from obsrisk.core.result import Presentation, Result
from obsrisk.core.round_off import snap
from obsrisk.errors import InputError
from obsrisk.joint.from_curves import denominator, standard_errors_note
from obsrisk.joint.markov import ROLES, Change, Margins, MarkovModel
from obsrisk.joint.states import STATES, JointTable, since_conception
from obsrisk.notes import Method, Note, carried
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.tables.plan import EstimateColumn, Plan, Times
from obsrisk.wording import Wording

_PER = 1000


def scenario(
    baseline: JointTable,
    *,
    mother: float = 1.0,
    foetus: float = 1.0,
    child: float = 1.0,
    start: float = 0.0,
    end: float | None = None,
    confidence: float = 0.95,
) -> Result:
    """Multiply hazards between two times since conception, and give the change per 1,000.

    Parameters
    ----------
    baseline : JointTable
        From ``protective_table``, ``joint_states`` or ``dhs.protective_table``.
    mother, foetus, child : float
        What multiplies each one's hazard: 0.5 halves it.
    start, end : float, optional
        The times since conception between which the factors act. By default, throughout.
    confidence : float
        The confidence level.

    Returns
    -------
    Result
        A row for each time and state, with the columns ``time``, ``state``, ``baseline``,
        ``scenario`` and ``change``, per 1,000, and the change's ``se``, ``lower`` and ``upper``.
        Those are blank if no curve has standard errors.

    References
    ----------
    The baseline is the protective table of the Ghana thesis, Table 4.19.

    Examples
    --------
    >>> curves = [ob.Exponential(rate=rate) for rate in (0.001, 0.02, 0.01)]
    >>> baseline = ob.protective_table(*curves, times=[10])
    >>> ob.scenario(baseline, mother=0.5, start=9, end=10).table["change"].round(2).tolist()
    [0.41, 0.09, -0.41, -0.09]
    """
    model = behind(baseline) if isinstance(baseline, JointTable) else None
    if model is None:
        raise InputError("Give a table made from curves by protective_table or joint_states.")
    given = {"mother": mother, "foetus": foetus, "child": child}
    start = quantity("start", start)
    end = np.inf if end is None or end == np.inf else quantity("end", end)
    start, end = snap(np.array([start, end]), np.union1d(model.times, model.delivery))
    change = Change(
        factors={role: quantity(role, factor) for role, factor in given.items() if factor != 1},
        start=start,
        end=end,
    )
    grid = model.grid(change.start, change.end)
    _check_change(change, model, grid)

    before = model.evaluate(grid, Change())
    after = model.evaluate(grid, change)
    slopes_of_change = {role: after.slopes[role] - before.slopes[role] for role in ROLES}
    se, exact_curves = model.standard_errors(grid, slopes_of_change)

    table = pd.DataFrame(
        {
            "time": model.times.repeat(len(STATES)),
            "state": list(STATES) * len(model.times),
            "baseline": _PER * before.cells.ravel(),
            "scenario": _PER * after.cells.ravel(),
        }
    )
    table["change"] = table["scenario"] - table["baseline"]
    table["se"] = np.nan if se is None else _PER * se.ravel()
    below, above = model.margins(grid, slopes_of_change, confidence)
    ci = normal_ci(table["change"], table["se"], confidence)
    margins = Margins(_PER * below.ravel(), _PER * above.ravel())
    table["lower"], table["upper"] = margins.widen(table["change"].to_numpy(), *ci)

    per = f"per {_PER:,} {denominator(model)}"
    notes = [_conventions(change, per, baseline.unit, confidence), *carried(baseline.notes)]
    if se is not None:
        notes.append(standard_errors_note(exact_curves))
    return Result(
        title="Scenario",
        notes=notes,
        _table=table,
        _presentation=Presentation(
            {"change": partial(_chart, table, per, baseline.unit)},
            partial(_plan, baseline.unit, confidence),
        ),
    )


def _check_change(change: Change, model: MarkovModel, grid: Array) -> None:
    if not change.factors or change.start >= change.end:
        raise InputError("Give a factor, such as mother=0.5, and a start before the end.")
    within = (grid > change.start) & (grid <= change.end)
    for role in change.factors:
        if not (within & model.acts(role, grid) & model.counts(grid)).any():
            raise InputError(
                f"The {role}'s curve does not act between {change.start:g} and {change.end:g} in "
                f"this table. Times are since conception, with delivery at {model.delivery:g}."
            )


# Presentation


def _conventions(change: Change, per: str, unit: str, confidence: float) -> Note:
    scaled = " and ".join(
        f"the {role}'s hazard times {factor:g}" for role, factor in change.factors.items()
    )
    return Method(
        f"Figures are {per}, with {scaled} from {change.start:g} to {change.end:g} {unit}s after "
        f"conception. Any {percent(confidence)} confidence intervals are for the change, with the "
        "factors taken as exact."
    )


def _plan(unit: str, confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    """Each state in turn, through time."""
    rows = pd.concat(rows for _, rows in table.groupby("state", sort=False))
    change = "Change per 1,000"
    if rows["lower"].notna().any():
        change = with_ci(change, confidence)
    columns = [
        Times("time", since_conception(unit)),
        EstimateColumn("baseline", "Baseline per 1,000", decimals=1, unit="state"),
        EstimateColumn("scenario", "Scenario per 1,000", decimals=1, unit="state"),
        EstimateColumn("change", change, ("lower", "upper"), decimals=2, unit="state"),
    ]
    return Plan(rows, columns, under=[wording.text(STATES[one], one) for one in rows["state"]])


def _chart(table: pd.DataFrame, per: str, unit: str) -> SeriesChart:
    series = [
        Series(rows["time"], rows["change"], rows["lower"], rows["upper"], STATES[state], "joined")
        for state, rows in table.groupby("state", sort=False)
    ]
    return SeriesChart(
        series=series, xlabel=since_conception(unit), ylabel=f"Change {per}", level=0
    )
