"""Keeps the rules of OpenAirInterface's rfsimulator on a thread, and imports nothing of chanemu.

It works a slot at a time: it waits until its peer has written past the slot, and then writes
the one that lies `lead` ahead. Release 2025.w49 was watched doing so. The other layouts were read.
"""

import contextlib
import socket
import struct
import threading

import numpy as np

HEADER = struct.Struct("<IIQII")
SLOT = 7680


def pattern(seed, timestamps, antennas):
    """What it sends at these timestamps, as whole numbers."""
    t = (np.asarray(timestamps) + 1009 * np.arange(antennas)[:, None] + 7919 * seed) % 2**20
    return (t * t % 601 - 300) + 1j * (t * t * t % 599 - 300)


class Rfsim:
    """A gNB, which listens, if it has a `clock`. `early` makes it release 2.3 or before."""

    def __init__(self, port, layout="B", antennas=1, clock=None, early=False, seed=0):
        self.layout, self.antennas, self.early, self.seed = layout, antennas, early, seed
        self.port, self.clock, self.error = port, clock, None
        self.first, self.slots = None, []
        self._is_base, self._socket, self._stopped = clock is not None, None, False
        self._listener = socket.create_server(("127.0.0.1", port)) if self._is_base else None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def heard(self):
        """From the timestamp `first` on, after its own mixing of the antennas."""
        return np.concatenate(self.slots[:], axis=1)

    def close(self):
        self._stopped = True
        for each in filter(None, (self._socket, self._listener)):
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        for each in filter(None, (self._socket, self._listener)):
            each.close()

    def _run(self):
        try:
            self._serve() if self._is_base else self._connect()
        except (OSError, EOFError):
            pass
        except BaseException as error:
            self.error = error

    def _serve(self):
        self._socket = self._listener.accept()[0]
        junk = np.full((self.antennas, 1), -24900 + 16000j)  # what a real greeting holds
        self._write(self.clock - self.early, junk * (self.layout != "E"))
        self.first = self.clock - self.early
        if self.early:  # it knows nothing of a new client's time, and waits for it
            self._socket.recv(1, socket.MSG_PEEK)
        for slot in range(3):
            self._send_slot(self.clock + slot * SLOT)
        self._loop(self.first, lead=3 * SLOT + self.early)

    def _connect(self):
        while not (self._socket or self._stopped):
            with contextlib.suppress(ConnectionRefusedError):
                self._socket = socket.create_connection(("127.0.0.1", self.port))
        if not self._stopped:
            timestamp, greeting = self._read()
            assert timestamp > 0
            assert greeting.shape[1] == 1
            self.first = timestamp - 1
            self._loop(self.first, lead=3 * SLOT - 100)

    def _loop(self, now, lead):
        held = np.zeros((self.antennas, 0), complex)
        while True:
            while held.shape[1] < SLOT:
                timestamp, rows = self._read()
                gap = timestamp - now - held.shape[1]
                assert gap >= 0, "a block from the past"
                held = np.hstack([held, np.zeros((self.antennas, gap)), rows])
            distance = abs(np.arange(self.antennas) - np.arange(self.antennas)[:, None])
            leaks = [1, 0.2, 0.1, 0.05] if self.early else [1, 0.2, 0.1, 0.2 / 3]
            self.slots.append(np.array(leaks)[distance] @ held[:, :SLOT])
            self._send_slot(now + lead)
            held, now = held[:, SLOT:], now + SLOT

    def _send_slot(self, timestamp):
        self._write(timestamp, pattern(self.seed, timestamp + np.arange(SLOT), self.antennas))

    def _write(self, timestamp, rows):
        head = (b"\xb5" if self._is_base else b"\xa5") * 8 * (self.layout == "A")
        head += HEADER.pack(rows.shape[1], self.antennas, timestamp, 0, 0)
        if self.layout == "E" and rows.any():  # the receiver applies the gain
            head, rows = head + struct.pack("<f", 20 * np.log10(0.5)) * self.antennas, rows * 2
        else:
            head += self._extra()
        ordered = rows.T if self.layout in "AB" else rows
        self._socket.sendall(head)  # apart, as the real one does
        self._socket.sendall(np.stack([ordered.real, ordered.imag], -1).astype("<i2").tobytes())

    def _read(self):
        if self.layout == "A":
            assert self._take(8) == (b"\xa5" if self._is_base else b"\xb5") * 8
        count, antennas, timestamp, *options = HEADER.unpack(self._take(HEADER.size))
        assert (antennas, options) == (self.antennas, [0, 0])
        assert count * antennas < 460_800
        assert self._take(len(self._extra())) == self._extra()
        values = np.frombuffer(self._take(4 * count * antennas), "<i2").astype(float).view(complex)
        is_interleaved = self.layout in "AB"
        return timestamp, values.reshape(count, -1).T if is_interleaved else values.reshape(
            -1, count
        )

    def _extra(self):
        sizes = {"D": 2 * self.antennas, "E": 4 * self.antennas}
        return struct.pack("<Q", 1) if self.layout == "C" else bytes(sizes.get(self.layout, 0))

    def _take(self, size):
        data = self._socket.recv(size, socket.MSG_WAITALL) if size else b""
        if len(data) < size:
            raise EOFError
        return data
