"""From an address as users type it to a source or a sink."""

import importlib
import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from chanemu.core.errors import InputError, suggest
from chanemu.core.options import keywords_for
from chanemu.core.options import split_options as split_options
from chanemu.core.reading import user_path
from chanemu.core.stream import Samples
from chanemu.io.base import Sink, Source

# Scheme -> "module:class", imported on use. Each class takes the address as its first parameter.
_SOURCES = {
    "": "files.source:FileSource",
    "zmq-pull": "zeromq.source:ZmqSource",
    "zmq-sub": "zeromq.source:ZmqSource",
    "zmq-req": "zeromq.source:ZmqSource",
    "soapy": "soapy.source:SoapySource",
    "audio": "audio.source:AudioSource",
    "srsran": "srsran.source:SrsranSource",
    "tone": "tone:ToneSource",
    "noise": "noise:NoiseSource",
}
_SINKS = {
    "": "files.sink:FileSink",
    "zmq-push": "zeromq.sink:ZmqSink",
    "zmq-pub": "zeromq.sink:ZmqSink",
    "zmq-rep": "zeromq.sink:ZmqSink",
    "soapy": "soapy.sink:SoapySink",
    "audio": "audio.sink:AudioSink",
    "srsran": "srsran.sink:SrsranSink",
    "null": "null:NullSink",
}
_COUNTERPARTS = {"zmq-push": "zmq-pull", "zmq-pub": "zmq-sub", "zmq-rep": "zmq-req"}
_COUNTERPARTS |= {reader: writer for writer, reader in _COUNTERPARTS.items()}
# Two letters or more, so that C:\ stays a path. "+ipc" names a transport.
_SCHEME = re.compile(r"([a-z][a-z0-9-]+)(\+[a-z]+)?:(//)?", re.IGNORECASE)


def source(address: str | os.PathLike[str] | Iterable[ArrayLike], **options: Any) -> Source:
    """Return the source at a path, `-` or an address such as `zmq-pull://127.0.0.1:5555`.

    Options follow the address as `?name=value&name=value`, or are given as keywords.
    An array, or an iterable of arrays such as a generator, is a source too, with `sample_rate_hz`.
    """
    if isinstance(address, np.ndarray):
        return cast(Source, _load("array:ArraySource")(address, **options))
    if isinstance(address, Iterable) and not isinstance(address, str | bytes | Mapping):
        return cast(Source, _load("callbacks:IterableSource")(address, **options))
    return cast(Source, _endpoint(address, options, _SOURCES, "an input"))


def sink(address: str | os.PathLike[str] | Callable[[Samples], object], **options: Any) -> Sink:
    """Return the sink at a path, `-` or an address such as `zmq-push://127.0.0.1:5556`.

    Options follow the address as `?name=value&name=value`, or are given as keywords.
    A function is a sink too, and is called with each buffer.
    """
    if callable(address) and not isinstance(address, type):
        return cast(Sink, _load("callbacks:CallbackSink")(address, **options))
    return cast(Sink, _endpoint(address, options, _SINKS, "an output"))


def _endpoint(address: Any, options: dict[str, Any], classes: dict[str, str], role: str) -> Any:
    if isinstance(address, os.PathLike):
        _refuse_rate(address, options, classes)
        return _load(classes[""])(str(user_path(address)), **options)
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"{role} needs a path or an address, not {address!r}")
    user_path(address)
    place, inline = split_options(address)
    _refuse_rate(place, inline | options, classes)
    is_file = "format" in inline | options or os.path.lexists(place + ".sigmf-meta")
    if place in ("null", "tone", "noise") and place in classes and not is_file:
        raise InputError(f"{place} needs a colon, as in {place}:; a file would be ./{place}")
    match = _SCHEME.match(place)
    scheme = match[1].lower() if match else ""
    if scheme not in classes:
        if scheme in _COUNTERPARTS:
            raise InputError(f"{place} cannot be {role}; use {_COUNTERPARTS[scheme]}://")
        if scheme in ("tcp", "ipc") and match and match[3]:
            ours, theirs = ("pull", "PUSH Sink") if classes is _SOURCES else ("push", "PULL Source")
            raise InputError(
                f"{place} needs a socket type; for GNU Radio's ZMQ {theirs} write "
                f"zmq-{ours}://{place.removeprefix('tcp://')}"
            )
        if scheme in _SOURCES | _SINKS or (match and match[3]):
            raise InputError(f"{place} cannot be {role}; {suggest(scheme, filter(None, classes))}")
        scheme = ""  # a file with a colon in its name
    kind = _load(classes[scheme])
    return kind(place, **keywords_for(kind, inline | options))


def _refuse_rate(place: object, options: Mapping[str, Any], classes: dict[str, str]) -> None:
    for name in options.keys() & {"rate", "samp_rate", "fs"} if classes is _SOURCES else ():
        raise InputError(f"{place}: no parameter {name!r}; did you mean sample_rate_hz?")


def _load(name: str) -> Any:
    module, _, attribute = name.partition(":")
    return getattr(importlib.import_module(f"chanemu.io.{module}"), attribute)
