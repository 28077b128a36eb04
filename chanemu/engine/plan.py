"""The cheapest way to apply a set of paths within the error budget.

The choice uses fixed costs, not this machine's, so that a seed gives the same output everywhere.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from chanemu.kernels.dsp import direct_form, fft
from chanemu.kernels.dsp.multipath import DIRECT, POINTWISE, RAMPED, STEPPED
from chanemu.kernels.dsp.taps import SINC_LEAD, SINC_TAPS
from chanemu.kernels.jit.vectors import MAX_WIDTH
from chanemu.models.paths import Floats, Indices

# The rms error allowed, as a share of the signal, for a path at the highest Doppler shift.
_ERROR_BUDGET = 4e-4
# Nodes come four times closer, for 24 dB less error, if that costs no more than this.
_AFFORDABLE = 1.1
_MAX_SPACING = 2**16
# The shares of a transform that a window may take.
_WINDOW_EIGHTHS = 2, 4, 6

# Nanoseconds on one core with 16-float vectors. Only their ratios matter.
_TRANSFORM_NS = {256: 130, 512: 270, 1024: 600}
_PRODUCT_NS = 0.13
_STEP_NS = 40
_COPY_NS = 0.2
_TAP_NS = 0.13
_GAIN_NS = 8
_SINC_NS = 10


class Windows(NamedTuple):
    """Paths gathered into windows, for an FFT of this size or else for the direct form."""

    fft_size: int
    windows: Indices
    members: Indices


class FilterPlan(NamedTuple):
    method: int
    spacing: int
    hop: int
    layout: Windows
    cost_ns: float
    """For each sample."""


def choose_plan(delays: Floats, margin: float, frequency: float, rx: int, tx: int) -> FilterPlan:
    """Plan for paths within `margin` samples of `delays`, whose taps turn at most this fast."""
    # Rounded up by under 1%, so that a ramp of the Doppler shift finds its plans made already.
    rounded = 2 ** (math.ceil(math.log2(frequency) * 128) / 128) if frequency else 0.0
    return _cheapest_plan(np.asarray(delays, np.float64).tobytes(), margin, rounded, rx, tx)


@functools.lru_cache(maxsize=256)
def _cheapest_plan(
    delay_bytes: bytes, margin: float, frequency: float, rx: int, tx: int
) -> FilterPlan:
    delays = np.frombuffer(delay_bytes)
    on_grid = (delays % 1 == 0) & (margin == 0)
    firsts = np.where(on_grid, delays, np.maximum(np.floor(delays - margin) - SINC_LEAD, 0))
    stops = np.where(on_grid, delays + 1, np.floor(delays + margin) + SINC_TAPS - SINC_LEAD)
    members = np.argsort(firsts, kind="stable")
    extents = np.stack([firsts, stops], axis=1)[members].astype(np.int64).tolist()

    def layout(fft_size: int, limit: int) -> Windows:
        return Windows(fft_size, _group(extents, limit, bridge_gaps=fft_size > 0), members)

    layouts = [layout(0, direct_form.MAX_TAPS)]
    longest_path = (stops - firsts).max()
    for size in fft.SIZES:
        for limit in (size * eighths // 8 + 1 for eighths in _WINDOW_EIGHTHS):
            if limit >= longest_path:
                layouts.append(layout(size, limit))
                if len(layouts[-1].windows) == 1:
                    break

    # A straight line between updates θ radians apart, after the correction in filter.py, is off by
    # θ² / √720 rms.
    angle = math.sqrt(_ERROR_BUDGET * math.sqrt(720))
    widest = angle / (2 * math.pi * frequency) if frequency else math.inf

    def cheapest(limit: float) -> FilterPlan:
        spacing = max(int(min(limit, _MAX_SPACING)), 1)
        plans = (_plan(layout, spacing, frequency, rx, tx) for layout in layouts)
        return min(plans, key=lambda plan: plan.cost_ns)

    coarse, fine = cheapest(widest), cheapest(widest / 4)
    plan = fine if fine.cost_ns <= _AFFORDABLE * coarse.cost_ns else coarse
    pointwise_ns = rx * tx * len(delays) * _GAIN_NS * 1.25
    if on_grid.all() and pointwise_ns < plan.cost_ns:
        return FilterPlan(POINTWISE, 1, direct_form.MAX_HOP, layout(0, 1), pointwise_ns)
    return plan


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


def _plan(layout: Windows, max_spacing: int, frequency: float, rx: int, tx: int) -> FilterPlan:
    size, lengths = layout.fft_size, layout.windows[:, 1].tolist()
    sources = tx * len(lengths)
    hop = min(size + 1 - max(lengths) if size else direct_form.MAX_HOP, max_spacing)
    hop -= hop % MAX_WIDTH if hop > MAX_WIDTH else 0
    spacing = max_spacing // hop * hop
    update_ns = rx * (tx * len(layout.members) * (_GAIN_NS + _SINC_NS) + sources * _STEP_NS)
    hop_ns = (rx + tx) * (_STEP_NS + hop * _COPY_NS)
    if size:
        # Holding a tap while it turns by θ is off by θ / √12 rms.
        can_hold = 2 * math.pi * frequency * hop <= _ERROR_BUDGET * math.sqrt(12)
        method, inverses = (STEPPED, rx) if can_hold else (RAMPED, 2 * rx)
        hop_ns += (sources + inverses) * _TRANSFORM_NS[size] + 2 * rx * sources * size * _PRODUCT_NS
        update_ns += rx * sources * _TRANSFORM_NS[size]
    else:
        # With few vectors in flight, each sum waits for the one before.
        method = DIRECT
        hop_ns += rx * tx * sum(lengths) * _TAP_NS * max(hop, 2 * MAX_WIDTH)
    return FilterPlan(method, spacing, hop, layout, hop_ns / hop + update_ns / spacing)
