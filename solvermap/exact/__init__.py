"""Economic dispatch of one period, with a proven lower bound. docs/method.md gives the proofs."""

from solvermap.exact.solve import Solutions, deliverable_range_mw, solve_demands

__all__ = ["Solutions", "deliverable_range_mw", "solve_demands"]
