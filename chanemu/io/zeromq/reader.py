"""Reading a stream from one socket."""

import threading
from time import perf_counter

import numpy as np

from chanemu.core.errors import ChanemuError
from chanemu.core.stream import Chunk
from chanemu.io.zeromq.connection import NO_WAIT
from chanemu.io.zeromq.endpoint import MESSAGE_SAMPLES
from chanemu.io.zeromq.receiver import Receiver
from chanemu.io.zeromq.unpacker import Unpacker

# A receive that returns sooner than this did not sleep, so more messages may be queued. Looking
# for them after every message would slow the lone message that a closed loop is waiting for.
_ALREADY_QUEUED_S = 25e-6
# A closed loop whose peer shares our core never sleeps either, so a vain look earns a rest.
_REST_MESSAGES = 16


class SocketReader:
    """Returns each message at once, joined with any small ones that are already queued."""

    def __init__(self, receiver: Receiver, unpacker: Unpacker, cancelled: threading.Event) -> None:
        self._receiver = receiver
        self._unpacker = unpacker
        self._cancelled = cancelled
        self._failure: ChanemuError | None = None
        self._rest_messages = 0

    def read(self) -> Chunk | None:
        """The next samples. None at the end, or if cancelled."""
        if self._failure:
            raise self._failure
        unpacker = self._unpacker
        while not (unpacker.ended or self._cancelled.is_set()):
            asked_at_s = perf_counter()
            message = self._receiver.receive()
            waited_s = perf_counter() - asked_at_s
            if message is None:
                self._receiver.check_peer()
            elif chunk := unpacker.unpack(message):
                if self._rest_messages:
                    self._rest_messages -= 1
                elif waited_s < _ALREADY_QUEUED_S and chunk.samples.size <= MESSAGE_SAMPLES // 2:
                    return self._join_queued(chunk)
                return chunk
        return None

    def _join_queued(self, first: Chunk) -> Chunk:
        chunks = [first]
        size = first.samples.size
        try:
            while size + chunks[-1].samples.size <= MESSAGE_SAMPLES and not self._unpacker.ended:
                message = self._receiver.receive(NO_WAIT)
                if message is None or not (chunk := self._unpacker.unpack(message)):
                    break
                chunks.append(chunk)
                size += chunk.samples.size
        except ChanemuError as error:
            self._failure = error  # the good samples before it still go out
        if len(chunks) == 1:
            self._rest_messages = _REST_MESSAGES
            return first
        samples = np.concatenate([chunk.samples for chunk in chunks], axis=-1)
        return Chunk(samples, tuple(tag for chunk in chunks for tag in chunk.tags))
