"""`compare`."""

from collections.abc import Sequence

from solvermap.api.inputs import SystemLike, system_of
from solvermap.errors import InputError, Option
from solvermap.study.compare import choose_settings, compare_optimizers
from solvermap.study.comparison import Comparison
from solvermap.study.problems import dispatch_benchmark, hydrothermal_benchmark


def compare(
    system: SystemLike,
    demand_mw: float | None = None,
    *,
    optimizers: str | Sequence[str] | None = None,
    runs: int = 50,
    population: int | None = None,
    iterations: int | None = None,
    wind_mw: float = 0.0,
    solar_mw: float = 0.0,
    spill: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    effort: float = 1.0,
    progress: bool = False,
) -> Comparison:
    """Score independent runs of swarm optimizers against the proven optimum.

    Parameters
    ----------
    system
        A `System`, or a bundled name or path to give to `load_system`.
    demand_mw
        The demand to meet. Leave it out to compare over a hydrothermal system's own day.
    optimizers
        One name or several, such as "sboa". Default: all nine.
    runs
        Runs of each optimizer.
    population, iterations
        Each swarm's size and length. By default all get the same number of evaluations.
    wind_mw, solar_mw
        Taken off the demand.
    spill
        For a hydrothermal day: whether reservoirs may release water without generating.
    seed, jobs
        The seed of the runs' random numbers, and the cores to use. Only times depend on `jobs`.
    effort
        Scales the work of proving the optimum.
    progress
        Whether to show a progress bar, if stderr is a terminal.

    Raises
    ------
    InputError
        If a file or a keyword cannot be used.
    InfeasibleError
        If the fleet cannot meet the demand.
    """
    system = system_of(system)
    names = [optimizers] if isinstance(optimizers, str) else optimizers
    settings, demand = choose_settings(names, population, iterations), Option("demand_mw")
    if demand_mw is None:
        if wind_mw or solar_mw:
            raise InputError(Option("wind_mw" if wind_mw else "solar_mw"), " needs ", demand, ".")
        problem = hydrothermal_benchmark(system, spill, effort)
    elif spill:
        raise InputError(Option("spill"), " is for a whole day. Leave it out, or ", demand, ".")
    else:
        problem = dispatch_benchmark(system, demand_mw, wind_mw, solar_mw, effort)
    return compare_optimizers(problem, settings, runs=runs, seed=seed, jobs=jobs, progress=progress)
