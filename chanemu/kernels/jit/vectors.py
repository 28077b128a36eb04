"""Vectors as wide as this processor's, complex numbers made of them, and their memory."""

import os
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils, codegen, config

from chanemu.kernels.jit.ir import (
    BUILDER,
    FLOAT,
    INT32,
    INT64,
    Operand,
    Value,
    Variable,
    call,
    constant,
    index,
    shuffle,
    when,
)

MAX_WIDTH = 16
"""Layouts outside the kernels are padded to this, so they are the same on every processor."""


def _native_width() -> int:
    if forced := os.getenv("CHANEMU_TEST_WIDTH"):  # LLVM splits vectors that are too wide
        return {"4": 4, "8": 8, "16": 16}[forced]
    features = getattr(config, "CPU_FEATURES", None)
    available = (codegen.get_host_cpu_features() if features is None else features).split(",")
    return 16 if "+avx512f" in available else 8 if "+avx" in available else 4


WIDTH = _native_width()
"""Floats in a vector."""

_VECTOR = ir.VectorType(FLOAT, WIDTH)


def zeros() -> Value:
    return constant(FLOAT, [0] * WIDTH)


def lane_numbers(element: Any = FLOAT) -> Value:
    return constant(element, range(WIDTH))


class Complex(NamedTuple):
    """Complex numbers with their real and imaginary parts in separate vectors."""

    re: Value
    im: Value

    def __add__(self, other: "Complex") -> "Complex":  # type: ignore[override]
        return Complex(self.re + other.re, self.im + other.im)

    def __sub__(self, other: "Complex") -> "Complex":
        return Complex(self.re - other.re, self.im - other.im)

    def __mul__(self, other: "Complex | Operand") -> "Complex":  # type: ignore[override]
        if isinstance(other, Complex):
            # One product of each sum is fused, and the same one wherever this is compiled.
            return Complex(
                self.re * other.re - self.im.rounded_product(other.im),
                self.re * other.im + self.im.rounded_product(other.re),
            )
        return Complex(self.re * other, self.im * other)

    def plus_product(self, a: "Complex", b: "Complex") -> "Complex":
        return Complex(self.re + a.re * b.re - a.im * b.im, self.im + a.re * b.im + a.im * b.re)

    def conjugate(self) -> "Complex":
        return Complex(self.re, -self.im)

    def towards(self, other: "Complex", fraction: Value) -> "Complex":
        """Interpolate linearly, and exactly when both ends are equal."""
        return self + (other - self) * fraction


class Accumulator:
    """A complex sum that is carried round a loop."""

    def __init__(self, initial: Complex | None = None) -> None:
        self._re, self._im = map(Variable, initial or (zeros(), zeros()))

    @property
    def value(self) -> Complex:
        return Complex(self._re.value, self._im.value)

    def add_product(self, a: Complex, b: Complex) -> None:
        self._re.value, self._im.value = self.value.plus_product(a, b)


class Scratch:
    """Vectors on the stack, a power of two of them, that carry a tile from loop to loop."""

    def __init__(self, vectors: int) -> None:
        self._slots = cgutils.alloca_once(BUILDER.get(), _VECTOR, size=vectors)
        self._vectors = vectors

    def _pointer(self, place: Value) -> Any:
        return BUILDER.get().gep(self._slots, [(place & self._vectors - 1).llvm])

    def __getitem__(self, place: Value) -> Value:
        return Value(BUILDER.get().load(self._pointer(place)))

    def __setitem__(self, place: Value, vector: Value) -> None:
        BUILDER.get().store(vector.llvm, self._pointer(place))


class Buffer:
    """A contiguous array inside vector code. Offsets count floats, or an integer array's items."""

    def __init__(self, context: Any, array_type: Any, value: Any) -> None:
        builder = BUILDER.get()
        array = context.make_array(array_type)(context, builder, value)
        is_complex = str(array_type.dtype) == "complex64"
        self._context = context
        self._element = FLOAT if is_complex else context.get_data_type(array_type.dtype)
        self._data = builder.bitcast(array.data, self._element.as_pointer())
        self.items = Value(array.nitems)
        self._size = self.items * (2 if is_complex else 1)

    def _pointer(self, offset: "Value | int", kind: Any) -> Any:
        builder = BUILDER.get()
        return builder.bitcast(builder.gep(self._data, [index(offset).llvm]), kind.as_pointer())

    def _check(self, start: "Value | int", stop: "Value | int") -> None:
        if getattr(config, "BOUNDSCHECK", False):
            builder = BUILDER.get()
            inside = (index(start) >= 0) & (index(stop) <= self._size)
            with builder.if_then(builder.not_(inside.llvm), likely=False):
                message = ("vector access is out of bounds",)
                self._context.call_conv.return_user_exc(builder, IndexError, message)

    def item(self, offset: "Value | int") -> Value:
        self._check(offset, offset + 1)
        return Value(BUILDER.get().load(self._pointer(offset, self._element)))

    def store_item(self, offset: "Value | int", item: Value) -> None:
        """Write a value that is the size of one item."""
        self._check(offset, offset + 1)
        BUILDER.get().store(item.llvm, self._pointer(offset, item.llvm.type))

    def load(self, offset: "Value | int") -> Value:
        self._check(offset, offset + WIDTH)
        return Value(BUILDER.get().load(self._pointer(offset, _VECTOR), align=4))

    def store(self, offset: "Value | int", vector: Value) -> None:
        self._check(offset, offset + WIDTH)
        BUILDER.get().store(vector.llvm, self._pointer(offset, _VECTOR), align=4)

    def load_pairs(self, first: Value) -> Complex:
        """Read a whole vector of interleaved samples."""
        if WIDTH != 8:
            return _parted(self.load(2 * first), self.load(2 * first + WIDTH))
        # AVX shuffles across halves slowly, so the loads put each pair in its half.
        self._check(2 * first, 2 * first + 2 * WIDTH)
        half = ir.VectorType(FLOAT, WIDTH // 2)
        pairs = [
            Value(BUILDER.get().load(self._pointer(2 * first + 4 * n, half), align=4))
            for n in range(4)
        ]
        low, high = (shuffle(pairs[n], pairs[n + 2], range(WIDTH)).fenced() for n in (0, 1))
        evens = [0, 2, 8, 10, 4, 6, 12, 14]
        return Complex(*(shuffle(low, high, [lane + part for lane in evens]) for part in (0, 1)))

    def store_pairs(self, first: Value, z: Complex) -> None:
        for half, vector in enumerate(_interleaved(z)):
            self.store(2 * first + half * WIDTH, vector)

    def load_planes(self, offset: "Value | int", plane_stride: "Value | int") -> Complex:
        """Read real parts at `offset`, and imaginary parts `plane_stride` further on."""
        return Complex(self.load(offset), self.load(offset + plane_stride))

    def store_planes(self, offset: "Value | int", plane_stride: "Value | int", z: Complex) -> None:
        self.store(offset, z.re)
        self.store(offset + plane_stride, z.im)

    def load_samples(self, first: Value, stop: Value, row: "Value | int" = 0) -> Complex:
        """Read interleaved samples from `row + first` on. Those outside 0 to `stop` read as 0."""
        halves = Variable(zeros()), Variable(zeros())
        offsets = [2 * (row + first) + half * WIDTH for half in (0, 1)]
        self._check(2 * row, 2 * (row + stop))
        with when((first >= 0) & (first + WIDTH <= stop)) as (whole, partial):
            with whole:
                for half, offset in zip(halves, offsets, strict=True):
                    half.value = self.load(offset)
            with partial:
                for half, offset, mask in zip(halves, offsets, _masks(first, stop), strict=True):
                    arguments = self._pointer(offset, _VECTOR), INT32(4), mask.llvm, zeros().llvm
                    half.value = call(f"llvm.masked.load.v{WIDTH}f32.p0", _VECTOR, *arguments)
        return _parted(halves[0].value, halves[1].value)

    def store_samples(self, first: Value, stop: Value, z: Complex, row: "Value | int" = 0) -> None:
        """Write interleaved samples from `row + first` on, except those outside 0 to `stop`."""
        halves = _interleaved(z)
        offsets = [2 * (row + first) + half * WIDTH for half in (0, 1)]
        self._check(2 * row, 2 * (row + stop))
        with when((first >= 0) & (first + WIDTH <= stop)) as (whole, partial):
            with whole:
                for half, offset in zip(halves, offsets, strict=True):
                    self.store(offset, half)
            with partial:
                for half, offset, mask in zip(halves, offsets, _masks(first, stop), strict=True):
                    arguments = half.llvm, self._pointer(offset, _VECTOR), INT32(4), mask.llvm
                    call(f"llvm.masked.store.v{WIDTH}f32.p0", ir.VoidType(), *arguments)


def _parted(low: Value, high: Value) -> Complex:
    return Complex(*(shuffle(low, high, range(part, 2 * WIDTH, 2)) for part in (0, 1)))


def _interleaved(z: Complex) -> tuple[Value, Value]:
    order = [lane // 2 + lane % 2 * WIDTH for lane in range(2 * WIDTH)]
    return shuffle(z.re, z.im, order[:WIDTH]), shuffle(z.re, z.im, order[WIDTH:])


def _masks(first: Value, stop: Value) -> list[Value]:
    """Which floats of two interleaved vectors belong to the samples from 0 to `stop`."""
    masks = []
    for start in (0, WIDTH):
        samples = constant(INT64, [(start + lane) // 2 for lane in range(WIDTH)]) + first
        masks.append((samples >= 0) & (samples < stop))
    return masks
