"""The folder `<map>.resume/`, which holds a build's finished chunks until its map is in place."""

import hashlib
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
from filelock import BaseFileLock, FileLock, Timeout

from solvermap.errors import ResourceError
from solvermap.files import writing_to
from solvermap.model.fleet import Floats
from solvermap.sweep.job import Job

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_LOCK_POLL_SECONDS = 1
_log = logging.getLogger(__name__)


class Chunks:
    """A job's chunks on disk. Each starts with a checksum of its job, its place and its rows."""

    def __init__(self, folder: Path, job: Job) -> None:
        self._folder, self._job = folder, job

    def save(self, chunk: range, rows: Floats) -> None:
        # No rename and no fsync: a torn file fails its checksum and is solved again.
        data = np.ascontiguousarray(rows, "<f8").tobytes()
        with writing_to(self._path(chunk)):
            self._path(chunk).write_bytes(self._checksum(chunk, data) + data)

    def load(self, chunk: range) -> Floats | None:
        """The chunk's rows, or None if it is missing or damaged."""
        try:
            content = memoryview(self._path(chunk).read_bytes())
        except OSError:
            return None
        if content[:_CHECKSUM_BYTES] != self._checksum(chunk, content[_CHECKSUM_BYTES:]):
            return None
        return np.frombuffer(content[_CHECKSUM_BYTES:], "<f8").reshape(
            len(chunk), len(self._job.columns)
        )

    def in_order(self) -> Iterator[Floats]:
        for chunk in self._job.grid.chunks():
            rows = self.load(chunk)
            if rows is None:
                raise ResourceError(f"A chunk in {self._folder} was lost. Run the build again.")
            yield rows

    def discard(self) -> None:
        for chunk in self._job.grid.chunks():
            self._path(chunk).unlink(missing_ok=True)

    def _path(self, chunk: range) -> Path:
        return self._folder / f"{self._job.fingerprint}-{chunk.start}.chunk"

    def _checksum(self, chunk: range, data: bytes | memoryview) -> bytes:
        checksum = hashlib.sha256(f"{self._job.fingerprint} {chunk}".encode())
        checksum.update(data)
        return checksum.digest()


@contextmanager
def resume_folder(path: Path) -> Iterator[Path]:
    """Hold the folder of the map at `path`, after any other build to it. Success removes it."""
    folder = path.with_name(path.name + ".resume")
    lock_file = folder / "lock"
    with writing_to(path):
        lock = _acquire(lock_file, path)
    try:
        _remove(folder.glob("*.part"))
        yield folder
        _remove(file for file in folder.iterdir() if file != lock_file)
    finally:
        # Windows deletes no open file, and elsewhere it must go before another build can lock it.
        if os.name != "nt":
            _remove(iter([lock_file]))
        lock.release()
        with suppress(OSError):
            if os.name == "nt":
                lock_file.unlink(missing_ok=True)
            folder.rmdir()


def _acquire(lock_file: Path, map_path: Path) -> BaseFileLock:
    """The system drops this lock when its process dies, so a leftover file blocks nothing."""
    waiting = False
    while True:
        lock = FileLock(lock_file)
        # FileNotFoundError: the holder has just finished, and removed the file or its folder.
        with suppress(FileNotFoundError), ExitStack() as unless_held:
            lock_file.parent.mkdir(parents=True, exist_ok=True)
            with lock_file.open("a") as before:
                try:
                    lock.acquire(timeout=_LOCK_POLL_SECONDS if waiting else 0)
                except Timeout:
                    if not waiting:
                        _log.info(
                            "Another build is writing %s. Waiting for it to finish.", map_path
                        )
                    waiting = True
                    continue
                unless_held.callback(lock.release)
                # A lock on a file that was removed meanwhile would keep nobody out.
                if os.path.samestat(os.fstat(before.fileno()), lock_file.stat()):
                    unless_held.pop_all()
                    return lock


def _remove(files: Iterator[Path]) -> None:
    for file in list(files):
        with suppress(OSError):
            file.unlink()
