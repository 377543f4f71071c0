"""The one way to compile a kernel: no GIL, IEEE division, and a cache that cannot go stale.

numba notices edits only to a kernel's own file, not to its callees'. So each subpackage gets a
cache folder named for a digest of its sources and the model's, and kernels call only kernels of
their own subpackage.
"""

import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.core import event

from solvermap.code_digest import PACKAGE, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger(__name__)


@overload
def kernel(function: Function, /, **options: Any) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function on first call. `options` go to `numba.njit`."""
    if function is None:
        return lambda function: kernel(function, **options)
    folder = _cache_folder(function.__module__.split(".")[1])
    settings: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    settings |= {"cache": folder is not None} | options
    # numba reads this setting once, while decorating; other libraries must not see ours.
    before = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        return numba.njit(**settings)(function)
    finally:
        numba.config.CACHE_DIR = before  # type: ignore[attr-defined]


def lean(function: Function) -> Function:
    """A kernel that only kernels call and that allocates nothing: it needs no wrapper or cache."""
    return kernel(function, cache=False, no_cpython_wrapper=True, _nrt=False)


def inlined(function: Function) -> Function:
    """A lean kernel that is always copied into its callers."""
    return kernel(function, cache=False, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def awaits_compiling(subpackage: str) -> bool:
    """Whether there is a cache for this subpackage's code, with nothing in it yet."""
    folder = _cache_folder(subpackage)
    return folder is not None and not any(folder.rglob("*.nbc"))


@cache
def _cache_folder(subpackage: str) -> Path | None:
    """The first writable place for this subpackage's compiled code, if there is one."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in (os.environ.get("NUMBA_CACHE_DIR"), PACKAGE / "__pycache__", user_cache):
        if not base or str(base).startswith("~"):
            continue
        folder = Path(base, "solvermap", f"{subpackage}-{source_digest(subpackage)}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


class _CompileNotice(event.Listener):
    """Explains the pause, once, when a kernel is not in the cache."""

    said = False

    def on_start(self, event: Any) -> None:
        if not self.said and event.data["dispatcher"].py_func.__module__.startswith("solvermap."):
            self.said = True
            _log.info("Compiling the solver for this machine; later runs reuse the compiled code.")

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
