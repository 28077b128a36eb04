"""Cubic B-splines, which carry a slow process up to any rate."""

import math

import numpy as np

from chanemu.kernels.compiler import Array, kernel, reads, writes


@kernel(reads("complex64", 2), reads("float64"), "int64", writes("complex64", 2))
def evaluate_spline(knots: Array, positions: Array, first_knot: int, values: Array) -> None:
    """values[n, s] is spline s at positions[n], where knots[s, k] is centred on first_knot + k.

    A position needs one knot before its own and two after.
    """
    last = knots.shape[1] - 4
    for n in range(len(positions)):
        whole = math.floor(positions[n])
        k = np.uint64(min(max(whole - first_knot - 1, 0), last))
        t = np.float32(positions[n] - whole)
        s = np.float32(1) - t
        sixth, two_thirds, half = np.float32(1 / 6), np.float32(2 / 3), np.float32(0.5)
        w0, w3 = s * s * s * sixth, t * t * t * sixth
        w1 = two_thirds - t * t * (np.float32(1) - half * t)
        w2 = two_thirds - s * s * (np.float32(1) - half * s)
        for stream in range(len(knots)):
            near = knots[stream, k:]
            a, b, c, d = near[0], near[1], near[2], near[3]
            values[n, stream] = complex(
                w0 * a.real + w1 * b.real + w2 * c.real + w3 * d.real,
                w0 * a.imag + w1 * b.imag + w2 * c.imag + w3 * d.imag,
            )
