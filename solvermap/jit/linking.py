"""Optimising each kernel once, together with all that it calls.

numba optimises every function and makes its machine code, then does both again in each caller,
so a helper five calls deep is compiled six times. Here a helper stays as unoptimised LLVM code
until a kernel that Python calls takes it in.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary


class HelperLibrary(JITCodeLibrary):
    """The code of a function that only kernels call. It never becomes machine code by itself."""

    def add_llvm_module(self, ll_module: Any) -> None:
        self._final_module.link_in(ll_module)

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a caller that numba compiles in its own way, as in a test."""
        if self._shared_module is None:
            self._shared_module = self._final_module.clone()
            _link_callees(self._shared_module, self)
            for function in _defined(self._shared_module):
                function.linkage = "linkonce_odr"
        return self._shared_module


class KernelLibrary(JITCodeLibrary):
    """The code of a function that Python calls, with a private copy of each helper."""

    def add_llvm_module(self, ll_module: Any) -> None:
        self._final_module.link_in(ll_module)

    def finalize(self) -> None:
        module = self._final_module
        own = {function.name for function in _defined(module)}
        _link_callees(module, self)
        # LLVM may then drop unused arguments, and the helpers that it has inlined everywhere.
        # A private copy has no symbol, which later code could mistake for the unchanged function.
        for function in _defined(module):
            if function.name not in own:
                function.linkage = "private"
        self._optimize_final_module()
        module.verify()
        self._finalize_final_module()

    def _optimize_final_module(self) -> None:
        # Higher levels and unrolled loops take twice as long to compile, and run no faster.
        tuning = llvm.create_pipeline_tuning_options(speed_level=1)
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.slp_vectorization = False
        tuning.loop_vectorization = True
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


def _link_callees(module: Any, caller: Any) -> None:
    """Add to `module` one copy of each function that `caller` reaches."""
    helpers, others, waiting = {}, {}, list(caller._linking_libraries)
    while waiting:
        library = waiting.pop()
        if not isinstance(library, HelperLibrary):
            others[library] = library._get_module_for_linking()
        elif library not in helpers:
            helpers[library] = library._final_module
            waiting += library._linking_libraries
    # numba's own functions come last, since the linker takes only those already called for.
    for callee in (helpers | others).values():
        module.link_in(callee, preserve=True)


def _defined(module: Any) -> Iterator[Any]:
    return (function for function in module.functions if not function.is_declaration)
