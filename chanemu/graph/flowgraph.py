"""Sources, blocks and sinks, and the edges between them."""

from chanemu.graph import checks
from chanemu.graph.base import Graph, SignalPath
from chanemu.graph.pipeline import longest_delays_s
from chanemu.graph.seeds import assign_seeds
from chanemu.graph.topology import Topology


class StreamGraph(Graph):
    kind = "flowgraph"
    topology = Topology()

    @property
    def sample_rate_hz(self) -> float | None:
        found = [self.formats.get(source) for source in self.topology.sources[:1]]
        return found[0].sample_rate_hz if found and found[0] else None

    @property
    def latency_samples(self) -> int:
        """Along the slowest way to the last sink, in its samples."""
        last = self.topology.sinks[-1]
        if (found := self.formats.get(last)) is None:
            return 0
        delays_s = longest_delays_s(self.topology, self.formats, "latency_samples")
        return round(delays_s[last] * found.sample_rate_hz)

    def check(self, seed: int | None) -> int:
        self.refuse_if_running()
        seed = assign_seeds(self.topology, seed)
        self.formats = checks.check(self.topology)
        return seed

    def signal_paths(self) -> list[SignalPath]:
        return [SignalPath(self.topology.upstream(sink), sink) for sink in self.topology.sinks]
