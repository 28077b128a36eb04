"""The public face of the runtime."""

import operator
from collections.abc import Mapping
from typing import Any, Self

from chanemu.core.errors import InputError
from chanemu.core.node import Node
from chanemu.core.stream import Samples, StreamFormat
from chanemu.graph import checks
from chanemu.graph.pipeline import Chain
from chanemu.graph.seeds import assign_seeds
from chanemu.graph.topology import label_of
from chanemu.graph.wiring import Wired, find_node, wire
from chanemu.runtime.run import Run, refuse_if_running
from chanemu.runtime.runnable import Runnable
from chanemu.runtime.snapshot import snapshot
from chanemu.runtime.statistics import Statistics


class Flowgraph(Wired, Runnable[Run]):
    """Sources, blocks and sinks, wired into an acyclic graph.

        (source >> Tdl("EVA", doppler_hz=70) >> Awgn(snr_db=20) >> sink).run()

    A list splits a stream into branches, and several streams into one node are summed.
    A flowgraph of blocks alone also works as a block, through `prepare` and `process`.
    """

    def __init__(self) -> None:
        super().__init__()
        self._chain: Chain | None = None
        self._formats: checks.Formats = {}

    def __rshift__(self, downstream: Any) -> "Flowgraph":
        return join(self, downstream)

    def __rrshift__(self, upstream: Any) -> "Flowgraph":
        return join(upstream, self)

    def connect(self, *stages: Any) -> Self:
        """Wire each stage to the next, as `>>` does, but within this flowgraph."""
        if self._running:
            raise InputError("a running flowgraph cannot be rewired; stop it first")
        self._topology = wire(stages, self._topology)
        self._chain = None
        return self

    @property
    def nodes(self) -> tuple[Node, ...]:
        """Every source, block and sink, each after all that feed it."""
        return self._topology.order

    def name_of(self, node: Any) -> str:
        """Return the name that errors and statistics use, such as `Awgn` or `Awgn#2`."""
        if (found := find_node(node, self._topology)) is None:
            raise InputError(f"{node!r} is not in this flowgraph")
        return self._topology.names[found]

    def check(self, seed: int | None = None) -> Mapping[Node, StreamFormat | None]:
        """Raise InputError for any mistake, opening nothing. Blocks are seeded and prepared.

        Return the format that leaves each node or enters a sink, None if it comes with the stream.
        """
        return self._check(seed)[0]

    def start(self, seed: int | None = None, realtime: bool = False) -> Self:
        """Check, open and stream in the background. `realtime` holds sources to their rate."""
        formats, seed = self._check(seed)
        for announce in self._on_start:
            announce(seed)
        self._run = Run(self._topology, formats, seed, realtime=realtime)
        self._just_started = False
        self._run.start()
        self._announce_started()
        return self

    def statistics(self) -> Statistics:
        """Return the figures of the current run, or of the last. Any thread may call it."""
        if self._run:
            return snapshot(self._run)
        return Statistics(live=any(endpoint.live for endpoint in self._topology.endpoints))

    def prepare(self, sample_rate_hz: float, *, antennas: int = 1, seed: int | None = None) -> Self:
        """Prepare a flowgraph of blocks alone for `process`, with this input."""
        refuse_if_running(self._topology)
        self._chain = None
        self._chain = Chain(self._topology, sample_rate_hz, antennas, seed)
        return self

    def process(self, x: Samples) -> Samples:
        """Return the next outputs of the blocks, and leave `x` untouched."""
        return self._prepared.process(x)

    def reset(self) -> None:
        """Return every block to time zero."""
        self._prepared.reset()

    def seek(self, sample_index: int) -> None:
        """Move every block to this sample of the input."""
        self._prepared.seek(sample_index)

    @property
    def latency_samples(self) -> int:
        """The fixed delay of the prepared blocks, along the slowest branch."""
        return self._prepared.longest_path(operator.attrgetter("latency_samples"))

    @property
    def memory_samples(self) -> int:
        """How many outputs of the prepared blocks see silence after `seek`."""
        return self._prepared.longest_path(operator.attrgetter("memory_samples"))

    def __repr__(self) -> str:
        return f"<Flowgraph of {', '.join(map(label_of, self._topology.inputs)) or 'nothing'}>"

    @property
    def _prepared(self) -> Chain:
        if self._chain is None:
            raise InputError("call prepare(sample_rate_hz) on the flowgraph first")
        return self._chain

    def _names(self) -> dict[Node, str]:
        return self._topology.names

    def _latency_to_last_sink(self) -> int:
        """Return the fixed delay of the slowest way there, in its samples, once it is checked."""
        delays_s: dict[Node, float] = {}
        rates_hz: dict[Node, float] = {}
        for node in self._topology.order:
            feeders, found = self._topology.inputs[node], self._formats.get(node)
            rates_hz[node] = found.sample_rate_hz if found else 0.0
            delays_s[node] = max((delays_s[feeder] for feeder in feeders), default=0.0)
            if found:
                delays_s[node] += getattr(node, "latency_samples", 0) / found.sample_rate_hz
        last = self._topology.sinks[-1]
        return round(delays_s[last] * rates_hz[last])

    def _check(self, seed: int | None) -> tuple[checks.Formats, int]:
        refuse_if_running(self._topology)
        graph_seed = assign_seeds(self._topology, seed)
        self._formats = checks.check(self._topology)
        return self._formats, graph_seed


def join(upstream: Any, downstream: Any) -> Flowgraph:
    """Return a new flowgraph, so that a chain stays usable after it is wired into another."""
    graph = Flowgraph()
    graph._topology = wire([upstream, downstream])
    return graph
