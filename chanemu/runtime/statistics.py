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
    """Mean power while it is on: in the latest half second while running, afterwards in all."""
    rx_level_dbfs: float = -math.inf
    """Mean power over that time, before it is scaled for the wire."""
    waiting_for: str | None = None
    """A port that keeps it from joining, while its others have answered."""
    is_hung: bool = False
    """It has been dropped after its `timeout_s`, and is still connected."""
    duty_cycle: float = 0.0
    """The share of that time in which it transmitted."""
    stack_level_db: float | None = None
    """With a `stack`, the level on the wire of a signal that would fill every subcarrier."""
    stack_level_origin: str | None = None
    """Where that comes from: "stock", "given", "measured" or "each burst"."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class LinkStatistics:
    """One direction of a link at one moment. None stands for what its blocks do not tell."""

    link: str
    """The link's name, which for the way back through a reciprocal one is the other way round."""
    active: bool = False
    """It is enabled, and both its radios are present."""
    loss_db: float | None = None
    """Over fading, the mean. Along a route, that of the present place."""
    snr_db: float | None = None
    """For each occupied subcarrier if the sender has a `stack`, or else over the whole band."""
    delay_s: float | None = None
    """Of the first path, as the radios see it."""
    latency_samples: int = 0
    """The filters' part of that delay, where it could not be taken out."""
