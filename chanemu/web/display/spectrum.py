"""The spectrum and the level at one place in a stream."""

import functools
import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from chanemu.core.stream import Samples
from chanemu.web.display.views import Point

Decibels = NDArray[np.float32]

BINS = 1024
NOISE_BINS = 2.0044
"""The noise bandwidth of the window, which is Blackman and Harris's of four terms."""

_SEGMENTS = 6
# A slow stream averages fewer segments, so that its spectrum stays current.
_LONGEST_S = 0.25
_MAX_BUFFERS = 1024


def decibels(powers: NDArray[np.floating]) -> Decibels:
    return np.asarray(10 * np.log10(np.maximum(powers, 1e-30)), np.float32)


@functools.cache
def _window(length: int) -> NDArray[np.float32]:
    angles = 2 * np.pi * np.arange(length) / length
    terms = [0.35875, -0.48829, 0.14128, -0.01168] @ np.cos(np.outer(range(4), angles))
    return np.asarray(terms / terms.sum(), np.float32)


def open_tap(point: Point) -> None:
    if point.meter.tap is None:
        point.meter.tap = deque(maxlen=_SEGMENTS)


def spectrum_dbfs(point: Point, antenna: int) -> Decibels | None:
    """Return the power in each bin, lowest frequency first. A full-scale tone reads 0 dBFS."""
    length = BINS * (1 + point.format.real)
    segments = min(max(int(point.format.sample_rate_hz * _LONGEST_S / length), 1), _SEGMENTS)
    samples = _latest(point, antenna, segments * length)
    if len(samples) < length:
        return None
    rows = samples[len(samples) % length :].reshape(-1, length)
    with np.errstate(all="ignore"):  # a sample may be too large to square
        if point.format.real:
            bins = np.fft.rfft(rows.real * (2 * _window(length)))[:, :BINS]
        else:
            bins = np.fft.fft(rows * _window(length))
        powers = (bins.real**2 + bins.imag**2).sum(axis=0) / len(rows)
        levels = decibels(np.fmin(powers, 1e30))
    return levels if point.format.real else np.concatenate(np.split(levels, 2)[::-1])


def _latest(point: Point, antenna: int, count: int) -> Samples:
    tap = point.meter.tap
    buffers = list(tap or ())
    if tap is None or not buffers:
        return np.empty(0, np.complex64)
    # Keep no more than is needed: a buffer that is held cannot be reused while it is in the cache.
    mean_length = sum(buffer.shape[-1] for buffer in buffers) / len(buffers)
    needed = min(math.ceil(count / mean_length), _MAX_BUFFERS)
    if not needed <= (tap.maxlen or 0) < 2 * needed:
        point.meter.tap = deque(buffers, maxlen=needed)
    pieces = []
    while buffers and count > 0:
        buffer = buffers.pop()
        pieces.append((buffer if buffer.ndim == 1 else buffer[antenna])[-count:])
        count -= len(pieces[-1])
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces[::-1])
