"""What the Numba peers share: one precision throughout, and elementary functions that vectorise.

Without Intel's SVML, a loop that calls Numba's own exp, log or arctan runs as scalar code. These
are polynomials of the same degrees as jaxint's. Import a peer only after `use_precision`.
"""

import math
import os
import types
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial

Function = TypeVar("Function", bound=Callable[..., Any])
BITS = int(os.environ.get("BENCHMARK_BITS", "64"))
FLOAT: Any = np.float32 if BITS == 32 else np.float64
_MANTISSA_BITS, _BIAS = (23, 127) if BITS == 32 else (52, 1023)
PI, LOG_2, LOG_PER_DB = math.pi, math.log(2), math.log(10) / 10


def by_precision(single: int, double: int) -> int:
    return single if BITS == 32 else double


def in_precision(value: Any) -> Any:
    """Floats, and arrays and tuples of them, as `FLOAT`. Anything else stays."""
    if type(value) is tuple:
        return tuple(map(in_precision, value))
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.ascontiguousarray(value, FLOAT)
    return FLOAT(value) if isinstance(value, float) else value


def _compiler(**options: bool) -> Callable[[Function], Function]:
    def compile_lazily(function: Any) -> Any:
        # One float64 literal or constant would promote the whole of a float32 loop.
        code = function.__code__.replace(co_consts=in_precision(function.__code__.co_consts))
        names = {name: in_precision(value) for name, value in function.__globals__.items()}
        typed = types.FunctionType(code, names)
        return numba.njit(fastmath=True, error_model="numpy", **options)(typed)

    return compile_lazily


inlined, compiled, parallel = _compiler(forceinline=True), _compiler(), _compiler(parallel=True)


def _polynomial(_: Any, coefficients: Any, x: Any) -> Any:
    """Horner's rule, unrolled. The constant term comes first."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *rest, total = (builder.extract_value(arguments[0], n) for n in range(len(coefficients)))
        for term in reversed(rest):
            total = builder.fadd(
                builder.fmul(total, arguments[1], flags=["fast"]), term, flags=["fast"]
            )
        return total

    return x(coefficients, x), build


def _integer_type(context: Any) -> Any:
    return context.get_value_type(getattr(numba, f"int{BITS}"))


def _power_of_two(_: Any, whole: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Adding this leaves the whole number in the low bits, from where it moves to the exponent.
        shifted = builder.fadd(arguments[0], arguments[0].type(2.0**_MANTISSA_BITS + _BIAS))
        bits = builder.bitcast(shifted, _integer_type(context))
        return builder.bitcast(builder.shl(bits, bits.type(_MANTISSA_BITS)), shifted.type)

    return whole(whole), build


def _split(_: Any, x: Any) -> Any:
    """A factor near 1, and the power of two that goes with it."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integer, real = _integer_type(context), arguments[0].type
        bits, shift = builder.bitcast(arguments[0], integer), integer(_MANTISSA_BITS)
        least = integer(int(FLOAT(0.5**0.5).view(f"int{BITS}")))
        exponent = builder.ashr(builder.sub(bits, least), shift)
        factor = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), real)
        whole = builder.sitofp(builder.trunc(exponent, context.get_value_type(numba.int32)), real)
        return context.make_tuple(builder, signature.return_type, [factor, whole])

    return numba.types.UniTuple(x, 2)(x), build


polynomial, power_of_two, split = map(intrinsic, (_polynomial, _power_of_two, _split))


def fitted(function: Callable[..., Any], degree: int, low: float, high: float) -> tuple[float, ...]:
    """The powers of a polynomial that is close to `function` from `low` to `high`."""
    series = Chebyshev.interpolate(function, degree, domain=[low, high])
    return tuple(map(float, series.convert(kind=Polynomial).coef))


_EXP = tuple(1 / math.factorial(k) for k in range(by_precision(7, 12)))
_LEAST_EXPONENT = -float(by_precision(80, 700))
_LOG = tuple(2 / (2 * k + 1) for k in range(by_precision(4, 10)))
_COS, _SIN = (
    tuple((-1) ** k / math.factorial(2 * k + first) for k in range(by_precision(7, 11)))
    for first in (0, 1)
)
_EIGHTH = math.tan(math.pi / 8)
_ARCTAN = fitted(lambda x: np.arctan(x**0.5) / x**0.5, by_precision(4, 10), 0, _EIGHTH**2)


@inlined
def clip(x: float, low: float, high: float) -> float:
    return min(max(x, low), high)


@inlined
def root(x: float) -> float:
    return math.sqrt(max(x, 0.0))


@inlined
def exp(x: float) -> float:
    """It stops short of overflow, and gives 0 in place of the slow subnormal numbers."""
    within = clip(x, _LEAST_EXPONENT, -_LEAST_EXPONENT)
    doublings = np.rint(within / LOG_2)
    usual = polynomial(_EXP, within - doublings * LOG_2) * power_of_two(doublings)
    return usual if x > 0.5 * _LEAST_EXPONENT else 0.0


@inlined
def log(x: float) -> float:
    """For a positive, finite x."""
    factor, exponent = split(x)
    ratio = (factor - 1.0) / (factor + 1.0)
    return exponent * LOG_2 + ratio * polynomial(_LOG, ratio * ratio)


@inlined
def cos_and_sin(angle: float) -> tuple[float, float]:
    half_turns = np.rint(angle / PI)
    rest, sign = angle - half_turns * PI, 1.0 - 2.0 * half_turns + 4.0 * np.floor(0.5 * half_turns)
    return sign * polynomial(_COS, rest * rest), sign * rest * polynomial(_SIN, rest * rest)


@inlined
def arctan2(opposite: float, adjacent: float) -> float:
    """For `opposite` >= 0."""
    small, large = min(opposite, abs(adjacent)), max(opposite, abs(adjacent), 1e-30)
    is_past = small > _EIGHTH * large
    tangent = (small - large if is_past else small) / (small + large if is_past else large)
    angle = tangent * polynomial(_ARCTAN, tangent * tangent) + (0.25 * PI if is_past else 0.0)
    angle = 0.5 * PI - angle if opposite > abs(adjacent) else angle
    return PI - angle if adjacent < 0.0 else angle


@inlined
def cross_squared(ax: float, ay: float, az: float, bx: float, by: float, bz: float) -> float:
    return (ay * bz - az * by) ** 2 + (az * bx - ax * bz) ** 2 + (ax * by - ay * bx) ** 2


@inlined
def angle_deg(ax: float, ay: float, az: float, bx: float, by: float, bz: float) -> float:
    across = math.sqrt(cross_squared(ax, ay, az, bx, by, bz))
    return 180.0 / PI * arctan2(across, ax * bx + ay * by + az * bz)
