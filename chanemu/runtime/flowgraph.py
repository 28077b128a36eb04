"""The public face of a flowgraph."""

from typing import Any, Self

from chanemu.core.errors import InputError
from chanemu.core.stream import Samples
from chanemu.graph.flowgraph import StreamGraph
from chanemu.graph.pipeline import Pipeline, entering_format, prepared_pipeline
from chanemu.graph.seeds import assign_seeds
from chanemu.graph.topology import Topology, label_of
from chanemu.graph.wiring import wire
from chanemu.runtime.runnable import Runnable, graph_of
from chanemu.runtime.streaming.scheduler import StreamingScheduler


class Flowgraph(Runnable):
    """Sources, blocks and sinks, wired into an acyclic graph.

        (source >> Tdl("EVA", doppler_hz=70) >> Awgn(snr_db=20) >> sink).run()

    A list splits a stream into branches, and several streams into one node are summed.
    A flowgraph of blocks alone also works as a block, through `prepare` and `process`.
    """

    def __init__(self) -> None:
        super().__init__(StreamGraph(), StreamingScheduler)
        self._pipeline: Pipeline | None = None

    def __rshift__(self, downstream: Any) -> "Flowgraph":
        return join(self, downstream)

    def __rrshift__(self, upstream: Any) -> "Flowgraph":
        return join(upstream, self)

    def __topology__(self) -> Topology:
        return graph_of(self).topology

    def connect(self, *stages: Any) -> Self:
        """Wire each stage to the next, as `>>` does, but within this flowgraph."""
        self._refuse_rewiring()
        graph_of(self).topology = wire(stages, graph_of(self).topology)
        self._pipeline = None
        return self

    def prepare(self, sample_rate_hz: float, *, antennas: int = 1, seed: int | None = None) -> Self:
        """Prepare a flowgraph of blocks alone for `process`, with this input."""
        (graph := graph_of(self)).refuse_if_running()
        self._pipeline = None
        if graph.topology.endpoints or not graph.topology.order:
            raise InputError("only a flowgraph of blocks alone acts as a block; use run()")
        entering = entering_format(sample_rate_hz, antennas)
        assign_seeds(graph.topology, seed)
        self._pipeline = prepared_pipeline(graph.topology, entering)
        return self

    def process(self, x: Samples) -> Samples:
        """Return the next outputs of the blocks, and leave `x` untouched."""
        return (self._pipeline or self._prepared).process(x)

    def reset(self) -> None:
        """Return every block to time zero."""
        self._prepared.reset()

    def seek(self, sample_index: int) -> None:
        """Move every block to this sample of the input."""
        self._prepared.seek(sample_index)

    @property
    def latency_samples(self) -> int:
        """The fixed delay of the prepared blocks, along the slowest branch."""
        return self._prepared.longest_delay("latency_samples")

    @property
    def memory_samples(self) -> int:
        """How many outputs of the prepared blocks see silence after `seek`."""
        return self._prepared.longest_delay("memory_samples")

    def __repr__(self) -> str:
        labels = map(label_of, graph_of(self).topology.inputs)
        return f"<Flowgraph of {', '.join(labels) or 'nothing'}>"

    @property
    def _prepared(self) -> Pipeline:
        if self._pipeline is None:
            raise InputError("call prepare(sample_rate_hz) on the flowgraph first")
        return self._pipeline


def flowgraph_of(topology: Topology) -> Flowgraph:
    graph_of(flowgraph := Flowgraph()).topology = topology
    return flowgraph


def join(upstream: Any, downstream: Any) -> Flowgraph:
    """Return a new flowgraph, so that a chain stays usable after it is wired into another."""
    return flowgraph_of(wire([upstream, downstream]))
