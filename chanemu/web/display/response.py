"""A channel's recent past: its frequency response, its envelope, and its paths now."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chanemu.blocks.channels.fading_channel import FadingChannel
from chanemu.blocks.channels.geometric_channel import PlacedModel
from chanemu.blocks.channels.reader import ChannelReader
from chanemu.core.errors import InputError
from chanemu.models.fading.model import FadingModel
from chanemu.models.paths import ChannelSegment, Floats, Gains, Indices
from chanemu.web.display.spectrum import Decibels, decibels

SPANS_S = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 60.0)
ROWS, COLUMNS = 250, 256
POINTS_PER_ROW = 4
POINTS = ROWS * POINTS_PER_ROW
STEP_DB = 0.25
"""The waterfall counts down from the peak of each row in these steps."""

_SIDE = math.isqrt(COLUMNS)
_SHOWN_CYCLES = 15
_STILL_SPAN_S = 10.0
_SHOWN_PATHS = 256
# Of paths times antenna pairs times points, in one call. This bounds the memory.
_MAX_GAINS = 2**18


def frequency_response(gains: Gains, delays_samples: Floats, real: bool) -> Gains:
    """Return (times, COLUMNS) across the band, from (times, paths) and (times or 1, paths).

    exp(-j2π(a + b)τ) is a product, so two short tables and a matrix product serve all columns.
    """
    width = (0.5 if real else 1.0) / COLUMNS
    fine = (np.arange(_SIDE) + 0.5) * width
    coarse = np.arange(_SIDE) * _SIDE * width - (0.0 if real else 0.5)
    # A delay that all paths share leaves the size alone, and would cost precision.
    excess = delays_samples - delays_samples.min(axis=1, keepdims=True)
    radians = np.asarray(-2 * np.pi * np.append(coarse, fine), np.float32)
    angles = radians[:, None] * excess.astype(np.float32)[:, None]
    turns = np.empty(angles.shape, np.complex64)
    turns.real, turns.imag = np.cos(angles), np.sin(angles)
    response = (turns[:, :_SIDE] * gains[:, None]) @ turns[:, _SIDE:].swapaxes(1, 2)
    return np.asarray(response.reshape(len(gains), COLUMNS))


def doppler_hz(reader: ChannelReader, segment: ChannelSegment) -> float:
    """Return the largest shift that a path could have now."""
    if isinstance(reader.model, PlacedModel):
        return reader.model.doppler_hz_at(reader.position)
    if isinstance(reader.channel, FadingChannel):
        return reader.channel.doppler_hz or 0.0
    return segment.max_frequency * reader.sample_rate_hz


def fitting_span_s(fastest_hz: float, present_s: float | None) -> float:
    """Return a span that shows single fades. It stays as it is until that is far off."""
    ideal_s = min(_SHOWN_CYCLES / fastest_hz, _STILL_SPAN_S) if fastest_hz else _STILL_SPAN_S
    if present_s and 1 / 3 < present_s / ideal_s < 3:
        return present_s
    return min(SPANS_S, key=lambda span_s: abs(math.log(span_s / ideal_s)))


class History:
    """Points on a grid fixed to the sample index, oldest first. NaN marks what is not known."""

    def __init__(self, span_s: float, pair: tuple[int, int], real: bool) -> None:
        """`pair` is (rx, tx) in the model's own order."""
        self.span_s, self._pair, self._real = span_s, pair, real
        self.carrier_db: Decibels = np.full(POINTS, np.nan, np.float32)
        self.total_db: Decibels = self.carrier_db.copy()
        self.peaks_db: Decibels = np.full(ROWS, np.nan, np.float32)
        self.steps_down: NDArray[np.uint8] = np.zeros((ROWS, COLUMNS), np.uint8)
        self.rows_done = 0

    def advance(self, reader: ChannelReader, paths: int) -> None:
        """Catch up with a channel that has about this many paths."""
        step = self.span_s * reader.sample_rate_hz / POINTS
        due = int(reader.position / step) // POINTS_PER_ROW
        new = min(due - self.rows_done, ROWS)
        if new <= 0:
            return
        self.rows_done, count = due, new * POINTS_PER_ROW
        for values, shift in (self.carrier_db, count), (self.total_db, count), (self.peaks_db, new):
            values[:-shift], values[-shift:] = values[shift:], np.nan
        self.steps_down[:-new] = self.steps_down[new:]
        stop = due * POINTS_PER_ROW
        indices = (np.arange(stop - count, stop) * step).astype(np.int64)
        done, at_once = 0, _MAX_GAINS // (max(paths, 1) * math.prod(reader.antennas or ()))
        while done < count:
            try:
                segment = reader.segment_at(int(indices[done]))
            except InputError:  # the channel no longer knows this time
                done += POINTS_PER_ROW
                continue
            end = min(int(indices.searchsorted(segment.stop_sample)), done + at_once)
            end = max(end, done + 1)
            self._fill(segment, indices[done:end], POINTS - count + done)
            done = end

    def _fill(self, segment: ChannelSegment, indices: Indices, first: int) -> None:
        gains = segment.gains(indices)[:, self._pair[0], self._pair[1]]
        points = slice(first, first + len(indices))
        self.carrier_db[points] = decibels(np.abs(gains.sum(axis=1)) ** 2)
        self.total_db[points] = decibels((np.abs(gains) ** 2).sum(axis=1))
        drawn = slice(-first % POINTS_PER_ROW, None, POINTS_PER_ROW)
        if not len(times := indices[drawn]):
            return
        delays = segment.delays_at(times if callable(segment.delays_samples) else times[:1])
        levels_db = decibels(np.abs(frequency_response(gains[drawn], delays, self._real)) ** 2)
        row = math.ceil(first / POINTS_PER_ROW)
        rows, peaks_db = slice(row, row + len(times)), levels_db.max(axis=1)
        self.peaks_db[rows] = peaks_db
        self.steps_down[rows] = np.fmin((peaks_db[:, None] - levels_db) / STEP_DB + 0.5, 255)


def paths_at(
    reader: ChannelReader, segment: ChannelSegment, sample_index: int, pair: tuple[int, int]
) -> tuple[dict[str, Any], dict[str, Decibels]]:
    """Return the delay profile's figures, and its arrays with the strongest paths first."""
    now = np.array([sample_index])
    powers = np.abs(segment.gains(now)[0, pair[0], pair[1]].astype(np.complex128)) ** 2
    delays_s = segment.delays_at(now)[0] / reader.sample_rate_hz
    shown = np.argsort(-powers)[: min(_SHOWN_PATHS, np.count_nonzero(powers))]
    arrays = {"delays_s": delays_s[shown].astype(np.float32), "paths_db": decibels(powers[shown])}
    count = int(np.count_nonzero(powers))
    if isinstance(model := reader.model, FadingModel):
        delays_s, powers = model.delays_samples / reader.sample_rate_hz, model.mean_powers
        arrays["mean_delays_s"] = delays_s[:_SHOWN_PATHS].astype(np.float32)
        arrays["mean_paths_db"] = decibels(powers[:_SHOWN_PATHS])
    spread_s = None
    if total := powers.sum():
        spread_s = math.sqrt(powers @ (delays_s - powers @ delays_s / total) ** 2 / total)
    return {"paths": count, "spread_s": spread_s}, arrays
