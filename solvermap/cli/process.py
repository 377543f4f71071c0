"""The process around a command: its streams, Ctrl-C, notices, and errors as exit statuses."""

import atexit
import errno
import gc
import logging
import os
import signal
import sys
from collections.abc import Callable
from typing import Any, NoReturn, TextIO

from solvermap.cli.flags import for_the_command_line
from solvermap.errors import InternalError, Message, ResourceError, SolvermapError
from solvermap.files import MACHINE_FAULTS

# Collecting garbage among numba's imports is a fifth of a short build.
_ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000

_interrupts: list[int] = []


def run_in_own_process(arguments: list[str]) -> None:
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    try:
        sys.stdout, sys.stderr = _Pipe(sys.stdout), _Pipe(sys.stderr)
        run_reporting_errors(arguments)
    except Exception:
        import traceback

        traceback.print_exc()
        _stop(InternalError("This is a fault in solvermap, not in your input. Please report it."))


def run_reporting_errors(arguments: list[str]) -> None:
    if hasattr(sys.stdout, "reconfigure"):
        # A unit's name may be in a script that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    log, notices = logging.getLogger("solvermap"), logging.StreamHandler(sys.stderr)
    notices.setFormatter(_NoticeFormatter())
    log.setLevel(logging.INFO)
    log.addHandler(notices)
    try:
        from solvermap.cli.application import run_command

        try:
            run_command(arguments)
        finally:
            sys.stdout.flush()
    except Exception as error:
        if _interrupts:
            # Compiled libraries turn a Ctrl-C into errors of their own.
            raise KeyboardInterrupt from None
        if isinstance(error, SolvermapError):
            _stop(error)
        if isinstance(error, MemoryError):
            _stop(
                ResourceError("The machine ran out of memory. Close other programs, or ask less.")
            )
        if isinstance(error, OSError) and error.errno in MACHINE_FAULTS:
            _stop(ResourceError(f"The machine failed: {error.strerror}. Free some room and retry."))
        raise
    finally:
        log.removeHandler(notices)


def _stop(error: SolvermapError) -> NoReturn:
    print(for_the_command_line(error.message), file=sys.stderr)
    sys.exit(error.exit_code)


def _interrupt(number: int, _: object) -> NoReturn:
    _interrupts.append(number)
    raise KeyboardInterrupt


class _NoticeFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        notice = record.msg
        return for_the_command_line(notice) if isinstance(notice, Message) else record.getMessage()


class _Pipe:
    """A stream whose reader may leave, as `head` does. The command goes on, unheard."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or open(os.devnull, "w")  # noqa: PTH123, SIM115

    def write(self, text: str) -> int:
        self._unless_closed(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._unless_closed(self._stream.flush)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _unless_closed(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            # Also after a full disk, or Python would fail again on its way out.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            # Windows reports a closed pipe as EINVAL.
            if error.errno not in (errno.EPIPE, errno.EINVAL):
                raise
