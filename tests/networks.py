"""Networks of arrays, which need no socket and repeat exactly."""

import numpy as np

import chanemu as ce


def radio(name, sent=None, rate_hz=None, **settings):
    """It transmits `sent`, if anything, and keeps what it hears."""
    source = None if sent is None else ce.ArraySource(sent, rate_hz, buffer_samples=6000)
    return ce.Radio(name, tx=source, rx=ce.ArraySink(), **settings)


def heard(network, seed=1):
    network.run(seed)
    return {name: each.rx[0].samples for name, each in network.radios.items() if each.rx}


def noise(count, antennas=1, seed=0):
    rows = np.random.default_rng(seed).standard_normal((antennas, 2 * count), np.float32)
    return rows.view(np.complex64)[0] if antennas == 1 else rows.view(np.complex64)
