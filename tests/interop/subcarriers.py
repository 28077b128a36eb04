"""The SNR of each occupied subcarrier, measured on what a real stack is given."""

import numpy as np

import chanemu as ce
from tests.radios import until

SNRS_DB = 30, 20, 10, 0


class Window:
    """A radio's `rx`, which keeps one stretch of the network's clock."""

    def __init__(self):
        self.count, self.span, self.pieces = 0, range(0), []

    def __call__(self, x):
        if self.count + len(x) > self.span.start and self.count < self.span.stop:
            self.pieces.append(
                x[max(self.span.start - self.count, 0) : self.span.stop - self.count]
            )
        self.count += len(x)

    def keep(self, start, stop):
        self.pieces, self.span = [], range(start, stop)

    def samples(self):
        until(lambda: self.count >= self.span.stop)
        return np.concatenate(self.pieces)


class Tap:
    """What a radio hears from a sender whose frames lie on the network's, and a noiseless copy."""

    def __init__(self, average=np.mean):
        self.wire, self.clean, self.average = Window(), Window(), average

    def attach(self, network, sender, receiver):
        self.network, self.receiver = network, receiver
        network.link(sender, ce.Radio(f"copy_{sender.name}", rx=self.clean))

    def snrs_db(self, each_s, offset=0.0):
        """Step the receiver's noise through SNRS_DB. `offset` is the subcarriers', in spacings."""
        rate_hz, before_db = self.network.sample_rate_hz, self.receiver.noise_power_db
        frame, each = round(rate_hz / 100), round(each_s * rate_hz)
        start = (self.network.statistics().samples_in // frame + 50) * frame
        stop, own = start + each * len(SNRS_DB), self.network.radio_statistics()[self.receiver.name]
        self.clean.keep(start, stop)
        self.wire.keep(start - own.first_sample, stop - own.first_sample)
        for number, snr_db in enumerate([*SNRS_DB, -before_db]):
            self.receiver.set(at_sample=start + number * each, noise_power_db=-snr_db)
        x, y = (np.split(window.samples(), len(SNRS_DB)) for window in (self.clean, self.wire))
        size = round(rate_hz / 15e3)
        gain = np.vdot(x[0], y[0]) / np.vdot(x[0], x[0])
        return [
            _snr_db(gain * clean, heard, size, offset, self.average)
            for clean, heard in zip(x, y, strict=True)
        ]


def _snr_db(clean, heard, size, offset, average):
    # TS 36.211 table 6.12-1 and TS 38.211 5.3.1: seven symbols in half a millisecond.
    prefix, half_ms = size * 144 // 2048, size * 15 // 2
    ends = half_ms - (size + prefix) * np.arange(7)[::-1]
    ends = (np.arange(1, len(clean) // half_ms - 1)[:, None] * half_ms + ends).ravel()

    def prefix_match(shift):
        tails = ends[:, None] + shift - 1 - np.arange(prefix)
        return abs(np.vdot(clean[tails], clean[tails - size]))

    shift = max(range(-size // 2, size // 2, 2), key=prefix_match)
    windows = ends[:, None] + shift - prefix // 2 - size + np.arange(size)
    turn = np.exp(-2j * np.pi * offset * np.arange(size) / size)
    signal, noise = (np.abs(np.fft.fft(x[windows] * turn)) ** 2 for x in (clean, heard - clean))
    level = (signal**2).sum() / signal.sum()
    occupied = signal > level / 1000
    assert occupied.sum() > 100
    return float(10 * np.log10(average(signal[occupied]) / noise.mean()))
