"""The protective table, the four-state model and scenarios, from survival curves."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.columns import quantity
from obsrisk.core.curves import Converted, Curve
from obsrisk.core.inference import percent, tail, z_value
from obsrisk.core.result import Result, origins
from obsrisk.core.units import factor, time_unit
from obsrisk.errors import InputError, choose, warn
from obsrisk.joint import states
from obsrisk.joint.markov import ROLES, Change, Model
from obsrisk.joint.states import STATES, JointTable
from obsrisk.plots.series import Series, draw_series


def protective_table(
    mother: Curve,
    foetus: Curve,
    child: Curve | None = None,
    *,
    times: Sequence[float] | None = None,
    delivery: float | None = None,
    given: str = "conception",
    mother_end: float | None = None,
    unit: str = "month",
    confidence: float = 0.95,
) -> JointTable:
    """The chance of both alive, mother only, child only and neither, by time since conception.

    ``mother`` and ``foetus`` (given a living mother) run from conception, and ``child`` from
    birth. ``times`` are by default each month to ``delivery`` (9 months) or, with a child's
    curve, to age five. ``given="live birth"`` starts afresh at delivery. No mother dies after
    ``mother_end``, by default the end of her curve's data.

    >>> mother, foetus = ob.Exponential(rate=0.0005), ob.Weibull(shape=0.32, rate=0.00052)
    >>> ob.protective_table(mother, foetus, times=[9]).table.round(4)
       time  both_alive  mother_only  child_only  neither
    0   9.0      0.8318       0.1637         0.0   0.0045
    """
    result = joint_states(
        mother,
        foetus,
        child,
        times=times,
        delivery=delivery,
        given=given,
        mother_end=mother_end,
        unit=unit,
        confidence=confidence,
    )
    return replace(result, title="Protective table")


def joint_states(
    mother: Curve,
    foetus: Curve,
    child: Curve | None = None,
    *,
    hazard_ratio: float = 1.0,
    times: Sequence[float] | None = None,
    delivery: float | None = None,
    given: str = "conception",
    mother_end: float | None = None,
    unit: str = "month",
    confidence: float = 0.95,
) -> JointTable:
    """The protective table, with the hazard of a child whose mother has died times a ratio.

    ``child`` is then the curve for children whose mothers live. To estimate the ratio, see
    ``joint_states_from_records``.

    >>> curves = [ob.Exponential(rate=rate) for rate in (0.001, 0.02, 0.01)]
    >>> [round(float(ob.joint_states(*curves, hazard_ratio=r, times=[21]).table.child_only[0]), 4)
    ...  for r in (1, 5)]
    [0.0088, 0.007]
    """
    tail(confidence)
    unit = time_unit(unit)
    month = factor("month", unit)
    birth = 9 * month if delivery is None else quantity("delivery", delivery, positive=True)
    born = choose("given", given, ("conception", "live birth")) == "live birth"
    named: dict[str, Any] = {"mother": mother, "foetus": foetus, "child": child}
    curves = {r: Converted(c, r, unit) for r, c in named.items() if c is not None or r != "child"}
    if times is None:
        steps = np.append(np.arange(1, birth / month - 1e-9) * month, birth)
        if child is not None:
            ages = np.arange(1, 61) * month
            steps = np.append(steps, birth + ages[ages <= curves["child"].end * (1 + 1e-9)])
        at = steps[steps >= birth * born]
    else:
        at = states.checked_times(times)
    if born and at[0] < birth:
        raise InputError(f"Given a live birth, times start at delivery ({birth:g}), not {at[0]:g}.")
    if child is None and (at[-1] > birth or born or hazard_ratio != 1):
        raise InputError(f"After delivery ({birth:g} {unit}s) the table needs a curve as child=.")
    end = max(curves["mother"].end, birth)
    if mother_end is not None:
        end = np.inf if mother_end == np.inf else quantity("mother_end", mother_end)
    model = Model(curves, at, birth, end, quantity("hazard_ratio", hazard_ratio), born)
    grid = model.grid()
    cells, slopes = model.evaluate(grid, Change({}))
    se, exact = model.errors(grid, slopes)
    sources = origins([n for c in named.values() if isinstance(c, Result) for n in c.notes])
    notes = [*sources, *_assumptions(model, grid, unit)]
    if se is not None:
        fixed = f" The {' and '.join(exact)} curve is taken as exact." if exact else ""
        notes.append(f"Errors are by the delta method, with the curves independent.{fixed}")
    puerperium = min(birth + 42 * factor("day", unit), end, at[-1])
    notes += states.maternal_warning(1 - curves["mother"].survival(np.array([puerperium]))[0])
    per = "live births" if born else "pregnancies"
    fields = states.presented(at, cells, se, notes=notes, unit=unit, confidence=confidence, per=per)
    return JointTable(
        title="Joint states", delivery=birth, _model=model, _source_notes=sources, **fields
    )


def _assumptions(model: Model, grid: np.ndarray, unit: str) -> list[str]:
    last, birth = model.times[-1], model.delivery
    notes = [
        f"Time is in {unit}s since conception, with every delivery at {birth:g}. "
        + (
            "Chances are given that mother and child are both alive at delivery."
            if model.given_birth
            else "Before it, the child cannot outlive the mother."
        )
    ]
    if last > birth:
        notes.append(
            "After delivery the child's clock starts at birth. Its risk "
            + (
                "does not depend on whether the mother lives."
                if model.hazard_ratio == 1
                else f"is {model.hazard_ratio:g} times as high once the mother has died."
            )
        )
    if last > model.mother_end:
        notes.append(
            f"The mother's curve ends at {model.mother_end:g} {unit}s. It is assumed that no "
            "mother dies after that, so later deaths from any cause are left out."
        )
    elif last > birth and np.isinf(model.curves["mother"].end):
        notes.append(
            f"The mother's curve is assumed to hold as given to {last:g} {unit}s. If it describes "
            "only pregnancy and the weeks after, stop it with mother_end=."
        )
    for role, curve in model.curves.items():
        if (used := model.clock(role, grid)[1].max(initial=0)) > curve.end * (1 + 1e-9):
            past = f"past its data, from {curve.end:g} to {used:g} {unit}s"
            notes.append(warn(f"The {role}'s fitted curve is extended {past}."))
    return notes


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

    >>> curves = [ob.Exponential(rate=rate) for rate in (0.001, 0.02, 0.01)]
    >>> baseline = ob.protective_table(*curves, times=[10])
    >>> ob.scenario(baseline, mother=0.5, start=9, end=10).table["change"].round(2).tolist()
    [0.41, 0.09, -0.41, -0.09]
    """
    model = getattr(baseline, "_model", None)
    if not isinstance(model, Model):
        raise InputError("Give a table made from curves by protective_table or joint_states.")
    given = zip(ROLES, (mother, foetus, child), strict=True)
    factors = {role: quantity(role, value) for role, value in given if value != 1}
    stop = np.inf if end is None or end == np.inf else quantity("end", end)
    change = Change(factors, quantity("start", start), stop)
    grid = model.grid(change.start, change.end)
    if not factors or change.start >= change.end:
        raise InputError("Give a factor, such as mother=0.5, and a start before the end.")
    for role in factors:
        acts = model.clock(role, grid)[0] & ((grid > model.delivery) | (not model.given_birth))
        if not (acts & (grid > change.start) & (grid <= change.end)).any():
            raise InputError(
                f"The {role}'s curve does not act between {change.start:g} and {change.end:g} in "
                f"this table. Times are since conception, with delivery at {model.delivery:g}."
            )
    (before, old), (after, new) = (model.evaluate(grid, c) for c in (Change({}), change))
    se = model.errors(grid, {role: new[role] - old[role] for role in ROLES})[0]
    table = pd.DataFrame({"time": model.times.repeat(4), "state": list(STATES) * len(before)})
    table["baseline"], table["scenario"] = 1000 * before.ravel(), 1000 * after.ravel()
    table["change"] = table["scenario"] - table["baseline"]
    table["se"] = np.nan if se is None else 1000 * se.ravel()
    reach = z_value(confidence) * table["se"]
    table["lower"], table["upper"] = table["change"] - reach, table["change"] + reach
    lines = [
        Series(rows["time"], rows["change"], rows["lower"], rows["upper"], STATES[state], "joined")
        for state, rows in table.groupby("state", sort=False)
    ]
    per = f"per 1,000 {'live births' if model.given_birth else 'pregnancies'}"
    scaled = " and ".join(f"the {role}'s hazard times {by:g}" for role, by in factors.items())
    note = (
        f"Figures are {per}, with {scaled} from {change.start:g} to {change.end:g} "
        f"{baseline.unit}s after conception. Any limits are {percent(confidence)}, for the change, "
        "with the factors taken as exact."
    )
    xlabel = states.since_conception(baseline.unit)
    view = partial(draw_series, series=lines, xlabel=xlabel, ylabel=f"Change {per}", level=0)
    return Result(
        title="Scenario",
        notes=[note, *(n for n in baseline.notes if not n.startswith("Each cell"))],
        _table=table,
        _views={"change": view},
    )
