"""A PyPSA network's CSV folder, or its generators.csv alone, read under PyPSA's own rules."""

import re
from typing import NamedTuple

import numpy as np

from solvermap.errors import InputError, Option
from solvermap.model import Curve, System, Unit
from solvermap.model.fleet import Floats
from solvermap.model.plant_names import kind_named
from solvermap.model.profile import Profile, Renewable
from solvermap.model.unit import StartCost
from solvermap.readers import rules
from solvermap.readers.formats.attributes import Attribute, AttributeTable
from solvermap.readers.formats.pypsa import COST_SERIES, RULE_SERIES, SERIES
from solvermap.readers.formats.pypsa.folder import Folder
from solvermap.readers.origin import Origin
from solvermap.readers.reading import Reading, notify
from solvermap.tables.faults import refusal
from solvermap.tables.table import Table, likeliest, table_of
from solvermap.text import counted, listed, plain

_ATTRIBUTES = {
    "carrier": Attribute("fuel"),
    "active": Attribute("in_service"),
    "p_nom": Attribute("pmax", "MW"),
    "p_nom_extendable": Attribute("p_nom_extendable"),
    "p_min_pu": Attribute("p_min_pu", "share of p_nom"),
    "p_max_pu": Attribute("p_max_pu", "share of p_nom"),
    "p_set": Attribute("p_set", "MW"),
    "p_init": Attribute("p0", "MW"),
    "sign": Attribute("sign", "MW per unit of p"),
    "marginal_cost": Attribute("c1", "$/MWh"),
    "marginal_cost_quadratic": Attribute("c2", "$/MW2h"),
    "stand_by_cost": Attribute("c0", "$/h"),
    "efficiency": Attribute("efficiency", "share"),
    "committable": Attribute("committable"),
    "maintainable": Attribute("maintainable"),
    "start_up_cost": Attribute("start_cost", "$"),
    "shut_down_cost": Attribute("stop_cost", "$"),
    "min_up_time": Attribute("min_up", "snapshots"),
    "min_down_time": Attribute("min_down", "snapshots"),
    "up_time_before": Attribute("up_time_before", "snapshots"),
    "down_time_before": Attribute("down_time_before", "snapshots"),
    "ramp_limit_up": Attribute("ramp_up", "share of p_nom per snapshot"),
    "ramp_limit_down": Attribute("ramp_down", "share of p_nom per snapshot"),
    "ramp_limit_start_up": Attribute("start_limit", "share of p_nom"),
    "ramp_limit_shut_down": Attribute("stop_limit", "share of p_nom"),
    "e_sum_min": Attribute("e_sum_min", "MWh"),
    "e_sum_max": Attribute("e_sum_max", "MWh"),
}
_IRRELEVANT = (
    "bus|control|type|pnom(?:min|max|mod|opt|set)|qset|buildyear|lifetime|weight|discountrate"
    "|(?:capital|overnight|fom)cost|maintenance.*"
)
_COMMITMENT = ("start_up_cost", "shut_down_cost", "stand_by_cost", "min_up_time", "min_down_time")
_RAMPS = ("ramp_limit_up", "ramp_limit_down")


class _Generator(NamedTuple):
    """A row of generators.csv, with the attributes that files of series give it."""

    table: AttributeTable
    row: int
    name: str
    series: dict[str, Floats]

    def value(self, attribute: str, default: float = 0.0) -> float:
        """The static value, or in its place a series that never varies."""
        if attribute in self.series and not self.varies(attribute):
            return float(self.series[attribute][0])
        return self.table.number(self.row, attribute, default)

    def values(self, attribute: str, default: float, periods: int) -> Floats:
        return self.series.get(attribute, np.full(periods, self.value(attribute, default)))

    def varies(self, attribute: str) -> bool:
        return attribute in self.series and bool(np.ptp(self.series[attribute]))

    def limit_mw(self, attribute: str) -> float | None:
        """A limit that is a share of p_nom, or None for no limit."""
        share = (
            self.series[attribute].max()
            if attribute in self.series
            else self.table.limit(self.row, attribute)
        )
        return None if share is None else float(share) * self.nominal_mw

    def is_set(self, flag: str) -> bool:
        return self.table.flag(self.row, flag, default=False)

    @property
    def sign(self) -> float:
        """The MW in one unit of its p. Load shedding is often in kW, with a sign of 0.001."""
        return self.value("sign", 1.0)

    @property
    def nominal_mw(self) -> float:
        return self.sign * self.table.amount(self.row, "p_nom")

    @property
    def carrier(self) -> str:
        return self.table.text(self.row, "carrier")

    @property
    def is_renewable(self) -> bool:
        """Whether it is a plant that only offers so much power at one price in each snapshot."""
        ramps = [self.limit_mw(attribute) for attribute in _RAMPS]
        ramps_bind = any(ramp is not None and ramp < self.nominal_mw for ramp in ramps)
        if self.is_set("committable") or self.value("marginal_cost_quadratic") or ramps_bind:
            return False
        is_free_or_hydro = not self.value("marginal_cost") or re.search(
            "(?i)hydro\\b|\\bror\\b|river", self.carrier
        )
        follows_weather = self.varies("p_max_pu") and is_free_or_hydro
        return bool(
            kind_named(self.carrier or self.name) != "other"
            or follows_weather
            or self.varies("p_set")
        )


def read(origin: Origin, reading: Reading) -> System:
    folder = Folder(origin.path if origin.path.is_dir() else None, reading)
    folder.refuse_what_is_not_one_fleet()
    table = folder.table("generators") or _lone_table(origin)
    generators = _active_generators(table, folder, reading)
    thermal = [generator for generator in generators if not generator.is_renewable]
    renewable = [generator for generator in generators if generator.is_renewable]
    rules.require_unit_count(f"{table.place}, without wind and solar", len(thermal))
    rates = folder.numbers("carriers", "co2_emissions")
    units = tuple(_unit(generator, folder, rates, reading.options.ramps) for generator in thermal)
    thermal[0].table.finish(_IRRELEVANT)
    notify(origin.path, f"read as PyPSA: {counted(len(units), 'thermal unit')}.")
    _say_doubts(table.place, thermal, folder)
    folder.say_left_out()
    rows = [(table.row_numbers[plant.row], plant.name) for plant in renewable]
    if folder.path is None:
        reading.leave_out(table.place, "not thermal", rows)
        if (origin.path.parent / "loads.csv").is_file():
            notify(
                origin.path,
                "its loads, series and carriers are not read. For those, give its folder.",
            )
        return System(plain(origin.path.stem), units)
    reading.leave_out(table.place, "not thermal (from a map, not from a schedule)", rows)
    try:
        profile = _profile(folder, thermal, renewable, units, reading.options.ramps)
    except InputError as error:
        profile = None
        notify(folder.path, "it gives a fleet, but no day to schedule. ", error.message)
    return System(plain(folder.path.resolve().name), units, profile=profile)


def _lone_table(origin: Origin) -> Table:
    if not origin.sheets:
        raise refusal(origin.path, "has no generators. Give at least one.")
    known = {attribute.replace("_", "") for attribute in _ATTRIBUTES}.__contains__
    return table_of(likeliest(list(origin.sheets.values()), known)[0], known, bare_total=True)


def _active_generators(table: Table, folder: Folder, reading: Reading) -> list[_Generator]:
    attributes = AttributeTable(table, _ATTRIBUTES, reading)
    if not (
        folder.path or "marginal_cost" in attributes or "marginal_cost_quadratic" in attributes
    ):
        attributes.require("marginal_cost")
    named = reading.chosen_column(table, "unit")
    if named is None:
        keys = [heading.key for heading in table.headings]
        named = keys.index("name") if "name" in keys else 0
    reading.use(table, named, "unit")
    generators = []
    for row, name in enumerate(rules.read_names(table, named, attributes.faults)):
        series = {own: folder.series(f"generators-{own}", name) for own in SERIES}
        given = {own: values for own, values in series.items() if values is not None}
        generators.append(_Generator(attributes, row, name, given))

    def leave_out(reason: str, unused: list[_Generator]) -> None:
        reading.leave_out(table.place, reason, [(table.row_numbers[g.row], g.name) for g in unused])
        rows = {generator.row for generator in unused}
        generators[:] = [generator for generator in generators if generator.row not in rows]

    leave_out(
        "not active", [g for g in generators if not attributes.flag(g.row, "active", default=True)]
    )
    if "pmax" not in reading.options.fields:
        _refuse_extendable(table, [g.name for g in generators if g.is_set("p_nom_extendable")])
    for generator in generators:
        if generator.sign <= 0:
            attributes.faults.add(
                attributes.where(generator.row, "sign"), "is not above 0. Make it a load."
            )
    attributes.faults.stop()
    leave_out("without capacity", [g for g in generators if not g.nominal_mw])
    return generators


def _refuse_extendable(table: Table, names: list[str]) -> None:
    if names:
        solved = "p_nom_opt" in table.header
        raise refusal(
            table.place,
            f"generator {listed(names, 5)} is extendable, so its capacity is PyPSA's to choose. ",
            "To take what it chose, pass "
            if solved
            else "Solve and export it again; or to take p_nom as it is, pass ",
            Option("fields", {"pmax": "p_nom_opt" if solved else "p_nom"}),
            ".",
        )


def _unit(generator: _Generator, folder: Folder, co2_rates: dict[str, float], ramps: bool) -> Unit:
    """`co2_rates` are in t per MWh of fuel, by carrier."""
    table, row, sign = generator.table, generator.row, generator.sign
    for attribute in COST_SERIES:
        if generator.varies(attribute) and (attribute != "efficiency" or co2_rates):
            table.faults.add(
                f"{folder.path}, generators-{attribute}.csv",
                f"varies for {generator.name}, but a unit has one cost curve. Delete its column.",
            )
    least, most = _range_mw(generator, folder)
    pmin, pmax = float(least.min()), float(most.max())
    table.require_limits(row, "p_nom", pmin, pmax)
    co2 = None
    if co2_rates:
        if (efficiency := generator.value("efficiency", 1.0)) <= 0:
            table.faults.add(table.where(row, "efficiency"), "is not above 0. Correct it.")
        else:
            co2 = (0.0, co2_rates.get(generator.carrier, 0.0) / efficiency / sign, 0.0)
    committable = generator.is_set("committable")
    curve = Curve(
        pmin,
        pmax,
        c0=generator.value("stand_by_cost") if committable else 0.0,
        c1=generator.value("marginal_cost") / sign,
        c2=generator.value("marginal_cost_quadratic") / sign**2,
        co2=co2,
    )
    unit = Unit(generator.name, pmin, pmax, (curve,), must_run=not committable)
    snapshot_h = float(folder.hours[0])
    if ramps:
        up, down = (generator.limit_mw(attribute) for attribute in _RAMPS)
        unit = unit._replace(
            ramp_up_mw_per_h=None if up is None else up / snapshot_h,
            ramp_down_mw_per_h=None if down is None else down / snapshot_h,
        )
    return _with_commitment(unit, generator, snapshot_h, ramps) if committable else unit


def _range_mw(generator: _Generator, folder: Folder) -> tuple[Floats, Floats]:
    """The least and the most that it may make in each snapshot, while it runs."""
    periods = folder.hours.size
    # Before version 1, a static p_set served only the power flow.
    if "p_set" in generator.series or (
        folder.major_version and generator.table.text(generator.row, "p_set")
    ):
        return (generator.sign * generator.values("p_set", 0.0, periods),) * 2
    least, most = (
        generator.values("p_min_pu", 0.0, periods),
        generator.values("p_max_pu", 1.0, periods),
    )
    return generator.nominal_mw * least, generator.nominal_mw * most


def _with_commitment(unit: Unit, generator: _Generator, snapshot_h: float, ramps: bool) -> Unit:
    def hours(attribute: str, default: float = 0.0) -> float:
        return snapshot_h * generator.table.amount(generator.row, attribute, default)

    min_down_h, up_h, down_h = (
        hours("min_down_time"),
        hours("up_time_before", 1),
        hours("down_time_before"),
    )
    # With neither time, it is off and free to start.
    initial_hours = -down_h or up_h or -max(min_down_h, snapshot_h)
    start_cost = generator.value("start_up_cost")
    return unit._replace(
        min_up_h=hours("min_up_time"),
        min_down_h=min_down_h,
        initial_hours=initial_hours,
        start_costs=(StartCost(0.0, start_cost),) if start_cost else (),
        stop_cost=generator.value("shut_down_cost"),
        start_limit_mw=generator.limit_mw("ramp_limit_start_up") if ramps else None,
        stop_limit_mw=generator.limit_mw("ramp_limit_shut_down") if ramps else None,
    )


def _say_doubts(place: str, thermal: list[_Generator], folder: Folder) -> None:
    doubts = {
        "not committable, so never stopped, with start costs and minimum times unused": [
            g for g in thermal if not g.is_set("committable") and any(map(g.value, _COMMITMENT))
        ],
        "a static p_set is ignored, as it was before PyPSA 1.0": [
            g
            for g in thermal
            if not folder.major_version and "p_set" not in g.series and g.value("p_set")
        ],
        "limits vary, and a map takes the widest": [
            g for g in thermal if any(map(g.varies, ("p_min_pu", "p_max_pu", "p_set")))
        ],
        "may start and stop at the minimum, which PyPSA's form of the ramp rule forbids": [
            g for g in thermal if g.is_set("committable") and _starts_high_in_pypsa(g)
        ],
    }
    for doubt, generators in doubts.items():
        if generators:
            notify(place, f"{doubt}: {listed((g.name for g in generators), 5)}.")


def _starts_high_in_pypsa(generator: _Generator) -> bool:
    """Its ramp-down row also binds at a start, to shut-down limit - ramp; and the reverse."""
    pmin = generator.nominal_mw * generator.value("p_min_pu")
    for ramp, switch in zip(_RAMPS, ("ramp_limit_start_up", "ramp_limit_shut_down"), strict=True):
        ramp_mw, switch_mw = generator.limit_mw(ramp), generator.limit_mw(switch)
        if ramp_mw is not None and (switch_mw or generator.nominal_mw) - ramp_mw > pmin:
            return True
    return False


def _profile(
    folder: Folder,
    thermal: list[_Generator],
    renewable: list[_Generator],
    units: tuple[Unit, ...],
    ramps: bool,
) -> Profile:
    """The network's own snapshots; or an InputError if they have a rule that a schedule lacks."""
    _refuse_other_rules(folder, thermal, renewable)
    in_snapshots = [
        u.name
        for u in units
        if u.min_up_h
        or u.min_down_h
        or u.ramp_up_mw_per_h is not None
        or u.ramp_down_mw_per_h is not None
    ]
    if in_snapshots and np.ptp(folder.hours):
        raise InputError(
            f"The ramps or minimum times of {listed(in_snapshots, 5)} count snapshots, whose "
            "weightings differ. Make the weightings equal."
        )
    plants = []
    for plant in renewable:
        least, most = _range_mw(plant, folder)
        if least.min() < 0 or (least > most).any():
            raise InputError(
                f"Generator {plant.name} needs 0 <= p_min_pu <= p_max_pu. Correct them."
            )
        price = plant.value("marginal_cost") / plant.sign
        kind = kind_named(plant.carrier or plant.name)
        plants.append(Renewable(plant.name, kind, most, least if least.any() else None, price))
    available = np.column_stack([_range_mw(generator, folder)[1] for generator in thermal])
    initial = tuple(
        g.sign * g.value("p_init")
        if ramps and g.table.text(g.row, "p_init") and unit.initially_on is not False
        else None
        for g, unit in zip(thermal, units, strict=True)
    )
    counts = folder.snapshots in (["now"], [str(n) for n in range(folder.hours.size)])
    profile = Profile(
        folder.hours,
        folder.demand_mw(),
        tuple(plants),
        times=() if counts else tuple(folder.snapshots),
        available_mw=available if np.ptp(available, axis=0).any() else None,
        initial_mw=initial if any(mw is not None for mw in initial) else (),
    )
    thermal[0].table.faults.stop()
    return profile


def _refuse_other_rules(
    folder: Folder, thermal: list[_Generator], renewable: list[_Generator]
) -> None:
    if table := folder.table("global_constraints"):
        raise InputError(
            f"Global constraint {listed(table.texts(0), 5)} cannot be held. Delete "
            "global_constraints.csv; ",
            Option("co2_price"),
            " can stand in for a cap on CO2.",
        )
    for generators, steady in (thermal, (*RULE_SERIES, "p_set")), (renewable, COST_SERIES[:2]):
        for generator in generators:
            unheld = [attribute for attribute in steady if generator.varies(attribute)]
            unheld += ["maintainable"] if generator.is_set("maintainable") else []
            for attribute, no_limit in {"e_sum_min": "-inf", "e_sum_max": "inf"}.items():
                if generator.table.text(generator.row, attribute) not in ("", no_limit):
                    unheld.append(attribute)
            if unheld:
                raise InputError(
                    f"The {listed(unheld)} of generator {generator.name} cannot be held. Delete it."
                )
