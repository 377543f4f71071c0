"""Telling one state of solvermap's code from another, also between releases."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent
_SEEN_BY_SOLVERS = ("fleet.py", "reserve.py", "unit.py")
# Imports inside a function are left out: a kernel sees only its module's globals.
_IMPORT = re.compile(rb"^(?:from (solvermap\S*) import (\([^)]*\)|.*)|import (solvermap\S*))", re.M)


@cache
def source_digest(*subpackages: str) -> str:
    """A short digest of these subpackages, the model and the compiler settings."""
    files = [PACKAGE / "model" / name for name in _SEEN_BY_SOLVERS]
    for name in ("jit", *subpackages):
        files += sorted((PACKAGE / name).rglob("*.py"))
    return _digest(files)


@cache
def import_digest(*modules: str) -> str:
    """A short digest of these modules and of all that they import from solvermap, in turn."""
    seen: set[str] = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in seen:
            seen.add(module)
            waiting += _imports_of(module)
    return _digest(file for module in sorted(seen) if (file := _file_of(module)))


@cache
def _imports_of(module: str) -> list[str]:
    file, imported = _file_of(module), []
    for origin, names, whole in _IMPORT.findall(_source(file) if file else b""):
        imported.append((origin or whole).decode())
        if whole or (found := _file_of(origin.decode())) is None or found.stem != "__init__":
            continue
        # What comes from a package may be one of its modules.
        imported += [f"{origin.decode()}.{name}" for name in re.findall(r"\w+", names.decode())]
    return imported


@cache
def _file_of(module: str) -> Path | None:
    path = PACKAGE.parent.joinpath(*module.split("."))
    return next((f for f in (path.with_suffix(".py"), path / "__init__.py") if f.is_file()), None)


@cache
def _source(file: Path) -> bytes:
    return file.read_bytes().replace(b"\r\n", b"\n")


def _digest(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(map(_source, files))).hexdigest()[:16]
