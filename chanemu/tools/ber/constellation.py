"""Gray-coded constellations of unit mean power, and the checks in front of their kernels."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chanemu.core.stream import Samples
from chanemu.kernels.jit.vectors import MAX_WIDTH
from chanemu.kernels.modem import symbols as kernels

Modulation = Literal["bpsk", "qpsk", "16qam", "64qam", "256qam"]
Bytes = NDArray[np.uint8]
Singles = NDArray[np.float32]

_AXIS_BITS = {"bpsk": (1, 0), "qpsk": (1, 1), "16qam": (2, 2), "64qam": (3, 3), "256qam": (4, 4)}


class Equalised(NamedTuple):
    symbols: Samples
    powers: Singles
    """The channel's power at each symbol, summed over the antennas."""


def require(fits: bool) -> None:
    """Kernels check no bounds."""
    if not fits:
        raise ValueError("the arrays given to a kernel do not fit together")


def combine(probes: Samples, echoes: Samples, received: Samples) -> Equalised:
    """Combine antennas, shaped (antennas, n), whose channel turns `probes` into `echoes`."""
    count = len(probes)
    require(count > 0 and echoes.shape == received.shape == (len(received), count))
    symbols, powers = np.empty(count, np.complex64), np.empty(count + MAX_WIDTH, np.float32)
    kernels.combine(*map(np.ascontiguousarray, (probes, echoes, received)), symbols, powers)
    return Equalised(symbols, powers[:count])


class Constellation:
    def __init__(self, modulation: Modulation) -> None:
        self.axis_bits = _AXIS_BITS[modulation]
        self.bits = sum(self.axis_bits)
        # L evenly spaced levels have a mean square of (L² - 1) / 3 half spacings.
        self.half_spacing = math.sqrt(3 / sum(4**bits - 1 for bits in self.axis_bits))
        labels = np.arange(256)
        real = _amplitudes(labels, self.axis_bits[0])
        imaginary = _amplitudes(labels >> kernels.IMAGINARY_SHIFT, self.axis_bits[1])
        self._table = ((real + 1j * imaginary) * self.half_spacing).astype(np.complex64)

    def labels_of(self, bits: Bytes) -> Bytes:
        labels = np.empty(len(bits) // self.bits, np.uint8)
        kernels.pack_labels(bits, *self.axis_bits, labels)
        return labels

    def symbols_of(self, labels: Bytes) -> Samples:
        """Bits of a label that the constellation does not use are ignored."""
        symbols = np.empty(len(labels), np.complex64)
        kernels.map_labels(labels, self._table, symbols)
        return symbols

    def bit_errors(self, symbols: Samples, labels: Bytes) -> int:
        require(symbols.shape == labels.shape)
        parts, scale = symbols.view(np.float32), 1 / self.half_spacing
        return int(kernels.count_bit_errors(parts, labels, scale, *self.axis_bits))

    def beliefs(self, received: Equalised) -> Singles:
        """Return a multiple of each bit's log-likelihood ratio. Positive means one."""
        require(received.symbols.shape == received.powers.shape)
        beliefs = np.empty(len(received.symbols) * self.bits, np.float32)
        parts, scale = received.symbols.view(np.float32), 1 / self.half_spacing
        kernels.soften(parts, received.powers, scale, *self.axis_bits, beliefs)
        return beliefs


def _amplitudes(labels: NDArray[np.int64], bits: int) -> NDArray[np.int64]:
    levels = np.arange(2**bits)
    level_of_code = np.argsort(levels ^ levels >> 1)
    return np.asarray(2 * level_of_code[labels % 2**bits] - levels[-1])
