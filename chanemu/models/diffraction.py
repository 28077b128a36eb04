"""Diffraction by one knife edge, and by several in a row (ITU-R P.526)."""

import functools
import itertools
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chanemu.core.errors import InputError
from chanemu.core.parameters import Parameter
from chanemu.core.units import SPEED_OF_LIGHT_M_S
from chanemu.models.paths import Floats
from chanemu.models.quantities import broadcast_shape, quantity_array

Fields = NDArray[np.complex128]
EdgeMethod = Literal["exact", "lee"]
ProfileMethod = Literal["deygout", "bullington"]

MAX_EDGES = 8

# Edges whose v differ by about this much share the role of the main one.
_TIE = 0.1


def fresnel_parameter(
    height_m: ArrayLike, *, before_m: ArrayLike, after_m: ArrayLike, carrier_hz: ArrayLike
) -> Floats:
    """Return v = h √(2 (d1 + d2) / (λ d1 d2)) for an edge `height_m` above the direct line."""
    heights = quantity_array("height_m", height_m)
    d1, d2 = quantity_array("before_m", before_m, 1e-9), quantity_array("after_m", after_m, 1e-9)
    carriers = quantity_array("carrier_hz", carrier_hz, 1e3)
    broadcast_shape(height_m=heights, before_m=d1, after_m=d2, carrier_hz=carriers)
    return np.asarray(heights * np.sqrt(2 * carriers / SPEED_OF_LIGHT_M_S * (1 / d1 + 1 / d2)))[()]


def knife_edge_gain(v: ArrayLike) -> Fields:
    """Return F(v) = (1 + j)/2 ∫ exp(-jπt²/2) dt from v to ∞: the field over that of free space."""
    values = quantity_array("v", v, -1e9, 1e9)
    detour = np.exp(-0.5j * np.pi * np.maximum(values, 0) ** 2)
    return np.asarray(_gain_along_path(values) * detour)[()]


def knife_edge_loss_db(v: ArrayLike, method: EdgeMethod = "exact") -> Floats:
    """Return -20 log10 |F(v)|, exactly or by Lee's approximation."""
    exact = Parameter.from_annotation("method", EdgeMethod).convert(method) == "exact"
    gain = np.abs(knife_edge_gain(v)) if exact else _lee(quantity_array("v", v))
    return np.asarray(20 * np.log10(1 / gain))[()]


def diffraction_loss_db(
    distances_m: ArrayLike,
    heights_m: ArrayLike,
    *,
    carrier_hz: float,
    method: ProfileMethod = "deygout",
    earth_radius_m: float | None = None,
) -> float:
    """Return the loss beyond free space along a profile: an antenna, the edges, the other antenna.

    `deygout` suits a few separate edges, and `bullington` a profile of terrain. The ground is flat
    unless `earth_radius_m` is given; 8.5e6 allows for the standard atmosphere.
    """
    method = Parameter.from_annotation("method", ProfileMethod).convert(method)
    along, up = quantity_array("distances_m", distances_m), quantity_array("heights_m", heights_m)
    if along.ndim != 1 or along.shape != up.shape or len(along) < 3:
        raise InputError("give a distance and a height for each antenna and each edge between them")
    if (np.diff(along) <= 0).any():
        raise InputError("distances_m must rise from one antenna to the other")
    carriers = quantity_array("carrier_hz", carrier_hz, 1e3)
    if carriers.ndim:
        raise InputError("carrier_hz must be one number")
    along = along - along[0]
    if earth_radius_m is not None:
        radius_m = quantity_array("earth_radius_m", earth_radius_m, 1e3)
        up = up + along * (along[-1] - along) / (2 * radius_m)
    if method == "bullington":
        return _bullington_db(along, up, float(carriers))
    if len(along) - 2 > MAX_EDGES:
        raise InputError(f'deygout takes up to {MAX_EDGES} edges; use method="bullington"')
    gain, _ = over_edges((along + 1j * up)[:, None], SPEED_OF_LIGHT_M_S / carriers)
    return float(-20 * np.log10(np.abs(gain[0])))


def over_edges(points_m: Fields, wavelength_m: Floats) -> tuple[Fields, Floats]:
    """Return the gain over free space, less the path's own phase, and the path's length.

    `points_m` is (ends and edges, n), as along + j·up in rising order of the edges. This is
    Deygout's construction: the main edge splits the path, and each side counts with the weight
    1 - exp(-J(v) / 6) of P.526's cascaded edges, which is zero once the main edge is well clear.
    """

    @functools.cache
    def span(first: int, last: int) -> tuple[Fields, Floats]:
        start, end, edges = points_m[first], points_m[last], points_m[first + 1 : last]
        direct_m = np.abs(end - start)
        if not len(edges):
            return np.zeros_like(start), direct_m
        # v = 2 √(detour / λ) keeps the phase right at steep angles too.
        detours_m = np.maximum(np.abs(edges - start) + np.abs(end - edges) - direct_m, 0)
        between = (start.real <= edges.real) & (edges.real <= end.real)
        blocks = between & (((edges - start) * np.conj(end - start)).imag > 0)
        v = np.where(blocks, 2, -2) * np.sqrt(detours_m / wavelength_m)
        sides = [(span(first, edge), span(edge, last)) for edge in range(first + 1, last)]
        side_logs, lengths_m = (np.array([a[k] + b[k] for a, b in sides]) for k in (0, 1))
        logs = np.log(_gain_along_path(v)) + (1 - np.exp(-_itu_loss_db(v) / 6)) * side_logs
        shares = np.exp((v - v.max(axis=0)) / _TIE)
        taut_m = np.take_along_axis(lengths_m, v.argmax(axis=0)[None], axis=0)[0]
        mean_log = (shares * logs).sum(axis=0) / shares.sum(axis=0)
        return mean_log, np.where(blocks.any(axis=0), taut_m, direct_m)

    log_gain, length_m = span(0, len(points_m) - 1)
    span.cache_clear()  # it refers to itself, so its arrays would wait for the collector
    return np.exp(log_gain), length_m


def _gain_along_path(v: Floats) -> Fields:
    """F(v) without the phase of the detour over the edge, which a shadowed path has anyway."""
    from scipy.special import erfcx

    edge_wave = erfcx(np.abs(v) * (1 + 1j) * np.sqrt(np.pi) / 2) / 2
    return np.asarray(np.where(v > 0, edge_wave, 1 - edge_wave * np.exp(-0.5j * np.pi * v**2)))


def _lee(v: Floats) -> Floats:
    bounds = itertools.pairwise([-np.inf, -1, 0, 1, 2.4, np.inf])
    pieces: list[Any] = [
        1,
        lambda v: 0.5 - 0.62 * v,
        lambda v: 0.5 * np.exp(-0.95 * v),
        lambda v: 0.4 - np.sqrt(0.1184 - (0.38 - 0.1 * v) ** 2),
        lambda v: 0.225 / v,
    ]
    return np.asarray(np.piecewise(v, [(low < v) & (v <= high) for low, high in bounds], pieces))


def _itu_loss_db(v: Floats) -> Floats:
    """J(v) of P.526: 6.9 + 20 lg(√((v - 0.1)² + 1) + v - 0.1), and 0 below v = -0.78."""
    return np.asarray(np.maximum(6.9 + 20 / np.log(10) * np.arcsinh(v - 0.1), 0))


def _bullington_db(along_m: Floats, up_m: Floats, carrier_hz: float) -> float:
    """P.526 §4.5.1: one edge where the two horizons cross, and a correction for the rest."""
    length_m, before_m = along_m[-1], along_m[1:-1]
    heights_m = up_m[1:-1] - (up_m[0] + (up_m[-1] - up_m[0]) * before_m / length_m)
    if heights_m.max() > 0:
        rise, fall = (heights_m / before_m).max(), (heights_m / (length_m - before_m)).max()
        before_m = length_m * fall / (rise + fall)
        heights_m = rise * before_m
    v = fresnel_parameter(
        heights_m, before_m=before_m, after_m=length_m - before_m, carrier_hz=carrier_hz
    )
    edge_db = _itu_loss_db(v).max()
    return float(edge_db + (1 - np.exp(-edge_db / 6)) * (10 + 0.02 * length_m / 1e3))
