"""Telling one state of solvermap's code from another, also between releases."""

import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent
_SEEN_BY_KERNELS = ("fleet.py", "reserve.py", "unit.py")


@cache
def source_digest(*subpackages: str) -> str:
    """A short digest of these subpackages, the model and the compiler settings."""
    files = [PACKAGE / "jit.py", *(PACKAGE / "model" / name for name in _SEEN_BY_KERNELS)]
    files += [file for name in subpackages for file in sorted((PACKAGE / name).rglob("*.py"))]
    code = b"".join(file.read_bytes() for file in files)
    return hashlib.sha256(code.replace(b"\r\n", b"\n")).hexdigest()[:16]
