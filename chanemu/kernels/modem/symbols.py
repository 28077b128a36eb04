"""Square Gray constellations, as two amplitude axes.

A symbol's label is a byte: the Gray code of its real level, and four bits up, of its imaginary one.
Level l of L lies at (2 l - L + 1) half spacings. BPSK has no bits on its imaginary axis.
"""

import numpy as np

from chanemu.kernels.jit.compiler import Array, kernel, reads, routine, vector_code, writes
from chanemu.kernels.jit.ir import Value, Variable, loop
from chanemu.kernels.jit.vectors import WIDTH, Accumulator, Buffer, zeros

IMAGINARY_SHIFT = 4
# Keeps a channel of exactly zero from dividing by it.
_LEAST_POWER = 1e-30


@kernel(reads("uint8"), reads("complex64"), writes("complex64"))
def map_labels(labels: Array, table: Array, symbols: Array) -> None:
    """`table` has a symbol for each of the 256 bytes."""
    for n in range(len(labels)):
        symbols[n] = table[labels[n]]


@kernel(reads("uint8"), "int64", "int64", writes("uint8"))
def pack_labels(bits: Array, real_bits: int, imaginary_bits: int, labels: Array) -> None:
    """Take each symbol's bits in turn: the real axis first, and the highest bit first."""
    for n in range(len(labels)):
        first = n * (real_bits + imaginary_bits)
        real = imaginary = 0
        for k in range(real_bits):
            real = real << 1 | bits[first + k]
        for k in range(imaginary_bits):
            imaginary = imaginary << 1 | bits[first + real_bits + k]
        labels[n] = real | imaginary << IMAGINARY_SHIFT


@vector_code
def _combine(
    probes: Buffer, echoes: Buffer, y: Buffer, antennas: Value, z: Buffer, powers: Buffer
) -> None:
    count = z.items
    for n in loop(0, count, WIDTH):
        matched, power = Accumulator(), Variable(zeros() + _LEAST_POWER)
        for row in loop(0, antennas * count, count):
            echo = echoes.load_samples(n, count, row)
            matched.add_product(echo.conjugate(), y.load_samples(n, count, row))
            power.value = power.value + echo.re * echo.re + echo.im * echo.im
        probe = probes.load_samples(n, count)
        z.store_samples(n, count, matched.value * probe * ((zeros() + 1) / power.value))
        powers.store(n, power.value / (probe.re * probe.re + probe.im * probe.im + _LEAST_POWER))


@kernel(
    reads("complex64"),
    reads("complex64", 2),
    reads("complex64", 2),
    writes("complex64"),
    writes("float32"),
)
def combine(probes: Array, echoes: Array, y: Array, z: Array, powers: Array) -> None:
    """Maximal-ratio combining for h = echoes / probes: z = Σ h* y / Σ |h|², powers = Σ |h|².

    `powers` is padded to a whole number of vectors.
    """
    _combine(probes, echoes, y, len(y), z, powers)


@routine
def _gray_code(half_spacings: float, levels: int) -> int:
    top = np.float32(levels - 1)
    position = (half_spacings + np.float32(levels)) * np.float32(0.5)
    level = np.int32(min(position if position > 0 else np.float32(0), top))
    return np.int32(level ^ level >> 1)  # type: ignore[return-value]


@kernel(reads("float32"), reads("uint8"), "float32", "int64", "int64")
def count_bit_errors(
    parts: Array, labels: Array, scale: float, real_bits: int, imaginary_bits: int
) -> int:
    """Decide interleaved real and imaginary `parts`, which `scale` turns into half spacings."""
    real_levels, imaginary_levels = 1 << real_bits, 1 << imaginary_bits
    used = real_levels - 1 | imaginary_levels - 1 << IMAGINARY_SHIFT
    errors = 0
    for n in range(len(labels)):
        real = _gray_code(parts[2 * n] * scale, real_levels)
        imaginary = _gray_code(parts[2 * n + 1] * scale, imaginary_levels)
        wrong = ((real | imaginary << IMAGINARY_SHIFT) ^ labels[n]) & used
        wrong = (wrong & 0x55) + (wrong >> 1 & 0x55)
        wrong = (wrong & 0x33) + (wrong >> 2 & 0x33)
        errors += (wrong & 0x0F) + (wrong >> 4)
    return errors


@kernel(reads("float32"), reads("float32"), "float32", "int64", "int64", writes("float32"))
def soften(
    parts: Array, powers: Array, scale: float, real_bits: int, imaginary_bits: int, beliefs: Array
) -> None:
    """Give each bit its distance from the nearest boundary, times the channel's power.

    Positive means one. This is the usual straight-line form of the max-log likelihood ratio.
    """
    step = real_bits + imaginary_bits
    for axis in range(2 if imaginary_bits else 1):
        for n in range(len(parts) // 2):
            first = n * step + axis * real_bits
            distance = parts[2 * n + axis] * scale
            beliefs[first] = distance * powers[n]
            for k in range(1, real_bits):
                distance = np.float32(1 << real_bits - k) - abs(distance)
                beliefs[first + k] = distance * powers[n]
