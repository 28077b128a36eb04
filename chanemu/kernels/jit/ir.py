"""Arithmetic that writes LLVM instructions, so that a hot loop can name its vectors.

Code that uses these runs once, while a kernel compiles. Python's own loops and functions unroll
and inline; `loop`, `switch` and `when` are the ones left in the machine code.
"""

import contextlib
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils

FLOAT, INT32, INT64 = ir.FloatType(), ir.IntType(32), ir.IntType(64)

BUILDER: ContextVar[Any] = ContextVar("builder")

Operand: TypeAlias = "Value | float"


class Value:
    """A scalar or a vector, of floats or integers. Scalars and constants spread to fit."""

    def __init__(self, llvm: Any) -> None:
        self.llvm = llvm
        self.lanes: int = getattr(llvm.type, "count", 0)
        self.element = llvm.type.element if self.lanes else llvm.type

    def shaped(self, element: Any) -> Any:
        """Return the type that has this value's lanes and another element."""
        return ir.VectorType(element, self.lanes) if self.lanes else element

    def spread(self, lanes: int) -> "Value":
        """Return a scalar copied into every lane."""
        if self.lanes or not lanes:
            return self
        empty = ir.VectorType(self.element, 1)(ir.Undefined)
        single = Value(BUILDER.get().insert_element(empty, self.llvm, INT32(0)))
        return shuffle(single, single, [0] * lanes)

    def paired(self, other: Operand) -> tuple[Any, Any]:
        right = other if isinstance(other, Value) else Value(self.element(other))
        return self.spread(right.lanes).llvm, right.spread(self.lanes).llvm

    def _apply(self, name: str, other: Operand, reverse: bool = False) -> "Value":
        operands = self.paired(other)[:: -1 if reverse else 1]
        if self.element == FLOAT:  # fused multiply-adds are the only liberty taken with floats
            return Value(getattr(BUILDER.get(), "f" + name)(*operands, flags=("contract",)))
        return Value(getattr(BUILDER.get(), name)(*operands))

    def rounded_product(self, other: Operand) -> "Value":
        """Multiply floats, and leave the compiler no choice of fusing that into a sum."""
        return Value(BUILDER.get().fmul(*self.paired(other)))

    def compare(self, relation: str, other: Operand) -> "Value":
        builder = BUILDER.get()
        compare = builder.fcmp_ordered if self.element == FLOAT else builder.icmp_signed
        return Value(compare(relation, *self.paired(other)))

    def __add__(self, other: Operand) -> "Value":
        return self._apply("add", other)

    def __sub__(self, other: Operand) -> "Value":
        return self._apply("sub", other)

    def __rsub__(self, other: Operand) -> "Value":
        return self._apply("sub", other, reverse=True)

    def __mul__(self, other: Operand) -> "Value":
        return self._apply("mul", other)

    def __truediv__(self, other: Operand) -> "Value":
        return self._apply("div", other)

    def __and__(self, other: Operand) -> "Value":
        return self._apply("and_", other)

    def __or__(self, other: Operand) -> "Value":
        return self._apply("or_", other)

    def __xor__(self, other: Operand) -> "Value":
        return self._apply("xor", other)

    def __lshift__(self, other: Operand) -> "Value":
        return self._apply("shl", other)

    def __rshift__(self, other: Operand) -> "Value":
        """Shift zeros in."""
        return self._apply("lshr", other)

    def __lt__(self, other: Operand) -> "Value":
        return self.compare("<", other)

    def __le__(self, other: Operand) -> "Value":
        return self.compare("<=", other)

    def __ge__(self, other: Operand) -> "Value":
        return self.compare(">=", other)

    def __neg__(self) -> "Value":
        return Value(BUILDER.get().fneg(self.llvm)) if self.element == FLOAT else 0 - self

    __radd__ = __add__
    __rmul__ = __mul__

    def to_float(self, signed: bool = True) -> "Value":
        builder = BUILDER.get()
        return Value((builder.sitofp if signed else builder.uitofp)(self.llvm, self.shaped(FLOAT)))

    def to_int32(self) -> "Value":
        """Return the low half of 64-bit integers."""
        return Value(BUILDER.get().trunc(self.llvm, self.shaped(INT32)))

    def to_int64(self) -> "Value":
        return Value(BUILDER.get().zext(self.llvm, self.shaped(INT64)))

    def view(self, element: Any, lanes: int = 0) -> "Value":
        """Return the same bits as another type."""
        target = ir.VectorType(element, lanes) if lanes else self.shaped(element)
        return Value(BUILDER.get().bitcast(self.llvm, target))

    def sqrt(self) -> "Value":
        return call(f"llvm.sqrt.v{self.lanes}f32", self.llvm.type, self.llvm)

    def doubled_minus(self, other: "Value") -> "Value":
        """Return 2 · self - other in one instruction, which LLVM would make two."""
        operands = *self.paired(2.0), (-other).llvm
        return call(f"llvm.fmuladd.v{self.lanes}f32", self.llvm.type, *operands)

    def fenced(self) -> "Value":
        """Keep LLVM from merging a shuffle with its neighbours into slower instructions."""
        return call(f"llvm.arithmetic.fence.v{self.lanes}f32", self.llvm.type, self.llvm)

    def total(self) -> "Value":
        """Return the sum of the lanes."""
        if self.lanes == 1:
            return Value(BUILDER.get().extract_element(self.llvm, INT32(0)))
        half = self.lanes // 2
        low, high = (shuffle(self, self, range(start, start + half)) for start in (0, half))
        return (low + high).total()


def constant(element: Any, values: Iterable[Any]) -> Value:
    """Return a vector of known values."""
    kind = float if element == FLOAT else int
    lanes = [element(kind(value)) for value in values]
    return Value(ir.Constant(ir.VectorType(element, len(lanes)), lanes))


def shuffle(first: Value, second: Value, lanes: Iterable[int]) -> Value:
    """Return the listed lanes of the two vectors laid end to end."""
    return Value(BUILDER.get().shuffle_vector(first.llvm, second.llvm, constant(INT32, lanes).llvm))


def select(condition: Value, if_true: Value, if_false: Operand) -> Value:
    return Value(BUILDER.get().select(condition.llvm, *if_true.paired(if_false)))


def call(name: str, result_type: Any, *arguments: Any) -> Value:
    """Call one of LLVM's intrinsic functions."""
    builder = BUILDER.get()
    signature = ir.FunctionType(result_type, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return Value(builder.call(function, arguments))


def align_stack(size_bytes: int) -> None:
    """LLVM aligns the stack only for a variable, and a spilled vector would straddle two lines."""
    byte = ir.IntType(8)
    slot = cgutils.alloca_once(BUILDER.get(), byte)
    slot.align = size_bytes
    is_volatile = ir.IntType(1)(1)
    call("llvm.memset.p0.i64", ir.VoidType(), slot, byte(0), INT64(1), is_volatile)


def index(value: "Value | int") -> Value:
    return value if isinstance(value, Value) else Value(INT64(value))


class Variable:
    """A value that is carried round a loop or out of a branch. It ends up in a register."""

    def __init__(self, initial: Value) -> None:
        self._slot = cgutils.alloca_once(BUILDER.get(), initial.llvm.type)
        self.value = initial

    @property
    def value(self) -> Value:
        return Value(BUILDER.get().load(self._slot))

    @value.setter
    def value(self, value: Value) -> None:
        BUILDER.get().store(value.llvm, self._slot)


def loop(start: "Value | int", stop: "Value | int", step: "Value | int" = 1) -> Iterator[Value]:
    """Like `range`, but the body is written once and repeats in the machine code."""
    bounds = index(start).llvm, index(stop).llvm, index(step).llvm
    with cgutils.for_range_slice(BUILDER.get(), *bounds) as (position, _):
        yield Value(position)


def switch(value: Value, cases: Iterable[int]) -> Iterator[int]:
    """Write the body once for each case. The machine code runs the one that equals `value`."""
    for case in cases:
        with only_if(value.compare("==", case)):
            yield case


@contextlib.contextmanager
def only_if(condition: Value) -> Iterator[None]:
    with BUILDER.get().if_then(condition.llvm):
        yield


@contextlib.contextmanager
def when(condition: Value) -> Iterator[tuple[Any, Any]]:
    """Give the contexts of a likely branch and of its alternative."""
    with BUILDER.get().if_else(condition.llvm, likely=True) as branches:
        yield branches
