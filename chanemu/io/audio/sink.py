"""Samples to a sound card."""

import time
from typing import Annotated, Any

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.core.stream import Chunk, Samples, StreamFormat
from chanemu.io.audio.drift import DriftFollower
from chanemu.io.audio.endpoint import AudioEndpoint, check_rate
from chanemu.io.audio.playback import Frames, Playback
from chanemu.io.base import POLL_PERIOD_S, Sink
from chanemu.io.converters import clipped
from chanemu.kernels.dsp.polyphase import filter_at

_CLOCKED_SCHEMES = ("audio:", "soapy:")
_SLACK_BLOCKS = 3
# A stream that waits for the card is in no hurry, so it gets a safer queue.
_MIN_PACED_QUEUE_S = 0.2
_SPARE_RING_S = 2.0
# A card takes its first blocks in a rush, to fill its own buffer.
_SETTLE_S = 0.1
_START_WAIT_S = 2.5


class AudioSink(AudioEndpoint, Sink):
    """Plays real audio, or I and Q on a pair of channels, at the stream's sample rate."""

    # The first parameter of a class is the one that may be given by position.
    address: Annotated[str, Param("audio: and a card's name or number, or nothing.")]
    iq: Annotated[
        bool | None, Param("Play I and Q, not the real part. By default, unless the input is real.")
    ] = None
    absorb_drift: Annotated[
        bool | None,
        Param("Follow the input's clock. By default, if the input is a sound card or an SDR."),
    ] = None

    def _load_kernels(self) -> None:
        filter_at.load()

    def check(self, incoming: StreamFormat | None) -> None:
        if incoming is None:
            return
        check_rate(incoming.sample_rate_hz, "put resample:48k before it")
        self._plays_iq = not incoming.real if self.iq is None else self.iq
        needed = incoming.antennas * (1 + self._plays_iq)
        self._columns = list(self._listed or range(needed))
        if len(self._columns) != needed:
            kind, fix = ("IQ", ", or set iq=false") if self._plays_iq else ("real audio", "")
            raise InputError(
                f"{incoming.antennas} antenna(s) of {kind} need {needed} channel(s), "
                f"not {len(self._columns)}; list that many{fix}"
            )

    def open(self, incoming: StreamFormat, provenance: list[dict[str, Any]]) -> None:
        self.check(incoming)
        self._rate_hz = rate_hz = incoming.sample_rate_hz
        card, self._width = self._find("output", self._columns)
        capacity = round((2 * self.buffer_s + _SPARE_RING_S) * rate_hz)
        self._playback = Playback(self._width, capacity, rate_hz)
        self._queue_samples = round(max(self.buffer_s, _MIN_PACED_QUEUE_S) * rate_hz)
        self._index: int | None = None
        self._card_underflows = self._known_underflows = 0
        self._follower = None
        if _has_a_clock(provenance) if self.absorb_drift is None else self.absorb_drift:
            slack = _SLACK_BLOCKS * self._block_samples(rate_hz)
            self._follower = DriftFollower(
                self._playback, rate_hz, slack, self._to_frames, self.counters
            )
        self._player = self._start(card, "output", self._width, rate_hz, self._callback)
        settled = round((_SETTLE_S + self._player.latency_s) * rate_hz)
        deadline_s = time.monotonic() + _START_WAIT_S
        self._await_played(settled, deadline_s)
        self._playback.take_start_s()  # only the pulls from here on tell the card's clock
        self._await_played(settled + round(_SETTLE_S * rate_hz), deadline_s)
        self._known_underflows = self._card_underflows

    def write(self, chunk: Chunk) -> None:
        self._player.check_running()
        if (underflows := self._card_underflows) > self._known_underflows:
            self.counters["underflows"] += underflows - self._known_underflows
            self._known_underflows = underflows
        rows = np.atleast_2d(chunk.samples)
        if not rows.size:
            return
        if self._follower:
            self._follower.push(rows, time.perf_counter())
            self._index = self._follower.index
        else:
            self._play_all(self._to_frames(rows))

    def finish(self) -> None:
        if self._index is not None:
            # Closing discards what the card holds, so wait until that is silence.
            tail = round((2 * self._player.latency_s + self.buffer_s) * self._rate_hz)
            self._await_played(self._index + tail)

    def close(self) -> None:
        running = self._card is not None
        super().close()
        if running and self._index is not None and self._index > self._playback.played:
            self.counters["dropped_samples"] += self._index - self._playback.played

    def _callback(self, data: Any, frames: int, times: Any, status: Any) -> None:
        now_s = time.perf_counter()
        self._card_underflows += status.output_underflow
        self._playback.pull(np.frombuffer(data, np.float32).reshape(frames, -1), now_s)

    def _to_frames(self, rows: Samples) -> Frames:
        frames = np.zeros((rows.shape[1], self._width), np.float32)
        if self._plays_iq:
            pairs = np.ascontiguousarray(clipped(rows, self.counters).T)
            frames[:, self._columns] = pairs.view(np.float32)
        else:
            real = clipped(rows.real.astype(np.complex64), self.counters).real
            frames[:, self._columns] = real.T
        return frames

    def _play_all(self, frames: Frames) -> None:
        """Play every sample as it is, and hold the input back to the card's pace."""
        lead = self._queue_samples // 2
        if self._index is None:
            self._index = self._playback.played + lead
        while len(frames):
            part = frames[:lead]
            if not self._await_played(self._index + len(part) - self._queue_samples):
                self.counters["dropped_samples"] += len(frames)
                return
            if (played := self._playback.played) > self._index:
                self.counters.update(underflows=1, inserted_samples=played + lead - self._index)
                self._index = played + lead
            if late := self._playback.put(self._index, part):  # the card overtook just now
                self.counters.update(underflows=1, dropped_samples=late)
            self._index += len(part)
            frames = frames[lead:]

    def _await_played(self, index: int, deadline_s: float = float("inf")) -> bool:
        while (left := index - self._playback.played) > 0:
            self._player.check_running()
            pause_s = min(max(left / self._rate_hz, self.buffer_s / 4), POLL_PERIOD_S)
            if self.cancelled.wait(pause_s) or time.monotonic() > deadline_s:
                return False
        return True


def _has_a_clock(provenance: list[dict[str, Any]]) -> bool:
    """A device feeds this run, so the stream cannot be made to wait."""
    sources = provenance[-1]["sources"] if provenance else []
    addresses = (str(source["settings"].get("address", "")) for source in sources)
    return any(address.lower().startswith(_CLOCKED_SCHEMES) for address in addresses)
