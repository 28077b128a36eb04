"""Loads libSoapySDR with ctypes, as its Python binding cannot be installed with pip."""

import ctypes
import ctypes.util
import functools
import os
import sys
from collections.abc import Iterator
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_long, c_longlong, c_size_t
from ctypes import c_void_p as pointer
from typing import Any

from chanemu.core.errors import InputError

TRANSMIT, RECEIVE = 0, 1
END_BURST, HAS_TIME = 2, 4
TIMEOUT, CORRUPTION, OVERFLOW, NOT_SUPPORTED, TIME_ERROR, UNDERFLOW = -1, -3, -4, -5, -6, -7

_ABI = "0.8"
_PATH_VARIABLE = "CHANEMU_SOAPY_LIBRARY"
_INSTALL = {
    "darwin": "brew install soapysdr",
    "win32": "conda install -c conda-forge soapysdr",
}.get(sys.platform, "sudo apt install libsoapysdr0.8 soapysdr0.8-module-all")


class Range(ctypes.Structure):
    _fields_ = (("minimum", c_double), ("maximum", c_double), ("step", c_double))


class _Kwargs(ctypes.Structure):
    _fields_ = (("size", c_size_t), ("keys", POINTER(c_char_p)), ("values", POINTER(c_char_p)))


_CHANNEL = (pointer, c_int, c_size_t)
_STREAM = (pointer, pointer)
# The result, then the arguments, of each SoapySDRDevice_ function.
_DEVICE_FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "lastStatus": (c_int,),
    "lastError": (c_char_p,),
    "enumerateStrArgs": (POINTER(_Kwargs), c_char_p, pointer),
    "makeStrArgs": (pointer, c_char_p),
    "unmake": (c_int, pointer),
    "getNumChannels": (c_size_t, pointer, c_int),
    "getFullDuplex": (c_bool, *_CHANNEL),
    "listAntennas": (POINTER(c_char_p), *_CHANNEL, pointer),
    "setAntenna": (c_int, *_CHANNEL, c_char_p),
    "getAntenna": (pointer, *_CHANNEL),
    "hasGainMode": (c_bool, *_CHANNEL),
    "setGainMode": (c_int, *_CHANNEL, c_bool),
    "getGainRange": (Range, *_CHANNEL),
    "setGain": (c_int, *_CHANNEL, c_double),
    "getGain": (c_double, *_CHANNEL),
    "getFrequencyRange": (POINTER(Range), *_CHANNEL, pointer),
    "setFrequency": (c_int, *_CHANNEL, c_double, pointer),
    "getFrequency": (c_double, *_CHANNEL),
    "setSampleRate": (c_int, *_CHANNEL, c_double),
    "getSampleRate": (c_double, *_CHANNEL),
    "setBandwidth": (c_int, *_CHANNEL, c_double),
    "getBandwidth": (c_double, *_CHANNEL),
    "hasHardwareTime": (c_bool, pointer, c_char_p),
    "getHardwareTime": (c_longlong, pointer, c_char_p),
    "setupStream": (pointer, pointer, c_int, c_char_p, pointer, c_size_t, pointer),
    "closeStream": (c_int, *_STREAM),
    "activateStream": (c_int, *_STREAM, c_int, c_longlong, c_size_t),
    "deactivateStream": (c_int, *_STREAM, c_int, c_longlong),
    "readStream": (c_int, *_STREAM, pointer, c_size_t, pointer, pointer, c_long),
    "writeStream": (c_int, *_STREAM, pointer, c_size_t, pointer, c_longlong, c_long),
    "readStreamStatus": (c_int, *_STREAM, pointer, pointer, pointer, c_long),
}
_OTHER_FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "SoapySDR_errToStr": (c_char_p, c_int),
    "SoapySDR_free": (None, pointer),
    "SoapySDRStrings_clear": (None, pointer, c_size_t),
    "SoapySDRKwargsList_clear": (None, pointer, c_size_t),
}


class DriverError(Exception):
    """A driver threw, and this is its message."""


@functools.cache
def load() -> ctypes.CDLL:
    """Return the library. No driver is loaded until a device is sought."""
    library = _find()
    library.SoapySDR_getABIVersion.restype = c_char_p
    version = _text(library.SoapySDR_getABIVersion())
    # setupStream changed its arguments in 0.8, so another version could corrupt memory.
    if version.partition("-")[0] != _ABI:
        raise InputError(f"SoapySDR is version {version}, and {_ABI} is needed; run: {_INSTALL}")
    functions = {f"SoapySDRDevice_{name}": types for name, types in _DEVICE_FUNCTIONS.items()}
    for name, (result, *arguments) in (functions | _OTHER_FUNCTIONS).items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


def _find() -> ctypes.CDLL:
    for name in _candidates():
        try:
            return ctypes.CDLL(name)
        except OSError:
            continue
    if path := os.environ.get(_PATH_VARIABLE):
        raise InputError(f"cannot load {path}; correct {_PATH_VARIABLE}, or unset it")
    raise InputError(f"the SoapySDR library is not installed; run: {_INSTALL}")


def _candidates() -> Iterator[str]:
    if path := os.environ.get(_PATH_VARIABLE):
        yield path
        return
    yield f"libSoapySDR.so.{_ABI}"
    if found := ctypes.util.find_library("SoapySDR"):
        yield found
    if sys.platform == "darwin":  # the loader does not search Homebrew's folder
        yield "/opt/homebrew/lib/libSoapySDR.dylib"


def call(name: str, *arguments: Any) -> Any:
    """Call a device function, and raise what the driver threw."""
    library = load()
    result = getattr(library, f"SoapySDRDevice_{name}")(*arguments)
    if library.SoapySDRDevice_lastStatus():
        raise DriverError(_text(library.SoapySDRDevice_lastError()) or f"{name} failed")
    return result


def call_for_text(name: str, *arguments: Any) -> str:
    address = call(name, *arguments)
    text = _text(ctypes.cast(address, c_char_p).value)
    load().SoapySDR_free(address)
    return text


def call_for_texts(name: str, *arguments: Any) -> list[str]:
    length = c_size_t()
    items = call(name, *arguments, ctypes.byref(length))
    texts = [_text(items[n]) for n in range(length.value)]
    load().SoapySDRStrings_clear(ctypes.byref(items), length)
    return texts


def call_for_ranges(name: str, *arguments: Any) -> list[tuple[float, float]]:
    length = c_size_t()
    items = call(name, *arguments, ctypes.byref(length))
    ranges = [(items[n].minimum, items[n].maximum) for n in range(length.value)]
    load().SoapySDR_free(items)
    return ranges


def find_devices(arguments: str) -> list[dict[str, str]]:
    """Return what the drivers say of each device that matches `key=value,...`."""
    length = c_size_t()
    items = call("enumerateStrArgs", arguments.encode(), ctypes.byref(length))
    found = [
        {_text(item.keys[n]): _text(item.values[n]) for n in range(item.size)}
        for item in (items[n] for n in range(length.value))
    ]
    load().SoapySDRKwargsList_clear(items, length)
    return found


def describe(code: int) -> str:
    """Put a stream call's negative result in words."""
    library = load()
    thrown = library.SoapySDRDevice_lastStatus() and library.SoapySDRDevice_lastError()
    return _text(thrown or library.SoapySDR_errToStr(code))


def _text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace").strip()
