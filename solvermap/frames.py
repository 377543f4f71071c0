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
