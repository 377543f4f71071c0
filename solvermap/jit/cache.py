"""Compiled kernels on disk, in a cache that cannot go stale and that heals itself.

numba's own cache misses edits to a kernel's callees, depends on where the source lies, and stops
the program when one of its files is damaged. Here a compiled kernel is one file, named for a digest
of all that shaped it. It is written whole or not at all, and begins with a checksum; one that
cannot be used is compiled again.
"""

import hashlib
import os
import pickle
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize, types
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

from solvermap.code_digest import PACKAGE, import_digest

SUFFIX = ".kernel"
# A file that no version has loaded for this long is deleted.
_UNUSED_S = 90 * 86_400
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# numba's settings that change the code it makes, beyond the choice of processor.
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


class KernelCache(caching.NullCache):
    """The compiled forms of one function, whose code is all in `modules` and their imports."""

    def __init__(self, function: Callable[..., Any], modules: tuple[str, ...]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._package = function.__module__.split(".")[1]
        # Read now, as the code was imported: the files may be replaced while the program runs.
        self._code = import_digest(*modules)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # All that loading needs. numba's own cache also imports every NumPy function it knows.
        rtsys.initialize(target_context)
        file = self._file(sig, target_context.codegen())
        if file is None:
            return None
        try:
            stored = file.read_bytes()
            payload = stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() != stored[:_CHECKSUM_BYTES]:
                return None
            compiled = compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        except Exception:  # Whatever is wrong with the file, compiling mends it.
            return None
        with suppress(OSError):
            os.utime(file)
        return compiled

    def save_overload(self, sig: Any, cres: Any) -> None:
        file = self._file(sig, cres.codegen)
        # Code with dynamic globals holds addresses that are good only in this process.
        if file is None or cres.library.has_dynamic_globals:
            return
        payload = serialize.dumps(cres._reduce())
        partial = _unique_file(file.parent)
        # A full disk, or a file that another process holds open, costs only a later compilation.
        with suppress(OSError):
            try:
                partial.write_bytes(hashlib.sha256(payload).digest() + payload)
                partial.replace(file)
            finally:
                partial.unlink(missing_ok=True)
        _delete_unused(file.parent)

    def _file(self, signature: Any, codegen: Any) -> Path | None:
        folder = cache_folder()
        if folder is None:
            return None
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = [repr(getattr(numba.config, name, None)) for name in _SETTINGS]
        arguments = [_describe(kind) for kind in getattr(signature, "args", signature)]
        key = self._name, self._code, arguments, versions, settings, codegen.magic_tuple()
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        return folder / f"{self._package}-{digest}{SUFFIX}"


@cache
def cache_folder() -> Path | None:
    """The first writable place for compiled code, if there is one."""
    folders = [user_cache_path("solvermap", appauthor=False), PACKAGE / "__pycache__"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, Path(chosen).absolute() / "solvermap")
    # For a user with no home, the first is "~/.cache", which is not absolute.
    return next((folder for folder in folders if folder.is_absolute() and _writable(folder)), None)


def _writable(folder: Path) -> bool:
    # Not with tempfile, which on Windows tries name after name in a folder that refuses them all.
    probe = _unique_file(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def _unique_file(folder: Path) -> Path:
    return folder / f"{uuid.uuid4().hex[:16]}{SUFFIX}"


def _describe(kind: Any) -> Any:
    """A numba type in words. Its own name leaves out the fields of a named tuple."""
    if isinstance(kind, types.NamedTuple | types.NamedUniTuple):
        named = kind.instance_class
        return named.__module__, named.__qualname__, kind.fields, [_describe(k) for k in kind]
    return str(kind)


@cache
def _delete_unused(folder: Path) -> None:
    for file in folder.glob(f"*{SUFFIX}"):
        with suppress(OSError):
            if time.time() - file.stat().st_mtime > _UNUSED_S:
                file.unlink()
