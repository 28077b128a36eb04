"""Steps that scale a sample, add a constant, or only count."""

from chanemu.kernels.jit.compiler import Array, vector_code
from chanemu.kernels.jit.ir import Value, loop, switch
from chanemu.kernels.jit.records import Layout, step
from chanemu.kernels.jit.vectors import WIDTH, Buffer, Complex, zeros

COMPLEX_NUMBER = Layout("float64", "float64")
_number = COMPLEX_NUMBER.unpack

_ZERO, _REAL, _COMPLEX, _ADDED = range(4)


@vector_code
def _apply(x: Buffer, y: Buffer, re: Value, im: Value, kind: Value) -> None:
    number = Complex(re.spread(WIDTH), im.spread(WIDTH))
    for case in switch(kind, (_ZERO, _REAL, _COMPLEX, _ADDED)):
        for n in loop(0, y.items, WIDTH):
            z = Complex(zeros(), zeros()) if case == _ZERO else x.load_samples(n, x.items)
            if case != _ZERO:
                z = z + number if case == _ADDED else z * (re if case == _REAL else number)
            y.store_samples(n, y.items, z)


@step
def scale(record: Array, x: Array, y: Array, start: int, stop: int, position: int) -> int:
    """y = c · x. A real c keeps I and Q apart, and zero clears even what is not finite."""
    re, im = _number(record)
    kind = _COMPLEX if im else _REAL if re else _ZERO
    for row in range(len(y)):
        _apply(x[row, start:stop], y[row, start:stop], re, im, kind)
    return 0


@step
def add_constant(record: Array, x: Array, y: Array, start: int, stop: int, position: int) -> int:
    re, im = _number(record)
    for row in range(len(y)):
        _apply(x[row, start:stop], y[row, start:stop], re, im, _ADDED)
    return 0


@step
def count_samples(record: Array, x: Array, y: Array, start: int, stop: int, position: int) -> int:
    """Only for use in place."""
    return stop - start
