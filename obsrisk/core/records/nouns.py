"""The words in which headings and notes speak of some records and of their outcome."""

from dataclasses import dataclass

from obsrisk import mention


@dataclass(frozen=True)
class Nouns:
    """The outcome is an end of life, unless it has a ``column``, whose label then names it.

    Such words hold the marks of ``mention``, which a note, an error or a ``Wording`` spells out.
    """

    people: str = "People"
    death: str = "death"
    deaths: str = "deaths"
    column: str | None = None
    level: str | None = None  # the column's value that is the outcome, unless that is a plain yes
    is_count: bool = False

    @property
    def is_death(self) -> bool:
        return self.column is None

    @property
    def outcome(self) -> str:
        """Such as "death", or "low birth weight"."""
        if self.column is None:
            return self.death
        if self.level is None:
            return mention.column(self.column)
        return mention.group({self.column: self.level}, f"{self.level!r} in {self.column!r}")

    @property
    def events(self) -> str:
        """Such as "deaths", or "cases of low birth weight"."""
        if self.is_count:
            return "events"
        return self.deaths if self.is_death else f"cases{self._of_what}"

    @property
    def _of_what(self) -> str:
        is_plain = self.level is None and str(self.column).casefold() in ("case", "cases")
        return "" if is_plain else f" of {self.outcome}"

    @property
    def others(self) -> str:
        """Those who did not have the outcome."""
        return "survivors" if self.is_death else f"records without {self.outcome}"

    @property
    def had_it(self) -> str:
        """Such as "died", to follow a number of people."""
        if self.is_death and self.death.startswith("death"):
            return self.death.replace("death", "died", 1)
        return f"had {self.outcome}"

    @property
    def heading(self) -> str:
        """The heading of a column that counts the outcome."""
        return self.deaths.capitalize() if self.is_death else self.outcome

    @property
    def factor(self) -> str:
        """The heading of a column of covariates. What favours a good outcome is no risk factor."""
        return "Risk factor" if self.is_death else "Characteristic"

    @property
    def per(self) -> int:
        """By custom, deaths are given per 1,000, and other outcomes per 100."""
        return 1000 if self.is_death else 100

    @property
    def risk_heading(self) -> str:
        """The heading of risks that have been multiplied by ``per``."""
        return f"{self.heading} per 1,000" if self.is_death else f"{self.outcome}, %"

    @property
    def unit_of_a_gap(self) -> str:
        """That of a difference between two such risks."""
        return "per 1,000" if self.is_death else "percentage points"

    def so_many(self, count: float) -> str:
        """Such as "1 death", or "3 cases of low birth weight"."""
        if count != 1:
            return f"{count:,.0f} {self.events}"
        if self.is_count:
            return "1 event"
        return f"1 {self.death}" if self.is_death else f"1 case{self._of_what}"

    def so_many_others(self, count: float) -> str:
        if count != 1:
            return f"{count:,.0f} {self.others}"
        return "1 survivor" if self.is_death else f"1 record without {self.outcome}"
