"""The cheapest way to apply a set of paths within the error budget.

The choice uses fixed costs, not this machine's, so that a seed gives the same output everywhere.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chanemu.kernels import direct_form, fft
from chanemu.kernels.multipath import DIRECT, RAMPED, STEPPED
from chanemu.kernels.taps import SINC_LEAD, SINC_TAPS
from chanemu.kernels.vectors import MAX_WIDTH
from chanemu.models.paths import Floats, Indices

# The rms error allowed, as a share of the signal, for a path at the highest Doppler shift.
_ERROR_BUDGET = 4e-4
# Nodes come four times closer, for 24 dB less error, if that costs no more than this.
_AFFORDABLE = 1.1
_MAX_SPACING = 2**16
_WINDOW_LIMITS = (129, 257, 385, 513, 769)

# Nanoseconds on one core with 16-float vectors. Only their ratios matter.
_TRANSFORM_NS = 550
_PRODUCT_NS = 130
_STEP_NS = 50
_COPY_NS = 0.15
_TAP_NS = 0.09
_PATH_NS = 15


class Plan(NamedTuple):
    method: int
    spacing: int
    hop: int
    windows: Indices
    members: Indices
    cost_ns: float
    """For each sample."""


def lookahead_samples(delays_samples: Floats, sliding: bool = False) -> int:
    """Return the latency that the interpolating filters of these paths need to be causal."""
    between = delays_samples if sliding else delays_samples[delays_samples % 1 != 0]
    return max(SINC_LEAD - math.floor(between.min()), 0) if len(between) else 0


def choose_plan(delays: Floats, margin: float, frequency: float, rx: int, tx: int) -> Plan:
    """Plan for paths within `margin` samples of `delays`, whose taps turn at most this fast."""
    on_grid = (delays % 1 == 0) & (margin == 0)
    firsts = np.where(on_grid, delays, np.maximum(np.floor(delays - margin) - SINC_LEAD, 0))
    stops = np.where(on_grid, delays + 1, np.floor(delays + margin) + SINC_TAPS - SINC_LEAD)
    members = np.argsort(firsts, kind="stable")
    extents = np.stack([firsts, stops], axis=1)[members].astype(np.int64).tolist()
    layouts = [(DIRECT, _group(extents, direct_form.MAX_TAPS, bridge_gaps=False))]
    for limit in _WINDOW_LIMITS:
        layouts.append((RAMPED, _group(extents, limit, bridge_gaps=True)))
        if len(layouts[-1][1]) == 1:
            break

    # A straight line between nodes θ radians apart, after the correction in filter.py, is off by
    # θ² / √720 rms.
    angle = math.sqrt(_ERROR_BUDGET * math.sqrt(720))
    widest = angle / (2 * math.pi * frequency) if frequency else math.inf

    def cheapest(limit: float) -> Plan:
        spacing = max(int(min(limit, _MAX_SPACING)), 1)
        plans = _plans(layouts, members, spacing, frequency, rx, tx)
        return min(plans, key=lambda plan: plan.cost_ns)

    coarse, fine = cheapest(widest), cheapest(widest / 4)
    return fine if fine.cost_ns <= _AFFORDABLE * coarse.cost_ns else coarse


def _group(extents: list[list[int]], limit: int, bridge_gaps: bool) -> Indices:
    """Gather (first tap, stop) pairs, sorted by the first, into windows of up to `limit` taps."""
    windows: list[list[int]] = []
    for member, (first, stop) in enumerate(extents):
        last = windows[-1] if windows else None
        if last and stop - last[0] <= limit and (bridge_gaps or first <= last[0] + last[1]):
            last[1], last[3] = max(last[1], stop - last[0]), member + 1
        else:
            windows.append([first, stop - first, member, member + 1])
    return np.array(windows, np.int64)


def _plans(
    layouts: list[tuple[int, Indices]],
    members: Indices,
    max_spacing: int,
    frequency: float,
    rx: int,
    tx: int,
) -> Iterator[Plan]:
    for method, windows in layouts:
        lengths = windows[:, 1].tolist()
        sources = tx * len(lengths)
        max_hop = direct_form.MAX_HOP if method == DIRECT else fft.SIZE + 1 - max(lengths)
        hop = min(max_hop, max_spacing)
        hop -= hop % MAX_WIDTH if hop > MAX_WIDTH else 0
        spacing = max_spacing // hop * hop
        node_ns = rx * (tx * len(members) + sources) * _PATH_NS
        hop_ns = (rx + tx) * (_STEP_NS + hop * _COPY_NS)
        if method == DIRECT:
            # With under four vectors in flight, each sum waits for the one before.
            hop_ns += rx * tx * sum(lengths) * _TAP_NS * max(hop, 2 * MAX_WIDTH)
        else:
            # Holding a tap while it turns by θ is off by θ / √12 rms.
            if 2 * math.pi * frequency * hop <= _ERROR_BUDGET * math.sqrt(12):
                method = STEPPED
            inverses = rx * (1 if method == STEPPED else 2)
            hop_ns += (sources + inverses) * _TRANSFORM_NS + 2 * rx * sources * _PRODUCT_NS
            node_ns += rx * sources * _TRANSFORM_NS
        yield Plan(method, spacing, hop, windows, members, hop_ns / hop + node_ns / spacing)
