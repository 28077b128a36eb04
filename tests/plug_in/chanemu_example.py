"""A package that adds a channel, a source, a sink and a port, with public names alone."""

import dataclasses
import socket
import struct
from typing import Annotated

import numpy as np

import chanemu as ce

HEADER = struct.Struct("<qq")  # the index of the first sample, and the count


@dataclasses.dataclass(frozen=True)
class EchoModel(ce.ChannelModel):
    delay_samples: float
    cycles_per_sample: float

    def segment_at(self, sample_index):
        def gains(indices):
            echo = 0.5 * np.exp(2j * np.pi * self.cycles_per_sample * indices)
            return np.stack([np.ones_like(echo), echo], axis=-1)[:, None, None]

        delays = np.array([0, self.delay_samples])
        return ce.ChannelSegment(gains, delays, abs(self.cycles_per_sample))


class Echo(ce.Channel):
    """A direct path, and an echo of half its amplitude."""

    delay_s: Annotated[float, ce.Param("The echo's delay.", minimum=0, live=True)] = 1e-6
    doppler_hz: Annotated[float, ce.Param("Its Doppler shift.", live=True)] = 0.0

    def build_model(self):
        return EchoModel(self.delay_s * self.sample_rate_hz, self.doppler_hz / self.sample_rate_hz)

    def level_effect(self):
        return ce.LevelEffect(gain_db=10 * np.log10(1.25), is_linear=True)


class Counter(ce.Source):
    """Counts upwards."""

    address: str
    length: int = 1000
    sample_rate_hz: float | None = None

    def check(self):
        if self.sample_rate_hz is None:
            raise ce.InputError("it needs sample_rate_hz")
        self.total_samples = self.length
        return ce.StreamFormat(self.sample_rate_hz)

    def open(self):
        self._next = 0

    def read(self):
        samples = np.arange(self._next, min(self._next + 300, self.length)).astype(np.complex64)
        self._next += len(samples)
        return ce.Chunk(samples) if len(samples) else None


class Text(ce.Sink):
    """Writes each sample's real part on a line."""

    address: str
    _file = None

    def open(self, incoming, provenance):
        self._file = open(self.address.partition("://")[2], "w", encoding="ascii")  # noqa: PTH123, SIM115

    def write(self, chunk):
        self._file.writelines(f"{value:.9g}\n" for value in chunk.samples.real)

    def close(self):
        if self._file:
            self._file.close()


class Datagrams(ce.Port):
    """Timestamped UDP datagrams. Each from the peer asks for as many samples as its span."""

    address: str
    tx_antennas = rx_antennas = 1
    _socket = None

    def open(self, incoming, provenance, wake):
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", int(self.address.rpartition(":")[2])))
        self.leave()

    def descriptors(self):
        return [self._socket]

    def receive(self):
        data, self._peer = self._socket.recvfrom(2**16)
        self._has_left = not data
        if data:
            index, count = HEADER.unpack_from(data)
            self._sent.append((index, np.frombuffer(data, np.complex64, count, HEADER.size)))
            self._asked_until = max(self._asked_until, index + count)

    def watch(self):
        if self._has_left:
            return ce.PortState.LEFT
        return ce.PortState.READY if self._peer else ce.PortState.ABSENT

    def join(self, sample_index):
        self._origin, self._given = sample_index, 0

    def leave(self):
        self._peer, self._has_left, self._sent, self._asked_until = None, False, [], 0

    def read(self):
        if not self._sent:
            return None
        index, samples = self._sent.pop(0)
        return self._origin + index, samples

    def room(self):
        return self._asked_until - self._given

    def write(self, sample_index, samples):
        self._given += len(samples)
        header = HEADER.pack(sample_index - self._origin, len(samples))
        self._socket.sendto(header + samples.tobytes(), self._peer)

    def close(self):
        if self._socket:
            self._socket.close()
