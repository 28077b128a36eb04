"""From an address as users type it to a source, a sink or a port."""

import contextlib
import importlib
import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from chanemu.core import plug_ins
from chanemu.core.errors import InputError, suggest
from chanemu.core.options import keywords_for
from chanemu.core.options import split_options as split_options
from chanemu.core.reading import user_path
from chanemu.core.stream import Samples
from chanemu.io.base import Sink, Source
from chanemu.io.port import Port

# Scheme -> "module:class", imported on use. Each class takes the address as its first parameter.
SOURCES = {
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
SINKS = {
    "": "files.sink:FileSink",
    "zmq-push": "zeromq.sink:ZmqSink",
    "zmq-pub": "zeromq.sink:ZmqSink",
    "zmq-rep": "zeromq.sink:ZmqSink",
    "soapy": "soapy.sink:SoapySink",
    "audio": "audio.sink:AudioSink",
    "srsran": "srsran.sink:SrsranSink",
    "null": "null:NullSink",
}
PORTS = {"rfsim": "rfsim.port:RfsimClient", "rfsim-server": "rfsim.port:RfsimServer"}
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
        return cast(Source, built_in_class("array:ArraySource")(address, **options))
    if isinstance(address, Iterable) and not isinstance(address, str | bytes | Mapping):
        return cast(Source, built_in_class("callbacks:IterableSource")(address, **options))
    return cast(Source, _endpoint(address, options, SOURCES, "an input"))


def sink(address: str | os.PathLike[str] | Callable[[Samples], object], **options: Any) -> Sink:
    """Return the sink at a path, `-` or an address such as `zmq-push://127.0.0.1:5556`.

    Options follow the address as `?name=value&name=value`, or are given as keywords.
    A function is a sink too, and is called with each buffer.
    """
    if callable(address) and not isinstance(address, type):
        return cast(Sink, built_in_class("callbacks:CallbackSink")(address, **options))
    return cast(Sink, _endpoint(address, options, SINKS, "an output"))


def at_rate(source: Source, sample_rate_hz: float) -> Source:
    """Return a source that was made from an address with this rate, unless it has its own."""
    if source.settings.get("sample_rate_hz", 0) is not None:
        return source
    with contextlib.suppress(InputError):  # any other mistake shows again in the next check
        if not source.live and source.check():
            return source
    return type(source)(**source.settings | {"sample_rate_hz": sample_rate_hz})


def port(address: Any) -> Port:
    """Return the port at an address such as `rfsim://127.0.0.1:4043`."""
    place, options = split_options(address) if isinstance(address, str) else ("", {})
    scheme = match[1].lower() if (match := _SCHEME.match(place)) else ""
    kind = (
        built_in_class(PORTS[scheme]) if scheme in PORTS else plug_ins.load(Port, "ports", scheme)
    )
    if kind is None:
        is_endpoint = scheme in SOURCES | SINKS
        known = [*PORTS, *plug_ins.declared("ports")]
        hint = "for a source or sinks, use tx and rx" if is_endpoint else suggest(scheme, known)
        raise InputError(f"{address!r:.80} is not a port; {hint}")
    return cast(Port, kind(place, **keywords_for(kind, options)))


def _endpoint(address: Any, options: dict[str, Any], classes: dict[str, str], role: str) -> Any:
    if isinstance(address, os.PathLike):
        _refuse_rate(address, options, classes)
        return built_in_class(classes[""])(str(user_path(address)), **options)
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
    base, group = (Source, "sources") if classes is SOURCES else (Sink, "sinks")
    if scheme not in classes and (added := plug_ins.load(base, group, scheme)):
        return added(place, **keywords_for(added, inline | options))
    if scheme in PORTS:
        raise InputError(
            f'{place} carries both directions; in a network file, write port = "{place}"'
        )
    if scheme not in classes:
        if scheme in _COUNTERPARTS:
            raise InputError(f"{place} cannot be {role}; use {_COUNTERPARTS[scheme]}://")
        if scheme in ("tcp", "ipc") and match and match[3]:
            ours, theirs = ("pull", "PUSH Sink") if classes is SOURCES else ("push", "PULL Source")
            raise InputError(
                f"{place} needs a socket type; for GNU Radio's ZMQ {theirs} write "
                f"zmq-{ours}://{place.removeprefix('tcp://')}"
            )
        if scheme in SOURCES | SINKS or (match and match[3]):
            known = [*filter(None, classes), *plug_ins.declared(group)]
            raise InputError(f"{place} cannot be {role}; {suggest(scheme, known)}")
        scheme = ""  # a file with a colon in its name
    kind = built_in_class(classes[scheme])
    return kind(place, **keywords_for(kind, inline | options))


def _refuse_rate(place: object, options: Mapping[str, Any], classes: dict[str, str]) -> None:
    for name in options.keys() & {"rate", "samp_rate", "fs"} if classes is SOURCES else ():
        raise InputError(f"{place}: no parameter {name!r}; did you mean sample_rate_hz?")


def built_in_class(name: str) -> Any:
    module, _, attribute = name.partition(":")
    return getattr(importlib.import_module(f"chanemu.io.{module}"), attribute)
