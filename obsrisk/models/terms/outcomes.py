"""What a model is of: the time to an event, a yes or no, or a count.

Each kind says what is counted beside a level, and when a level has too little for a ratio.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.records.records import Records
from obsrisk.core.records.thin import FEWEST_DEATHS, Few, Group, few_deaths, few_outcomes

ALL_AGES = (0.0, np.inf)


@dataclass(frozen=True, eq=False)
class Outcome:
    """The time to an event. The other kinds differ from it only where they say."""

    records: Records

    @property
    def nouns(self) -> Nouns:
        return self.records.nouns

    @property
    def events(self) -> Array:
        """Each row's number of events."""
        return self.records.event

    @property
    def event_count(self) -> float:
        return float(self.records.people @ self.events)

    @property
    def exposure(self) -> Array:
        """How much each row counts in a mean of predictions: once for each person."""
        return self.records.is_last

    def totals(self, rows: Array, band: tuple[float, float] = ALL_AGES) -> dict[str, float]:
        """The unweighted counts beside a level, whose ``rows`` are marked, in a band of age."""
        records, (start, end) = self.records, band
        if band != ALL_AGES:
            rows = rows & (records.entry_or_zero < end) & (records.time >= start)
        events = self.events * (rows & (records.time < end))
        return {"people": records.head_count_among(rows), "deaths": float(records.people @ events)}

    @property
    def headings(self) -> dict[str, str]:
        """The heading of each of those counts."""
        return {"people": self.nouns.people, "deaths": self.nouns.heading}

    @property
    def needed(self) -> dict[str, Array]:
        """The kinds of row of which each level needs one, or its ratio would be 0 or infinite."""
        return {self.nouns.events: self.records.event}

    def effective_events(self) -> dict[str, float]:
        """The counts that limit how many terms a model can bear."""
        return {self.nouns.events: self.event_count}

    def too_few(self, cells: Sequence[Group]) -> list[Few]:
        """The cells whose confidence intervals cannot be trusted."""
        return few_deaths(self.records, cells)

    @property
    def measure(self) -> tuple[str, float]:
        """The heading of standardised predictions, and what they are multiplied by for it."""
        if self.nouns.is_death:
            return "Risk per 1,000", 1000
        return f"Percentage with {self.nouns.outcome}", 100


@dataclass(frozen=True, eq=False)
class BinaryOutcome(Outcome):
    """Yes or no. Odds also need people without the outcome, and a risk ratio does not."""

    of_odds: bool
    read_with: dict[str, Any]  # the options by which new rows can be read in the same way

    @property
    def needed(self) -> dict[str, Array]:
        of_others = {self.nouns.others: ~self.records.event} if self.of_odds else {}
        return super().needed | of_others

    def effective_events(self) -> dict[str, float]:
        others = self.records.head_count - self.event_count
        return super().effective_events() | ({self.nouns.others: others} if self.of_odds else {})

    def too_few(self, cells: Sequence[Group]) -> list[Few]:
        records = self.records
        of_others = few_outcomes(records, ~records.event, self.nouns.so_many_others, cells)
        return super().too_few(cells) + of_others


@dataclass(frozen=True, eq=False)
class CountOutcome(Outcome):
    """A number of events in each row, out of its exposure. The records' event is "any"."""

    counts: Array
    exposures: Array
    exposure_column: str | None

    @property
    def events(self) -> Array:
        return self.counts

    @property
    def exposure(self) -> Array:
        return self.exposures

    def totals(self, rows: Array, band: tuple[float, float] = ALL_AGES) -> dict[str, float]:
        exposure = float(self.records.people @ (self.exposures * rows))
        return super().totals(rows) | {"exposure": exposure}

    @property
    def headings(self) -> dict[str, str]:
        if self.exposure_column is None:
            return super().headings
        return super().headings | {"exposure": mention.column(self.exposure_column)}

    def too_few(self, cells: Sequence[Group]) -> list[Few]:
        events = {name: self.totals(rows)["deaths"] for name, rows in cells}
        few = {name: count for name, count in events.items() if count < FEWEST_DEATHS}
        return [(name, self.nouns.so_many(count)) for name, count in few.items()]

    @property
    def measure(self) -> tuple[str, float]:
        if self.exposure_column is None:
            return f"Mean of {self.nouns.outcome}", 1
        return f"Rate of {self.nouns.outcome} per unit of {mention.column(self.exposure_column)}", 1
