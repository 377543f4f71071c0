"""Writing a file so that readers see the old one or the new one, never a part."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from solvermap.errors import InputError, ResourceError

# Failures of the machine, which no other path or option would avoid.
MACHINE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EIO, errno.ENOMEM, errno.EMFILE, errno.EFBIG)
OPEN_ELSEWHERE = "it is open in another program, such as Excel"


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Word an operating-system failure while writing `path`."""
    try:
        yield
    except OSError as error:
        failure = f"Cannot write {path}: {os.strerror(error.errno) if error.errno else error}."
        if error.errno in MACHINE_FAULTS:
            raise ResourceError(f"{failure} Free some room, then try again.") from error
        raise InputError(f"{failure} Check the path and its permissions.") from error


@contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """Yield a temporary name, beside `path` or in `scratch`, that becomes `path` on success."""
    draft = draft_in(scratch or path.parent)
    with writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            _put_in_place(draft, path)
        finally:
            with suppress(OSError):
                draft.unlink()


def draft_in(folder: Path) -> Path:
    # Not tempfile's: on Windows that can hang in a folder that may not be written.
    return folder / f".{os.urandom(6).hex()}.part"


def _put_in_place(draft: Path, path: Path) -> None:
    try:
        draft.replace(path)
    except PermissionError as error:
        # Windows replaces no file that is open, and it may have been opened during the work.
        kept = path.with_name(f"{path.stem}-{os.urandom(2).hex()}{path.suffix}")
        draft.replace(kept)
        raise InputError(
            f"Cannot replace {path}: {OPEN_ELSEWHERE}, or is protected. The result is in {kept}.",
            kept=kept,
        ) from error
