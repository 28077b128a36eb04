"""Each streaming kernel on one core, as a share of that core's peak of multiply-adds."""

import math
import time
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

import chanemu as ce
from benchmarks.harness import LTE_RATE_HZ, Row, medians, noise, one_core
from chanemu.blocks.base import driver_of
from chanemu.kernels.dsp import fft
from chanemu.kernels.dsp.levels import energy
from chanemu.kernels.dsp.mixing import mix
from chanemu.kernels.dsp.multipath import DIRECT, HOP, METHOD, RAMPED, SPACING
from chanemu.kernels.dsp.noise import NOISE
from chanemu.kernels.dsp.noise import noise as add_noise
from chanemu.kernels.dsp.overlap_save import transform_samples
from chanemu.kernels.dsp.rotation import ROTATION, rotate, sum_sinusoids
from chanemu.kernels.jit.compiler import Array, aligned_zeros, kernel, reads, vector_code, writes
from chanemu.kernels.jit.ir import Value, Variable, loop
from chanemu.kernels.jit.vectors import WIDTH, Buffer
from chanemu.models.resampling import Interpolator

# Enough sums to hide a multiply-add's latency, and few enough for 16 registers.
_SUMS, _ROUNDS = 12, 20_000
_SAMPLES, _TRANSFORMS = 16_384, 100
# Operations for each complex sample. A phasor is 13 terms of series, and a few to fold the angle.
_PRODUCT, _MULTIPLY_ADD, _PHASOR = 6, 8, 28
_PHILOX, _RADIUS = 40, 22


@vector_code
def _multiply_add(x: Buffer, rounds: Value) -> None:
    sums = [Variable(x.load(n * WIDTH)) for n in range(_SUMS)]
    factor, term = x.load(_SUMS * WIDTH), x.load((_SUMS + 1) * WIDTH)
    for _ in loop(0, rounds):
        for total in sums:
            total.value = total.value * factor + term
    for n, total in enumerate(sums):
        x.store(n * WIDTH, total.value)


@kernel(writes("float32"), "int64")
def multiply_add(x: Array, rounds: int) -> None:
    _multiply_add(x, rounds)


@kernel(reads("complex64"), writes("float32"), reads("float32"))
def transforms(x: Array, spectrum: Array, twiddles: Array) -> None:
    for _ in range(_TRANSFORMS):
        transform_samples(x, 0, spectrum, twiddles)


def gigaflops(operations: float, call: Callable[..., object], *arguments) -> Callable[[], float]:
    call(*arguments)

    def measure() -> float:
        calls, start_s = 0, time.perf_counter()
        while (elapsed_s := time.perf_counter() - start_s) < 0.1:
            call(*arguments)
            calls += 1
        return calls * operations / elapsed_s / 1e9

    return measure


def fft_operations(size: int) -> float:
    return 5 * size * math.log2(size)


def channel(name: str, antennas: int = 1, rate_hz: float = LTE_RATE_HZ) -> Callable[[], float]:
    """Count what the engine's plan must do, which is far less than a direct filter would."""
    tdl = ce.Tdl(name, tx_antennas=antennas, rx_antennas=antennas, seed=1)
    x = noise(_SAMPLES, antennas)
    tdl.prepare(sample_rate_hz=rate_hz).process(x)
    (step,) = driver_of(tdl).stage.plan(_SAMPLES, antennas).steps
    windows, _, clock, _, _, work, _ = step.arguments[7:]
    assert len(windows) == 1
    size, pairs = work.shape[1] // 2, antennas**2
    if clock[METHOD] == DIRECT:
        return gigaflops(_SAMPLES * 2 * _MULTIPLY_ADD * windows[0, 1], tdl.process, x)
    inverses = 2 if clock[METHOD] == RAMPED else 1
    each_hop = antennas * (1 + inverses) * fft_operations(size) + 2 * pairs * size * _MULTIPLY_ADD
    each_update = pairs * fft_operations(size)
    return gigaflops(
        _SAMPLES * (each_hop / clock[HOP] + each_update / clock[SPACING]), tdl.process, x
    )


def cases() -> Iterator[tuple[str, Callable[[], float]]]:
    x, key = noise(_SAMPLES)[None], 12345678901234567
    y = np.empty_like(x)

    def whole(words: list[int]) -> tuple[object, ...]:
        return np.array(words), x, y, 0, _SAMPLES, 0

    for size in fft.SIZES:
        arguments = x[0], aligned_zeros((2 * size,)), fft.TWIDDLES
        operations = _TRANSFORMS * fft_operations(size)
        yield f"Transform of {size} points", gigaflops(operations, transforms, *arguments)
    yield "Filter by FFT: EPA5", channel("EPA5")
    yield "Filter by FFT: ETU300", channel("ETU300")
    yield "Filter by FFT: 4×4 TDLC300-100", channel("TDLC300-100", 4)
    yield "Filter tap by tap: ETU300 at 1.92 Msps", channel("ETU300", rate_hz=1.92e6)
    operations = _SAMPLES * (_PHILOX + _RADIUS + _PHASOR + 4)
    yield "Noise", gigaflops(operations, add_noise, *whole(NOISE.pack(1.0, key, 0)))
    yield (
        "Frequency offset",
        gigaflops(_SAMPLES * (_PHASOR + _PRODUCT), rotate, *whole(ROTATION.pack(key, key, 0))),
    )
    terms = noise(16)[None], np.arange(16)[None] << 50
    operations = _SAMPLES * 16 * (_PRODUCT + _MULTIPLY_ADD)
    yield "Sum of 16 sinusoids", gigaflops(operations, sum_sinusoids, *terms, 0, y)
    arguments = noise(16, 16), x.reshape(16, -1), y.reshape(16, -1)
    yield "Correlation of 16 links", gigaflops(_SAMPLES * 16 * _MULTIPLY_ADD, mix, *arguments)
    clock = ce.ClockOffset(20).prepare(sample_rate_hz=LTE_RATE_HZ)
    taps = Interpolator(Fraction(1)).taps
    yield "Resampler", gigaflops(_SAMPLES * 8 * taps, clock.process, x)
    yield "Level meter", gigaflops(_SAMPLES * 4, energy, x[0])


def run() -> Iterator[Row]:
    with one_core():
        operands = aligned_zeros(((_SUMS + 2) * WIDTH,))
        peak = gigaflops(2 * WIDTH * _SUMS * _ROUNDS, multiply_add, operands, _ROUNDS)
        for name, measure in cases():
            ours, most = medians(measure, peak)
            yield Row(name, ours, "Gflop/s", "peak", most)
