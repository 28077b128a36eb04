"""Diffraction at a corner, by the uniform theory, and over roofs, as knife edges."""

import cmath
import math

import numpy as np

from chanemu.kernels.jit.compiler import Array, routine

_TABLE_STEPS = 512
# ITU-R P.526 counts no loss below this Fresnel parameter.
_CLEAR_V = -0.78


def make_edge_table() -> Array:
    """Return (1 + v) · edge_gain(v) at even steps of v / (1 + v)."""
    from scipy.special import erfcx

    v = np.arange(_TABLE_STEPS) / (_TABLE_STEPS - np.arange(_TABLE_STEPS))
    finite = (1 + v) * erfcx((1 + 1j) / 2 * math.sqrt(math.pi) * v) / 2
    return np.append(finite, (1 - 1j) / (2 * math.pi))


@routine
def edge_gain(table: Array, v: float) -> complex:
    """Return F(v) · exp(jπv²/2) for v ≥ 0: a knife edge's gain without its detour's phase."""
    position = _TABLE_STEPS * v / (1 + v)
    row = max(min(int(position), _TABLE_STEPS - 1), 0)
    return complex((table[row] + (position - row) * (table[row + 1] - table[row])) / (1 + v))


@routine
def past_boundary(angle: float, wedge: float) -> float:
    """Return an angle from a shadow or reflection boundary, brought within ±wedge · π."""
    return angle - 2 * math.pi * wedge * math.floor(angle / (2 * math.pi * wedge) + 0.5)


@routine
def corner_terms(table: Array, angle: float, wedge: float, k_l: float) -> complex:
    """Return two of the four terms of Kouyoumjian and Pathak (1974), relative to a straight ray.

    `angle` is the difference of the two rays' angles from a face, or for the terms that a
    reflection weights, their sum. `k_l` is k s s' sin²β / (s + s').
    """
    total = 0j
    for sign in (1, -1):
        off = past_boundary(math.pi + sign * angle, wedge)
        off = off if off else 1e-300
        v = 2 * math.sqrt(k_l / math.pi) * abs(math.sin(off / 2))
        # The transition function is π v (1 + j) · edge_gain(v).
        total += v / math.tan(off / (2 * wedge)) * edge_gain(table, v)
    return -total * math.sqrt(math.pi / k_l) / (2 * wedge)


@routine
def _worst_edge(
    profile: Array,
    first: int,
    stop: int,
    s0: float,
    z0: float,
    s1: float,
    z1: float,
    wavelength: float,
) -> tuple[int, float]:
    """Return the edge that most obstructs the line between two points, and its v."""
    worst, measure = -1, -math.inf
    slope = (z1 - z0) / (s1 - s0)
    for edge in range(first, stop):
        before, after = profile[edge, 0] - s0, s1 - profile[edge, 0]
        above = profile[edge, 1] - z0 - slope * before
        if before * after > 0 and above * abs(above) > measure * before * after:
            worst, measure = edge, above * abs(above) / (before * after)
    if worst < 0:
        return -1, -math.inf
    s, z = profile[worst, 0], profile[worst, 1]
    detour = math.hypot(s - s0, z - z0) + math.hypot(s1 - s, z1 - z) - math.hypot(s1 - s0, z1 - z0)
    return worst, math.copysign(2 * math.sqrt(max(detour, 0.0) / wavelength), measure)


@routine
def _loss(table: Array, v: float) -> float:
    """Return -ln |F(v)|, or 0 for a clear edge."""
    if v <= _CLEAR_V:
        return 0.0
    gain = edge_gain(table, abs(v))
    return max(-math.log(abs(gain if v > 0 else cmath.exp(0.5j * math.pi * v * v) - gain)), 0.0)


@routine
def over_roofs(
    table: Array, profile: Array, count: int, z0: float, length: float, z1: float, wavelength: float
) -> tuple[int, float, complex]:
    """Return the main edge of a profile of (distance, height), its v, and the diffracted gain.

    Deygout's construction with three edges, the lesser two weighted by 1 - exp(-J / 6 dB) as in
    ITU-R P.526. Where the line is clear, the gain is what adds to the straight ray.
    """
    main, v = _worst_edge(profile, 0, count, 0.0, z0, length, z1, wavelength)
    if main < 0:
        return main, v, 0j
    s, z = profile[main, 0], profile[main, 1]
    lesser = _loss(table, _worst_edge(profile, 0, main, 0.0, z0, s, z, wavelength)[1])
    lesser += _loss(table, _worst_edge(profile, main + 1, count, s, z, length, z1, wavelength)[1])
    kept = math.exp(-lesser * (1 - math.exp(-_loss(table, v) * 20 / math.log(10) / 6)))
    if v >= 0:
        return main, v, edge_gain(table, v) * kept
    return main, v, (kept - 1) * cmath.exp(0.5j * math.pi * v * v) - edge_gain(table, -v) * kept
