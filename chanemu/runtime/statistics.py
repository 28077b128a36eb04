"""What a flowgraph reports about its stream."""

import dataclasses
import math


@dataclasses.dataclass(frozen=True, kw_only=True)
class Statistics:
    """A stream at one moment. Counts, rates and levels are of the first source and last sink."""

    samples_in: int = 0
    samples_out: int = 0
    total_samples: int | None = None
    """What `samples_in` will reach, if that is known."""
    sample_rate_hz: float | None = None
    """None until a format that comes with the stream has arrived."""
    elapsed_s: float = 0.0
    """Wall-clock time since the endpoints began to open."""
    busy_s: float = 0.0
    """Wall-clock time in which a block, or an endpoint that is not live, was working."""
    realtime_margin: float | None = None
    """Seconds of signal for each busy second. Below 1, the channel cannot keep up."""
    queue_s: float = 0.0
    """The most signal that any source has read and a sink after it has not yet taken."""
    input_level_dbfs: float = -math.inf
    """Mean power: of the latest half second of signal while running, and afterwards of it all."""
    output_level_dbfs: float = -math.inf
    counters: dict[str, dict[str, int]] = dataclasses.field(default_factory=dict)
    """Irregular events by node name, such as `dropped_samples`. Only those above zero appear."""
    waiting_for: str | None = None
    """The label of the endpoint that a stalled stream waits for."""
    live: bool = False
    """Another program or a device sets the pace of some endpoint."""
    seed: int | None = None
    """The flowgraph's seed, given or drawn."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class RadioStatistics:
    """One radio of a network at one moment."""

    present: bool = False
    first_sample: int | None = None
    """The network's sample that is sample 0 of the latest process to join."""
    tx_level_dbfs: float = -math.inf
    """Mean power from tx_reference_db: the latest half second while running, afterwards all."""
    rx_level_dbfs: float = -math.inf
    """Likewise, before rx_reference_db is applied."""
    waiting_for: str | None = None
    """A port that keeps it from joining, while its others have answered."""
