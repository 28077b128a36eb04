"""GNU Radio's polymorphic types (PMTs), as bytes and as Python values.

A PMT is a type byte and a big-endian body. Each type maps to its own Python type, so a value
that is decoded and encoded again keeps its type.
"""

import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

MAX_NESTING = 128
MAX_VALUES = 2**20
"""In one message. A uniform vector counts as one."""
MAX_SYMBOL_BYTES = 1024
"""GNU Radio refuses longer symbols."""

_TRUE, _FALSE, _SYMBOL, _INT32, _DOUBLE, _COMPLEX, _NIL = range(7)
_PAIR, _VECTOR, _DICT, _UNIFORM, _UINT64, _TUPLE, _INT64 = range(7, 14)
_CONSTANTS = {_TRUE: True, _FALSE: False, _NIL: None}
_ELEMENT_TYPES = ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8", "c8", "c16")


class PmtError(ValueError):
    """The bytes are no PMT, or the value cannot be one."""


class UInt64(int):
    """An unsigned 64-bit integer, which GNU Radio tells apart from other integers."""


class Pair(NamedTuple):
    """A pair. A PMT list is a chain of them that ends in None."""

    car: Any
    cdr: Any


@dataclass(frozen=True)
class Entries:
    """A dictionary whose keys a Python dict would refuse or merge, such as 1 and 1.0."""

    items: tuple[tuple[Any, Any], ...]


class Decoder:
    """Reads values from untrusted bytes. Every size is checked before anything is allocated."""

    def __init__(self, data: bytes | memoryview, offset: int = 0) -> None:
        self._data = data
        self._values_left = MAX_VALUES
        self.offset = offset

    def unpack(self, layout: str) -> tuple[Any, ...]:
        """Read plain fields with a `struct` layout."""
        return struct.unpack(layout, self._take(struct.calcsize(layout)))

    def expect_values(self, count: int) -> None:
        """Refuse a count of values that cannot follow."""
        if count > len(self._data) - self.offset:
            raise PmtError("it is cut short")
        if count > self._values_left:
            raise PmtError(f"it holds over {MAX_VALUES} values")

    def value(self, depth: int = 0) -> Any:
        """Read the next PMT."""
        if depth > MAX_NESTING:
            raise PmtError(f"it nests over {MAX_NESTING} deep")
        self.expect_values(1)
        self._values_left -= 1
        kind = self._take(1)[0]
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if kind == _SYMBOL:
            return str(self._take(*self.unpack(">H")), "utf-8", "surrogateescape")
        if kind in (_INT32, _INT64):
            return self.unpack(">i" if kind == _INT32 else ">q")[0]
        if kind == _UINT64:
            return UInt64(*self.unpack(">Q"))
        if kind == _DOUBLE:
            return self.unpack(">d")[0]
        if kind == _COMPLEX:
            return complex(*self.unpack(">dd"))
        if kind == _PAIR:
            return Pair(self.value(depth + 1), self.value(depth + 1))
        if kind in (_VECTOR, _TUPLE):
            (count,) = self.unpack(">I")
            self.expect_values(count)
            items = [self.value(depth + 1) for _ in range(count)]
            return items if kind == _VECTOR else tuple(items)
        if kind == _DICT:
            return self._dictionary(depth + 1)
        if kind == _UNIFORM:
            return self._uniform_vector()
        raise PmtError(f"{kind:#04x} is no PMT type")

    def _take(self, size_bytes: int) -> bytes | memoryview:
        start, self.offset = self.offset, self.offset + size_bytes
        if self.offset > len(self._data):
            raise PmtError("it is cut short")
        return self._data[start : self.offset]

    def _dictionary(self, depth: int) -> dict[Any, Any] | Entries:
        items = []
        kind = _DICT
        while kind != _NIL:
            if kind != _DICT or self._take(1)[0] != _PAIR:
                raise PmtError("a dictionary holds something other than pairs")
            items.append((self.value(depth), self.value(depth)))
            kind = self._take(1)[0]
        items.reverse()  # the wire has the newest first
        try:
            mapping = dict(items)
        except TypeError:
            mapping = {}
        return mapping if len(mapping) == len(items) else Entries(tuple(items))

    def _uniform_vector(self) -> Any:
        subtype, count, padding_bytes = self.unpack(">BIB")
        if subtype >= len(_ELEMENT_TYPES):
            raise PmtError(f"{subtype:#04x} is no type of uniform vector")
        self._take(padding_bytes)
        element = np.dtype(_ELEMENT_TYPES[subtype])
        body = self._take(count * element.itemsize)
        return np.frombuffer(body, element.newbyteorder(">")).astype(element)


def encode(value: Any, depth: int = 0) -> bytes:
    """Return `value` as a PMT. Text too long for a symbol becomes a vector of UTF-8 bytes."""
    if depth > MAX_NESTING:
        raise PmtError(f"it nests over {MAX_NESTING} deep")
    if isinstance(value, np.uint64):
        value = UInt64(value)
    elif isinstance(value, np.generic):
        value = value.item()
    if value is None:
        return bytes([_NIL])
    if isinstance(value, bool):
        return bytes([_TRUE if value else _FALSE])
    if isinstance(value, int):
        return _encode_integer(value)
    if isinstance(value, float):
        return struct.pack(">Bd", _DOUBLE, value)
    if isinstance(value, complex):
        return struct.pack(">Bdd", _COMPLEX, value.real, value.imag)
    if isinstance(value, str):
        return _encode_text(value)
    if isinstance(value, bytes | bytearray):
        return _encode_array(np.frombuffer(value, np.uint8), depth)
    if isinstance(value, np.ndarray):
        return _encode_array(value, depth)
    if isinstance(value, Pair):
        return bytes([_PAIR]) + encode(value.car, depth + 1) + encode(value.cdr, depth + 1)
    if isinstance(value, list | tuple):
        head = struct.pack(">BI", _VECTOR if isinstance(value, list) else _TUPLE, len(value))
        return head + b"".join([encode(item, depth + 1) for item in value])
    if isinstance(value, Mapping):
        return _encode_entries(value.items(), depth + 1)
    if isinstance(value, Entries):
        return _encode_entries(value.items, depth + 1)
    raise PmtError(f"no PMT holds a {type(value).__name__}")


def _encode_integer(value: int) -> bytes:
    if 0 <= value < 2**64 and (isinstance(value, UInt64) or value >= 2**63):
        return struct.pack(">BQ", _UINT64, value)
    if -(2**31) <= value < 2**31:
        return struct.pack(">Bi", _INT32, value)
    if -(2**63) <= value < 2**63:
        return struct.pack(">Bq", _INT64, value)
    raise PmtError("no PMT holds an integer of over 64 bits")


def _encode_text(text: str) -> bytes:
    try:
        raw = text.encode("utf-8", "surrogateescape")
    except UnicodeEncodeError:
        raise PmtError("the text is not valid Unicode") from None
    if len(raw) > MAX_SYMBOL_BYTES:
        return encode(raw)
    return struct.pack(">BH", _SYMBOL, len(raw)) + raw


def _encode_array(array: Any, depth: int) -> bytes:
    element = array.dtype.str[1:]
    if array.ndim != 1 or element not in _ELEMENT_TYPES:
        return encode(array.tolist(), depth)
    head = struct.pack(">BBIBx", _UNIFORM, _ELEMENT_TYPES.index(element), len(array), 1)
    return head + bytes(array.astype(">" + element).tobytes())


def _encode_entries(items: Iterable[tuple[Any, Any]], depth: int) -> bytes:
    entries = [bytes([_DICT, _PAIR]) + encode(k, depth) + encode(v, depth) for k, v in items]
    return b"".join(reversed(entries)) + bytes([_NIL])
