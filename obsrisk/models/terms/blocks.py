"""The blocks of a model's terms: a covariate, an interaction, or an effect by age.

The data must fill every cell that a block gives a ratio to.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.records.thin import EVERYBODY, Group, thin_notes
from obsrisk.errors import InputError, listed
from obsrisk.models.terms.covariates import Covariate, Part
from obsrisk.models.terms.outcomes import Outcome
from obsrisk.notes import SUBJECTS, Note, caution
from obsrisk.wording import Wording

Values = Mapping[str, Array]  # each covariate's, for some rows
TIMES = " × "


@dataclass(frozen=True, eq=False)
class Block:
    """Terms that are tested together. With two covariates they are products, an interaction."""

    covariates: tuple[Covariate, ...]

    @property
    def variables(self) -> list[str]:
        return [covariate.name for covariate in self.covariates]

    @property
    def name(self) -> str:
        return TIMES.join(map(str, self.variables)) if self.is_interaction else self.variables[0]

    @property
    def is_interaction(self) -> bool:
        return len(self.covariates) > 1

    @property
    def parts(self) -> list[tuple[Part, ...]]:
        """The parts of each of the block's terms."""
        return list(product(*(covariate.parts for covariate in self.covariates)))

    @property
    def term_names(self) -> list[str]:
        return [TIMES.join(map(str, parts)) for parts in self.parts]

    def words(self, wording: Wording) -> str:
        return TIMES.join(map(wording.variable, self.variables))

    def columns(self, values: Values, age: Any) -> list[Array]:
        """The terms' columns. An effect that changes with age needs ``age``, or each row's."""
        first, *others = (one.columns(values[one.name]) for one in self.covariates)
        return [a * b for a, b in product(first, *others)] if others else first


@dataclass(frozen=True, eq=False)
class ByAge(Block):
    """A covariate with terms of its own in each band [start, end) of age."""

    edges: Array  # from 0 to infinity

    @property
    def bands(self) -> list[tuple[float, float]]:
        return list(pairwise(self.edges.tolist()))

    @property
    def parts(self) -> list[tuple[Part, ...]]:
        bands = [Part(f"[{start:g}, {end:g})") for start, end in self.bands]
        return list(product(self.covariates[0].parts, bands))

    def columns(self, values: Values, age: Any) -> list[Array]:
        """A number is centred. That changes no coefficient, and keeps the bands' risks alike."""
        [covariate] = self.covariates
        at_reference = covariate.columns(np.array(covariate.reference))
        columns = zip(super().columns(values, age), at_reference, strict=True)
        centred = [column - float(centre) for column, centre in columns]
        in_bands = [(start <= age) & (age < end) for start, end in self.bands]
        return [column * in_band for column, in_band in product(centred, in_bands)]


def rows_of_levels(covariate: Covariate, values: Values) -> dict[str, Array]:
    """Each level of a factor, or of a number with two values. A measurement has none."""
    own = values[covariate.name]
    levels = list(covariate.levels)
    if not levels and np.isin(own, ends := [own.min(), own.max()]).all():
        levels = ends
    return {covariate.label(level): own == level for level in levels}


def rows_of_cells(block: Block, values: Values) -> Iterator[tuple[list[str], Array]]:
    """Each level of a covariate, or each pair of levels of an interaction."""
    by_level = [rows_of_levels(covariate, values) for covariate in block.covariates]
    for cell in product(*(levels.items() for levels in by_level)):
        labels, rows = zip(*cell, strict=True)
        yield list(labels), np.logical_and.reduce(rows)


def refuse_empty_cells(
    block: Block, values: Values, outcome: Outcome, or_else: str = "", *, is_penalised: bool = False
) -> None:
    """A cell with no deaths has a ratio of 0, and one with no survivors has infinite odds."""
    records = outcome.records
    needed = {"no rows": np.ones(len(records), dtype=bool)}
    if not is_penalised:
        needed |= {f"no {kind}": rows for kind, rows in outcome.needed.items()}
    if isinstance(block, ByAge):
        for start, end in block.bands:
            dies_in_band = records.event & (start <= records.time) & (records.time < end)
            if not dies_in_band.any():
                raise InputError(
                    f"There are no deaths from {start:g} to {end:g}, so {block.name!r} can have no "
                    "ratio there. Use fewer bands of age."
                )
            needed[f"no deaths from {start:g} to {end:g}"] = dies_in_band

    cells = list(rows_of_cells(block, values))
    for fault, wanted in needed.items():
        more = "" if fault == "no rows" or isinstance(block, ByAge) else or_else
        lacking = [", ".join(labels) for labels, rows in cells if not (rows & wanted).any()]
        if lacking and block.is_interaction:
            raise InputError(
                f"The interaction {block.name!r} has {fault} in the cell {listed(lacking)}, so it "
                f"has no finite ratio there. Merge levels, or leave the interaction out.{more}"
            )
        if lacking:
            other_remedy = (
                "use fewer bands" if isinstance(block, ByAge) else "leave the covariate out"
            )
            raise InputError(
                f"Covariate {block.name!r} has {fault} at level {listed(lacking)}, so its ratio "
                f"would be 0 or infinite. Merge that level with another, or {other_remedy}.{more}"
            )


def _cell_name(block: Block, labels: list[str]) -> str:
    levels = dict(zip(block.variables, labels, strict=True))
    return mention.group(levels, f"{block.name}: {', '.join(labels)}")


def one_sided_notes(blocks: list[Block], values: Values, outcome: Outcome) -> list[Note]:
    """Under Firth's penalty, a caution for the cells whose ratios only the penalty keeps finite."""
    notes: list[Note] = []
    for kind, wanted in outcome.needed.items():
        cells = [(block, *cell) for block in blocks for cell in rows_of_cells(block, values)]
        if lacking := [_cell_name(one, at) for one, at, rows in cells if not (rows & wanted).any()]:
            notes.append(
                caution(
                    f"There are no {kind} for {SUBJECTS}, so the size of a ratio there is the "
                    "penalty's, and only one of its confidence limits is informative.",
                    advice="Report that limit, with the counts.",
                    about=lacking,
                )
            )
    return notes


def thin_cell_notes(blocks: list[Block], values: Values, outcome: Outcome) -> list[Note]:
    """Cautions for the cells with few clusters, or with too little of the outcome."""
    records = outcome.records
    cells: list[Group] = []
    of_deaths: list[Group] = []
    for block in blocks:
        for labels, rows in rows_of_cells(block, values):
            name = _cell_name(block, labels)
            cells.append((name, rows))
            if isinstance(block, ByAge):
                for start, end in block.bands:
                    in_band = (start <= records.time) & (records.time < end)
                    of_deaths.append((f"{name}, from {start:g} to {end:g}", rows & in_band))
            else:
                of_deaths.append((name, rows))
    return thin_notes(records, [EVERYBODY, *cells], outcome.too_few(of_deaths))
