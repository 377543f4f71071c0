"""Eight floats at once: a numba type for LLVM's vectors, with ordinary arithmetic.

A swarm's loops are a few dozen elements long, too short for the automatic vectoriser to pay.
LLVM maps these vectors onto whatever the processor has. Inside a kernel,

    x = packed(array)          # float64, C order, last axis a multiple of LANES
    x[i, d] = 2 * x[i, d] + 1  # elements 8d to 8d + 7 of row i; indices are not checked

Scalars are spread over the lanes. A comparison gives a mask, for `where`, `&`, `|` and `any_lane`.
Lanes hold doubles, or singles, which take half the work. `widen` turns singles into doubles.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from solvermap.jit import inlined
from solvermap.model.fleet import Floats

LANES = 8
Lanes = Any
Singles = NDArray[np.float32]

DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
SINGLES = ir.VectorType(ir.FloatType(), LANES)
WORDS = ir.VectorType(ir.IntType(32), LANES)
_INDEX = ir.IntType(32)

# The search never allocates, so it does without numba's reference counting.
KERNEL_OPTIONS = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class _Vector(types.Type):
    pass


class _Packed(types.Type):
    def __init__(self, ndim: int, dtype: Any) -> None:
        self.ndim, self.dtype = ndim, dtype
        self.block_type = singles_type if dtype == types.float32 else lanes_type
        super().__init__(f"packed{ndim}{dtype}")


lanes_type, singles_type, _mask_type = _Vector("lanes"), _Vector("singles"), _Vector("mask")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        mask = ir.VectorType(ir.IntType(1), LANES)
        super().__init__(
            manager, kind, {lanes_type: DOUBLES, singles_type: SINGLES}.get(kind, mask)
        )


@register_model(_Packed)
class _PackedModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("data", types.CPointer(kind.dtype)), ("width", types.intp)]
        super().__init__(manager, kind, members)


def padded(size: int) -> int:
    return -(-size // LANES) * LANES


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, with the last axis padded for `packed`."""
    shape = (*shape[:-1], padded(shape[-1]))
    size = int(np.prod(shape))
    block = np.zeros(size + LANES)
    skip = -block.ctypes.data // 8 % LANES
    return block[skip : skip + size].reshape(shape)


def unpadded_singles(rows: int, columns: int) -> Singles:
    """Zeros for `packed`. A row's last block runs on into the next row, or into spare room."""
    return np.zeros(rows * columns + 2 * LANES, np.float32)[: rows * columns].reshape(rows, columns)


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, LANES), order))


def broadcast(builder: Any, scalar: Any) -> Any:
    blank = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    return shuffle(builder, builder.insert_element(blank, scalar, _INDEX(0)), blank, [0] * LANES)


def call_llvm(builder: Any, name: str, *vectors: Any) -> Any:
    vector, bits = vectors[0].type, 64 if vectors[0].type == DOUBLES else 32
    kind = ir.FunctionType(vector, [vector] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f{bits}")
    return builder.call(function, vectors)


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    scalar = types.float32 if singles_type in kinds else types.float64
    return [
        value
        if isinstance(kind, _Vector)
        else broadcast(builder, context.cast(builder, value, kind, scalar))
        for kind, value in zip(kinds, values, strict=True)
    ]


def _define(function: Any, emit: Callable[..., Any], results: dict[tuple[Any, ...], Any]) -> None:
    """Teach numba `function` on each form of arguments in `results`; `emit` sees only vectors."""

    def accepts(*kinds: Any) -> Any:
        return results.get(tuple(types.Number if isinstance(k, types.Number) else k for k in kinds))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values))

    typer: Any = {1: lambda a: accepts(a), 2: lambda a, b: accepts(a, b)}[len(next(iter(results)))]
    type_callable(function)(lambda context: typer)
    for form in results:
        lower_builtin(function, *form)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    # Fusing a multiply with an add is the only liberty taken with IEEE arithmetic.
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _define_operators() -> None:
    one: dict[tuple[Any, ...], Any] = {(kind,): kind for kind in (lanes_type, singles_type)}
    pairs: dict[tuple[Any, ...], Any] = {
        form: kind
        for kind in (lanes_type, singles_type)
        for form in ((kind, kind), (kind, types.Number), (types.Number, kind))
    }
    masks: dict[tuple[Any, ...], Any] = {(_mask_type, _mask_type): _mask_type}
    for name, code in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv"):
        for spelling in name, f"i{name}":
            _define(getattr(operator, spelling), _arithmetic(code), pairs)
    for name, sign in ("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="):
        _define(getattr(operator, name), _comparison(sign), dict.fromkeys(pairs, _mask_type))
    _define(operator.and_, lambda builder, a, b: builder.and_(a, b), masks)
    _define(operator.or_, lambda builder, a, b: builder.or_(a, b), masks)
    _define(operator.neg, lambda builder, a: builder.fneg(a), one)
    _define(abs, lambda builder, a: call_llvm(builder, "fabs", a), one)


_define_operators()


def lanewise(emit: Callable[..., Any], count: int, result: Any = None) -> Any:
    """A function for kernels, of one to three vectors or scalars, from its LLVM code.

    Unless `result` is given, it returns singles if it is given any, and otherwise doubles.
    """

    def typed(*kinds: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, *_operands(context, builder, signature.args, values))

        precision = singles_type if singles_type in kinds else lanes_type
        return (result or precision)(*kinds), lower

    forms = (
        lambda context, a: typed(a),
        lambda context, a, b: typed(a, b),
        lambda context, a, b, c: typed(a, b, c),
    )
    return intrinsic(forms[count - 1])


def _pick(builder: Any, sign: str, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _total(builder: Any, vector: Any) -> Any:
    for distance in 4, 2, 1:
        order = [lane ^ distance for lane in range(LANES)]
        vector = builder.fadd(vector, shuffle(builder, vector, vector, order))
    return builder.extract_element(vector, _INDEX(0))


def _any(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


spread = lanewise(lambda builder, a: a, 1)
sqrt = lanewise(lambda builder, a: call_llvm(builder, "sqrt", a), 1)
where = lanewise(lambda builder, mask, a, b: builder.select(mask, a, b), 3)
minimum = lanewise(lambda builder, a, b: _pick(builder, "<", a, b), 2)
maximum = lanewise(lambda builder, a, b: _pick(builder, ">", a, b), 2)
widen = lanewise(lambda builder, a: builder.fpext(a, DOUBLES), 1, lanes_type)
# clip(y, low, high) takes nan to `low`, so no move can leave the box.
clip = lanewise(lambda builder, y, a, b: _pick(builder, "<", _pick(builder, ">", y, a), b), 3)
total = lanewise(_total, 1, types.float64)
any_lane = lanewise(_any, 1, types.boolean)


def _marker(*attributes: str) -> Any:
    """A call that gives the function it stands in these LLVM attributes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for attribute in attributes:
            builder.function.attributes.add(attribute)
        return context.get_dummy_value()

    return intrinsic(lambda context: (types.none(), lower))


# Loops of a few blocks gain nothing from unrolling, which is slow to compile.
keep_small = _marker("optsize")
# For a large function, which is slow to compile again in each of its callers.
keep_out_of_line = _marker("noinline")


def _view_in_blocks(context: Any, array: Any) -> Any:
    """A view of a vector or a matrix whose last index counts blocks of LANES elements.

    The function that calls it loops over blocks, so this implies `keep_small`.
    """
    if array.dtype not in types.real_domain or array.layout != "C" or array.ndim > 2:
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("optsize")
        source = context.make_array(array)(context, builder, values[0])
        width = builder.extract_value(source.shape, array.ndim - 1)
        return cgutils.make_anonymous_struct(builder, [source.data, width])

    return _Packed(array.ndim, array.dtype)(array), lower


packed: Any = intrinsic(_view_in_blocks)


def _address(builder: Any, view: Any, *index: Any) -> Any:
    data, width = builder.extract_value(view, 0), builder.extract_value(view, 1)
    offset = builder.mul(index[-1], width.type(LANES))
    if len(index) == 2:
        offset = builder.add(offset, builder.mul(index[0], width))
    block = ir.VectorType(data.type.pointee, LANES)
    return builder.bitcast(builder.gep(data, [offset], inbounds=True), block.as_pointer())


def _indexed(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    view, kind = signature.args[:2]
    if view.ndim == 1:
        return _address(builder, values[0], context.cast(builder, values[1], kind, types.intp))
    pair = context.cast(builder, values[1], kind, types.UniTuple(types.intp, 2))
    return _address(builder, values[0], *cgutils.unpack_tuple(builder, pair))


@type_callable(operator.getitem)
def _type_load(context: Any) -> Any:
    return lambda view, index: view.block_type if isinstance(view, _Packed) else None


@type_callable(operator.setitem)
def _type_store(context: Any) -> Any:
    return lambda view, index, value: types.none if isinstance(view, _Packed) else None


@lower_builtin(operator.getitem, _Packed, types.Any)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_indexed(context, builder, signature, values), align=4)


@lower_builtin(operator.setitem, _Packed, types.Any, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (vector,) = _operands(context, builder, signature.args[2:], values[2:])
    builder.store(vector, _indexed(context, builder, signature, values), align=4)
    return context.get_dummy_value()


@inlined
def dot(matrix: Floats, i: int, j: int) -> float:
    """The scalar product of two rows."""
    rows, products = packed(matrix), spread(0.0)
    for block in range(matrix.shape[1] // LANES):
        products += rows[i, block] * rows[j, block]
    return total(products)


def _transposer(to_columns: bool) -> Any:
    def typed(context: Any, rows: Any, first: Any, last: Any, block: Any, columns: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            rows, first, last, block, columns = values
            across, down = [], []
            for lane in map(first.type, range(LANES)):
                row = builder.add(first, lane)
                row = builder.select(builder.icmp_signed("<", row, last), row, last)
                across.append(_address(builder, rows, row, block))
                column = builder.add(builder.mul(block, block.type(LANES)), lane)
                down.append(_address(builder, columns, column))
            sources, targets = (across, down) if to_columns else (down, across)
            tile = [builder.load(source, align=8) for source in sources]
            for bit in 1, 2, 4:
                low = [LANES + k - bit if k & bit else k for k in range(LANES)]
                high = [LANES + k if k & bit else k + bit for k in range(LANES)]
                tile = [
                    shuffle(builder, tile[k & ~bit], tile[k | bit], high if k & bit else low)
                    for k in range(LANES)
                ]
            for vector, target in zip(tile, targets, strict=True):
                builder.store(vector, target, align=8)
            return context.get_dummy_value()

        return types.none(rows, types.intp, types.intp, types.intp, columns), lower

    return intrinsic(typed)


# (rows, first, last, block, columns): lane k of columns[j] is element j of row first + k, for the
# eight j of one block. Lanes past row `last` repeat that row.
rows_to_columns, columns_to_rows = _transposer(True), _transposer(False)
