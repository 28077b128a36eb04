"""Convolution by FFT: one transform for each input, and one or two back for each output.

The first pass reads the stream and the last one writes it, so no sample is copied on the way.
"""

import math

from chanemu.kernels.dsp import fft
from chanemu.kernels.jit.compiler import Array, routine, vector_code
from chanemu.kernels.jit.ir import Value, loop, only_if
from chanemu.kernels.jit.vectors import MAX_WIDTH, WIDTH, Accumulator, Buffer, Complex, lane_numbers


@vector_code
def _begin_from_planes(planes: Buffer, first: Value, block: Buffer, twiddles: Buffer) -> None:
    stride = planes.items >> 1
    fft.begin_forward(lambda point: planes.load_planes(first + point, stride), block, twiddles)


@vector_code
def _begin_from_samples(x: Buffer, first: Value, block: Buffer, twiddles: Buffer) -> None:
    fft.begin_forward(lambda point: x.load_pairs(first + point), block, twiddles)


@vector_code
def _end_forward(block: Buffer, twiddles: Buffer) -> None:
    fft.end_forward(block, twiddles)


@vector_code
def _continue_inverse(block: Buffer, twiddles: Buffer) -> None:
    fft.continue_inverse(block, twiddles)


@vector_code
def _energy_of_first_bins(spectrum: Buffer) -> Value:
    parts = [spectrum.load(offset) for offset in range(0, 2 * MAX_WIDTH, WIDTH)]
    return sum((part * part for part in parts[1:]), parts[0] * parts[0]).total()


# Vector code is written out at each use, so the long pieces sit in a routine of their own.
@routine
def _finish(block: Array, twiddles: Array) -> None:
    _end_forward(block, twiddles)


@routine
def _carry_on(block: Array, twiddles: Array) -> None:
    _continue_inverse(block, twiddles)


@routine
def transform(planes: Array, first: int, spectrum: Array, twiddles: Array) -> None:
    """Transform the points from `first` on of a real row and an imaginary row."""
    _begin_from_planes(planes, first, spectrum, twiddles)
    _finish(spectrum, twiddles)


@routine
def transform_samples(x: Array, first: int, spectrum: Array, twiddles: Array) -> bool:
    """Transform the samples from `first` on. Return False if one may be absurd or not finite."""
    _begin_from_samples(x, first, spectrum, twiddles)
    _finish(spectrum, twiddles)
    # Such a sample reaches every bin, so a few of them tell.
    return bool(_energy_of_first_bins(spectrum) < math.inf)


def _multiply(inputs: Buffer, response: fft.Reader, result: Buffer) -> None:
    """Begin to transform back the sum over sources of input times response."""
    size, spectrum = result.items >> 1, fft.reader(inputs)
    for points in fft.cores(result):
        sums = [Accumulator(spectrum(point) * response(point)) for point in points]
        for source in loop(size, inputs.items >> 1, size):
            for total, point in zip(sums, points, strict=True):
                total.add_product(spectrum(source + point), response(source + point))
        fft.begin_inverse([total.value for total in sums], points, result)


@vector_code
def _multiply_by(inputs: Buffer, responses: Buffer, result: Buffer) -> None:
    _multiply(inputs, fft.reader(responses), result)


@vector_code
def _multiply_between(
    inputs: Buffer, before: Buffer, after: Buffer, fraction: Value, result: Buffer
) -> None:
    def response(point: Value) -> Complex:
        return fft.reader(before)(point).towards(fft.reader(after)(point), fraction)

    _multiply(inputs, response, result)


@routine
def filter_spectra(inputs: Array, responses: Array, result: Array, twiddles: Array) -> None:
    """Make `result` ready for `emit` or `emit_cross_fade`."""
    _multiply_by(inputs, responses, result)
    _carry_on(result, twiddles)


@routine
def filter_spectra_between(
    inputs: Array, before: Array, after: Array, fraction: float, result: Array, twiddles: Array
) -> None:
    _multiply_between(inputs, before, after, fraction, result)
    _carry_on(result, twiddles)


@vector_code
def add_products(
    inputs: Buffer, before: Buffer, after: Buffer, sums: Buffer, weights: Buffer, is_first: Value
) -> None:
    """sums[n] += Σ over sources of input · (weights[2n] · before + weights[2n + 1] · after)."""
    size = sums.items >> 2
    factors = [weights.item(n).spread(WIDTH) for n in range(4)]

    def add_source(source: "Value | int", onto: fft.Reader | None) -> None:
        for point in loop(0, size, WIDTH):
            z = fft.reader(inputs, source)(point)
            products = [z * fft.reader(taps, source)(point) for taps in (before, after)]
            for end in (0, 1):
                place, term = point + size * end, products[0] * factors[2 * end]
                total = (onto(place) + term if onto else term) + products[1] * factors[2 * end + 1]
                fft.write(sums, [place], [total])

    with only_if(is_first >= 1):
        add_source(0, None)
    for source in loop(size * is_first, inputs.items >> 1, size):
        add_source(source, fft.reader(sums))


@vector_code
def _begin_inverse(block: Buffer) -> None:
    for points in fft.cores(block):
        fft.begin_inverse(list(map(fft.reader(block), points)), points, block)


@routine
def invert(block: Array, twiddles: Array) -> None:
    """Make a spectrum ready for `emit` or `emit_cross_fade`."""
    _begin_inverse(block)
    _carry_on(block, twiddles)


@vector_code
def emit(block: Buffer, twiddles: Buffer, first: Value, y: Buffer) -> None:
    """Finish a filtered block, and fill `y` with its points from `first` on."""
    for points, values in fft.last_pass(block, twiddles):
        for point, z in zip(points, values, strict=True):
            with only_if(point >= first):
                y.store_pairs(point - first, z)


@vector_code
def emit_cross_fade(
    early: Buffer,
    late: Buffer,
    twiddles: Buffer,
    first: Value,
    y: Buffer,
    start: Value,
    per_sample: Value,
) -> None:
    """The same for two blocks, moving from one to the other, and already `start` of the way."""
    for points, values in fft.last_pass(early, twiddles):
        fft.write(early, points, values)
    for points, values in fft.last_pass(late, twiddles):
        fraction = (lane_numbers() + (points[0] - first).to_float()) * per_sample + start
        step = (points[1] - points[0]).to_float() * per_sample
        for point, z in zip(points, values, strict=True):
            with only_if(point >= first):
                y.store_pairs(point - first, fft.reader(early)(point).towards(z, fraction))
            fraction += step
