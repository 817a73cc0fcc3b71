"""How large an input may be. Each limit is far above real use and is checked before the work."""

from obsrisk.errors import InputError

TEXT_BYTES = 10**9
WORKBOOK_UNPACKED_BYTES = 2 * 10**9
SURVEY_BYTES = 16 * 10**9
COLUMNS = 20_000
GROUPS = 1_000
PLACES = 100_000
INTERVALS = 2_000
TABLE_ROWS = 200_000
TERMS = 200
IMPUTATIONS = 1_000
SOURCES = 1_000  # of a national series
AREAS = 2_000
PERIODS = 60
PERIODS_OF_A_TREND = 120  # with its blank rows
CELLS = 30_000  # areas × periods
BOUNDARY_BYTES = 250 * 10**6


def check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{what} is {size / 1e9:,.1f} GB, past the limit of {limit / 1e9:g} GB. "
            "Save a copy with only the rows and columns that you need."
        )
