"""Calls that Python plans and compiled code makes later: addresses and arguments as 64-bit words.

A *step* takes a stretch of samples through one block. A *task* is one thread's share of a job.
Words hold bare addresses, so whoever packs an array keeps it alive.
"""

import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np import numpy_support

from chanemu.kernels.jit.compiler import Kernel, reads, writes

WORD_BYTES = 8

_WORD = ir.IntType(64)
_STEP_TYPES = reads("int64"), reads("complex64", 2), writes("complex64", 2), *[types.int64] * 3
_TASK_TYPES = (reads("int64"),)
_FLOAT, _INTEGER = struct.Struct("d"), struct.Struct("q")


def step(function: Callable[..., int]) -> Kernel:
    """Declare `function(record, x, y, start, stop, position)`, which returns a count of events.

    It fills `y[:, start:stop]` from `x[:, start:stop]`, where `start` is the stream's sample
    `position`. `record` holds its other arguments.
    """
    return Kernel(function, _STEP_TYPES, types.int64)


def task(function: Callable[..., int]) -> Kernel:
    """Declare `function(words)`, which returns a count of events."""
    return Kernel(function, _TASK_TYPES, types.int64)


def float_word(value: float) -> int:
    word: int = _INTEGER.unpack(_FLOAT.pack(value))[0]
    return word


class Layout:
    """The types in a record. Python packs values, and compiled code calls `unpack(record)`."""

    def __init__(self, *kinds: Any) -> None:
        self._kinds = [getattr(types, kind) if isinstance(kind, str) else kind for kind in kinds]
        self._fields: list[tuple[int, np.dtype[Any], int]] = []
        """The first word of each, its type, and an array's dimensions."""
        self._word_count = 0
        for kind in self._kinds:
            dtype, ndim = (
                numpy_support.as_dtype(getattr(kind, "dtype", kind)),
                getattr(kind, "ndim", 0),
            )
            self._fields.append((self._word_count, dtype, ndim))
            self._word_count += 1 + ndim
        self.unpack = _unpacker(types.Tuple(self._kinds))

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Layout, tuple(self._kinds)

    def pack(self, *values: Any) -> list[int]:
        return self.repack([0] * self._word_count, [None] * len(values), values)

    def repack(self, words: list[int], packed: Sequence[Any], values: Sequence[Any]) -> list[int]:
        """Return the words of `values`, given those of others that are mostly the same objects."""
        words = words.copy()
        for (place, dtype, ndim), old, value in zip(self._fields, packed, values, strict=True):
            if value is old:
                continue
            if ndim:
                if (value.dtype, value.ndim, value.flags.c_contiguous) != (dtype, ndim, True):
                    raise TypeError(f"expected {ndim}-d {dtype}, not {value.dtype} {value.shape}")
                words[place : place + 1 + ndim] = value.ctypes.data, *value.shape
            elif dtype.kind == "f":
                words[place] = float_word(value)
            else:
                words[place] = (int(value) + 2**63) % 2**64 - 2**63
        return words


def _array(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    item = context.get_data_type(kind.dtype)
    strides = [_WORD(context.get_abi_sizeof(item))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(address, item.as_pointer())
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()  # noqa: SLF001


def _pointer(context: Any, builder: Any, kind: Any, words: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, words).data, [index])


def _unpacker(result: Any) -> Any:
    def unpack(_: Any, record: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            words = (
                builder.load(_pointer(context, builder, record, arguments[0], _WORD(index)))
                for index in range(2**16)
            )
            values = []
            for kind in result:
                word = next(words)
                if isinstance(kind, types.Array):
                    shape = [next(words) for _ in range(kind.ndim)]
                    values.append(_array(context, builder, kind, word, shape))
                else:
                    values.append(builder.bitcast(word, context.get_value_type(kind)))
            return context.make_tuple(builder, result, values)

        return result(record), generate

    return intrinsic(unpack)


def _array_maker(kind: Any) -> Any:
    def array_at(_: Any, address: Any, shape: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            lengths = cgutils.unpack_tuple(builder, arguments[1])
            return _array(context, builder, kind, arguments[0], lengths)

        return kind(types.int64, types.UniTuple(types.int64, kind.ndim)), generate

    return intrinsic(array_at)


# Each takes an address and a shape.
samples_at = _array_maker(writes("complex64", 2))
words_at = _array_maker(writes("int64"))
table_at = _array_maker(writes("int64", 2))
floats_at = _array_maker(writes("float32", 3))


def _caller(kinds: tuple[Any, ...]) -> Any:
    def call(_: Any, address: Any, given: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            convention = context.call_conv
            signature = convention.get_function_type(types.int64, kinds)
            function = builder.inttoptr(arguments[0], signature.as_pointer())
            values = cgutils.unpack_tuple(builder, arguments[1])
            values = [context.cast(builder, *c) for c in zip(values, given, kinds, strict=True)]
            status, result = convention.call_function(builder, function, types.int64, kinds, values)
            with builder.if_then(status.is_error, likely=False):
                convention.return_status_propagate(builder, status)
            return result

        return types.int64(types.int64, given), generate

    return intrinsic(call)


# Each takes a kernel's address and a tuple of its arguments.
call_step = _caller(_STEP_TYPES)
call_task = _caller(_TASK_TYPES)


def _atomic_add(_: Any, words: Any, index: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, words, *arguments[:2])
        return builder.atomic_rmw("add", pointer, arguments[2], "acq_rel")

    return types.int64(words, types.int64, types.int64), generate


def _atomic_load(_: Any, words: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, words, *arguments)
        return builder.load_atomic(pointer, "acquire", WORD_BYTES)

    return types.int64(words, types.int64), generate


def _word_as_float(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.int64), generate


atomic_add: Any = intrinsic(_atomic_add)
"""Returns the word as it was before."""
atomic_load: Any = intrinsic(_atomic_load)
word_as_float: Any = intrinsic(_word_as_float)
