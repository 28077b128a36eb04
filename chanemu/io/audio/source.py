"""Samples from a sound card."""

import math
from typing import Annotated

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.parameters import Param, SampleRateHz
from chanemu.core.stream import Chunk, StreamFormat
from chanemu.io.audio.capture import Capture
from chanemu.io.audio.endpoint import AudioEndpoint, check_rate
from chanemu.io.audio.hilbert import ShortHilbert
from chanemu.io.base import Source
from chanemu.io.converters import count_overload

_DEFAULT_RATE_HZ = 48_000.0
_QUEUE_S = 2.0


class AudioSource(AudioEndpoint, Source):
    """Records real audio, or I and Q on a pair of channels."""

    # The first parameter of a class is the one that may be given by position.
    address: Annotated[str, Param("audio: and a card's name or number, or nothing.")]
    sample_rate_hz: SampleRateHz = None
    iq: Annotated[bool, Param("Each pair of channels is I and Q.")] = False

    def check(self) -> StreamFormat:
        rate_hz = self.sample_rate_hz or _DEFAULT_RATE_HZ
        check_rate(rate_hz, "give a rate such as 48k")
        self._columns = list(self._listed or range(1 + self.iq))
        if self.iq and len(self._columns) % 2:
            raise InputError("iq needs channels in pairs; list them like channels=0,1")
        return StreamFormat(rate_hz, len(self._columns) // (1 + self.iq), real=not self.iq)

    def open(self) -> None:
        outgoing = self.check()
        rate_hz = outgoing.sample_rate_hz
        card, width = self._find("input", self._columns)
        block = self._block_samples(rate_hz)
        self._hilbert = None if self.iq else ShortHilbert(rate_hz, outgoing.antennas)
        self._capture = Capture(width, block, math.ceil(_QUEUE_S * rate_hz / block), self.counters)
        self._recorder = self._start(card, "input", width, rate_hz, self._capture.callback)

    def read(self) -> Chunk | None:
        while not self.cancelled.is_set():
            frames = self._capture.take()
            if frames is None:
                self._recorder.check_running()
                continue
            parts = frames.take(self._columns, axis=1)
            if self._hilbert:
                count_overload(parts, self.counters)
                rows = self._hilbert.process(parts.T)
            else:
                rows = np.ascontiguousarray(parts.view(np.complex64).T)
                count_overload(rows, self.counters)
            return Chunk(rows if len(rows) > 1 else rows[0])
        return None
