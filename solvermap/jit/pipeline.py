"""numba's compiler with its last step replaced, to halve the wait on first use.

numba hands a named tuple to a function as one argument for each number in it, and seven or more
for each array. A solver's helpers share tuples of dozens of arrays, so most of their code would be
the packing and unpacking of arguments. Here a helper gets the tuple's address instead.
"""

import copy
import gc
from collections import Counter
from typing import Any

from llvmlite import ir as llvm_ir
from numba.core import (
    cgutils,
    compiler,
    funcdesc,
    imputils,
    ir,
    lowering,
    typed_passes,
    types,
    untyped_passes,
)
from numba.core.compiler_machinery import LoweringPass, register_pass
from numba.core.registry import CPUDispatcher

from solvermap.jit.linking import HelperLibrary, KernelLibrary

# They fuse expressions of whole arrays, and inline comprehensions.
_STEPS_FOR_ALLOCATING_CODE = typed_passes.NopythonRewrites, untyped_passes.InlineClosureLikes


def _goes_by_address(kind: Any) -> bool:
    """Whether this is a named tuple with an array in it."""
    return isinstance(kind, types.NamedTuple | types.NamedUniTuple) and any(
        isinstance(member, types.Array) or _goes_by_address(member) for member in kind
    )


class _Stored(llvm_ir.LoadInstr):
    """A named tuple, read from memory that does not change while the function runs."""

    @classmethod
    def at(cls, builder: Any, address: Any) -> "_Stored":
        value = cls(builder.block, address)
        builder._insert(value)
        return value

    @property
    def address(self) -> Any:
        return self.operands[0]


def _address_of(builder: Any, value: Any) -> Any:
    if isinstance(value, _Stored):
        return value.address
    address = cgutils.alloca_once(builder, value.type)
    builder.store(value, address)
    return address


class _Lower(lowering.Lower):
    """For code that counts no references. A variable that is assigned once needs no stack slot."""

    def pre_lower(self) -> None:
        super().pre_lower()
        assignments = [a for block in self.blocks.values() for a in block.find_insts(ir.Assign)]
        self._times_assigned = Counter(assignment.target.name for assignment in assignments)
        self._values: dict[str, Any] = {}

    def _find_singly_assigned_variable(self) -> None:
        # numba does the same, but only within a block.
        self._singly_assigned_vars: set[str] = set()
        self._blk_local_varmap: dict[str, Any] = {}

    def pre_block(self, block: Any) -> None:
        """numba's gives every variable a slot."""

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        # A variable has a slot already if the code that reads it was lowered first.
        if self._times_assigned[name] == 1 and name not in self.varmap:
            self._values[name] = value
        else:
            self.builder.store(value, self.getvar(name))

    def loadvar(self, name: str) -> Any:
        return self._values[name] if name in self._values else self.builder.load(self.getvar(name))

    def delvar(self, name: str) -> None:
        """There is nothing to release."""

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        if expr.op == "getattr" and isinstance(owner := self._values.get(expr.value.name), _Stored):
            kind = self.typeof(expr.value.name)
            if expr.attr in kind.fields and kind[place := kind.fields.index(expr.attr)] == resty:
                member = cgutils.gep_inbounds(self.builder, owner.address, 0, place)
                if _goes_by_address(resty):
                    return _Stored.at(self.builder, member)
                return self.builder.load(member)
        return super().lower_expr(resty, expr)


class _LowerKernel(_Lower):
    def extract_function_arguments(self) -> Any:
        values = zip(self.fndesc.argtypes, super().extract_function_arguments(), strict=True)
        builder = self.builder
        self.fnargs = [
            _Stored.at(builder, _address_of(builder, value)) if _goes_by_address(kind) else value
            for kind, value in values
        ]
        return self.fnargs


class _LowerHelper(_Lower):
    def setup_function(self, fndesc: Any) -> None:
        self.as_called = copy.copy(fndesc)
        self.as_called.argtypes = tuple(
            types.voidptr if _goes_by_address(kind) else kind for kind in fndesc.argtypes
        )
        super().setup_function(self.as_called)

    def extract_function_arguments(self) -> Any:
        builder = self.builder
        passed = self.call_conv.decode_arguments(builder, self.as_called.argtypes, self.function)
        self.fnargs = list(passed)
        for place, kind in enumerate(self.fndesc.argtypes):
            if _goes_by_address(kind):
                layout = self.context.get_value_type(kind)
                # These let LLVM keep a member in a register while the function writes to arrays.
                passed[place].add_attribute("noalias")
                passed[place].attributes.dereferenceable = self.context.get_abi_sizeof(layout)
                passed[place].attributes.align = 8
                address = builder.bitcast(passed[place], layout.as_pointer())
                self.fnargs[place] = _Stored.at(builder, address)
        return self.fnargs


@register_pass(mutates_CFG=True, analysis_only=False)
class _KernelLowering(typed_passes.NativeLowering):
    _name = "solvermap_kernel_lowering"

    @property
    def lowering_class(self) -> Any:
        # Counting references needs every tuple as a value.
        return lambda context, *arguments, **options: (
            lowering.Lower if context.enable_nrt else _LowerKernel
        )(context, *arguments, **options)

    def run_pass(self, state: Any) -> bool:
        state.library = KernelLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().run_pass(state)


@register_pass(mutates_CFG=True, analysis_only=False)
class _HelperLowering(LoweringPass):
    _name = "solvermap_helper_lowering"

    def __init__(self) -> None:
        LoweringPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        context = state.targetctx
        state.library = library = HelperLibrary(context.codegen(), state.func_id.func_qualname)
        fndesc = funcdesc.PythonFunctionDescriptor.from_specialized_function(
            state.func_ir,
            state.typemap,
            state.return_type,
            state.calltypes,
            mangler=context.mangler,
            inline=state.flags.forceinline,
            noalias=False,
            abi_tags=[state.flags.get_mangle_string()],
        )
        with context.push_code_library(library):
            lower = _LowerHelper(context, library, fndesc, state.func_ir, metadata=state.metadata)
            lower.lower()
        plain_call = imputils.user_function(lower.as_called, [library])

        def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            passed = [
                builder.bitcast(_address_of(builder, value), cgutils.voidptr_t)
                if _goes_by_address(kind)
                else value
                for kind, value in zip(signature.args, values, strict=True)
            ]
            return plain_call(context, builder, signature, passed)

        call.libs = [library]  # type: ignore[attr-defined]
        context._defns[call].append(call, fndesc.argtypes)
        state["cr"] = compiler._LowerResult(fndesc, lower.call_helper, cfunc=call, env=lower.env)
        return True


def _compiler_with(last_step: type) -> type:
    class Compiler(compiler.CompilerBase):
        def define_pipelines(self) -> list[Any]:
            manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
            manager.passes = [
                (last_step if step is typed_passes.NativeLowering else step, description)
                for step, description in manager.passes
                if self.state.flags.nrt or step not in _STEPS_FOR_ALLOCATING_CODE
            ]
            manager.finalize()
            return [manager]

        def compile_extra(self, func: Any) -> Any:
            # Compiling makes millions of objects that stay in use, so collecting finds little.
            collecting = gc.isenabled()
            gc.disable()
            try:
                return super().compile_extra(func)
            finally:
                if collecting:
                    gc.enable()

    return Compiler


KernelCompiler, HelperCompiler = _compiler_with(_KernelLowering), _compiler_with(_HelperLowering)


class Helper(CPUDispatcher):
    """A function that only kernels call."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        raise TypeError(f"Only a kernel can call {self.py_func.__name__}.")

    def add_overload(self, cres: Any) -> None:
        self.overloads[tuple(cres.signature.args)] = cres

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Otherwise f(0), f(1) and f(i) would each be compiled.
        general = [types.unliteral(kind) if isinstance(kind, _CONSTANTS) else kind for kind in args]
        return super().get_call_template(tuple(general), kws)


_CONSTANTS = types.IntegerLiteral, types.BooleanLiteral
