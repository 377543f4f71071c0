"""Results as pandas DataFrames. pandas is optional, and imported only here."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from solvermap.errors import require_extra

if TYPE_CHECKING:
    import pandas


def data_frame(columns: Mapping[str, Any]) -> "pandas.DataFrame":
    require_extra("pandas", "to_pandas()", "pandas")
    import pandas

    return pandas.DataFrame(dict(columns))


def unit_frame(
    dispatch_mw: dict[str, float], off: list[str], change_mw: dict[str, float] | None
) -> "pandas.DataFrame":
    """A row for each unit of a dispatch, and for any that is out and has only a change."""
    changes = change_mw or {}
    names = list(changes if len(changes) > len(dispatch_mw) else dispatch_mw)
    columns: dict[str, list[Any]] = {
        "unit": names,
        "output_mw": [dispatch_mw.get(name, 0.0) for name in names],
        "on": [name in dispatch_mw and name not in off for name in names],
    }
    if changes:
        columns["change_mw"] = [changes.get(name, float("nan")) for name in names]
    return data_frame(columns)
