"""The papers' studies: the optima that they should have found, and our runs at their settings."""

import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SCRIPT = runpy.run_path(str(ROOT / "scripts" / "reproduce_papers.py"))
STUDIES = {study.case: study for study in SCRIPT["studies"]()}


# The optima come from independent solvers. Where no limit is given, the paper's figure is it.
@pytest.mark.parametrize(
    ("case", "optimum", "most_excess"),
    [
        ("`su_lin_20`, 2500 MW", 62_456.6331, 0.001),
        ("`multifuel_10`, 2400 MW", 481.7226, 0.01),
        ("`multifuel_10`, 2500 MW", 526.239, 0.01),
        ("`multifuel_10`, 2600 MW", 574.381, 0.01),
        ("`multifuel_10`, 2700 MW", 623.8092, 0.01),
        ("`gaing_15`, 2630 MW", 32_704.4501, None),
        ("`sinha_40`, 10500 MW", 121_412.5355, 2_400),  # GEO falls short of its paper here.
        ("`gaing_6`", 14_376.546, 1),
        ("`gaing_6`, no losses", 14_224.498, 1),
        ("`gaing_15`, no losses", 31_693.835, None),
        ("`gaing_15`, no losses or ramps", 31_626.758, None),
    ],
)
def test_each_papers_own_optimizer_at_its_settings(case, optimum, most_excess):
    study = STUDIES[case]
    (row,) = SCRIPT["rerun"](study._replace(entries=study.entries[:1]))
    assert row.optimum == pytest.approx(optimum, abs=5e-4)
    limit = optimum + most_excess if most_excess else float(row.entry.published.replace(",", ""))
    assert optimum - 5e-4 <= row.best <= limit
    # Our own costs vary a little with the processor; the rest of the page's row must not.
    line = SCRIPT["markdown"]([row]).splitlines()[-1]
    start, end = line.rsplit("|", 4)[0], f"| {row.optimum:,.4f} |"
    page = (ROOT / "docs" / "papers.md").read_text("utf-8").splitlines()
    assert any(printed.startswith(start) and printed.endswith(end) for printed in page)
