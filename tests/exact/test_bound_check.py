"""A faulty bound stops the build. It is never stored as a proof."""

from pathlib import Path

import pytest

from solvermap.exact import prove


@pytest.mark.parametrize("excess_per_h", [0.001, 100])
@pytest.mark.parametrize(
    "arguments", ["sinha_3", "gaing_6", "kazarlis_10 --commit", "kazarlis_10 --reserve 10"]
)
def test_a_bound_above_a_feasible_cost_is_our_fault(cli, monkeypatch, arguments, excess_per_h):
    prove_rows = prove.prove_rows

    def overstate_bounds(problem, tree, states, *others):
        prove_rows(problem, tree, states, *others)
        states["bound"] = states["cost"] + excess_per_h

    monkeypatch.setattr(prove, "prove_rows", overstate_bounds)
    options = "--optimizer exact --min 850 --max 850 -o map.parquet"
    outcome = cli("build", *arguments.split(), *options.split())
    assert outcome.code == 3
    assert "At 850 MW the lower bound" in outcome.err
    assert not Path("map.parquet").exists()
