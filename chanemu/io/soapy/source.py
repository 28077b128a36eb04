"""Samples from an SDR's receiver."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.parameters import Param, SampleRateHz
from chanemu.core.stream import Chunk, StreamFormat
from chanemu.io.base import Source
from chanemu.io.converters import count_overload
from chanemu.io.soapy import library
from chanemu.io.soapy.device import Device
from chanemu.io.soapy.endpoint import SoapyEndpoint, driver_faults
from chanemu.io.soapy.reception import Reception
from chanemu.io.soapy.stream import Stream


class SoapySource(SoapyEndpoint, Source):
    """Receives from any SDR that has a SoapySDR module."""

    # The first parameter of a class is the one that may be given by position.
    address: Annotated[str, Param("Such as soapy:driver=uhd,serial=31C9A3F.")]
    sample_rate_hz: SampleRateHz = None

    _DIRECTION = library.RECEIVE

    def check(self) -> StreamFormat:
        if self.sample_rate_hz is None:
            raise InputError(f"{self.label} needs a sample rate; give --rate or sample_rate_hz")
        antennas = len(self._listed or (0,))
        carriers = {t.carrier_hz for t in self._requests(self.sample_rate_hz, antennas).values()}
        library.load()
        carrier_hz = (carriers.pop() or None) if len(carriers) == 1 else None
        return StreamFormat(self.sample_rate_hz, antennas, carrier_hz=carrier_hz)

    def open(self) -> None:
        outgoing = self.check()
        self._chunks = self._receive(*self._open(outgoing.sample_rate_hz, outgoing.antennas))

    def read(self) -> Chunk | None:
        return None if self.cancelled.is_set() else next(self._chunks, None)

    def _receive(self, device: Device, stream: Stream) -> Iterator[Chunk]:
        # This starts with the first read: the radio would overflow while the sinks open.
        with driver_faults():
            self._read_back()
        stream.activate()
        rate_hz, antennas = self._actual[0].sample_rate_hz, len(self._actual)
        reception = Reception(device, stream, rate_hz, antennas, self.counters, self.cancelled)
        for rows in reception.chunks():
            samples = np.ascontiguousarray(rows if antennas > 1 else rows[0])
            count_overload(samples, self.counters)
            yield Chunk(samples)
