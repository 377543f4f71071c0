"""Compiled helpers give what the same functions give in plain Python."""

import gc
from typing import NamedTuple

import numba
import numpy as np
import pytest

from solvermap.jit import inlined, kernel, lean


class Inner(NamedTuple):
    flag: bool
    values: np.ndarray
    scale: float


class Outer(NamedTuple):
    first: Inner
    second: Inner
    table: np.ndarray


def program(helper, inlined_helper, entry):
    """Every way that a named tuple can reach a helper, or leave one."""

    @inlined_helper
    def bump(inner, i):
        inner.values[i] += inner.scale if inner.flag else -inner.scale
        return inner.values[i]

    @helper
    def larger(a, b):
        return a if a.scale > b.scale else b

    @helper
    def walk(outer, steps):
        this, that, _ = outer
        total, kept = 0.0, outer[1]
        for step in range(steps):
            made = Inner(step % 2 == 0, outer.table[step % 3], float(step))
            kept = larger(kept, made) if step < 5 else kept
            this, that = that, this
            total += bump(this, -1) + bump(made, 0) + bump(kept, step % 4) + kept.scale
            total += min(outer.table[-1, step % 4], max(step, 2))
        if steps > 3:
            late = outer.second
        return total + (bump(late, 1) if steps > 3 else 0.0)

    return entry(lambda outer, steps: walk(outer, steps) + walk(outer, 2) + bump(outer.first, 2))


def example():
    first, second = Inner(True, np.arange(4.0), 1.5), Inner(False, np.ones(4), 2.5)
    return Outer(first, second, np.arange(12.0).reshape(3, 4))


@pytest.mark.parametrize("entry", [kernel(_nrt=False), kernel, numba.njit])
def test_named_tuples_behave_as_in_python(entry):
    plain, compiled = example(), example()
    expected = program(*[lambda function: function] * 3)(plain, 8)
    assert program(lean, inlined, entry)(compiled, 8) == expected
    np.testing.assert_equal(compiled, plain)
    assert gc.isenabled()


def test_a_helper_is_compiled_once_for_all_constants_and_refuses_python():
    twice = lean(lambda count: 2 * count)
    assert kernel(lambda n: twice(0) + twice(1) + twice(n))(5) == 12
    assert len(twice.overloads) == 1
    with pytest.raises(TypeError, match="Only a kernel"):
        twice(1)
