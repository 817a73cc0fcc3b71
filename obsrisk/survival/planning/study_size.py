"""The size of a study, its power, or the ratio that it could detect."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import optimize, special

from obsrisk.core.options import quantity
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError, choose, listed
from obsrisk.notes import Footnote, Note
from obsrisk.survival.planning import formulas
from obsrisk.survival.planning.formulas import Groups
from obsrisk.tables.plan import Column, Counts, Plan, Statistics, Words, as_given
from obsrisk.wording import Wording, capitalised, series_of

Numbers = float | Sequence[float]
Formula = Callable[[float, float, Groups], float]
Measure = Literal["hazard ratio", "risk ratio", "odds ratio"]

_OF_HAZARDS: Mapping[str, Formula] = {  # the one to report comes first
    "expected score": formulas.expected_score,
    "schoenfeld": formulas.schoenfeld,
    "freedman": formulas.freedman,
}
_OF_SHARES: Mapping[str, Formula] = {
    "fleiss corrected": formulas.fleiss_corrected,
    "fleiss": formulas.fleiss,
    "kelsey": formulas.kelsey,
}
_RISK_IF_EXPOSED = {
    "hazard ratio": formulas.risk_at_hazard_ratio,
    "risk ratio": formulas.risk_at_risk_ratio,
    "odds ratio": formulas.risk_at_odds_ratio,
}
_IN_WORDS = {
    "expected score": "the expected score of the log-rank test",
    "fleiss corrected": "Fleiss's formula with a correction for continuity",
}
_SHARES = ("risk", "exposed", "power", "alpha", "margin", "r2", "lost")
_LARGEST_RATIO, _LARGEST_Z = 1000, 8
_MOST_POWER_LOST = 0.05
_MOST_PLANS = 200


@dataclass(frozen=True, kw_only=True)
class StudyPlan:
    """One value of each input. The one of ``ratio``, ``people`` and ``power`` to find is blank."""

    measure: str
    ratio: float = math.nan
    people: float = math.nan
    power: float = math.nan
    risk: float = math.nan
    exposed: float = math.nan
    controls: float = math.nan
    margin: float = math.nan
    alpha: float
    design_effect: float
    r2: float
    lost: float

    @property
    def is_case_control(self) -> bool:
        return not math.isnan(self.controls)

    @property
    def z_alpha(self) -> float:
        return -special.ndtri(self.alpha / 2)

    @property
    def inflation(self) -> float:
        """The design effect, over (1 − R²) for adjustment, and over (1 − lost)."""
        return self.design_effect / ((1 - self.r2) * (1 - self.lost))

    @property
    def groups(self) -> Groups:
        risk, exposed = self.risk, self.exposed
        if self.is_case_control:
            risk, exposed = self.exposed, 1 / (1 + self.controls)
        return Groups(risk, _RISK_IF_EXPOSED[self.measure](risk, self.ratio), exposed, self.ratio)

    def needed(self, formula: Formula, z_beta: float) -> float:
        return self.inflation * formula(self.z_alpha, z_beta, self.groups)

    def solved(self, formula: Formula) -> "StudyPlan":
        """With its blank filled in."""
        z_beta = special.ndtri(self.power)
        if math.isnan(self.people):
            return replace(self, people=self.needed(formula, z_beta))
        if math.isnan(self.power):
            needed = partial(self.needed, formula)
            fewest = optimize.minimize_scalar(needed, bounds=(-_LARGEST_Z, 0), method="bounded")
            z_beta = _root(lambda z: needed(z) - self.people, fewest.x, _LARGEST_Z)
            return replace(self, power=special.ndtr(z_beta))

        def spare(ratio: float) -> float:
            return self.people - replace(self, ratio=ratio).needed(formula, z_beta)

        largest = 1 / self.risk if self.measure == "risk ratio" else _LARGEST_RATIO
        enough = (ratio for ratio in np.geomspace(1.001, largest, 40) if spare(ratio) > 0)
        if (high := next(enough, None)) is None:
            raise InputError(f"{self.people:g} people are too few to detect any {self.measure}.")
        return replace(self, ratio=_root(spare, 1 + 1e-6, high))


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    if rising(high) < 0:
        return high
    if rising(low) > 0:
        raise InputError("So few people have almost no power. Give more, or a larger ratio.")
    return float(optimize.brentq(rising, low, high))


def study_size(
    *,
    hazard_ratio: Numbers | None = None,
    risk_ratio: Numbers | None = None,
    odds_ratio: Numbers | None = None,
    margin: Numbers | None = None,
    risk: Numbers | None = None,
    exposed: Numbers | None = None,
    controls: Numbers | None = None,
    power: Numbers | None = None,
    people: Numbers | None = None,
    detect: Measure | None = None,
    alpha: Numbers = 0.05,
    design_effect: Numbers = 1,
    r2: Numbers = 0,
    lost: Numbers = 0,
) -> Result:
    """How many people a study needs, with a sentence for its proposal.

    Give a ratio, for the people that it needs. Give ``people`` too, for their power. Give them and
    no ratio, for the least ratio above 1 that they could detect. Any number may be a list.

    Parameters
    ----------
    hazard_ratio, risk_ratio, odds_ratio : float, optional
        The one ratio that is to be detected.
    margin : float, optional
        Or, to estimate a single ``risk``, half the width of its confidence interval.
    risk : float
        The share of the unexposed who will have the outcome by the end of follow-up.
    exposed : float, optional
        The share who are exposed; by default a half. With ``controls``, it is that of controls.
    controls : float, optional
        For a case-control study, the controls for each case. It takes an odds ratio, and no risk.
    power : float, optional
        By default 0.8.
    people : float, optional
        The size of the study, if that is settled.
    detect : {"hazard ratio", "risk ratio", "odds ratio"}, optional
        With no ratio, which to find. By default a hazard ratio or, with ``controls``, the odds'.
    alpha : float
        The two-sided level of the test.
    design_effect : float
        What clusters multiply the variance by.
    r2 : float
        The share of the exposure's variance that the other covariates will explain.
    lost : float
        The share whose outcome will not be known.

    Returns
    -------
    Result
        A row for each formula, with the one to report first. Its columns are any input that was a
        list, ``method``, and the unrounded ``deaths`` (or cases) and ``people``, and then the
        ``power`` or the ratio if that was sought. The display rounds each group up.

    References
    ----------
    Schoenfeld's and Freedman's formulas, and the three that Epi Info and OpenEpi show.

    Examples
    --------
    >>> found = ob.study_size(hazard_ratio=1.7, exposed=0.4, risk=0.15, power=0.8)
    >>> found.table["method"].tolist()
    ['expected score', 'schoenfeld', 'freedman']
    >>> ob.study_size(odds_ratio=2, exposed=0.4, controls=1).table["deaths"].round(1).tolist()
    [143.7, 132.2, 133.4]
    """
    ratios = {"hazard ratio": hazard_ratio, "risk ratio": risk_ratio, "odds ratio": odds_ratio}
    inputs = {"risk": risk, "exposed": exposed, "controls": controls, "margin": margin}
    inputs |= {"people": people, "power": power, "alpha": alpha, "design_effect": design_effect}
    inputs |= {"r2": r2, "lost": lost}
    measure, given = _what_is_asked(ratios, detect, inputs)
    lists = {name: _checked(name, values, measure) for name, values in given.items()}
    if not 0 < math.prod(map(len, lists.values())) <= _MOST_PLANS:
        raise InputError(f"The lists must make from 1 to {_MOST_PLANS} combinations.")
    proposals = [
        StudyPlan(measure=measure, **dict(zip(lists, values, strict=True)))
        for values in product(*lists.values())
    ]
    solved = [pair for proposal in proposals for pair in _by_each_method(proposal)]

    varied = [name for name, values in lists.items() if len(values) > 1]
    sought = [name for name in ("power", "ratio") if name not in given and margin is None]
    table = pd.DataFrame([{"method": method, **vars(one)} for method, one in solved])
    table["deaths"] = [_deaths(one) for _, one in solved]
    inputs_shown = [name for name in varied if name != "people"]
    table = table[[*inputs_shown, "method", "deaths", "people", *sought]]
    named = {"ratio": measure.replace(" ", "_")}
    sizes = pd.DataFrame([_whole_groups(one) for _, one in solved])
    plan = partial(_plan, [named.get(name, name) for name in inputs_shown], sizes)
    return Result(
        title="Size of the study",
        notes=[_sentence(*solved[0], is_one_of_several=bool(varied)), *_shortfall_notes(solved)],
        _table=table.rename(columns=named),
        _presentation=Presentation(tabulate=plan),
    )


def _what_is_asked(
    ratios: Mapping[str, Any], detect: str | None, inputs: Mapping[str, Any]
) -> tuple[str, dict[str, Any]]:
    """The measure, and every input that has a value or a default."""
    given = {name: value for name, value in inputs.items() if value is not None}
    named = [measure for measure, ratio in ratios.items() if ratio is not None]
    if "margin" in given:
        others = given.keys() & {"exposed", "controls", "people", "power"}
        if "risk" not in given or named or detect or others:
            raise InputError("margin= is for one share. Give its risk=, and no ratio or power.")
        return "share", given
    if len(named) > 1 or not (named or "people" in given) or (named and detect):
        raise InputError(
            "Give one of hazard_ratio=, risk_ratio=, odds_ratio= and margin=. Or give people=, "
            "and perhaps detect=, for the ratio that they could detect."
        )
    usual = "odds ratio" if "controls" in given else "hazard ratio"
    measure = named[0] if named else choose("detect", detect or usual, ratios)
    if "controls" in given and (measure != usual or "risk" in given or "exposed" not in given):
        raise InputError(
            "A case-control study takes an odds ratio, and the share of controls who are exposed=, "
            "but no risk=."
        )
    if "controls" not in given and "risk" not in given:
        raise InputError(
            "Give the risk= of the unexposed or, for a case-control study, the controls= per case."
        )
    given = {"exposed": 0.5} | given | ({"ratio": ratios[measure]} if named else {})
    if not (named and "people" in given):
        return measure, {"power": 0.8} | given
    if "power" in given:
        raise InputError("Leave out one of the ratio, people= and power=, to have it found.")
    return measure, given


def _checked(name: str, values: Any, measure: str) -> list[float]:
    may_be_zero = name in ("r2", "lost")
    numbers = [quantity(name, one, positive=not may_be_zero) for one in np.ravel(values).tolist()]
    all_may_die = name == "risk" and measure == "hazard ratio"
    if name in _SHARES and any(one > 1 or (one == 1 and not all_may_die) for one in numbers):
        raise InputError(
            f"{name} is a share below 1, and cannot be {listed(numbers)}. Write 15% as 0.15."
        )
    return numbers


def _by_each_method(proposal: StudyPlan) -> Iterator[tuple[str, StudyPlan]]:
    if proposal.measure == "share":
        people = formulas.one_share(proposal.z_alpha, proposal.risk, proposal.margin)
        yield "one share", replace(proposal, people=people * proposal.inflation)
        return
    if proposal.ratio == 1:
        raise InputError("No study can detect a ratio of 1. Give the least one that would matter.")
    if proposal.power <= proposal.alpha:
        raise InputError(f"power must be above alpha, which is {proposal.alpha:g}.")
    if proposal.groups.risk_if_exposed > 1:
        raise InputError(f"A risk ratio of {proposal.ratio:g} takes that risk past 1.")
    methods = _OF_HAZARDS if proposal.measure == "hazard ratio" else _OF_SHARES
    for method, formula in methods.items():
        yield method, proposal.solved(formula)


def _deaths(one: StudyPlan) -> float:
    """Those that will be seen, or the cases that are enrolled."""
    if one.is_case_control:
        return one.people * one.groups.exposed
    return (
        one.people * (1 - one.lost) * (one.risk if one.measure == "share" else one.groups.mean_risk)
    )


# Presentation


def _whole_groups(one: StudyPlan) -> dict[str, int]:
    def whole(share: float) -> int:
        return math.ceil(round(one.people * share, 6))

    if one.measure == "share":
        return {"People": whole(1)}
    first, second = whole(one.groups.exposed), whole(1 - one.groups.exposed)
    names = ("Cases", "Controls") if one.is_case_control else ("Exposed", "Unexposed")
    return dict(zip((*names, "People"), (first, second, first + second), strict=True))


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _sentence(method: str, one: StudyPlan, *, is_one_of_several: bool) -> Note:
    sizes = _whole_groups(one)
    people = f"{sizes.pop('People'):,} people"
    if one.measure == "share":
        said = (
            f"{people} will estimate a share of {_percent(one.risk)} to within "
            f"{100 * one.margin:g} percentage points, with {_percent(1 - one.alpha)} confidence"
        )
    else:
        groups = series_of([f"{size:,} {name.lower()}" for name, size in sizes.items()])
        assumed = f"{_percent(one.risk)} of the unexposed have the outcome during follow-up"
        if one.is_case_control:
            assumed = f"{_percent(one.exposed)} of controls are exposed"
        article = "an" if one.measure == "odds ratio" else "a"
        said = (
            f"{people} ({groups}) give {_percent(one.power)} power to detect {article} "
            f"{one.measure} of {one.ratio:.3g}, at the two-sided level of {_percent(one.alpha)}, "
            f"if {assumed}. That is by {_IN_WORDS[method]}"
        )
    allowances = [f"a design effect of {one.design_effect:g}"] * (one.design_effect != 1)
    allowances += [f"covariates that explain {_percent(one.r2)} of the exposure"] * (one.r2 > 0)
    allowances += [f"the loss of {_percent(one.lost)}"] * (one.lost > 0)
    said += f". It allows for {series_of(allowances)}." if allowances else "."
    return Footnote(f"In the first row, {said}" if is_one_of_several else said)


def _shortfall_notes(solved: Sequence[tuple[str, StudyPlan]]) -> list[Note]:
    """The textbook formulas of a hazard ratio are good only with equal groups."""
    short = [
        f"{method.capitalize()}'s formula"
        for method, one in solved
        if one.measure == "hazard ratio"
        and one.people
        < one.needed(
            formulas.expected_score, special.ndtri(max(one.power - _MOST_POWER_LOST, one.alpha))
        )
    ]
    if not short:
        return []
    return [
        Footnote(
            f"Here {series_of(list(dict.fromkeys(short)))} would give over 5 points less power "
            "than is claimed, so report the expected score."
        )
    ]


def _plan(inputs: list[str], sizes: pd.DataFrame, table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.join(sizes).assign(method=table["method"].map(capitalised))
    rows["deaths"] = np.ceil(rows["deaths"].round(6))
    columns: list[Column] = [as_given(table, name, wording) for name in inputs]
    columns += [Words("method", "Formula"), *(Counts(name, name) for name in sizes)]
    if "Cases" not in sizes:
        columns.append(Counts("deaths", "With the outcome"))
    found = table.columns[table.columns.get_loc("people") + 1 :]
    return Plan(rows, [*columns, *(Statistics(one, wording.usual_label(one), 2) for one in found)])
