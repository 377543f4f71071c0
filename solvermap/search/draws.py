"""Random numbers from SplitMix64 (Steele, Lea and Flood 2014).

Draw n of a stream is a hash of its start plus n strides, so eight lanes draw at once and the whole
state is one integer, held in an array of length 1. Plural names give a number for each lane.
They hash the state's upper half with MurmurHash3's finaliser, as AVX2 multiplies only 32 bits.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from solvermap.jit import inlined, lean
from solvermap.model.fleet import Integers
from solvermap.search.elementary import cos_turns, exp, log, words
from solvermap.search.lanes import (
    LANES,
    SINGLES,
    WORDS,
    Lanes,
    Singles,
    broadcast,
    packed,
    singles_type,
    sqrt,
    widen,
)

Stream = NDArray[np.uint64]

_STRIDE = 0x9E3779B97F4A7C15
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
# Few enough that a draw times a count of agents or coordinates fits in an integer.
_BITS = 40
_LANE_ROUNDS = ((16, 0x85EBCA6B), (13, 0xC2B2AE35))

_BETA = 1.5
_LEVY_SIGMA = (
    math.gamma(1 + _BETA)
    * math.sin(math.pi * _BETA / 2)
    / (math.gamma((1 + _BETA) / 2) * _BETA * 2 ** ((_BETA - 1) / 2))
) ** (1 / _BETA)


def stream_starts(seed: int, keys: Any) -> Stream:
    """One stream for each key, such as a demand or the number of a run."""

    def scramble(state: Stream) -> Stream:
        state = state + np.uint64(_STRIDE)
        for shift, factor in _ROUNDS:
            state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
        return state ^ (state >> np.uint64(31))

    # Adding zero makes -0.0 and 0.0 one key.
    bits = (np.asarray(keys, dtype=float) + 0.0).view(np.uint64)
    return scramble(scramble(np.array([seed], dtype=np.uint64)) ^ scramble(bits))


def _advance(context: Any, builder: Any, signature: Any, values: Any, draws: int) -> Any:
    """Move the stream on by so many draws, and return its new state."""
    address = context.make_array(signature.args[0])(context, builder, values[0]).data
    state = builder.add(builder.load(address), ir.IntType(64)(draws * _STRIDE % 2**64))
    builder.store(state, address)
    return state


def _hashed(builder: Any, state: Any, rounds: Any, constant: Any) -> Any:
    """The finalisers' last shift is left out, as it does not touch the top bits."""
    for shift, factor in rounds:
        state = builder.mul(
            builder.xor(state, builder.lshr(state, constant(shift))), constant(factor)
        )
    return state


def _emit_whole(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    word = ir.IntType(64)
    bits = _hashed(builder, _advance(context, builder, signature, values, 1), _ROUNDS, word)
    return builder.lshr(bits, word(64 - _BITS))


def _emit_singles(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    state = _advance(context, builder, signature, values, LANES)
    upper = builder.trunc(builder.lshr(state, state.type(32)), WORDS.element)
    strides = ir.Constant(WORDS, [-lane * (_STRIDE >> 32) % 2**32 for lane in range(LANES)])
    bits = _hashed(builder, builder.add(broadcast(builder, upper), strides), _LANE_ROUNDS, words)
    scale = ir.Constant(SINGLES, [2.0**-24] * LANES)
    return builder.fmul(builder.sitofp(builder.lshr(bits, words(8)), SINGLES), scale)


# From 0 to 2^_BITS - 1.
_whole: Any = intrinsic(lambda context, stream: (types.int64(stream), _emit_whole))
# On [0, 1), as the other uniform draws are.
single_uniforms: Any = intrinsic(lambda context, stream: (singles_type(stream), _emit_singles))


@inlined
def uniform(stream: Stream) -> float:
    return _whole(stream) * 2.0**-_BITS


@inlined
def uniforms(stream: Stream) -> Lanes:
    return widen(single_uniforms(stream))


@inlined
def below(stream: Stream, count: int) -> int:
    """One of 0 to count - 1, equally likely."""
    return (_whole(stream) * count) >> _BITS


@inlined
def shuffle_indices(stream: Stream, indices: Integers, count: int) -> None:
    """Start `indices` with 0 to count - 1 in random order, by Fisher and Yates's method."""
    for i in range(count):
        j = below(stream, i + 1)
        indices[i] = indices[j]
        indices[j] = i


@lean
def normal(stream: Stream) -> float:
    radius = math.sqrt(-2 * math.log(1 - uniform(stream)))
    return radius * math.cos(2 * math.pi * uniform(stream))


@inlined
def blocks_in(matrix: Singles) -> int:
    """How many blocks cover a matrix of `unpadded_singles`, if row 0 runs on through it all."""
    return (matrix.size + LANES - 1) // LANES


@lean
def fill_uniforms(stream: Stream, matrix: Singles) -> None:
    _draw_blocks(stream, matrix, blocks_in(matrix))


@inlined
def _draw_blocks(stream: Stream, matrix: Singles, count: int) -> None:
    for k in range(count):
        packed(matrix)[0, k] = single_uniforms(stream)


@lean
def fill_normals(stream: Stream, matrix: Singles) -> None:
    """Standard normal, by Box and Muller's method, which makes two blocks at a time."""
    blocks, half = packed(matrix), (blocks_in(matrix) + 1) // 2
    # The processor overlaps the turns of short loops better than those of one long one.
    _draw_blocks(stream, matrix, 2 * half)
    for k in range(half):
        blocks[0, k] = log(1 - blocks[0, k])
    for k in range(half):
        radius, angle = sqrt(abs(2 * blocks[0, k])), blocks[0, half + k]
        blocks[0, k] = radius * cos_turns(angle)
        blocks[0, half + k] = radius * cos_turns(angle - 0.25)


@lean
def fill_levy_steps(stream: Stream, matrix: Singles, scratch: Singles) -> None:
    """sigma Z / |Z'|^(1 / beta), after Mantegna. The matrices have one shape."""
    steps, others = packed(matrix), packed(scratch)
    fill_normals(stream, matrix)
    fill_normals(stream, scratch)
    for k in range(blocks_in(matrix)):
        others[0, k] = log(abs(others[0, k])) * (-1 / _BETA)
    for k in range(blocks_in(matrix)):
        steps[0, k] *= _LEVY_SIGMA * exp(others[0, k])
