from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from solvermap.cli.options import Json
from solvermap.cli.printing import print_json, print_table, printable
from solvermap.cli.system_options import takes_system
from solvermap.errors import InfeasibleError
from solvermap.model import System
from solvermap.model.gap import relative_gap

if TYPE_CHECKING:
    from solvermap.study.check import Finding


@takes_system()
def check(
    system: System,
    schedules: Annotated[
        Path,
        typer.Argument(metavar="SCHEDULES", help="A table: a unit a row, a schedule a column."),
    ],
    demand: Annotated[float, typer.Option(metavar="MW", help="The demand that they should meet.")],
    tolerance: Annotated[
        float, typer.Option(metavar="MW", help="The imbalance that still counts as balanced.")
    ] = 0.01,
    as_json: Json = False,
    encoding: str | None = None,
) -> None:
    """Referee schedules: their true cost, and the rules they break.

    Example: solvermap check gaing_15 paper.csv --demand 2630
    """
    from solvermap.readers.dispatch_table import read_schedules

    given = read_schedules(schedules, system.unit_names, encoding)
    # After the reading, so that a faulty file is refused without waiting for the solver.
    from solvermap.study.check import check_schedules

    findings = check_schedules(system, given, demand, tolerance)
    if as_json:
        for finding in findings:
            print_json(finding.to_dict())
    else:
        print(printable(f"{system.name} at {demand:.12g} MW: {_optimum(findings[0])}") + "\n")
        _print_summary(findings)
        for finding in findings:
            _print_faults(finding)
    if not all(finding.feasible for finding in findings):
        raise typer.Exit(InfeasibleError.exit_code)


def _optimum(finding: "Finding") -> str:
    cost, bound = finding.optimum_per_h, finding.lower_bound_per_h
    if cost is None or bound is None:
        return "no optimum"
    if relative_gap(cost, bound) <= 1e-6:
        return f"the optimum is {cost:z,.4f} $/h"
    return f"the best schedule found costs {cost:z,.4f} $/h, and the proven bound is {bound:z,.4f}"


def _print_summary(findings: "list[Finding]") -> None:
    rows = [("Schedule", "Cost $/h", "Over optimum $/h", "Loss MW", "Surplus MW", "Verdict")]
    for finding in findings:
        excess = "" if finding.excess_per_h is None else f"{finding.excess_per_h:+z,.4f}"
        powers = f"{finding.loss_mw:z,.4f}", f"{finding.surplus_mw:+z,.4f}"
        verdict = "feasible" if finding.feasible else "infeasible"
        rows.append((finding.name, f"{finding.cost_per_h:z,.4f}", excess, *powers, verdict))
    print_table(rows, "<>>>><")


def _print_faults(finding: "Finding") -> None:
    lines = [violation.message for violation in finding.violations]
    bound = finding.lower_bound_per_h
    side = "too much" if finding.surplus_mw > 0 else "too little"
    imbalance = f"{abs(finding.surplus_mw):.4g} MW {side}"
    if not finding.balanced:
        lines.insert(0, f"delivers {imbalance}")
    elif finding.feasible and bound is not None and finding.cost_per_h < bound - 5e-5:
        lines.append(f"is below the optimum only by using the tolerances: it delivers {imbalance}")
    if lines:
        print(f"\n{printable(finding.name)}:")
        print("\n".join(f"  {printable(line)}" for line in lines))
