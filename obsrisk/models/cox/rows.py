"""The rows of a Cox model. Where an effect changes with age, each has a piece in every band."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.inference.variance import Clusters, summing_matrix
from obsrisk.core.records.records import Records
from obsrisk.core.records.ties import TiedDeaths
from obsrisk.errors import InputError
from obsrisk.files import limits
from obsrisk.models.terms.terms import Terms
from obsrisk.survival.curves.completed_units import less_unobserved_time


@dataclass(frozen=True, eq=False, kw_only=True)
class _Pieces(Records):
    """Copies of rows. They need no cutting, since a band's stratum has only that band's deaths."""

    whole: Records
    row: Array

    @cached_property
    def risk_period(self) -> tuple[Array, Array]:
        opens, closes = self.whole.risk_period
        return opens[self.row], closes[self.row]

    @cached_property
    def relative_weight(self) -> Array:
        return self.whole.relative_weight[self.row]

    @cached_property
    def sampling_units(self) -> Clusters:
        return self.whole.sampling_units.take(self.row)


@dataclass(frozen=True, eq=False, kw_only=True)
class CoxRows:
    records: Records  # as they were given
    strata: Array | None
    band_starts: Array
    efron: bool
    ties: TiedDeaths  # of the pieces
    row: Array  # each piece's, among the records
    cell: Array  # each piece's stratum and band, as one number

    @classmethod
    def of(cls, records: Records, strata: Array | None, band_starts: Array, *, efron: bool) -> Self:
        pieces, row, band = _cut_into_bands(records, band_starts)
        cell = band if strata is None else strata[row] * len(band_starts) + band
        return cls(
            records=records,
            strata=strata,
            band_starts=band_starts,
            efron=efron,
            ties=TiedDeaths(pieces, cell if cell.any() else None, efron=efron),
            row=row,
            cell=cell,
        )

    def x(self, terms: Terms) -> Array:
        """Each piece's standardised terms."""
        if len(self.band_starts) == 1:
            return terms.x if len(self.row) == len(terms.x) else terms.x[self.row]
        values = {name: own[self.row] for name, own in terms.values.items()}
        return terms.standardised(values, age=self.band_starts[self.cell % len(self.band_starts)])

    def by_record(self, values: Array) -> Array:
        """The sum of each record's pieces."""
        return summing_matrix(self.row, len(self.records)) @ values

    def with_efron_ties(self) -> Self:
        return self.of(self.records, self.strata, self.band_starts, efron=True)

    def in_observed_time(self) -> Self:
        """The rows less the parts of units that were not observed."""
        if not self.records.has_parts_of_units:
            return self
        in_parts, origin = less_unobserved_time(self.records)
        strata = None if self.strata is None else self.strata[origin]
        rows = self.of(in_parts, strata, self.band_starts, efron=self.efron)
        return replace(rows, records=self.records, strata=self.strata, row=origin[rows.row])


def check_size_in_bands(records: Records, terms: Terms) -> None:
    """Every term is held for every piece, so the pieces are counted before they are made."""
    starts = terms.band_starts
    if len(starts) == 1:
        return
    opens, closes = records.risk_period
    first_band = np.searchsorted(starts[1:], opens, side="right")
    last_band = np.searchsorted(starts[1:], closes, side="right")
    pieces = int((last_band - first_band + 1).sum())
    if pieces * len(terms.names) > limits.CELLS_IN_BANDS:
        raise InputError(
            f"In {len(starts):,} bands of age, the {len(records):,} rows become {pieces:,}. With "
            f"{len(terms.names):,} terms that passes the limit of {limits.CELLS_IN_BANDS:,} "
            "values. Give fewer bands with by_age= (--by-age), such as at 1 and 12 months."
        )


def _cut_into_bands(records: Records, starts: Array) -> tuple[Records, Array, Array]:
    """The pieces, and each one's row and band."""
    if len(starts) == 1:
        return records, np.arange(len(records)), np.zeros(len(records), dtype=int)
    ends = np.append(starts[1:], np.inf)
    opens, closes = records.risk_period
    band, row = np.nonzero((opens < ends[:, None]) & (closes >= starts[:, None]))
    pieces = _Pieces(
        time=records.time[row],
        event=records.event[row] & (records.time[row] < ends[band]),
        frequency=records.people[row],
        clusters=records.clusters.take(row) if records.clusters else None,
        whole=records,
        row=row,
    )
    return pieces, row, band
