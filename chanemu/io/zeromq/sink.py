"""Samples to a ZeroMQ PUSH, PUB or REP socket."""

import contextlib
import dataclasses
import threading
from typing import Annotated, Any

import zmq

from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.core.stream import Chunk, StreamFormat
from chanemu.io.base import Sink
from chanemu.io.zeromq.antenna_writer import AntennaWriter
from chanemu.io.zeromq.control import Announcement
from chanemu.io.zeromq.endpoint import ZmqEndpoint
from chanemu.io.zeromq.location import Location
from chanemu.io.zeromq.packer import TagPacker
from chanemu.io.zeromq.sender import Publisher, Replier, Sender
from chanemu.io.zeromq.writer import SocketWriter

_MAX_REQUEST_BYTES = 2**16
# A burst of small messages must not overflow a queue that drops.
_MIN_DROPPING_QUEUE_MESSAGES = 256


class ZmqSink(ZmqEndpoint, Sink):
    """Sends to a GNU Radio ZeroMQ source, another chanemu, or any reader of bare complex64."""

    # The first parameter of a class is the one that may be given by position.
    address: Annotated[str, Param("Such as zmq-push://127.0.0.1:5556, or a port per antenna.")]
    drop: Annotated[
        bool | None,
        Param("PUB drops what no subscriber has room for. By default only without tags."),
    ] = None

    _SOCKET_TYPES = ("push", "pub", "rep")
    _BINDS_BY_DEFAULT = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.drop and self._socket_type != "pub":
            raise InputError("only zmq-pub can drop samples; leave out drop")
        self._writer: SocketWriter | AntennaWriter | None = None

    def check(self, incoming: StreamFormat | None) -> None:
        if incoming is None:
            return
        sockets = len(self._locations)
        if sockets > 1 and sockets != incoming.antennas:
            raise InputError(
                f"{self.label}: it lists {sockets} sockets and the stream has "
                f"{incoming.antennas} antenna(s); list one for each, or one for all"
            )
        if self.antennas not in (None, incoming.antennas):
            raise InputError(
                f"{self.label}: the stream has {incoming.antennas} antenna(s), "
                f"not {self.antennas}; leave out antennas"
            )

    def open(self, incoming: StreamFormat, provenance: list[dict[str, Any]]) -> None:
        self.check(incoming)
        if len(self._locations) == 1:
            writer = self._open_writer(self._locations[0], incoming, provenance, self.cancelled)
            self._writer = writer
            return
        one_antenna = dataclasses.replace(incoming, antennas=1)
        stopping = threading.Event()
        writers = []
        with contextlib.ExitStack() as on_failure:
            for location in self._locations:
                writers.append(self._open_writer(location, one_antenna, provenance, stopping))
                on_failure.callback(writers[-1].close)
            on_failure.pop_all()
        self._writer = AntennaWriter(
            writers,
            self.counters,
            cancelled=self.cancelled,
            stopping=stopping,
            skew_samples=self._skew_samples(incoming.sample_rate_hz),
        )

    def write(self, chunk: Chunk) -> None:
        assert self._writer is not None
        self._writer.write(chunk)

    def finish(self) -> None:
        if self._writer is not None:
            self._writer.finish(self.cancelled.is_set)

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            writer.close()

    def _open_writer(
        self,
        location: Location,
        stream: StreamFormat,
        provenance: list[dict[str, Any]],
        cancelled: threading.Event,
    ) -> SocketWriter:
        announcement = Announcement(stream, self.vlen)
        packer = TagPacker(announcement, provenance, self.counters) if self.tags else None
        sender = self._open_sender(location, stream.sample_rate_hz, cancelled)
        return SocketWriter(
            sender,
            packer,
            self.counters,
            antennas=stream.antennas,
            vlen=self.vlen,
            message_samples=self._message_samples(stream.sample_rate_hz),
        )

    def _open_sender(
        self, location: Location, sample_rate_hz: float, cancelled: threading.Event
    ) -> Sender:
        queue_messages = self._queue_messages(sample_rate_hz)
        options: dict[int, int | bytes] = {
            zmq.SNDHWM: queue_messages,
            zmq.SNDBUF: self._kernel_buffer_bytes(sample_rate_hz),
            zmq.MAXMSGSIZE: _MAX_REQUEST_BYTES,
            zmq.IMMEDIATE: 1,  # queue nothing for a peer that is not there
        }
        if self._socket_type == "push":
            return Sender(self._connect(location, zmq.PUSH, options), self.label, cancelled)
        if self._socket_type == "rep":
            options[zmq.ROUTER_MANDATORY] = 1
            return Replier(self._connect(location, zmq.ROUTER, options), self.label, cancelled)
        # Tags carry the end of a chain's stream, and a chain must deliver every sample.
        drop = not self.tags if self.drop is None else self.drop
        if drop:
            options[zmq.SNDHWM] = self.hwm or max(queue_messages, _MIN_DROPPING_QUEUE_MESSAGES)
        options |= {zmq.XPUB_NODROP: 1, zmq.XPUB_VERBOSER: 1}
        connection = self._connect(location, zmq.XPUB, options)
        return Publisher(connection, self.label, cancelled, key=self._key, drop=drop)
