"""`check`."""

from typing import Any

from solvermap.api.inputs import SystemLike, system_of, with_added_rules
from solvermap.readers.dispatch_table import read_dispatches
from solvermap.study.check import CheckResults, check_dispatches


def check(
    system: SystemLike,
    dispatches: Any,
    demand_mw: float,
    *,
    commit: bool = False,
    reserve: float | str | None = None,
    tolerance_mw: float = 0.01,
    encoding: str | None = None,
) -> CheckResults:
    """Recompute the cost of given dispatches, and list the rules that they break.

    Parameters
    ----------
    system
        A `System`, or a bundled name or path to give to `load_system`.
    dispatches
        A table's path or a DataFrame, with a row for each unit and a column for each dispatch, or
        the reverse. One dispatch may also be a dict or Series of MW by unit, or a list of MW.
    demand_mw
        The demand that they should meet.
    commit
        Whether a unit may be off. It is off at 0 MW, or where a column `on_<unit>` holds 0.
    reserve
        Spinning reserve to hold: MW (400), a share of the demand ("10%"), or "largest".
    tolerance_mw
        The imbalance, and the shortfall of reserve, that still count as none.
    encoding
        The code page of a text file that is not Unicode.

    Returns
    -------
    A list with a `CheckResult` for each dispatch; the list has `to_pandas()`. An infeasible
    dispatch is a result, not an error.

    Raises
    ------
    InputError
        If a file or a keyword cannot be used.
    """
    system = with_added_rules(system_of(system), commit, reserve)
    given = read_dispatches(dispatches, system.unit_names, encoding)
    return check_dispatches(system, given, demand_mw, tolerance_mw)
