"""PyPSA's CSV export: the files that it may have, and how it is recognised."""

from solvermap.provenance import title_of
from solvermap.readers.origin import Origin
from solvermap.tables.cells import text_of
from solvermap.tables.table import filled_rows

# The attributes of a generator that may have a file of their own, with a row for each snapshot.
COST_SERIES = ("marginal_cost", "marginal_cost_quadratic", "stand_by_cost", "efficiency")
RULE_SERIES = ("p_min_pu", "ramp_limit_up", "ramp_limit_down", "start_up_cost", "shut_down_cost")
SERIES = ("p_max_pu", "p_set", *COST_SERIES, *RULE_SERIES)
LEFT_OUT = {
    "the network": ("lines", "transformers", "links"),
    "storage": ("storage_units", "stores"),
}
NOT_ONE_FLEET = {
    "investment_periods": "plans several investment periods",
    "scenarios": "has several scenarios",
    "processes": "converts energy in processes",
    "generators-marginal_cost-pw": "has piecewise marginal costs",
    "generators-efficiency-pw": "has piecewise efficiencies",
}
STEMS = (
    *("generators", "network", "snapshots", "carriers", "buses", "loads", "loads-p_set"),
    *("global_constraints", *LEFT_OUT["the network"], *LEFT_OUT["storage"], *NOT_ONE_FLEET),
    *(f"generators-{attribute}" for attribute in SERIES),
)
# A table with any of these is in our own fields, though it may call its capacity p_nom.
_OWN_FIELDS = {"pmin", "pmax", "c0", "c1", "c2", "b", "heatrate", "h1", "fuelprice", "vom"}
_ROWS_SEARCHED_FOR_HEADINGS = 10


def is_pypsa(origin: Origin) -> bool:
    if not origin.path.is_dir():
        titles = {
            title_of(text_of(cell))
            for grid in origin.sheets.values()
            for _, cells in filled_rows(grid)[:_ROWS_SEARCHED_FOR_HEADINGS]
            for cell in cells
        }
        # By its key, p_min_pu would be pmin in per unit.
        keys = titles if titles & {"pminpu", "pmaxpu"} else origin.keys
        return "pnom" in origin.keys and not keys & _OWN_FIELDS
    if not (generators := origin.path / "generators.csv").is_file():
        return False
    exported = all((origin.path / f"{stem}.csv").is_file() for stem in ("buses", "snapshots"))
    # The headings are ASCII, so any code page finds them.
    return exported or is_pypsa(Origin(generators, "latin-1"))
