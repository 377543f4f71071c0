import numpy as np
import pytest
from oracles import naive
from oracles.exhaustive import FEATURES, random_system, special_outputs

from solvermap.model import Curve, System, Unit
from solvermap.model.feasibility import unit_costs_per_h
from solvermap.model.fleet import fleet_of, loss_mw


@pytest.mark.parametrize("seed", range(30))
def test_segments_price_every_output_as_the_tables_do(seed):
    system, random = random_system(seed, FEATURES, units=4), np.random.default_rng(seed)
    outputs = np.column_stack(
        [
            np.append(
                random.choice(special_outputs(unit), 100),
                random.uniform(unit.pmin_mw - 5, unit.pmax_mw + 5, 100),
            )
            for unit in system.units
        ]
    )
    expected = [naive.unit_cost(unit, p) for unit, p in zip(system.units, outputs.T, strict=True)]
    fleet = fleet_of(system)
    np.testing.assert_allclose(unit_costs_per_h(fleet, outputs).T, expected, rtol=1e-11)
    np.testing.assert_allclose(loss_mw(fleet, outputs), naive.loss(system, outputs.T), atol=1e-10)


def test_ramps_and_zones_clip_the_range_but_never_move_the_sine():
    curve = Curve(10, 100, 0, 0, 0, e=5, f=0.1)
    unit = Unit("A", 10, 100, (curve,), ((30, 50), (45, 60), (80, 95)), 50, 30, 25)
    assert [segment[:2] for segment in unit.segments()] == [(25, 30), (60, 80)]
    assert fleet_of(System("one", (unit,))).origin.tolist() == [10, 10]


def test_zones_that_touch_leave_their_common_edge():
    unit = Unit("A", 0, 30, (Curve(0, 30, 0, 1, 0),), ((0, 10), (10, 30)))
    assert [segment[:2] for segment in unit.segments()] == [(0, 0), (10, 10), (30, 30)]
