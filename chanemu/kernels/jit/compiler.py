"""The three kinds of compiled function, and the cache that keeps them between runs.

`kernel` is called from Python, `routine` from other compiled code, and `vector_code` is a routine
written with explicit vectors. None allocates or holds the GIL. None checks bounds either, unless
NUMBA_BOUNDSCHECK=1, so whoever calls a kernel answers for the shapes.
"""

import contextlib
import functools
import hashlib
import inspect
import math
import pickle
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import caching, config
from numba.core.registry import cpu_target
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

from chanemu.kernels.jit.ir import BUILDER, Value, align_stack
from chanemu.kernels.jit.vectors import WIDTH, Buffer

Array = NDArray[Any]

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_CACHE_LINE_BYTES = 64


def reads(dtype: str, dimensions: int = 1) -> Any:
    """The type of a contiguous array that a kernel only reads."""
    return types.Array(getattr(types, dtype), dimensions, "C", readonly=True)


def writes(dtype: str, dimensions: int = 1) -> Any:
    """The type of a contiguous array that a kernel may change."""
    return types.Array(getattr(types, dtype), dimensions, "C")


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    size_bytes = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size_bytes + _CACHE_LINE_BYTES, np.uint8)
    skip = -raw.ctypes.data % _CACHE_LINE_BYTES
    return raw[skip : skip + size_bytes].view(dtype).reshape(shape)


@functools.cache
def source_digest(folder: Path) -> str:
    sources = sorted({*Path(__file__).parent.glob("*.py"), *folder.glob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


class SealedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Numba runs whatever its index points at: damaged code, or the last version's.

    It writes the index first, so a full disk or a kill leaves that pointing at the old file.
    """

    def save(self, key: Any, data: Any) -> None:
        code = self._dump(data)
        super().save(key, (self._seal(key, code), code))

    def load(self, key: Any) -> Any:
        seal, code = super().load(key) or (None, b"")
        return pickle.loads(code) if seal == self._seal(key, code) else None

    def _seal(self, key: Any, code: bytes) -> tuple[Any, ...]:
        return key, numba.__version__, self._source_stamp, hashlib.sha256(code).digest()


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's cache watches only a function's own file, and fails where it cannot write."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Each kind of machine gets files of its own. Sharing one index, two that compile at once
        # could each end up with the other's code.
        machine = (
            cpu_target.target_context.codegen().magic_tuple(),
            getattr(config, "BOUNDSCHECK", 0),
            WIDTH,
        )
        name = (
            f"{self._impl.filename_base}.{hashlib.sha256(repr(machine).encode()).hexdigest()[:12]}"
        )
        stamp = source_digest(Path(inspect.getfile(function)).parent)
        self._cache_file = SealedFiles(self._cache_path, name, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged entry can raise anything; compiling replaces it
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):  # it reads the index first, which may be damaged
            super().save_overload(signature, result)


class Kernel:
    """A function that is compiled, or read from the cache, when it is first needed."""

    def __init__(
        self, function: Callable[..., Any], argument_types: tuple[Any, ...], result_type: Any = None
    ) -> None:
        self._function, self._argument_types = function, argument_types
        self._signature = result_type(*argument_types) if result_type else argument_types
        self._compiled: Callable[..., Any] | None = None
        self._loading = threading.Lock()
        self.__doc__, self.__module__ = function.__doc__, function.__module__
        self.unchecked: Callable[..., Any] = self
        """Takes the arguments' types on trust, which saves a small buffer some microseconds."""

    def load(self) -> Callable[..., Any]:
        with self._loading:
            if self._compiled is None:
                dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(self._function)
                with contextlib.suppress(RuntimeError, OSError):  # no folder can be written
                    dispatcher._cache = _Cache(self._function)  # noqa: SLF001
                dispatcher.compile(self._signature)
                dispatcher.disable_compile()
                self._compiled = dispatcher
                if not getattr(config, "BOUNDSCHECK", False):
                    self.unchecked = dispatcher.overloads[self._argument_types].entry_point
            return self._compiled

    @functools.cached_property
    def address(self) -> int:
        """Where other compiled code can call it."""
        dispatcher: Any = self.load()
        compiled = dispatcher.overloads[self._argument_types]
        return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))

    def __reduce__(self) -> str:
        return self._function.__name__

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.load())(*arguments)


def kernel(*argument_types: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Declare a kernel. An argument's type is `reads(…)`, `writes(…)` or a scalar's name."""
    resolved = tuple(getattr(types, t) if isinstance(t, str) else t for t in argument_types)
    return lambda function: Kernel(function, resolved)


def routine(function: Callable[..., Any]) -> Any:
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Make a routine that is written out at each use, and so may return an array."""
    return numba.njit(inline="always", no_cpython_wrapper=True, **_OPTIONS)(function)


def vector_code(write: Callable[..., Value | None]) -> Any:
    """Make a routine of a function of `Buffer` and `Value` that returns a scalar or nothing.

    Integers arrive with 64 bits and floats with 32. A result is a float32.
    """
    returns = inspect.signature(write).return_annotation

    def declare(_: Any, *given: Any) -> Any:
        kinds = [_argument_type(kind) for kind in given]

        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            values = numba.core.cgutils.unpack_tuple(builder, arguments[0])
            token = BUILDER.set(builder)
            try:
                align_stack(_CACHE_LINE_BYTES)
                result = write(
                    *(
                        Buffer(context, kind, value)
                        if isinstance(kind, types.Array)
                        else Value(context.cast(builder, value, original, kind))
                        for original, kind, value in zip(given, kinds, values, strict=True)
                    )
                )
            finally:
                BUILDER.reset(token)
            return context.get_dummy_value() if result is None else result.llvm

        result_type = types.none if returns is None else types.float32
        return result_type(types.StarArgTuple.from_types(given)), generate

    declare.__name__ = write.__name__
    return intrinsic(declare)


def _argument_type(kind: Any) -> Any:
    if isinstance(kind, types.Array):
        if kind.layout != "C":
            raise TypeError(f"vector code needs contiguous arrays, not {kind}")
        return kind
    return types.float32 if isinstance(kind, types.Float) else types.int64
