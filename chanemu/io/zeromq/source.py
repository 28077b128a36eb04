"""Samples from a ZeroMQ PULL, SUB or REQ socket."""

import dataclasses
from typing import Annotated, Any

import zmq

from chanemu.core.errors import InputError
from chanemu.core.parameters import Param, SampleRateHz
from chanemu.core.stream import Chunk, StreamFormat
from chanemu.io.base import Source
from chanemu.io.zeromq.antenna_reader import AntennaReader
from chanemu.io.zeromq.endpoint import MESSAGE_SAMPLES, ZmqEndpoint
from chanemu.io.zeromq.location import Location
from chanemu.io.zeromq.reader import SocketReader
from chanemu.io.zeromq.receiver import Receiver, Requester, Subscriber
from chanemu.io.zeromq.unpacker import Unpacker

# Sizes the queues, which are fixed before a sender can tell its rate.
_ASSUMED_RATE_HZ = 30.72e6


class ZmqSource(ZmqEndpoint, Source):
    """Receives from a GNU Radio ZeroMQ sink, another chanemu, or any sender of bare complex64."""

    # The first parameter of a class is the one that may be given by position.
    address: Annotated[str, Param("Such as zmq-pull://127.0.0.1:5555, or a port per antenna.")]
    sample_rate_hz: SampleRateHz = None
    max_message_bytes: Annotated[
        int, Param("The largest message accepted.", minimum=1024, maximum=2**31)
    ] = 64 * 2**20

    _SOCKET_TYPES = ("pull", "sub", "req")
    _BINDS_BY_DEFAULT = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._receivers: list[Receiver] = []
        self._unpackers: list[Unpacker] = []
        self._first_chunk: Chunk | None = None

    def check(self) -> StreamFormat | None:
        if self.sample_rate_hz is not None:
            return StreamFormat(self.sample_rate_hz, self.antennas or len(self._locations))
        if not self.tags:
            raise InputError(
                f"{self.label}: bare samples do not tell their rate; give --rate "
                "(sample_rate_hz= in Python), or use tags=true at both ends"
            )
        return None

    def open(self) -> None:
        self._unpackers = []
        self._first_chunk = None
        for location in self._locations:
            label = self.label if len(self._locations) == 1 else f"{self.label} ({location})"
            self._receivers.append(self._open_receiver(location, label))
            self._unpackers.append(
                Unpacker(
                    label,
                    self.counters,
                    tags=self.tags,
                    sample_rate_hz=self.sample_rate_hz,
                    antennas=self.antennas if len(self._locations) == 1 else 1,
                    vlen=self.vlen,
                    max_message_bytes=self.max_message_bytes,
                )
            )
        if len(self._locations) == 1:
            self._read = SocketReader(self._receivers[0], self._unpackers[0], self.cancelled).read
        else:
            self._read = AntennaReader(
                list(zip(self._receivers, self._unpackers, strict=True)),
                self.cancelled,
                self.counters,
                tags=self.tags,
                skew_samples=self._skew_samples(self.sample_rate_hz or _ASSUMED_RATE_HZ),
            ).read

    def await_format(self) -> StreamFormat | None:
        if stated := self.check():
            return stated
        if not all(unpacker.format for unpacker in self._unpackers):
            self._first_chunk = self._read()
        formats = [unpacker.format for unpacker in self._unpackers if unpacker.format]
        if len(formats) < len(self._unpackers):
            return None
        if len({stream.sample_rate_hz for stream in formats}) > 1:
            raise InputError(f"{self.label}: the sockets have different sample rates; make equal")
        return dataclasses.replace(formats[0], antennas=formats[0].antennas * len(formats))

    def read(self) -> Chunk | None:
        if self._first_chunk is None:
            return self._read()
        chunk, self._first_chunk = self._first_chunk, None
        return chunk

    def history(self) -> list[dict[str, Any]]:
        return list(self._unpackers[0].provenance) if self._unpackers else []

    def close(self) -> None:
        while self._receivers:
            self._receivers.pop().connection.close()

    def _open_receiver(self, location: Location, label: str) -> Receiver:
        sample_rate_hz = self.sample_rate_hz or _ASSUMED_RATE_HZ
        options: dict[int, int | bytes] = {
            zmq.RCVHWM: self._queue_messages(sample_rate_hz),
            zmq.RCVBUF: self._kernel_buffer_bytes(sample_rate_hz),
            # libzmq refuses before it allocates, but silently. The margin lets us name the size.
            zmq.MAXMSGSIZE: 2 * self.max_message_bytes,
        }
        if self._socket_type == "pull":
            return Receiver(self._connect(location, zmq.PULL, options), label)
        if self._socket_type == "sub":
            options[zmq.SUBSCRIBE] = self._key
            return Subscriber(self._connect(location, zmq.SUB, options), label, self._key)
        items = max(MESSAGE_SAMPLES // self.vlen, 1)
        return Requester(self._connect(location, zmq.DEALER, options), label, items)
