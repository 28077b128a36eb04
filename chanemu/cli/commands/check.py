"""`chanemu check`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from chanemu.blocks.base import Block
from chanemu.cli import advice, arguments, steering
from chanemu.cli.batch import splittable
from chanemu.cli.terminal import printable
from chanemu.core.node import Node, notes_of
from chanemu.core.parameters import shown_settings
from chanemu.core.stream import StreamFormat
from chanemu.core.units import format_quantity
from chanemu.graph.radio import ENDPOINT_KEYS, Radio
from chanemu.io.base import Endpoint, Source
from chanemu.runtime.runnable import Runnable, graph_of

if TYPE_CHECKING:
    from chanemu.runtime.network import Network

# Their converted forms are long, and no longer show the file or the degrees.
_AS_WRITTEN = "scene", "transmitter", "receiver"


def check(
    words: arguments.Words = None,
    inputs: arguments.Inputs = None,
    outputs: arguments.Outputs = None,
    rate: arguments.Rate = None,
    seed: arguments.Seed = None,
    force: arguments.Force = False,
    realtime: arguments.Realtime = False,
    scheduler: arguments.Scheduler = None,
    workers: arguments.Workers = None,
    control: steering.Control = None,
    web: steering.Web = False,
    token: steering.Token = None,
    timeline: steering.Timeline = None,
    log_changes: steering.LogChanges = None,
    stats: steering.Stats = None,
) -> None:
    """Find mistakes and show what would run, without running it.

    It takes the same arguments as run. It opens no socket and writes no file.
    """
    from chanemu.runtime.network import Network  # every command would load ZeroMQ for it

    graph = arguments.build_flowgraph(words or [], inputs or [], outputs or [], rate, force)
    seed = steering.apply_timeline(graph, timeline, seed)
    if scheduler is not None or workers is not None:
        from chanemu.tools.split import plan_split

        graph = splittable(graph, realtime, web, control is not None, log_changes, stats)
        plan_split(graph, seed, scheduler, workers)
    steering.check_logs(graph, log_changes, stats, words or [], force)
    if web or control is not None:
        from chanemu.web.address import DEFAULT_ADDRESS
        from chanemu.web.serving import check_can_serve

        check_can_serve(control or DEFAULT_ADDRESS, token)
    formats = graph.check(seed)
    advice.advise(graph, rate, steered=web or control is not None)
    if isinstance(graph, Network):
        _show_network(graph, formats)
    else:
        _show_flowgraph(graph, formats)
    print("No mistakes found.")


def _show_flowgraph(graph: Runnable, formats: Mapping[Node, StreamFormat | None]) -> None:
    for node in graph.nodes:
        name = graph.name_of(node)
        what = node.label if isinstance(node, Endpoint) else _settings(node)
        role = "block" if isinstance(node, Block) else "input" if isinstance(node, Source) else ""
        print(printable(f"{role or 'output':8}{name}{'' if what == name else f': {what}'}"))
        print(printable(f"{'':10}{', '.join(_facts(node, formats[node]))}"))
        _show_assumptions(node)


def _show_network(network: "Network", formats: Mapping[Node, StreamFormat | None]) -> None:
    for name, radio in network.radios.items():
        print(printable(f"{'radio':8}{name}: {_settings(radio)}"))
        if radio.stack and radio.joins_with:
            print(f"{'':10}(started with {radio.joins_with})")
        elif radio.stack:
            print(printable(f"{'':10}{network.command_line(radio)}"))
        for stack, options in () if radio.stack else network.device_arguments(radio).items():
            print(printable(f"{'':10}{stack + ':':18}{options}"))
        for node, own in graph_of(network).names.items():
            if isinstance(node, Endpoint) and own.startswith(f"{name}."):
                facts = ", ".join(
                    _facts(node, formats[node], has_hint=not (radio.stack and node is radio.port))
                )
                print(printable(f"{'':10}{own}: {node.label} ({facts})"))
    for name, link in network.links.items():
        notes = [", reciprocal"] * link.reciprocal + [", off"] * (not link.enabled)
        print(f"{'link':8}{name}{''.join(notes)}")
        for block in link.blocks:
            facts = ", ".join(_facts(block, formats[block], has_latency=link.keep_latency))
            print(printable(f"{'':10}{network.name_of(block)}: {_settings(block)} ({facts})"))
            _show_assumptions(block)


def _show_assumptions(node: Node) -> None:
    for line in advice.assumptions(node):
        print(printable(f"{'':10}map: {line}"))


def _settings(node: Node) -> str:
    """The settings that are not defaults, but for the seed, which a run may draw afresh."""
    written = notes_of(node).as_written
    shown = (
        f"{name}={_text(written.get(name, value) if name in _AS_WRITTEN else value)}"
        for name, value in shown_settings(node).items()
        if name not in ("seed", "name", *ENDPOINT_KEYS * isinstance(node, Radio))
    )
    return ", ".join(shown) or "default settings"


def _text(value: object) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_text, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _facts(
    node: Node, stream: StreamFormat | None, has_hint: bool = True, has_latency: bool = True
) -> list[str]:
    facts = ["its format comes with the stream"]
    if stream:
        facts = [format_quantity(stream.sample_rate_hz, "sps", 10)]
        if stream.antennas > 1:
            facts.append(f"{stream.antennas} antennas")
        if stream.real:
            facts.append("a real signal")
        if isinstance(node, Source) and stream.carrier_hz is not None:
            facts.append(f"carrier {format_quantity(stream.carrier_hz, 'Hz', 10)}")
        if isinstance(node, Source) and node.total_samples is not None:
            length = format_quantity(node.total_samples / stream.sample_rate_hz, "s", 4)
            facts.append(f"{node.total_samples:,} samples ({length})")
        if has_latency and isinstance(node, Block) and node.latency_samples:
            facts.append(f"latency {node.latency_samples} samples")
    if isinstance(node, Endpoint) and (places := node.listening_addresses()):
        facts.append(f"listens on {' and '.join(places)}")
    if has_hint and isinstance(node, Endpoint) and (hint := node.peer_settings()):
        facts.append(f"give the radio {hint}")
    return facts
