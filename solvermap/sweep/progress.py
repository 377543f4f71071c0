"""Solving the chunks that are not on disk yet, under a progress bar."""

import logging
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from solvermap.sweep.job import ChunkTime, Task, Workers
from solvermap.sweep.resume import Chunks

_REDRAW_SECONDS, _LOGGED_REDRAW_SECONDS = 0.1, 10
_log = logging.getLogger(__name__)


def solve_missing(
    tasks: Sequence[Task], folder: Path, solve: Workers, label: str | None
) -> list[ChunkTime]:
    """Leave every task's chunk in `folder`, and return their times. A `label` draws the bar."""
    missing = [task for task in tasks if Chunks(folder, task.job).load(task.chunk) is None]
    if len(missing) < len(tasks):
        _log.info("Resuming: %d of %d chunks are finished.", len(tasks) - len(missing), len(tasks))
    total, to_do = (sum(len(task.chunk) for task in some) for some in (tasks, missing))
    with ExitStack() as cleanup:
        bar, times = None, []
        for task, solved in solve(missing):
            Chunks(folder, task.job).save(task.chunk, solved.rows)
            times.append(solved.time)
            if label is not None:
                # Drawn from the first chunk on, so that it follows the notice about compiling.
                if bar is None:
                    bar = cleanup.enter_context(_progress_bar(label, total - to_do, total))
                bar.update(len(task.chunk))
    return times


def _progress_bar(label: str, done: int, total: int) -> Any:
    from tqdm import tqdm

    return tqdm(
        desc=label,
        initial=done,
        total=total,
        bar_format="{desc} {percentage:3.0f}%|{bar}| {n:,}/{total:,} demands, {remaining} left",
        mininterval=_REDRAW_SECONDS if os.isatty(2) else _LOGGED_REDRAW_SECONDS,
    )
