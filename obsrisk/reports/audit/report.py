"""The audit of a hospital or a district: all that its register or its counts allow."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import areas, maternity
from obsrisk.areas.geography.read_boundaries import Boundaries
from obsrisk.core.columns import find
from obsrisk.core.handle import behind
from obsrisk.core.result import Result
from obsrisk.core.user_table import as_frame, source_notes, with_notes
from obsrisk.errors import InputError, listed
from obsrisk.maternity.clinical.robson_women import columns_lacking
from obsrisk.maternity.counted.rates import MaternityRates
from obsrisk.maternity.counted.summing import OF_FACILITIES, OF_THE_ROWS, data_notes
from obsrisk.maternity.inputs.births import Births
from obsrisk.maternity.inputs.count_table import CountTable
from obsrisk.maternity.inputs.indicators import Rate
from obsrisk.reports.areas.contents import Contents
from obsrisk.reports.areas.inputs import renamed
from obsrisk.reports.audit import findings, tables
from obsrisk.reports.audit.inputs import AuditOptions, is_register, without_quoted_cells
from obsrisk.reports.document.report import Draft, Report, warning_of_what_it_shows
from obsrisk.reports.document.run import Run
from obsrisk.reports.survey.groups import joined
from obsrisk.wording import Wording

_MAIN = ("MMR", "stillbirth", "NNMR", "caesarean")
_FILE_OF = {"MMR": "mmr", "NNMR": "neonatal"}
_FEWEST_IN_A_POINT = 10  # events, on average, for a run chart of that period to be worth reading
_FEWEST_YEARS, _FEWEST_PLACES = 4, 3
_MONTHS_FOR_QUARTERS, _MONTHS_FOR_SEASONS = 12, 24
_MOST_IN_THE_PAPER = 150  # rows
_OPEN_WEEK = 42
_METHOD = "Events and denominators were summed within each place and period, and then divided."


@warning_of_what_it_shows
def audit_report(data: pd.DataFrame, name: str, options: AuditOptions, run: Run) -> Report:
    run.progress("Counting", 0, 3)
    audit = Audit(data, options, run)
    audit.add_rates()
    run.progress("Trends and places", 1, 3)
    audit.add_trends()
    audit.add_places()
    audit.add_maps()
    if audit.register is not None:
        run.progress("The women and their babies", 2, 3)
        audit.add_clinical(audit.register)
    audit.add_quality(data.attrs.get("truth", {}).get("rates"))
    return audit.report(name)


class Audit:
    """Trends are of the whole file. All else is of the period that is asked for."""

    def __init__(self, data: pd.DataFrame, options: AuditOptions, run: Run) -> None:
        self.options, self.run, self.contents = options, run, Contents(run)
        self.register: Births | None = None
        counts: Any = data
        if is_register(data):
            self.register = self._births(without_quoted_cells(data))
            groups = [name for name in (options.by, options.area) if name and name != "place"]
            counts = maternity.counts(self.register, by=groups, threshold=options.threshold)
        self.table = table = CountTable(counts, options.blanks)
        self.rates = table.chosen(None)
        self.main = [rate for rate in self.rates if rate.code in _MAIN] or self.rates[:1]
        self.of_data = data_notes(table, self.rates, table.rows_of(None))
        self.headline = maternity.rates(table, period=options.period)
        self.when = self.headline.table["period"][0]
        self.by_year: MaternityRates | None = None
        if options.by not in (None, "place"):
            find(table.data, options.by)

    def _births(self, data: pd.DataFrame) -> Births:
        options = self.options
        return Births(data, options.blanks, options.gestation_as, options.date_order)

    def _wording(self, result: Result) -> Wording:
        return self.run.wording(result)

    def _add(self, draft: Draft) -> None:
        draft.exhibits = [
            replace(one, result=_own(one.result, one.table)) for one in draft.exhibits
        ]
        self.contents.add(draft)

    def add_rates(self) -> None:
        contents, periods, headline = self.contents, self.table.periods, self.headline
        draft = Draft("Rates", method=_METHOD)
        draft.add(headline, "rates")
        contents.shown.append(headline)
        contents.findings += findings.headline_findings(
            headline, self.main, self._wording(headline)
        )
        if periods is not None and np.ptp(periods.every("year").steps):
            self.by_year = maternity.rates(self.table, every="year")
            main = maternity.rates(self.table, every="year", indicators=_codes(self.main))
            draft.add(main, "main-rates-by-year")
            draft.add(self.by_year, "rates-by-year", in_paper=False)
            contents.shown.append(main)
            contents.findings += findings.year_findings(
                main, self.main, self.options.period, self._wording(main)
            )
        self._add(draft)

    def add_trends(self) -> None:
        periods, change = self.table.periods, self.options.change
        if change is not None:
            periods = self.table.needed_periods()
            change = periods.span.words(periods.step_starting(change, "change"))
        elif periods is None or len(np.unique(periods.steps)) < _FEWEST_YEARS:
            return
        draft, fits = Draft("Over time"), {}
        for rate in self.main:
            with draft.optional(f"the trend in {rate.in_a_sentence}"):
                fits[rate] = fit = self._trend_of(rate)
                self.contents.findings.append(findings.trend_finding(fit, rate, self._wording(fit)))
        if fits:
            title = f"Trends, {self.table.needed_periods().in_words}"
            title += f", with a change in {change}" if change else ""
            draft.add(tables.trends_together(fits, title), "trends")
        for rate in self.main:
            name = f"{_file_of(rate)}-over-time"
            if change and rate in fits:
                draft.add(fits[rate], name, "trend", table=False)
                continue
            with draft.optional(f"the run chart of {rate.in_a_sentence}"):
                draft.add(self._run_chart_of(rate), name, "rate", table=False)
        self._add(draft)

    def _run_chart_of(self, rate: Rate) -> Result:
        """By the table's own periods or, for rare events, by quarters."""
        periods = self.table.needed_periods()
        every = periods.span.every
        count = len(np.unique(periods.steps))
        is_rare = self.table.terms(rate).events.sum() < _FEWEST_IN_A_POINT * count
        if is_rare and every == "month" and count >= _MONTHS_FOR_QUARTERS:
            every = "quarter"
        return maternity.rates(self.table, every=every, indicators=rate.code)

    def _trend_of(self, rate: Rate) -> Result:
        """Years have no seasons, and little serial correlation. Fewer need both allowed for."""
        periods, change = self.table.needed_periods(), self.options.change
        if not change and len(np.unique(periods.every("year").steps)) >= _FEWEST_YEARS:
            return maternity.trend(self.table, rate.code, every="year")
        steps = np.unique(periods.steps)
        if change:
            steps = steps[steps < periods.step_starting(change, "change")]
        seasons = periods.span.months == 1 and len(steps) >= _MONTHS_FOR_SEASONS
        options: dict[str, Any] = {"change": change, "seasons": seasons, "errors": "serial"}
        return maternity.trend(self.table, rate.code, **options)

    def add_places(self) -> None:
        table, period, by = self.table, self.options.period, self.options.by
        if by is None and (table.places is None or len(table.places.names) < 2):
            return
        by = by or "place"
        draft = Draft("Places")
        if each := self._by_place(by, draft):
            count = len(each.table) // each.table["indicator"].nunique()
            draft.add(each, "rates-by-place", in_paper=count <= _MOST_IN_THE_PAPER)
        for rate in self.main:
            if each is None or rate.code not in each.table["indicator"].to_numpy():
                continue
            name = f"{_file_of(rate)}-places"
            with draft.optional(f"the funnel of {rate.in_a_sentence}"):
                funnel = maternity.funnel(table, rate.code, by=by, period=period)
                if len(funnel.table) >= _FEWEST_PLACES:
                    draft.add(funnel, name, "funnel", table=False)
                    self.contents.findings.append(findings.funnel_finding(funnel, rate, name))
        self._add(draft)

    def _by_place(self, by: str, draft: Draft) -> Result | None:
        """An indicator that is refused does not take the others with it."""
        of_places = partial(maternity.rates, self.table, by=by, period=self.options.period)
        with suppress(InputError):
            return of_places(indicators=_codes(self.main))
        possible = []
        for rate in self.main:
            with draft.optional(f"{rate.in_a_sentence} by place"):
                of_places(indicators=rate.code)
                possible.append(rate.code)
        return of_places(indicators=possible) if possible else None

    def add_maps(self) -> None:
        boundaries, places = self.options.boundaries, self.table.places
        if boundaries is None:
            return
        area = self.options.area or (places and (places.area or "place"))
        if not area:
            raise InputError("--boundaries needs a column of districts. Name it with --area.")
        draft = Draft("Districts")
        for rate in self.main:
            direct = maternity.rates(
                self.table, by=area, period=self.options.period, indicators=rate.code
            )
            if not direct.table["events"].any():
                continue
            area = direct.table.columns[0]
            counts = _in_regions(direct, area, boundaries)
            fit = areas.smooth(counts, area=area, per=rate.per, neighbours=boundaries)
            fit = replace(fit, title=f"{direct.title}, smoothed")
            name = f"{_file_of(rate)}-smoothed"
            draft.add(fit, name, "map", table=False)
            draft.add(fit, name, appendix=True)
        self._add(draft)

    def add_clinical(self, register: Births) -> None:
        options, contents = self.options, self.contents
        rows = register.has_date  # which are those that the rates are of
        if options.period is not None and (periods := register.periods(None)):
            rows = rows & periods.are_in(options.period, "period")
        if not rows.all():
            register = self._births(register.data[rows])

        draft = Draft("Caesareans")
        if register.has("caesarean") and not columns_lacking(register):
            robson = maternity.robson(
                register,
                parity_counts_this_birth=options.parity_counts_this_birth,
                blank_previous=options.blank_previous,
            )
            draft.add(robson, "robson", "contribution")
            draft.add(robson.checks, "robson-checks")
            draft.add(robson.subgroups, "robson-subgroups", appendix=True)
            contents.findings += findings.robson_findings(robson)
        self._add(draft)

        draft = Draft("Stillbirth by week")
        if register.has("gestation"):
            with draft.optional("the risk of stillbirth by week"):
                weeks = maternity.stillbirth_risk(
                    register, first=options.threshold, last=_OPEN_WEEK
                )
                figures = ["both"] if weeks.table["stillbirths"].any() else []
                draft.add(weeks, "stillbirth-by-week", *figures)
        self._add(draft)
        if register.has("maternal_death"):
            self._add_mothers(register)

    def _add_mothers(self, register: Births) -> None:
        contents, criteria = self.contents, self.options.near_miss_criteria
        live_births = self.headline.table.set_index("indicator").at["MMR", "denominator"]
        draft = Draft("Near misses and maternal deaths")
        if register.has("near_miss") and live_births:
            result = maternity.near_miss(register, live_births=live_births, definition=criteria)
            draft.add(result, "near-miss")
            contents.findings.append(findings.near_miss_finding(result, self._wording(result)))
        if register.has("cause") and (register.maternal_deaths == 1).any():
            deaths = register.data.iloc[register.rows_of_deaths]
            result = maternity.causes(deaths, live_births=live_births or None)
            draft.add(replace(result, title="Causes of maternal death"), "causes", "shares")
            contents.findings += findings.cause_findings(result)
        self._add(draft)

    def add_quality(self, truth: dict[str, float] | None) -> None:
        draft = Draft("The data")
        if self.table.periods is not None and len(outliers := self.headline.outliers.table):
            is_short = outliers.groupby(["place", "count"]).ngroups <= _MOST_IN_THE_PAPER
            draft.add(self.headline.outliers, "outliers", appendix=True, in_paper=is_short)
            self.contents.findings.append(findings.outlier_finding(outliers, is_listed=is_short))
        if truth and self.options.period is None and self.options.threshold == 28:
            draft.add(
                tables.against_the_truth(self.headline, self.rates, truth), "truth", appendix=True
            )
        if further := tables.further_columns(self.table, self.register):
            draft.add(further, "further-columns", appendix=True)
            self.contents.shown.append(further)
        self._add(draft)

    def report(self, name: str) -> Report:
        results = [self.headline, *filter(None, [self.by_year])]
        tidy = pd.concat([result.table for result in results], ignore_index=True)
        exhibits = [one for draft in self.contents.drafts for one in draft.exhibits]
        return Report(
            ", ".join(filter(None, [f"Maternity audit: {name}", self.when])),
            list(map(_own, self.contents.shown)),
            [draft.done() for draft in self.contents.drafts],
            common=[
                *self.of_data,
                *(note for one in self.contents.drafts for note in one.unavailable),
            ],
            understood=self._understood(name),
            for_programs=joined(results, tidy.drop_duplicates(["period", "indicator"])),
            findings=[*self.contents.findings, *findings.small_cell_findings(exhibits)],
        )

    def _understood(self, name: str) -> str:
        table, register = self.table, self.register
        if register is None:
            what = f"counts of {listed((column.name for column in table.columns.values()), 30)}"
        else:
            what = f"a register of {len(register):,} rows, of {len(register.first_rows):,} women"
        if table.places is not None:
            count = len(table.places.names)
            what += f", from {count:,} place{'s' * (count > 1)}"
        if table.periods is not None:
            what += f", by {table.periods.span.name}, for {table.periods.in_words}"
        said = f"{name} was read as {what}."
        if self.by_year is not None and self.options.period is None:
            latest = self.by_year.table["period"].iloc[-1]
            said += f" For the report of one year, give --period {latest}."
        return said


def _own(result: Result, is_a_table: bool = True) -> Result:
    """Without the notes that the report gives once for the whole file, or only under tables."""
    notes = [note for note in result.notes if note.topic != OF_THE_ROWS]
    return replace(result, notes=[note for note in notes if is_a_table or note != OF_FACILITIES])


def _in_regions(direct: Result, area: str, boundaries: Boundaries) -> pd.DataFrame:
    """The areas' counts, renamed and joined as the boundaries' own names were."""
    rows = as_frame(direct)
    rows.loc[rows["estimate"].isna(), ["events", "denominator"]] = 0  # so that it is predicted
    rows = renamed(rows, area, behind(boundaries).regions)
    sums = rows.groupby([area, "indicator"], as_index=False)[["events", "denominator"]].sum()
    return with_notes(sums, source_notes(rows))


def _codes(rates: Sequence[Rate]) -> list[str]:
    return [rate.code for rate in rates]


def _file_of(rate: Rate) -> str:
    """A complication's name is the user's own text, and so is in no file's."""
    return _FILE_OF.get(rate.code, rate.code).partition(":")[0].replace(" ", "-")
