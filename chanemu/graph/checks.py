"""Finds a flowgraph's mistakes, and the format on every edge, before anything opens."""

import dataclasses
import itertools
import math
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path

from chanemu.blocks.base import Block
from chanemu.core.errors import InputError, error_context
from chanemu.core.node import Node, note, notes_of
from chanemu.core.stream import StreamFormat
from chanemu.core.units import format_quantity
from chanemu.graph.base import Formats
from chanemu.graph.topology import Topology
from chanemu.io.base import Sink

_ANY_HOST = ("*", "0.0.0.0", "[::]")


def check(topology: Topology) -> Formats:
    """Raise InputError for any mistake, and prepare each block whose input format is known."""
    _check_ends(topology)
    known: Formats = {}
    for source in topology.sources:
        with error_context(topology.names[source], InputError):
            known[source] = source.check()
    # Before the sinks' own checks, which would advise forcing an output that is an input.
    check_files(topology)
    refuse_clashes(addresses_of(topology))
    return propagate(topology, known)


def propagate(topology: Topology, entering: Mapping[Node, StreamFormat | None]) -> Formats:
    """Follow the formats that enter at the nodes with no input, preparing blocks on the way."""
    formats: Formats = {}
    for node in topology.order:
        feeders = topology.inputs[node]
        incoming = summed_format(topology, node, formats) if feeders else entering[node]
        formats[node] = incoming
        with error_context(topology.names[node], InputError):
            if isinstance(node, Sink):
                node.check(incoming)
            elif isinstance(node, Block) and incoming is not None:
                _note_later_noise(topology, node)
                formats[node] = _prepare(node, incoming)
    return formats


def summed_format(topology: Topology, node: Node, formats: Formats) -> StreamFormat | None:
    """Return the format of all that feeds `node`, added together."""
    known = [(topology.names[n], found) for n in topology.inputs[node] if (found := formats[n])]
    for (name, first), (other_name, other) in itertools.pairwise(known):
        problem = f"{topology.names[node]}: cannot add {name}"
        if not math.isclose(first.sample_rate_hz, other.sample_rate_hz, rel_tol=1e-12):
            rate, other_rate = (
                format_quantity(f.sample_rate_hz, "sps", 13) for f in (first, other)
            )
            raise InputError(
                f"{problem} at {rate} to {other_name} at {other_rate}; give them one sample rate"
            )
        if first.antennas != other.antennas:
            raise InputError(
                f"{problem} to {other_name}, as they have {first.antennas} and {other.antennas} "
                "antennas; give them the same number"
            )
    if len(known) < len(topology.inputs[node]):
        return None
    return sum_of([found for _, found in known])


def sum_of(formats: Sequence[StreamFormat]) -> StreamFormat:
    """Return the format of streams of one rate and antenna count, added together."""
    carriers = {found.carrier_hz for found in formats} - {None}
    return dataclasses.replace(
        formats[0],
        # Audio plus a generated tone or noise is still audio.
        real=any(found.real for found in formats),
        carrier_hz=carriers.pop() if len(carriers) == 1 else None,
    )


def _note_later_noise(topology: Topology, block: Block) -> None:
    """Loss without noise is no mistake where a later block adds the noise."""
    if "noise_figure_db" in block.settings:
        later = topology.downstream(block).blocks
        if any(other.level_effect().noise_power_db is not None for other in later):
            note(block, expects_noise=True)


def _prepare(block: Block, incoming: StreamFormat) -> StreamFormat:
    if type(block).process is Block.process:
        raise InputError("a block must define process(self, x)")
    block.real_signal = incoming.real
    outgoing = block.output_format(incoming)
    if not isinstance(outgoing, StreamFormat):
        raise InputError(f"output_format must return a StreamFormat, not {outgoing!r}")
    block.prepare(incoming.sample_rate_hz)
    return outgoing


def _check_ends(topology: Topology) -> None:
    if not topology.order:
        raise InputError("the flowgraph is empty; connect a source to a sink")
    for node in topology.open_inputs:
        raise InputError(f"nothing feeds {topology.names[node]}; put a source before it")
    for node in topology.open_outputs:
        raise InputError(
            f"the output of {topology.names[node]} goes nowhere; "
            'put a sink after it, or sink("null:") to discard it'
        )


def check_files(topology: Topology) -> None:
    users: dict[Hashable, Node] = {
        _identity(path): block for block in topology.blocks for path in notes_of(block).files_read
    }
    for endpoint in topology.endpoints:
        for path in endpoint.files():
            earlier = users.setdefault(_identity(path), endpoint)
            if earlier is not endpoint and isinstance(endpoint, Sink):
                role = "another output" if isinstance(earlier, Sink) else "an input"
                raise InputError(f"the output {path} is also {role}; write to another file")


def _identity(path: Path) -> Hashable:
    """Return what is equal for two names of one file, through links too."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def addresses_of(topology: Topology) -> list[tuple[str, str]]:
    """Return the names of the endpoints, each with an address that nothing else may bind."""
    return [
        (topology.names[endpoint], address)
        for endpoint in topology.endpoints
        for address in (*endpoint.listening_addresses(), *endpoint.reserved_addresses())
    ]


def refuse_clashes(listeners: Iterable[tuple[str, str]]) -> None:
    """Raise InputError if two of these pairs of a name and an address cannot both be bound."""
    bound: list[tuple[str, str]] = []
    for name, address in listeners:
        for owner, taken in bound:
            if _clash(address, taken):
                raise InputError(
                    f"{owner} and {name} both listen on {address}; give one of them another address"
                )
        bound.append((name, address))


def _clash(address: str, other: str) -> bool:
    if not all(text.startswith("tcp://") for text in (address, other)):
        return address == other
    (host, _, port), (other_host, _, other_port) = (
        text.removeprefix("tcp://").replace("localhost", "127.0.0.1").rpartition(":")
        for text in (address, other)
    )
    return port == other_port and (
        host == other_host or host in _ANY_HOST or other_host in _ANY_HOST
    )
