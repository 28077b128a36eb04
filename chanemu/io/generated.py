"""The base of sources that compute their samples."""

from typing import Annotated

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.parameters import Param, SampleRateHz
from chanemu.core.stream import MAX_ANTENNAS, Chunk, Samples, StreamFormat
from chanemu.io.base import Source

_CHUNK_S = 2e-3
_CHUNK_SAMPLES = 256, 32768


class GeneratedSource(Source):
    address: str
    sample_rate_hz: SampleRateHz = None
    duration_s: Annotated[
        float | None, Param("Its length. By default it never ends.", minimum=0, maximum=1e9)
    ] = None
    power_db: Annotated[float, Param("Mean power.", minimum=-300, maximum=300)] = 0.0
    antennas: Annotated[int, Param("Antennas.", minimum=1, maximum=MAX_ANTENNAS)] = 1

    def __post_init__(self) -> None:
        scheme, _, rest = self.address.partition(":")
        if rest.strip("/"):
            raise InputError(f"options follow a question mark, as in {scheme}:?power_db=-10")

    def _start(self, sample_rate_hz: float) -> None:
        raise NotImplementedError

    def _generate(self, silence: Samples) -> Samples:
        """Return the next samples, shaped (antennas, n) as `silence` is."""
        raise NotImplementedError

    def check(self) -> StreamFormat:
        if (rate_hz := self.sample_rate_hz) is None:
            raise InputError(f"{self.label} needs a sample rate; give --rate or sample_rate_hz")
        self.total_samples = None if self.duration_s is None else round(self.duration_s * rate_hz)
        try:
            self._start(rate_hz)
        except InputError as error:
            raise InputError(f"{self.label} {error}") from None
        return StreamFormat(rate_hz, self.antennas)

    def open(self) -> None:
        rate_hz = self.check().sample_rate_hz
        self._chunk_samples = int(np.clip(rate_hz * _CHUNK_S, *_CHUNK_SAMPLES))
        self._position = 0

    def read(self) -> Chunk | None:
        count = self._chunk_samples
        if self.total_samples is not None:
            count = min(count, self.total_samples - self._position)
        if count == 0 or self.cancelled.is_set():
            return None
        samples = self._generate(np.zeros((self.antennas, count), np.complex64))
        self._position += count
        return Chunk(samples if self.antennas > 1 else samples[0])
