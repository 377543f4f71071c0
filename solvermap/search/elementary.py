"""exp, log and sine on eight lanes. libm would take them one at a time.

`abs_sin_pi` prices valve points, so it takes doubles and is good to 1e-13. The others only shape
random moves, so they take singles and are good to about 1e-6.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir

from solvermap.jit import inlined
from solvermap.search.lanes import LANES, SINGLES, WORDS, Lanes, call_llvm, clip, lanewise

_LN2 = math.log(2)
# A single has 23 bits of mantissa, below an exponent that is stored plus 127.
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127


def words(value: int) -> Any:
    return ir.Constant(WORDS, [value] * LANES)


def _polynomial(coefficients: list[float]) -> Any:
    """Constant term first. Estrin's scheme pairs terms off, so few steps wait on each other."""

    def emit(builder: Any, x: Any) -> Any:
        terms = [ir.Constant(x.type, [coefficient] * LANES) for coefficient in coefficients]
        while len(terms) > 1:
            terms = [
                call_llvm(builder, "fmuladd", pair[1], x, pair[0]) if len(pair) == 2 else pair[0]
                for pair in (terms[k : k + 2] for k in range(0, len(terms), 2))
            ]
            x = builder.fmul(x, x)
        return terms[0]

    return lanewise(emit, 1)


def _emit_power_of_two(builder: Any, whole: Any) -> Any:
    biased = builder.add(builder.fptosi(whole, WORDS), words(_EXPONENT_BIAS))
    return builder.bitcast(builder.shl(biased, words(_MANTISSA_BITS)), SINGLES)


def _emit_exponent(builder: Any, x: Any) -> Any:
    biased = builder.lshr(builder.bitcast(x, WORDS), words(_MANTISSA_BITS))
    return builder.sitofp(builder.sub(biased, words(_EXPONENT_BIAS)), SINGLES)


def _sine_series(terms: int) -> Any:
    """sin(pi x) / x, in x^2."""
    odd = range(1, 2 * terms, 2)
    return _polynomial([(-1) ** (n // 2) * math.pi**n / math.factorial(n) for n in odd])


_nearest = lanewise(lambda builder, x: call_llvm(builder, "rint", x), 1)
_power_of_two = lanewise(_emit_power_of_two, 1)
_exponent = lanewise(_emit_exponent, 1)
# Taylor series of exp(x), and of atanh(x) / x in x^2.
_exp_series = _polynomial([1 / math.factorial(k) for k in range(7)])
_atanh_series = _polynomial([1 / (2 * k + 1) for k in range(4)])
_double_sine, _single_sine = _sine_series(9), _sine_series(6)
# (e^x - 1) / x for x from -1 to 0, by the polynomial through six Chebyshev nodes.
_NODES = (np.cos((np.arange(6) + 0.5) * np.pi / 6) - 1) / 2
exprel = _polynomial(
    np.linalg.solve(np.vander(_NODES, increasing=True), np.expm1(_NODES) / _NODES).tolist()
)


@inlined
def exp(x: Lanes) -> Lanes:
    """e^x, with x held to +-80."""
    x = clip(x, -80.0, 80.0)
    whole = _nearest(x * (1 / _LN2))
    return _exp_series(x - whole * _LN2) * _power_of_two(whole)


@inlined
def log(x: Lanes) -> Lanes:
    """The natural logarithm of x > 0. Zero gives about -69."""
    x = clip(x, 1e-30, 1e30)
    whole = _exponent(x * math.sqrt(2))
    mantissa = x * _power_of_two(-whole)
    ratio = (mantissa - 1) / (mantissa + 1)
    return whole * _LN2 + 2 * ratio * _atanh_series(ratio * ratio)


@inlined
def abs_sin_pi(x: Lanes) -> Lanes:
    """|sin(pi x)|."""
    rest = abs(x - _nearest(x))
    return rest * _double_sine(rest * rest)


@inlined
def cos_turns(x: Lanes) -> Lanes:
    """cos(2 pi x)."""
    rest = 0.5 - 2 * abs(x - _nearest(x))
    return rest * _single_sine(rest * rest)
