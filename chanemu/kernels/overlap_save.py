"""Convolution by FFT: one transform for each input, and one or two back for each output."""

from chanemu.kernels import fft
from chanemu.kernels.compiler import Array, routine, vector_code
from chanemu.kernels.ir import Value, loop
from chanemu.kernels.vectors import WIDTH, Accumulator, Buffer, Complex, lane_numbers


@vector_code
def _transform_planes(planes: Buffer, first: Value, spectrum: Buffer, twiddles: Buffer) -> None:
    stride = planes.items >> 1
    fft.forward(lambda point: planes.load_planes(first + point, stride), spectrum, twiddles)


@routine
def transform(planes: Array, first: int, spectrum: Array, twiddles: Array) -> None:
    """Transform the points from `first` on of a real row and an imaginary row."""
    _transform_planes(planes, first, spectrum, twiddles)


def _filter(inputs: Buffer, response: fft.Reader, result: Buffer, twiddles: Buffer) -> None:
    """Transform back the sum over sources of input times response."""

    def bins(points: list[Value]) -> list[Complex]:
        sums = [Accumulator() for _ in points]
        for source in loop(0, inputs.items >> 1, result.items >> 1):
            for total, point in zip(sums, points, strict=True):
                total.add_product(fft.reader(inputs)(source + point), response(source + point))
        return [total.value for total in sums]

    fft.inverse(bins, result, twiddles)


@vector_code
def filter_spectra(inputs: Buffer, responses: Buffer, result: Buffer, twiddles: Buffer) -> None:
    _filter(inputs, fft.reader(responses), result, twiddles)


@vector_code
def filter_spectra_between(
    inputs: Buffer, before: Buffer, after: Buffer, fraction: Value, result: Buffer, twiddles: Buffer
) -> None:
    def response(point: Value) -> Complex:
        return fft.reader(before)(point).towards(fft.reader(after)(point), fraction)

    _filter(inputs, response, result, twiddles)


@vector_code
def emit(
    early: Buffer, late: Buffer, first: Value, y: Buffer, into_segment: Value, per_sample: Value
) -> None:
    """Fill `y` with a cross-fade of two filtered blocks, from their point `first` on."""
    for n in loop(0, y.items, WIDTH):
        fraction = (lane_numbers() + (into_segment + n).to_float()) * per_sample
        blend = fft.reader(early, first)(n).towards(fft.reader(late, first)(n), fraction)
        y.store_samples(n, y.items, blend)
