"""Cuts outlines into segments that meet only at their ends, and joins what nearly touches.

Rounding to a grid would do that too, but would turn every wall a little. Here a point only ever
moves onto another point. Points are complex numbers, east + j north.
"""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from chanemu.core.errors import InputError
from chanemu.models.paths import Indices

SNAP_M = 1e-3
MAX_NEIGHBOUR_PAIRS = 10_000_000
MAX_SEGMENTS = 2_000_000

_MAX_ROUNDS = 20
_TOO_TANGLED = "the buildings overlap each other too often; remove duplicates or simplify the map"

Points = NDArray[np.complex128]


def ring_segments(rings: NDArray[Any]) -> tuple[Points, Indices, Indices]:
    """Return the distinct points, the (n, 2) segments between them and the ring of each."""
    coordinates, ring = shapely.get_coordinates(rings, return_index=True)
    points, ids = np.unique(coordinates[:, 0] + 1j * coordinates[:, 1], return_inverse=True)
    within = ring[:-1] == ring[1:]
    return points, np.stack([ids[:-1], ids[1:]], 1)[within], ring[1:][within]


def noded_lines(rings: NDArray[Any]) -> NDArray[Any]:
    """Return the rings as distinct two-point lines, none of which crosses or overlaps another."""
    points, segments, _ = ring_segments(rings)
    for _ in range(_MAX_ROUNDS):
        segments = _distinct(segments, len(points))
        if len(segments) > MAX_SEGMENTS:
            raise InputError(_TOO_TANGLED)
        first, second = _neighbours(points[segments])
        cut = np.concatenate([first, first, second, second])
        ends = np.concatenate([*segments[second].T, *segments[first].T])
        foreign = (segments[cut, 0] != ends) & (segments[cut, 1] != ends)
        cut, ends = cut[foreign], ends[foreign]
        if (merged := _merge_close(points, segments[cut], ends)) is not None:
            segments = merged[segments]
        elif (touching := _touches(points[segments[cut]], points[ends])).any():
            segments = _split(points, segments, cut[touching], ends[touching])
        else:
            crossing, at = _crossings(points[segments[first]], points[segments[second]])
            if not len(at):
                return _lines(points[segments])
            # New points come last, so that they move and the given ones stay.
            new = np.tile(len(points) + np.arange(len(at)), 2)
            points = np.concatenate([points, at])
            segments = _split(points, segments, np.r_[first[crossing], second[crossing]], new)
    # A knot within a millimetre may never settle; cut it exactly as it stands.
    lines = _lines(points[_distinct(segments, len(points))])
    return np.asarray(shapely.get_parts(shapely.union_all(lines)))


def _lines(ends: Points) -> NDArray[Any]:
    return np.asarray(shapely.linestrings(np.stack([ends.real, ends.imag], -1)))


def _distinct(segments: Indices, points: int) -> Indices:
    low, high = segments.min(axis=1), segments.max(axis=1)
    keys = np.sort((low * points + high)[low != high])
    return np.stack(np.divmod(keys[np.diff(keys, prepend=-1) != 0], points), 1)


def _neighbours(ends: Points) -> tuple[Indices, Indices]:
    """Return each pair of segments whose boxes come within the snapping distance."""
    x, y = np.sort(ends.real, axis=1), np.sort(ends.imag, axis=1)
    low = np.stack([x[:, 0], y[:, 0]], 1) - SNAP_M
    boxes = shapely.linestrings(np.stack([low, np.stack([x[:, 1], y[:, 1]], 1)], 1))
    tree = shapely.STRtree(boxes)
    found, total = [np.empty((2, 0), np.int64)], 0
    # In batches, so that a tangle is refused before it fills the memory.
    batch = max(100, MAX_NEIGHBOUR_PAIRS // max(len(boxes), 1))
    for start in range(0, len(boxes), batch):
        pairs = tree.query(boxes[start : start + batch]) + np.array([[start], [0]])
        found.append(pairs[:, pairs[0] < pairs[1]])
        if (total := total + found[-1].shape[1]) > MAX_NEIGHBOUR_PAIRS:
            raise InputError(_TOO_TANGLED)
    first, second = np.concatenate(found, axis=1)
    return first, second


def _merge_close(points: Points, segments: Indices, others: Indices) -> Indices | None:
    """Return the point that stands for each, or None if no two are close."""
    row, column = np.nonzero(abs(points[segments] - points[others, None]) < SNAP_M)
    if not len(row):
        return None
    a, b = segments[row, column], others[row]
    target = np.arange(len(points))
    np.minimum.at(target, np.maximum(a, b), np.minimum(a, b))
    while (target[target] != target).any():
        target = target[target]
    return target


def _touches(ends: Points, points: Points) -> NDArray[np.bool_]:
    along, offset = ends[:, 1] - ends[:, 0], points - ends[:, 0]
    length = abs(along)
    # Both pieces must be shorter than the whole, or two segments could cut each other for ever.
    between = (abs(offset) < length) & (abs(offset - along) < length)
    return np.asarray(between & (abs(cross(along, offset)) < SNAP_M * length))


def _crossings(first: Points, second: Points) -> tuple[Indices, Points]:
    sides = cross(second[:, 1:] - second[:, :1], first - second[:, :1])
    other_sides = cross(first[:, 1:] - first[:, :1], second - first[:, :1])
    # Rounding must not make segments cross that share an end, or lie apart on one line.
    clear = (abs(sides) > 1e-9).all(axis=1) & (abs(other_sides) > 1e-9).all(axis=1)
    crossing = np.flatnonzero(clear & (sides.prod(axis=1) < 0) & (other_sides.prod(axis=1) < 0))
    (start, end), (before, after) = first[crossing].T, sides[crossing].T
    return crossing, start + (end - start) * (before / (before - after))


def _split(points: Points, segments: Indices, cut: Indices, at: Indices) -> Indices:
    every = np.arange(len(segments))
    owner, stops = np.r_[every, cut, every], np.r_[segments[:, 0], at, segments[:, 1]]
    order = np.lexsort((abs(points[stops] - points[segments[owner, 0]]), owner))
    owner, stops = owner[order], stops[order]
    return np.asarray(np.stack([stops[:-1], stops[1:]], 1)[owner[:-1] == owner[1:]])


def cross(a: Points, b: Points) -> NDArray[np.float64]:
    """Positive where b points to the left of a."""
    return np.asarray(a.real * b.imag - a.imag * b.real)
