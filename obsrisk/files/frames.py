"""Other libraries' frames, and Parquet files, as ordinary pandas frames."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from obsrisk.errors import InputError


def to_pandas(data: Any) -> pd.DataFrame | None:
    """A pandas frame, or any that narwhals knows. None if it is not a frame."""
    if isinstance(data, pd.DataFrame):
        return _without_arrow_types(data)
    import narwhals

    frame = narwhals.from_native(data, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, narwhals.DataFrame):
        return pd.DataFrame({name: _column(frame[name]) for name in frame.columns})
    converted = data.to_pandas() if hasattr(data, "to_pandas") else None
    return _without_arrow_types(converted) if isinstance(converted, pd.DataFrame) else None


def read_parquet(path: Path) -> pd.DataFrame:
    if find_spec("pyarrow") is None:
        raise InputError(
            f"{path.name} is a Parquet file, which needs pyarrow: python -m pip install pyarrow"
        )
    try:
        frame = pd.read_parquet(path, engine="pyarrow")
    except MemoryError:
        raise
    except Exception as error:  # pyarrow raises several kinds on a damaged file
        raise InputError(
            f"{path.name} is not a whole Parquet file ({error}). Download or save it again."
        ) from None
    if frame.empty:
        raise InputError(f"{path.name} has no rows of data.")
    has_named_index = any(name is not None for name in frame.index.names)
    is_also_a_column = set(frame.index.names) <= set(frame.columns)
    return _without_arrow_types(frame.reset_index(drop=is_also_a_column or not has_named_index))


def _column(series: Any) -> pd.Series:
    """One narwhals column. Its own ``to_pandas`` would need pyarrow."""
    import narwhals

    if series.dtype.is_numeric() and series.dtype != narwhals.Decimal:
        return pd.Series(series.to_numpy())
    values = series.to_list()
    if isinstance(series.dtype, narwhals.Enum):
        return pd.Series(pd.Categorical(values, categories=list(series.dtype.categories)))
    return pd.Series(values)


def _without_arrow_types(frame: pd.DataFrame) -> pd.DataFrame:
    """Columns that Arrow holds, as pandas' own types. The frame itself is not changed."""
    places = [i for i, dtype in enumerate(frame.dtypes) if isinstance(dtype, pd.ArrowDtype)]
    if not places:
        return frame
    import pyarrow

    plain = frame.copy(deep=False)
    for place in places:
        plain.isetitem(place, pyarrow.array(frame.iloc[:, place]).to_pandas().array)
    return plain
