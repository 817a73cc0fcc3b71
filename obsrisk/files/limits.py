"""How large an input may be. Each limit is far above real use and is checked before the work."""

from obsrisk.errors import InputError

TEXT_BYTES = 10**9
WORKBOOK_UNPACKED_BYTES = 2 * 10**9
SURVEY_BYTES = 16 * 10**9
COLUMNS = 20_000
SHEET_CELLS = 50_000_000  # the rows × the columns that have any content
GROUPS = 1_000
PLACES = 100_000
INTERVALS = 2_000
TABLE_ROWS = 200_000
TERMS = 200
CELLS_IN_BANDS = 60_000_000  # with by_age, the rows of every band × the terms
GRAY_WORK = 500_000_000  # distinct times × groups²
MATCHED_WORK = 20_000_000  # members × cases, summed over the sets
LARGEST_COUNT = 10_000_000  # in a count model
ROWS_OF_A_CLUSTER = 2_000  # of a panel
IMPUTATIONS = 1_000
IMPUTED_ROWS = 50_000_000  # rows × imputations
SOURCES = 1_000  # of a national series
AREAS = 2_000
NEARBY_PAIRS = 200_000  # of areas whose surrounding rectangles meet
PERIODS = 60
PERIODS_OF_A_TREND = 120  # with its blank rows
CELLS = 30_000  # areas × periods
BOUNDARY_BYTES = 250 * 10**6


def check_table_rows(groups: int, intervals: int) -> None:
    if groups * intervals > TABLE_ROWS:
        raise InputError(
            f"{groups:,} groups by {intervals:,} intervals pass the limit of {TABLE_ROWS:,} rows. "
            "Use fewer of either."
        )


def check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{what} is {size / 1e9:,.1f} GB, past the limit of {limit / 1e9:g} GB. "
            "Save a copy with only the rows and columns that you need."
        )
