"""Branch-free functions of vectors, good to float32 rounding."""

import math
from collections.abc import Sequence

from chanemu.kernels.jit.ir import FLOAT, INT32, Value
from chanemu.kernels.jit.vectors import Complex

_SIGN_BIT = -(2**31)
_MANTISSA_BITS = 23
_SQRT_HALF_BITS = 0x3F3504F3


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    result = x * coefficients[-1] + coefficients[-2]
    for coefficient in reversed(coefficients[:-2]):
        result = result * x + coefficient
    return result


def phasor(phase: Value) -> Complex:
    """Return exp(j 2π phase / 2³²) for 32-bit integers."""
    # Half a turn only changes the sign, which leaves |angle| ≤ π/2 for Taylor's series.
    half_turn = (phase + 2**30) & _SIGN_BIT
    angle = (phase ^ half_turn).to_float() * (2 * math.pi / 2**32)
    square = angle * angle
    cosine = _polynomial(square, [(-1) ** k / math.factorial(2 * k) for k in range(7)])
    sine = angle * _polynomial(square, [(-1) ** k / math.factorial(2 * k + 1) for k in range(6)])
    return Complex(*((part.view(INT32) ^ half_turn).view(FLOAT) for part in (cosine, sine)))


def negative_log(x: Value) -> Value:
    """Return -ln x for 0 < x ≤ 1."""
    # x = m · 2^e with √½ ≤ m < √2, and ln m = 2 atanh((m - 1) / (m + 1)).
    bits = x.view(INT32)
    exponent_bits = (bits - _SQRT_HALF_BITS) & -(1 << _MANTISSA_BITS)
    mantissa = (bits - exponent_bits).view(FLOAT)
    ratio = (1 - mantissa) / (mantissa + 1)
    series = _polynomial(ratio * ratio, [2 / (2 * k + 1) for k in range(5)])
    return ratio * series - exponent_bits.to_float() * (math.log(2) / (1 << _MANTISSA_BITS))
