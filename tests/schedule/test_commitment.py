"""Schedules with commitment, each replayed by code that shares nothing with the solver."""

import math
import signal

import numpy as np
import pytest
from oracles import commitment, exhaustive
from oracles.replay import read_rows, rows_of

from solvermap import InfeasibleError, load_system, make_system, schedule_day
from solvermap.model.unit import StartCost


def copies(count):
    system = load_system("kazarlis_10")
    units = tuple(u._replace(name=f"{u.name}.{n}") for n in range(count) for u in system.units)
    return system._replace(units=units, load_mw=tuple(count * mw for mw in system.load_mw))


def replayed(system, result, demands, **rules):
    cost = commitment.replay(system, rows_of(result), demands, **rules)
    assert result.total_cost == pytest.approx(cost, rel=1e-9, abs=1e-6)
    return cost


def test_the_ten_units_of_kazarlis_on_the_command_line(cli, tmp_path):
    outcome = cli("schedule", "kazarlis_10", "--commit", "--reserve", "10%", "-o", "day.csv")
    assert "563,937.69" in outcome.out
    system, rows = load_system("kazarlis_10"), read_rows(tmp_path / "day.csv")
    cost = commitment.replay(system, rows, system.load_mw, reserve_share=0.1)
    assert cost == pytest.approx(563_937.69, abs=0.01)


@pytest.mark.parametrize(("count", "optimum"), [(2, 1_123_297.43), (10, 5_597_770.34)])
def test_copies_come_within_a_ten_thousandth(count, optimum):
    system = copies(count)
    result = schedule_day(system, commit=True, reserve="10%")
    assert replayed(system, result, system.load_mw, reserve_share=0.1) <= optimum * (1 + 1e-4)
    assert result.lower_bound <= optimum + 0.01


def with_history(system, random):
    def timed(unit):
        hot = float(random.uniform(0, 300))
        return unit._replace(
            min_up_h=float(random.integers(0, 4)),
            min_down_h=float(random.integers(0, 4)),
            start_costs=(StartCost(0.0, hot), StartCost(float(random.integers(1, 4)), 2 * hot)),
            stop_cost=float(random.choice([0, 40])),
            initial_hours=float(random.choice([-3, -1, 1, 3])),
        )

    return system._replace(units=tuple(map(timed, system.units)))


@pytest.mark.parametrize("seed", range(40))
def test_no_false_bound_and_no_false_refusal(seed):
    random, share = np.random.default_rng(seed), 0.1 * (seed % 4 == 3)
    features = ["valves", "losses", "zones", "fuels"][: seed % 5]
    system = with_history(exhaustive.random_system(seed, features, 2 + seed % 2), random)
    capacity = sum(unit.pmax_mw for unit in system.units)
    demands = (capacity * random.uniform(0.2, 0.8, 4)).round(1).tolist()

    def period_cost(states, demand):
        running = system.without_units(*(i for i, on in enumerate(states) if not on))
        if not running.units:
            return math.inf
        cost = exhaustive.least_cost(running, demand, points=30)
        # The loss is left out of the reserve, so such a case is compared only without losses.
        spare = sum(unit.capacity_mw() for unit in running.units) - demand
        return cost if not share or spare >= share * demand else math.inf

    share *= system.losses is None
    best = commitment.least_cost(system, demands, period_cost)
    try:
        result = schedule_day(
            system, demands, commit=True, reserve=f"{share:.0%}" if share else None
        )
    except InfeasibleError:
        assert best == math.inf
        return
    assert replayed(system, result, demands, reserve_share=share) <= best + 2e-3 * abs(best)
    assert result.lower_bound <= best + 1e-7 * abs(best)


def pair(**dear):
    cheap = {"unit": "cheap", "pmin": 50, "pmax": 100, "c0": 0, "c1": 10, "initial_hours": 9}
    dear = {"unit": "dear", "pmin": 10, "pmax": 50, "c0": 0, "c1": 30, "initial_hours": -1} | dear
    return make_system([cheap, dear])


@pytest.mark.parametrize(
    ("system", "demands", "reserve", "facts"),
    [
        (pair(), [80, 170], None, (2, "capacity", 20)),
        (pair(), [80, 140], 25, (2, "reserve", 15)),
        (pair(min_down=3), [80, 120], None, (2, "minimum down time", 20)),
        (pair(start_limit=15, ramp=5), [55, 130], None, (2, "start limit", 15)),
    ],
)
def test_a_refusal_names_the_period_the_rule_and_the_mw(system, demands, reserve, facts):
    with pytest.raises(InfeasibleError, match="No schedule exists") as error:
        schedule_day(system, demands, commit=True, reserve=reserve)
    found = error.value.facts
    assert (found["period"], found["rule"], round(found["missing_mw"], 6)) == facts


def test_half_hours_with_ramps_and_limits_on_starts_and_stops():
    system = pair(start_limit=20, stop_limit=15, ramp=30, min_up=1.2, start_cost=70)
    demands = [90, 110, 125, 110, 90, 90]
    result = schedule_day(system, {"demand": demands}, period_minutes=30, commit=True)
    assert replayed(system, result, demands, hours=0.5) == 70 + (5700 + 45 * 30) / 2


def test_a_long_horizon_rolls_and_its_bound_holds():
    system = load_system("kazarlis_10")
    demands = list(system.load_mw) * 4
    result = schedule_day(system, demands, commit=True, reserve="10%", tolerance=3e-3)
    replayed(system, result, demands, reserve_share=0.1)
    assert result.lower_bound <= result.total_cost <= 1.02 * result.lower_bound
    with pytest.raises(InfeasibleError, match=r"No schedule exists\. In period 90"):
        schedule_day(system, [*demands[:89], 2000], commit=True)


@pytest.mark.parametrize("days", [1, 4])
def test_ctrl_c_gives_the_best_schedule_so_far(days):
    system, sent = copies(2), []
    demands = list(system.load_mw) * days

    def interrupt(progress):
        if not sent and (progress.cost or progress.periods_done < progress.periods):
            sent.append(signal.raise_signal(signal.SIGINT))

    result = schedule_day(
        system, demands, commit=True, tolerance=0 if days == 1 else 5e-3, progress=interrupt
    )
    assert sent and result.lower_bound <= replayed(system, result, demands)
