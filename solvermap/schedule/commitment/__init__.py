"""Unit commitment: HiGHS decides which units run, and each period is dispatched on the true curves.

`solve.commit_units` is the way in. docs/commitment.md gives the rules, the method, and what the
lower bound rests on.
"""

from solvermap.schedule.commitment.result import Commitment, Progress
from solvermap.schedule.commitment.solve import commit_units

__all__ = ["Commitment", "Progress", "commit_units"]
