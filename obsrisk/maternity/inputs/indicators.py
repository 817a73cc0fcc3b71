"""Each indicator of a table of counts: its events, its denominator and its words."""

from typing import Any, NamedTuple, Self

from obsrisk.core.arrays import Array
from obsrisk.core.indicators import INDICATORS
from obsrisk.maternity.exact import binomial_rate, poisson_rate
from obsrisk.wording import in_a_sentence

OWN_DENOMINATOR = "_denominator"  # ends the name of a column that replaces the usual one


class Rate(NamedTuple):
    """The sum of the ``events`` columns, over that of the ``base`` and perhaps of some events."""

    code: str
    words: str
    unit: str
    per: float
    events: tuple[str, ...]
    base: str | None  # the column in which a blank means that there was no report
    also_in_denominator: tuple[str, ...] = ()
    of_whom: str = "Denominator"
    is_poisson: bool = False  # since the events are no subset of the denominator

    @property
    def denominator(self) -> tuple[str, ...]:
        return (*filter(None, [self.base]), *self.also_in_denominator)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*self.events, *self.denominator]))

    @property
    def decimals(self) -> int:
        return 0 if self.per > 1000 else 1

    @property
    def label(self) -> str:
        """For a heading or an axis."""
        return f"{self.words} ({'%' if self.unit == 'percent' else self.unit})".removesuffix(" ()")

    @property
    def in_a_sentence(self) -> str:
        words = in_a_sentence(self.words)
        return f"the {words}" if words.endswith(("rate", "ratio", "of stillbirths")) else words

    def with_parts(self, total: str, *parts: str) -> Self:
        """For a table that lacks a total, and has its parts."""

        def in_parts(names: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(one for name in names for one in (parts if name == total else [name]))

        also = in_parts(self.also_in_denominator)
        return self._replace(events=in_parts(self.events), also_in_denominator=also)

    def with_ci(self, events: Any, denominator: Any, confidence: float) -> Array:
        """The estimate, and its lower and upper limits, in its unit."""
        formula = poisson_rate if self.is_poisson else binomial_rate
        return self.per * formula(events, denominator, confidence)


def _rate(
    code: str,
    *events: str,
    over: str | None,
    plus: tuple[str, ...] = (),
    of_whom: str = "Live births",
    words: str = "",
    is_poisson: bool = False,
) -> Rate:
    """With the unit that this indicator has everywhere."""
    known = INDICATORS[code]
    assert known.per is not None
    words = words or known.words
    return Rate(code, words, known.unit, known.per, events, over, plus, of_whom, is_poisson)


_OF_ALL_BIRTHS: dict[str, Any] = {
    "over": "live_births",
    "plus": ("stillbirths",),
    "of_whom": "Births",
}
_INSTITUTIONAL = "Institutional maternal mortality ratio"
_CASE_FATALITY = _rate(
    "case fatality", "complication_deaths", over="complications", of_whom="Women"
)
SMALL_BABIES = ("preterm", "very preterm", "extremely preterm", "low weight", "very low weight")

RATES = [
    _rate("MMR", "maternal_deaths", over="live_births", words=_INSTITUTIONAL, is_poisson=True),
    _rate("stillbirth", "stillbirths", words="Stillbirth rate", **_OF_ALL_BIRTHS),
    _rate("perinatal", "stillbirths", "early_neonatal_deaths", **_OF_ALL_BIRTHS),
    _rate("early neonatal", "early_neonatal_deaths", over="live_births"),
    _rate("NNMR", "neonatal_deaths", over="live_births"),
    _rate(
        "caesarean",
        "caesareans",
        over="deliveries",
        of_whom="Women delivered",
        words="Caesarean rate",
    ),
    _rate("fresh share", "fresh", over=None, plus=("fresh", "macerated"), of_whom="Stillbirths"),
    _CASE_FATALITY,
    *(_rate(code, code.replace(" ", "_"), over="live_births") for code in SMALL_BABIES),
]


def case_fatality_of(complication: str) -> Rate:
    """From the columns such as ``sepsis_cases`` and ``sepsis_deaths``."""
    name = complication.replace("_", " ")
    return _CASE_FATALITY._replace(
        code=f"case fatality: {name}",
        words=f"Case fatality of {name}",
        events=(f"{complication}_deaths",),
        base=f"{complication}_cases",
    )
