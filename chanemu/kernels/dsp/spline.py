"""Cubic B-splines, which carry a slow process up to any rate."""

import math

import numpy as np

from chanemu.kernels.jit.compiler import Array, kernel, reads, writes


@kernel(reads("float32", 2), reads("float64"), "int64", writes("float32", 2))
def evaluate_spline(knots: Array, positions: Array, first_knot: int, values: Array) -> None:
    """values[n, s] is spline s at positions[n], where knots[k, s] is centred on first_knot + k.

    A position needs one knot before its own and two after. A complex spline is two real ones.
    """
    last = len(knots) - 4
    for n in range(len(positions)):
        whole = math.floor(positions[n])
        k = min(max(whole - first_knot - 1, 0), last)
        t = np.float32(positions[n] - whole)
        s = np.float32(1) - t
        sixth, two_thirds, half = np.float32(1 / 6), np.float32(2 / 3), np.float32(0.5)
        w0, w3 = s * s * s * sixth, t * t * t * sixth
        w1 = two_thirds - t * t * (np.float32(1) - half * t)
        w2 = two_thirds - s * s * (np.float32(1) - half * s)
        a, b, c, d, row = knots[k], knots[k + 1], knots[k + 2], knots[k + 3], values[n]
        for spline in range(len(row)):
            row[spline] = w0 * a[spline] + w1 * b[spline] + w2 * c[spline] + w3 * d[spline]
