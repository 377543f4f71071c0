"""The one way to compile a kernel: no GIL, IEEE division, and a cache that cannot go stale.

`pipeline`, `linking` and `cache` reach into numba's internals, so they serve only the versions of
numba that they have been tested on. Any other gets plain `numba.njit` and no cache: the same
answers after a longer wait.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# The oldest tested version, and the first untested one. pyproject.toml asks for the same.
NUMBA_FLOOR, NUMBA_CEILING = (0, 62), (0, 69)
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_log = logging.getLogger(__name__)

_is_tested = NUMBA_FLOOR <= numba.version_info.short < NUMBA_CEILING
if _is_tested:
    try:
        from solvermap.jit.cache import KernelCache, cache_folder
        from solvermap.jit.pipeline import Helper, HelperCompiler, KernelCompiler
    except (ImportError, AttributeError):
        _is_tested = False
if not _is_tested:
    _log.warning(
        "solvermap does not know this numba (%s), so it compiles its solvers at every run."
        ' To keep them, run: pip install --force-reinstall "numba>=%d.%d,<%d.%d"',
        *(numba.__version__, *NUMBA_FLOOR, *NUMBA_CEILING),
    )
_is_plain = not _is_tested or numba.config.DISABLE_JIT  # type: ignore[attr-defined]


@overload
def kernel(function: Function, /, **options: Any) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function on first call, or load it from the cache. `options` go to `numba.njit`.

    The cache notices an edit to the function's module, or to any that it imports. `also_from`
    names further modules whose code the kernel holds.
    """
    if function is None:
        return lambda function: kernel(function, **options)
    modules = function.__module__, *options.pop("also_from", ())
    cached = options.pop("cache", True) and all(name.startswith("solvermap.") for name in modules)
    if _is_plain:
        return numba.njit(**_OPTIONS | options)(function)
    compiled = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS | options)(function)
    if cached:
        compiled._cache = KernelCache(function, modules)
    return compiled


def lean(function: Function) -> Function:
    """A helper that only kernels call. It allocates nothing, and does not call itself."""
    return _helper(function, forceinline=False)


def inlined(function: Function) -> Function:
    """A lean helper that is always copied into its callers."""
    return _helper(function, forceinline=True)


def _helper(function: Any, forceinline: bool) -> Any:
    options: dict[str, Any] = _OPTIONS | {
        "_nrt": False,
        "no_cpython_wrapper": True,
        "forceinline": forceinline,
    }
    if _is_plain:
        return numba.njit(**options)(function)
    return Helper(
        function, targetoptions=options | {"nopython": True}, pipeline_class=HelperCompiler
    )


def awaits_compiling(subpackage: str) -> bool:
    """Whether there is a cache, with nothing of this subpackage's in it yet."""
    folder = None if _is_plain else cache_folder()
    return folder is not None and not any(folder.glob(f"{subpackage}-*"))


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
