"""The thermal units of RTS-GMLC's gen.csv, and of other fleets written in its columns."""

import math
from collections import defaultdict
from itertools import pairwise

from solvermap.errors import Option
from solvermap.model import System, Unit
from solvermap.model.unit import StartCost
from solvermap.readers import rules
from solvermap.readers.curves import cost_curves, lines_through, points_of_steps
from solvermap.readers.formats.attributes import Attribute, AttributeTable
from solvermap.readers.formats.common import start_costs_from_lags
from solvermap.readers.measures import name_key
from solvermap.readers.origin import Origin
from solvermap.readers.reading import Reading, notify
from solvermap.tables.table import likeliest, table_of
from solvermap.text import plain

_T_PER_LB = 0.45359237e-3
_MOST_POINTS = 50
# The shares of PMax are rounded, so a point this near a limit is meant to be at it.
_ROUNDING_SHARE = 1e-4
_MARKS = {"genuid", "outputpct0", "hravg0"}
_ATTRIBUTES = {
    "GEN UID": Attribute("unit"),
    "Fuel": Attribute("fuel"),
    "Unit Type": Attribute("type"),
    "PMin MW": Attribute("pmin", "MW"),
    "PMax MW": Attribute("pmax", "MW"),
    "Fuel Price $/MMBTU": Attribute("fuel_price", "$/MMBtu"),
    "VOM": Attribute("vom", "$/MWh"),
    "Emissions CO2 Lbs/MMBTU": Attribute("co2_per_heat", "t/MMBtu", _T_PER_LB),
    "Ramp Rate MW/Min": Attribute("ramp", "MW/h", 60),
    "Min Up Time Hr": Attribute("min_up", "h"),
    "Min Down Time Hr": Attribute("min_down", "h"),
    "Non Fuel Start Cost $": Attribute("start_cost", "$"),
    "Non Fuel Shutdown Cost $": Attribute("stop_cost", "$"),
    "Start Time Warm Hr": Attribute("warm_start_after", "h"),
    "Start Time Cold Hr": Attribute("cold_start_after", "h"),
    # RTS-GMLC writes MBTU for MMBtu.
    "Start Heat Hot MBTU": Attribute("hot_start_heat", "MMBtu"),
    "Start Heat Warm MBTU": Attribute("warm_start_heat", "MMBtu"),
    "Start Heat Cold MBTU": Attribute("cold_start_heat", "MMBtu"),
    "Start Time Hot Hr": Attribute("hot_start_after", "h"),
}
# Each point's output, and the heat rate in Btu/kWh up to it: average at first, then incremental.
_STEPS = [(f"Output_pct_{k}", f"HR_incr_{k}" if k else "HR_avg_0") for k in range(_MOST_POINTS)]
for _k, (_output, _rate) in enumerate(_STEPS):
    _ATTRIBUTES[_output] = Attribute(f"output_{_k}", "share of pmax")
    _ATTRIBUTES[_rate] = Attribute(f"heat_rate_{_k}", "MMBtu/MWh", 1e-3)
_IRRELEVANT = (
    "busid|genid|unitgroup|category|mwinj|mvarinj|vsetpointpu|qm(?:ax|in)mvar|for|mtt[fr]hr"
    "|scheduledmaintweeks|fuelsulfurcontent|emissions(?!co2).*|dampingratio|inertiamjmw|basemva"
    "|transformerxpu|unitxpu|pumploadmw|storageroundtripefficiency"
)
_NOT_THERMAL = ("wind", "solar", "pv", "rtpv", "csp", "hydro", "ror", "storage", "synccond")


def is_rts_gmlc(origin: Origin) -> bool:
    return origin.keys >= _MARKS


def read(origin: Origin, reading: Reading) -> System:
    grid = likeliest(list(origin.sheets.values()), _MARKS.__contains__)[0]
    table = table_of(grid, _MARKS.__contains__, bare_total=True)
    gen = AttributeTable(table, _ATTRIBUTES, reading)
    gen.require("GEN UID", "PMin MW", "PMax MW", "Fuel Price $/MMBTU", *_STEPS[0])
    names = gen.names("GEN UID")
    thermal, others = [], defaultdict(list)
    for row, name in enumerate(names):
        kinds = gen.text(row, "Fuel"), gen.text(row, "Unit Type")
        if kind := next((kind for kind in kinds if name_key(kind) in _NOT_THERMAL), None):
            others[f"not thermal ({kind})"].append((table.row_numbers[row], name))
        elif _burns_nothing(gen, row):
            others["burning no fuel"].append((table.row_numbers[row], name))
        else:
            thermal.append(row)
    rules.require_unit_count(table.place, len(thermal))
    units = tuple(_unit(gen, row, names[row], reading) for row in thermal)
    gen.finish(_IRRELEVANT)
    notify(table.place, f"read as RTS-GMLC: {len(units)} thermal units, without the network.")
    for reason, rows in others.items():
        reading.leave_out(table.place, reason, rows)
    return System(plain(origin.path.stem), units)


def _burns_nothing(gen: AttributeTable, row: int) -> bool:
    """Whether its heat rates are 0. A blank is no such answer."""
    rates = [gen.number(row, rate) for _, rate in _STEPS if gen.text(row, rate)]
    return bool(rates) and not any(rates)


def _unit(gen: AttributeTable, row: int, name: str, reading: Reading) -> Unit:
    pmin, pmax = gen.required(row, "PMin MW"), gen.required(row, "PMax MW")
    gen.require_limits(row, "PMax MW", pmin, pmax)
    fuel = gen.text(row, "Fuel")
    price = reading.fuel_price(fuel)
    if price is None:
        price = gen.required(row, "Fuel Price $/MMBTU")
    co2 = "Emissions CO2 Lbs/MMBTU"
    curves = cost_curves(
        lines_through(_heat_points(gen, row, pmin, pmax), pmin, pmax),
        price,
        vom=gen.number(row, "VOM"),
        co2_per_heat=gen.number(row, co2) if gen.text(row, co2) else None,
    )
    ramp = gen.limit(row, "Ramp Rate MW/Min")
    return Unit(
        name,
        pmin,
        pmax,
        curves,
        ramp_up_mw_per_h=ramp if reading.options.ramps else None,
        ramp_down_mw_per_h=ramp if reading.options.ramps else None,
        min_up_h=gen.amount(row, "Min Up Time Hr"),
        min_down_h=gen.amount(row, "Min Down Time Hr"),
        start_costs=_start_costs(gen, row, price),
        stop_cost=gen.amount(row, "Non Fuel Shutdown Cost $"),
    )


def _heat_points(
    gen: AttributeTable, row: int, pmin: float, pmax: float
) -> list[tuple[float, float]]:
    """Points (MW, MMBtu/h). After a fault there are none."""
    before = len(gen.faults)
    steps = [_STEPS[0], *(step for step in _STEPS[1:] if gen.text(row, step[0]))]
    gen.require(*(rate for _, rate in steps))
    outputs = [pmax * gen.required(row, output) for output, _ in steps]
    rates = [gen.required(row, rate) for _, rate in steps]
    if len(gen.faults) > before or math.isnan(pmin + pmax):
        return []
    for limit in pmin, pmax:
        outputs = [limit if abs(mw - limit) <= _ROUNDING_SHARE * pmax else mw for mw in outputs]
    if max(outputs) > pmax:
        scales = {gen.label(output): 0.01 for output, _ in _STEPS if output in gen}
        rule = "is above 1, but is a share of PMax. If these are per cent, pass "
        gen.faults.add(gen.where(row, steps[-1][0]), rule, Option("scales", scales), ".")
    elif any(right < left for left, right in pairwise(outputs)):
        gen.faults.add(gen.table.where(row), "its Output_pct values fall. List them rising.")
    points = list(dict(points_of_steps(outputs, rates)).items())
    # A lone point gives one average heat rate, which holds at every output.
    return [(0.0, 0.0), *points] if len(points) == 1 and points[0][0] else points


def _start_costs(gen: AttributeTable, row: int, fuel_price: float) -> tuple[StartCost, ...]:
    """Hot, warm or cold, by the hours off. These are the steps that pglib-uc derives."""
    warm_h, cold_h = (gen.amount(row, f"Start Time {state} Hr") for state in ("Warm", "Cold"))
    lags_h = {"Hot": 0.0, "Warm": warm_h, "Cold": cold_h}
    # Three equal times, as the nuclear unit has, leave no room for a hot or a warm start.
    if gen.amount(row, "Start Time Hot Hr") == warm_h == cold_h:
        lags_h = {"Cold": 0.0}
    # No start comes sooner than the minimum down time.
    soonest_h = gen.amount(row, "Min Down Time Hr")
    other_cost = gen.amount(row, "Non Fuel Start Cost $")
    return start_costs_from_lags(
        (
            max(lag_h, soonest_h),
            fuel_price * gen.amount(row, f"Start Heat {state} MBTU") + other_cost,
        )
        for state, lag_h in lags_h.items()
    )
