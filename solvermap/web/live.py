"""Following a map file through its rebuilds."""

import logging
from collections.abc import Callable
from pathlib import Path
from threading import Lock
from typing import TypeVar

from solvermap.errors import InputError
from solvermap.lookup.solution_map import SolutionMap
from solvermap.report.demands import require_rows
from solvermap.store.reader import ATTEMPTS, MapReader, MapReplacedError, file_stamp, read_steadily

log = logging.getLogger(__name__)

Result = TypeVar("Result")


class LiveMap:
    """The newest sound build at a path. `problem` says why, if the file there is not that one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.build, self._seen = read_steadily(path, _stamped_map)
        self.problem: str | None = None
        self._lock = Lock()

    def is_current(self) -> bool:
        """Cheap enough to ask for every request."""
        return self._stamp() == self._seen

    def refresh(self) -> SolutionMap:
        """Load the file if it has changed. If it cannot be used, the last sound build stays."""
        with self._lock:
            stamp = self._stamp()
            if stamp == self._seen:
                return self.build
            try:
                self.build, stamp = read_steadily(self.path, _stamped_map)
            except InputError as error:
                self.problem = f"Still answering from the map loaded earlier. {error}"
                log.warning("%s", self.problem)
            else:
                self.problem = None
                log.info("Loaded %s again: digest %s.", self.path, self.build.header.digest[:12])
            # Last, so that no request takes the old build for the current one.
            self._seen = stamp
            return self.build

    def ask(self, question: Callable[[SolutionMap], Result]) -> Result:
        """Answer from one build. A rebuild removes the old outage maps; then ask the new one."""
        for _ in range(ATTEMPTS - 1):
            build = self.refresh()
            try:
                return question(build)
            except MapReplacedError:
                continue
            except InputError:
                if self.refresh() is build:
                    raise
        return question(self.refresh())

    def _stamp(self) -> object:
        try:
            return file_stamp(self.path)
        except InputError:
            return None


def _stamped_map(reader: MapReader) -> tuple[SolutionMap, object]:
    return require_rows(SolutionMap.in_memory(reader)), reader.stamp
