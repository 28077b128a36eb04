"""Branch-free limits and rounding of vectors, and the functions that are built on them."""

import math

from chanemu.kernels.dsp.elementary import phasor
from chanemu.kernels.jit.ir import BUILDER, FLOAT, INT32, Value, call, select
from chanemu.kernels.jit.vectors import Complex


def clamp(x: Value, low: float, high: float) -> Value:
    """Return x within the limits. NaN becomes `low`."""
    raised = select(x >= low, x, low)
    return select(raised <= high, raised, high)


def nearest(x: Value) -> Value:
    """Round to whole numbers, with ties to even."""
    return call(f"llvm.rint.v{x.lanes}f32", x.llvm.type, x.llvm)


def floor(x: Value) -> Value:
    return call(f"llvm.floor.v{x.lanes}f32", x.llvm.type, x.llvm)


def _to_integer(x: Value) -> Value:
    return Value(BUILDER.get().fptosi(x.llvm, x.shaped(INT32)))


def phasor_of_turns(turns: Value) -> Complex:
    """Return exp(j 2π turns) for finite turns."""
    return phasor(_to_integer((turns - nearest(turns)) * 2.0**31) << 1)


def negative_exp(x: Value) -> Value:
    """Return exp(-x) for x ≥ 0, but no less than 2⁻¹⁰⁰."""
    octaves = clamp(x * -math.log2(math.e), -100, 1)
    whole = nearest(octaves)
    rest = (octaves - whole) * math.log(2)
    series = rest * (1 / math.factorial(7))
    for k in range(6, 0, -1):
        series = (series + 1 / math.factorial(k)) * rest
    return (series + 1) * ((_to_integer(whole) + 127) << 23).view(FLOAT)
