"""Tables as CSV that a spreadsheet opens without running anything in them."""

from typing import Any

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_text(frame: pd.DataFrame) -> str:
    """Text that would be read as a formula gets a leading apostrophe; numbers are untouched."""
    safe = frame.set_axis([_as_text(name) for name in frame.columns], axis="columns")
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OU":
            column = frame.iloc[:, position]
            if any(_as_text(value) is not value for value in column.unique()):
                safe.isetitem(position, column.astype(object).map(_as_text))
    return safe.to_csv(index=False, lineterminator="\n")


def _as_text(value: Any) -> Any:
    if not isinstance(value, str) or not value.lstrip(" ").startswith(_FORMULA_STARTS):
        return value
    try:
        float(value)
    except ValueError:
        return f"'{value}"
    return value
