"""Reads the statistics off a run, without taking a lock that its threads need."""

import dataclasses
import time

from chanemu.runtime.run import Run
from chanemu.runtime.statistics import Statistics

_STALL_S = 0.5


def snapshot(run: Run) -> Statistics:
    """Return the run's statistics at this moment."""
    topology = run.topology
    running = run.running
    first, last = topology.sources[0], topology.sinks[-1]
    incoming = run.formats[first]
    counters = {name: +node.counters.copy() for node, name in topology.names.items()}
    statistics = Statistics(
        total_samples=first.total_samples,
        sample_rate_hz=incoming.sample_rate_hz if incoming else None,
        elapsed_s=(run.ended_s or time.monotonic()) - run.started_s,
        busy_s=run.clock.busy_s,
        queue_s=_queue_s(run) if running else 0.0,
        counters={name: dict(counts) for name, counts in counters.items() if counts},
        waiting_for=_waiting_for(run) if running else None,
        live=any(endpoint.live for endpoint in topology.endpoints),
        seed=run.seed,
    )
    # The output first, so that it never seems to be ahead of the input.
    for sink in (circuit.sinks[last] for circuit in run.circuits if last in circuit.sinks):
        statistics = dataclasses.replace(
            statistics,
            samples_out=sink.samples,
            output_level_dbfs=sink.meter.level_dbfs(recent=running),
        )
    for feed in (circuit.feeds[first] for circuit in run.circuits if first in circuit.feeds):
        busy_s = statistics.busy_s
        statistics = dataclasses.replace(
            statistics,
            samples_in=feed.samples,
            input_level_dbfs=feed.meter.level_dbfs(recent=running),
            realtime_margin=feed.time_s / busy_s if feed.samples and busy_s else None,
        )
    return statistics


def _queue_s(run: Run) -> float:
    queues_s = [
        feed.time_s - sink.samples / sink.meter.sample_rate_hz
        for circuit in run.circuits
        for feed in circuit.feeds.values()
        for sink in feed.sinks
        if not sink.finished
    ]
    return max([0.0, *queues_s])


def _waiting_for(run: Run) -> str | None:
    stalled_before_s = time.monotonic() - _STALL_S
    sinks = [(s.waiting_since_s, s.sink.label) for c in run.circuits for s in c.sinks.values()]
    sources = [(f.waiting_since_s, f.source.label) for c in run.circuits for f in c.feeds.values()]
    sources += [(since_s, source.label) for source, since_s in run.awaited_since_s.copy().items()]
    # A full sink explains an idle source in a closed loop, and never the other way round.
    for waits in (sinks, sources):
        stalls = [(s, label) for s, label in waits if s is not None and s < stalled_before_s]
        if stalls:
            return min(stalls)[1]
    return None
