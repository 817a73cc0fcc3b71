"""The protective table and the four-state model, from survival curves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.curves import AnyCurve
from obsrisk.core.inference.intervals import check_confidence
from obsrisk.core.options import quantity
from obsrisk.core.result import Result
from obsrisk.core.round_off import snap
from obsrisk.core.units import TimeUnit, conversion_factor, time_unit
from obsrisk.errors import InputError, choose
from obsrisk.joint import states
from obsrisk.joint.converted import ConvertedCurve, convert
from obsrisk.joint.markov import Change, MarkovModel
from obsrisk.joint.states import JointTable
from obsrisk.notes import Assumption, Method, Note, carried, caution

Start = Literal["conception", "live birth"]
_MONTHS_OF_PREGNANCY = 9
_MONTHS_OF_CHILDHOOD = 60
_ROUNDING_ERROR = 1e-9
_MOST_UNOBSERVED = 0.05  # the share of a fitted risk that may come before the first record


def protective_table(
    mother: AnyCurve,
    foetus: AnyCurve,
    child: AnyCurve | None = None,
    *,
    times: Sequence[float] | None = None,
    delivery: float | None = None,
    given: Start = "conception",
    mother_end: float | None = None,
    unit: TimeUnit = "month",
    confidence: float = 0.95,
) -> JointTable:
    """The chance of both alive, mother only, child only and neither, by time since conception.

    Parameters
    ----------
    mother : curve
        Her survival from conception. A curve is a life table, a Kaplan-Meier result, a fit, a
        distribution, or anything else with ``unit`` and ``survival(t)``.
    foetus : curve
        Its survival from conception, given a living mother.
    child : curve, optional
        Its survival from birth. It is needed for times after delivery.
    times : sequence of float, optional
        Since conception. By default each month to delivery or, with a child's curve, to age five.
    delivery : float, optional
        The time of every delivery. By default, 9 months.
    given : {"conception", "live birth"}
        "live birth" starts afresh at delivery, with both alive.
    mother_end : float, optional
        No mother dies after this. By default, the end of her curve's data.
    unit : {"month", "hour", "day", "week", "year"}
        The unit of these times and of the table. The curves' own units are converted.
    confidence : float
        The confidence level.

    Returns
    -------
    JointTable
        A row for each time, with the columns ``time``, ``both_alive``, ``mother_only``,
        ``child_only`` and ``neither``. If a curve has standard errors, each state also has ``_se``,
        ``_lower`` and ``_upper``.

    References
    ----------
    The Ghana thesis, Table 4.19.

    Examples
    --------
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
    mother: AnyCurve,
    foetus: AnyCurve,
    child: AnyCurve | None = None,
    *,
    hazard_ratio: float = 1.0,
    times: Sequence[float] | None = None,
    delivery: float | None = None,
    given: Start = "conception",
    mother_end: float | None = None,
    unit: TimeUnit = "month",
    confidence: float = 0.95,
) -> JointTable:
    """The protective table, with a higher hazard for a child whose mother has died.

    Parameters
    ----------
    mother, foetus, child : curve
        As in ``protective_table``. The child's curve is that of a child whose mother lives.
    hazard_ratio : float
        What multiplies an orphan's hazard. ``joint_states_from_records`` estimates it.
    times, delivery, given, mother_end, unit, confidence : optional
        As in ``protective_table``.

    Returns
    -------
    JointTable
        A row for each time, with the columns ``time``, ``both_alive``, ``mother_only``,
        ``child_only`` and ``neither``. If a curve has standard errors, each state also has ``_se``,
        ``_lower`` and ``_upper``.

    References
    ----------
    With a ratio of 1, this is the Ghana thesis's Table 4.19.

    Examples
    --------
    >>> curves = [ob.Exponential(rate=rate) for rate in (0.001, 0.02, 0.01)]
    >>> [round(float(ob.joint_states(*curves, hazard_ratio=r, times=[21]).table.child_only[0]), 4)
    ...  for r in (1, 5)]
    [0.0088, 0.007]
    """
    check_confidence(confidence)
    unit = time_unit(unit)
    if delivery is None:
        delivery = _MONTHS_OF_PREGNANCY * conversion_factor("month", unit)
    delivery = quantity("delivery", delivery, positive=True)
    given_birth = choose("given", given, get_args(Start)) == "live birth"
    curves = {"mother": convert(mother, "mother", unit), "foetus": convert(foetus, "foetus", unit)}
    if child is not None:
        curves["child"] = convert(child, "child", unit)
    if times is None:
        at = _each_month(curves, delivery, given_birth, unit)
    else:
        at = np.unique(snap(states.checked_times(times), np.array([delivery])))
    if given_birth and at[0] < delivery:
        raise InputError(
            f"Given a live birth, times start at delivery ({delivery:g}), not {at[0]:g}."
        )
    if child is None and (at[-1] > delivery or given_birth or hazard_ratio != 1):
        raise InputError(
            f"After delivery ({delivery:g} {unit}s) the table needs a curve as child=."
        )
    if mother_end is None:
        mother_end = max(curves["mother"].data_end, delivery)
    elif mother_end != np.inf:
        mother_end = quantity("mother_end", mother_end)

    model = MarkovModel(
        curves=curves,
        times=at,
        delivery=delivery,
        mother_end=mother_end,
        hazard_ratio=quantity("hazard_ratio", hazard_ratio),
        given_birth=given_birth,
    )
    grid = model.grid()
    _refuse_late_curves(model, grid, unit)
    cells, slopes = model.evaluate(grid, Change())
    se, exact_curves = model.standard_errors(grid, slopes)

    notes = _notes_of_curves([mother, foetus, child])
    notes += _assumptions(model, unit)
    notes += _cautions(model, grid, unit)
    if se is not None:
        notes += [standard_errors_note(exact_curves), states.ci_note(confidence)]
    table = states.state_table(at, cells, se, confidence, model.margins(grid, slopes, confidence))
    return JointTable(
        title="Joint states",
        notes=notes,
        unit=unit,
        delivery=delivery,
        _table=table,
        _presentation=states.state_presentation(table, unit, confidence, denominator(model)),
        _inner=model,
    )


def _needed_from(model: MarkovModel, role: str, grid: Array) -> float:
    """The first of a curve's own times that the table rests on. Infinite if it rests on none."""
    if not (model.acts(role, grid) & model.counts(grid)).any():
        return np.inf
    return model.delivery if model.given_birth and role == "mother" else 0


def _refuse_late_curves(model: MarkovModel, grid: Array, unit: str) -> None:
    for role, curve in model.curves.items():
        needed_from = _needed_from(model, role, grid)
        is_late = curve.data_start > needed_from * (1 + _ROUNDING_ERROR)
        if is_late and not curve.is_known_at(needed_from):
            raise InputError(
                f"The {role}'s curve starts at {curve.data_start:g} {unit}s, and is never extended "
                f"before its data, but the table needs it from {needed_from:g}. Give a curve that "
                "starts there, or use a fitted distribution."
            )


def _each_month(
    curves: Mapping[str, ConvertedCurve], delivery: float, given_birth: bool, unit: str
) -> Array:
    """Each month of pregnancy, delivery, and each month of age that the child's curve covers."""
    month = conversion_factor("month", unit)
    pregnancy: Array = np.empty(0)
    ages: Array = np.empty(0)
    if not given_birth:
        pregnancy = np.arange(1, delivery / month - _ROUNDING_ERROR) * month
    if "child" in curves:
        ages = np.arange(1, _MONTHS_OF_CHILDHOOD + 1) * month
        ages = ages[ages <= curves["child"].data_end * (1 + _ROUNDING_ERROR)]
    return np.concatenate([pregnancy, [delivery], delivery + ages])


# Presentation


def denominator(model: MarkovModel) -> str:
    return "live births" if model.given_birth else "pregnancies"


def standard_errors_note(exact_curves: Sequence[str]) -> Note:
    text = "Standard errors are by the delta method, with the curves independent."
    if exact_curves:
        text += f" The {' and '.join(exact_curves)} curve is taken as exact."
    return Method(text)


def _notes_of_curves(curves: Iterable[object]) -> list[Note]:
    results = [curve for curve in curves if isinstance(curve, Result)]
    return [note for result in results for note in carried(result.notes)]


def _assumptions(model: MarkovModel, unit: str) -> list[Note]:
    last = model.times[-1]
    if model.given_birth:
        start = "Chances are given that mother and child are both alive at delivery."
    else:
        start = "Before it, the child cannot outlive the mother."
    texts = [
        f"Time is in {unit}s since conception, with every delivery at {model.delivery:g}. {start}"
    ]
    if last > model.delivery:
        if model.hazard_ratio == 1:
            risk = "does not depend on whether the mother lives"
        else:
            risk = f"is {model.hazard_ratio:g} times as high once the mother has died"
        texts.append(f"After delivery the child's clock starts at birth. Its risk {risk}.")
    if model.born > model.delivery:
        texts.append("A mother who dies exactly at delivery leaves a living child.")
    if last > model.mother_end:
        texts.append(
            f"The mother's curve ends at {model.mother_end:g} {unit}s. It is assumed that no "
            "mother dies after that, so later deaths from any cause are left out."
        )
    notes: list[Note] = [Assumption(text) for text in texts]
    if model.delivery < last <= model.mother_end and np.isinf(model.curves["mother"].data_end):
        notes.append(
            Assumption(
                f"The mother's curve is assumed to hold as given to {last:g} {unit}s.",
                advice=(
                    "If it describes only pregnancy and the weeks after, stop it with mother_end=."
                ),
            )
        )
    return notes


def _cautions(model: MarkovModel, grid: Array, unit: str) -> list[Note]:
    notes: list[Note] = []
    for role, curve in model.curves.items():
        used_to = model.own_times(role, grid).max(initial=0)
        if used_to > curve.data_end * (1 + _ROUNDING_ERROR):
            notes.append(
                caution(
                    f"The {role}'s fitted curve is extended past its data, from "
                    f"{curve.data_end:g} to {used_to:g} {unit}s."
                )
            )
        needed_from = _needed_from(model, role, grid)
        if needed_from < curve.data_start:
            times = np.array([needed_from, min(curve.data_start, used_to), used_to])
            first, at_start, last = curve.survival(times)
            if first - at_start > _MOST_UNOBSERVED * (first - last):
                notes.append(
                    caution(
                        f"The {role}'s fitted curve is extended before its data, from "
                        f"{curve.data_start:g} back to {needed_from:g} {unit}s."
                    )
                )
    end = min(states.end_of_puerperium(model.delivery, unit), model.mother_end, model.times[-1])
    maternal_risk = 1 - model.curves["mother"].survival(np.array([end]))[0]
    return notes + states.maternal_risk_notes(maternal_risk)
