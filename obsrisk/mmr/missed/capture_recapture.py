"""The deaths that two or three lists missed, from how far they overlap."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, find_optional, is_blank, numbers, refuse
from obsrisk.core.inference.from_limits import limits_of_sum
from obsrisk.core.inference.intervals import check_confidence, with_ci
from obsrisk.core.options import Names, as_list, quantity
from obsrisk.core.result import Presentation, Result, already_fitted
from obsrisk.core.user_table import as_frame, source_notes, source_wording
from obsrisk.errors import InputError, listed
from obsrisk.files.vocabulary import spelling
from obsrisk.mmr.measures import PER_100_000, EstimateWithCI, poisson_count
from obsrisk.mmr.missed import lists as arithmetic
from obsrisk.mmr.missed.lists import MODELS, ListModel, Pairs
from obsrisk.mmr.quantities import PER_LIVE_BIRTHS, Quantity, plan_of, table_of, without_interval
from obsrisk.notes import Assumption, Footnote, Harm, Method, Note, carried, caution
from obsrisk.tables.plan import Counts, EstimateColumn, Labelled, Plan, Statistics
from obsrisk.wording import Wording, capitalised

_FEWEST_MATCHES = 7
_FITS_AS_WELL = 2  # of AIC
_IS_ON_THE_LIST = {"1": 1, "yes": 1, "y": 1, "true": 1, "0": 0, "no": 0, "n": 0, "false": 0}
_ASSUMED = Assumption(
    "The lists are taken to cover one place and period. Lists that feed each other give too low a "
    "total, and failed links too high a one. Two lists can test neither, and three cannot test "
    "whether all three depend on each other."
)
_OF_THREE = Method(
    "The total is from a Poisson model of the seven overlaps, with limits by profile likelihood."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CaptureRecapture(Result):
    """All the deaths, those that were missed, and each list's completeness.

    Attributes
    ----------
    models : Result or None
        With three lists, all eight models: their ``dependence``, the total's ``estimate``, ``se``,
        ``lower`` and ``upper``, ``deviance``, ``df``, ``aic`` and which was ``chosen``.
    """

    models: Result | None


def ratio_of_total(total: EstimateWithCI, births: float, confidence: float) -> EstimateWithCI:
    """The ratio's interval allows for the lists' error, and for chance in the total itself."""
    by_chance = poisson_count(total.estimate, confidence)
    falls = [np.log(one.estimate / one.lower) for one in (total, by_chance)]
    rises = [np.log(one.upper / one.estimate) for one in (total, by_chance)]
    lower, upper = np.exp(limits_of_sum(np.log(total.estimate), falls, rises))
    deaths = EstimateWithCI(total.estimate, np.hypot(total.se, by_chance.se), lower, upper)
    return deaths.times(PER_100_000 / births)


def capture_recapture(
    data: Any = None,
    lists: Names = None,
    *,
    first: int | None = None,
    second: int | None = None,
    both: int | None = None,
    count: str | None = None,
    dependent: Sequence[Sequence[str]] | None = None,
    births: float | None = None,
    confidence: float = 0.95,
) -> CaptureRecapture:
    """How many deaths there were, from two or three lists that each missed some.

    Parameters
    ----------
    data : DataFrame, optional
        Records that you have linked: a row for each death, or for each overlap with its ``count``.
    lists : list of str, optional
        Its two or three columns of 1 or 0, or yes or no. By default all but the count.
    first, second, both : int, optional
        In place of a table: all the deaths on each of two lists, and those on both.
    count : str, optional
        The column of counts. By default ``count`` or ``deaths``, if there is one.
    dependent : list of pairs, optional
        Which of three lists depend on each other, as ``[("register", "hospital")]``, or ``[]``. By
        default, the model with the lowest AIC.
    births : float, optional
        Live births of the same place and period, for the ratio.
    confidence : float
        The confidence level.

    Returns
    -------
    CaptureRecapture
        A row for each ``quantity``, with its ``estimate``, ``se``, ``lower`` and ``upper``: the
        "total", the deaths "seen" and "missed", each list's "completeness: name", and any "MMR".

    References
    ----------
    The totals are those of R's recapr and Rcapture.

    Examples
    --------
    >>> ob.mmr.capture_recapture(first=86, second=120, both=55).table.round().head(1)
      quantity  estimate    se  lower  upper
    0    total     187.0  11.0  171.0  218.0
    """
    check_confidence(confidence)
    typed = {"first": first, "second": second, "both": both}
    if any(one is not None for one in typed.values()) == (data is not None):
        raise InputError("Give linked records, or else first=, second= and both=.")
    notes: list[Note] = []
    if data is None:
        names, counts, wording = ["first", "second"], _typed_counts(typed), Wording()
    else:
        data = as_frame(data)
        notes, wording = source_notes(data), source_wording(data)
        names, counts = _overlaps(data, lists, count)
    notes.append(_ASSUMED)

    models = backend = None
    if len(names) == 2:
        if dependent:
            raise InputError("Two lists cannot show that they depend on each other. Add a third.")
        total = _from_two(counts, confidence, notes)
    else:
        _check_matches(counts[np.indices(counts.shape).sum(axis=0) > 1].sum(), notes)
        fits = [arithmetic.from_three_lists(counts, names, pairs, confidence) for pairs in MODELS]
        chosen = _choose(fits, names, dependent, notes)
        total, backend = fits[chosen].total, already_fitted(fits[chosen].backend)
        models = _models(fits, names, chosen, confidence, notes, wording)

    quantities = _quantities(total, counts, names)
    if births is not None:
        if quantity("births", births, positive=True) < total.estimate:
            raise InputError("There are more deaths than births. Check the counts.")
        ratio = ratio_of_total(total, float(births), confidence)
        quantities.append(Quantity("MMR", f"Maternal mortality ratio, {PER_LIVE_BIRTHS}", ratio))
        notes.append(Method("The ratio's interval also allows for chance in the total itself."))
    return CaptureRecapture(
        title=f"Deaths by capture and recapture, from {'three' if models else 'two'} lists",
        notes=notes,
        models=models,
        _table=table_of(quantities),
        _presentation=Presentation({}, plan_of(quantities, confidence), wording),
        _backend=backend,
    )


def _typed_counts(typed: dict[str, Any]) -> Array:
    first, second, both = (quantity(name, given) for name, given in typed.items())
    if first % 1 or second % 1 or both % 1:
        raise InputError("first, second and both are counts of deaths, so they must be whole.")
    if both > min(first, second):
        raise InputError("both is more than a list has. first and second include those on both.")
    return np.array([[0, second - both], [first - both, both]])


def _overlaps(data: pd.DataFrame, lists: Names, count: str | None) -> tuple[list[str], Array]:
    """The lists' names, and the deaths by whether they are on each: 2 × 2, or 2 × 2 × 2."""
    count = find(data, count) if count else find_optional(data, "count", "deaths")
    names = [find(data, name) for name in as_list(lists)] or [one for one in data if one != count]
    if len(names) not in (2, 3) or len(set(names)) < len(names):
        raise InputError(f"Name two or three different columns with lists=, not {listed(names)}.")
    deaths = np.ones(len(data)) if count is None else numbers(data, count)
    if count is not None:
        refuse(data[count], deaths % 1 != 0, "is not a whole number", "Give unweighted deaths.")
    is_on = np.array([_is_on_the_list(data[name]) for name in names])
    remedy = "The deaths that no list has are what is estimated. Remove the row, or name its list."
    refuse(data[names[0]], ~is_on.any(axis=0) & (deaths > 0), "and the other lists say no", remedy)
    counts = np.zeros((2,) * len(names))
    np.add.at(counts, tuple(is_on), deaths)
    for name, own in zip(names, is_on, strict=True):
        if not deaths @ own:
            raise InputError(f"The list {name!r} has no deaths. Leave it out with lists=.")
    return list(map(str, names)), counts


def _is_on_the_list(column: pd.Series) -> Array:
    remedy = "Write 1 or yes if the death is on this list, and 0 or no if it is not."
    refuse(column, is_blank(column), "is blank", remedy)
    answers = column.astype(object).map(spelling).map(_IS_ON_THE_LIST)
    refuse(column, answers.isna(), "is neither yes nor no", remedy)
    return answers.to_numpy(int)


def _check_matches(matches: float, notes: list[Note]) -> None:
    if not matches:
        raise InputError("No death is on two lists, so they cannot show how many were missed.")
    if matches < _FEWEST_MATCHES:
        notes.append(
            caution(
                f"The deaths on more than one list are only {matches:g}. With under "
                f"{_FEWEST_MATCHES}, the total is unsteady and tends to be too low.",
                advice="Pool more years, or report the interval alone.",
            )
        )


def _from_two(counts: Array, confidence: float, notes: list[Note]) -> EstimateWithCI:
    (_, second_only), (first_only, both) = counts
    _check_matches(both, notes)
    how = "from the log of the deaths on no list"
    if arithmetic.are_all_but_complete(both, first_only, second_only):
        how = "by profile likelihood, since the lists are all but complete"
    notes.append(Method(f"The total is Chapman's. Its limits are {how}."))
    return arithmetic.from_two_lists(both, first_only, second_only, confidence)


def _choose(fits: list[ListModel], names: list[str], dependent: Any, notes: list[Note]) -> int:
    """The place of the model that was asked for, or of the best that has a total."""
    totals = np.array([fit.total.estimate for fit in fits])
    aic = np.where(np.isnan(totals), np.inf, [fit.aic for fit in fits])
    chosen = int(aic.argmin()) if dependent is None else MODELS.index(_pairs(dependent, names))
    if np.isnan(totals[chosen]):
        raise InputError("The lists overlap too little for this model to have a total.")
    how = "has the lowest AIC of eight" if dependent is None else "was chosen beforehand"
    notes += [
        Footnote(f"The model {how}. Lists that depend: {_in_words(MODELS[chosen], names)}."),
        _OF_THREE,
    ]
    rivals, (_, _, lower, upper) = totals[aic < aic[chosen] + _FITS_AS_WELL], fits[chosen].total
    if rivals.min() < lower or rivals.max() > upper:
        notes.append(
            caution(
                f"Models that fit about as well give totals from {rivals.min():,.0f} to "
                f"{rivals.max():,.0f}. The interval does not allow for the choice among them.",
                advice="Report them all: they are in .models.",
                harm=Harm.INTERVAL,
            )
        )
    return chosen


def _pairs(dependent: Any, names: list[str]) -> tuple[tuple[int, int], ...]:
    pairs = set()
    for pair in dependent:
        places = [place for place, name in enumerate(names) if name in map(str, as_list(pair))]
        if len(places) != 2 or len(pair) != 2:
            raise InputError(f"dependent= takes a list of pairs among {listed(names)}.")
        pairs.add((places[0], places[1]))
    return tuple(sorted(pairs))


# Presentation


def _in_words(pairs: Pairs, names: list[str]) -> str:
    each = (f"{mention.column(names[one])} and {mention.column(names[two])}" for one, two in pairs)
    return "; ".join(each) or "no pair"


def _quantities(total: EstimateWithCI, counts: Array, names: list[str]) -> list[Quantity]:
    seen = counts.sum()
    missed = EstimateWithCI(total.estimate - seen, total.se, total.lower - seen, total.upper - seen)
    quantities = [
        Quantity("total", "All deaths", total),
        Quantity("seen", "Deaths on any list", without_interval(seen)),
        Quantity("missed", "Deaths on no list", missed),
    ]
    for place, name in enumerate(names):
        own = counts.take(1, axis=place).sum()
        share = own / total.estimate
        se = share * total.se / total.estimate
        completeness = EstimateWithCI(share, se, own / total.upper, own / total.lower)
        words = f"Completeness: {mention.column(name)}"
        quantities.append(Quantity(f"completeness: {name}", words, completeness, decimals=2))
    return quantities


def _models(
    fits: list[ListModel],
    names: list[str],
    chosen: int,
    confidence: float,
    notes: list[Note],
    wording: Wording,
) -> Result:
    rows = []
    for pairs, fit in zip(MODELS, fits, strict=True):
        dependence = " ".join(arithmetic.pair_name(names, pair) for pair in pairs) or "none"
        of_fit = {"deviance": fit.deviance, "df": fit.df, "aic": fit.aic}
        rows.append({"dependence": dependence, **fit.total._asdict(), **of_fit})
    return Result(
        title="The eight models of three lists",
        notes=[*carried(notes), _OF_THREE],
        _table=pd.DataFrame(rows).assign(chosen=np.arange(len(fits)) == chosen),
        _presentation=Presentation({}, partial(_models_plan, names, confidence), wording),
    )


def _models_plan(
    names: list[str], confidence: float, table: pd.DataFrame, wording: Wording
) -> Plan:
    rows = table.assign(
        words=[capitalised(wording.text(_in_words(pairs, names))) for pairs in MODELS],
        mark=np.where(table["chosen"], "*", ""),
    )
    heading = with_ci("All deaths", confidence)
    columns = [
        Labelled("words", "Lists that depend"),
        EstimateColumn("estimate", heading, ("lower", "upper"), decimals=0, marks="mark"),
        Statistics("deviance", "Deviance"),
        Counts("df", "df"),
        Statistics("aic", "AIC"),
    ]
    return Plan(rows, columns, footnotes=["* The model that was used."])
