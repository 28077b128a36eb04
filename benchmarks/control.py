"""Live changes at 30.72 Msps through EVA and noise: how soon, how many, and replaying their log."""

import contextlib
import http.client
import json
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import chanemu as ce
from benchmarks.harness import LTE_RATE_HZ, Row
from chanemu.blocks.base import driver_of

_BUFFER_SAMPLES = 32768  # what tone: gives at this rate
_CHANGES_PER_S = 1000
_SECONDS = 5
_QUEUE_MS = 100  # the default of a ZeroMQ endpoint
_LOG_CHANGES = 100_000


def _channel() -> tuple[ce.Flowgraph, ce.Tdl, ce.Awgn]:
    tdl, awgn = ce.Tdl("EVA", doppler_hz=70), ce.Awgn(snr_db=20)
    return (
        ce.source("tone:", sample_rate_hz=LTE_RATE_HZ) >> tdl >> awgn >> ce.sink("null:"),
        tdl,
        awgn,
    )


@contextlib.contextmanager
def _over_http(graph: ce.Flowgraph) -> Iterator[Callable[..., None]]:
    with ce.serve(graph, 0) as server:
        connection = http.client.HTTPConnection(server.url.removeprefix("http://"))

        def change(**settings: float) -> None:
            connection.request("PATCH", "/api/nodes/awgn", json.dumps(settings))
            connection.getresponse().read()

        with contextlib.closing(connection):
            yield change


def _delay(name: str, over_http: bool) -> Iterator[Row]:
    """From the block's place in a paced stream when a change is asked for, to the change."""
    graph, _, awgn = _channel()
    driver, landed, delays = driver_of(awgn), [], []
    driver.schedule.listeners.append(lambda change: landed.append(change.at_sample))
    with graph.start(1, realtime=True), _over_http(graph) as send:
        for count in range(300):
            time.sleep(0.003)
            asked = driver.position
            (send if over_http else awgn.set)(snr_db=count % 30)
            delays.append((landed[-1] - asked) / _BUFFER_SAMPLES)
    median, worst = np.percentile(delays, [50, 99])
    yield Row(f"{name} to its effect, median", median, "buffers")
    yield Row("  99th percentile", worst, "buffers", "one", 1, at_most=2)


def _flood(name: str) -> Iterator[Row]:
    graph, tdl, awgn = _channel()
    block, count = (awgn if name == "snr_db" else tdl), _CHANGES_PER_S * _SECONDS
    with tempfile.TemporaryDirectory() as folder, ce.log_changes(graph, Path(folder, "log.toml")):
        with graph.start(1, realtime=True):
            time.sleep(0.3)
            first, start_s, behind_s = graph.statistics().samples_out, time.perf_counter(), 0.0
            cpu_s = time.process_time()
            for number in range(count):
                time.sleep(max(start_s + number / _CHANGES_PER_S - time.perf_counter(), 0))
                block.set(**{name: 20 + number % 50})
                if number % 20 == 0:
                    done_s = (graph.statistics().samples_out - first) / LTE_RATE_HZ
                    behind_s = max(behind_s, time.perf_counter() - start_s - done_s)
            rate = count / (time.perf_counter() - start_s)
            signal_s = (graph.statistics().samples_out - first) / LTE_RATE_HZ
            cores = (time.process_time() - cpu_s) / signal_s
        end = graph.statistics()
    work = f"Logged changes of {name}"
    yield Row(work, rate, "a second", "asked for", _CHANGES_PER_S, at_least=0.99)
    yield Row("  real-time margin meanwhile", end.realtime_margin, "x", "real time", 1, at_least=1)
    yield Row("  processor time for each second of signal", cores, "s")
    # This source waits where a radio would overflow, so a drop is a lag longer than the queue.
    yield Row("  furthest behind the clock", 1e3 * behind_s, "ms", "a queue", _QUEUE_MS, at_most=1)


def _set_us(block: ce.Block, name: str) -> Row:
    block.prepare(LTE_RATE_HZ)
    x, spent_s = np.zeros(512, np.complex64), []
    for number in range(500):
        block.process(x)
        start_s = time.perf_counter()
        block.set(**{name: 20 + number % 50})
        spent_s.append(time.perf_counter() - start_s)
    return Row(f"One set({name}=...)", 1e6 * float(np.median(spent_s)), "µs")


def _long_log() -> Row:
    keys = 'node = "Awgn"\nsnr_db', 'node = "Tdl"\ndoppler_hz'
    entries = (
        f"\n[[timeline]]\n{keys[n % 2]} = {20.0 + n % 50}\nat_sample = {30720 * n}\n"
        for n in range(_LOG_CHANGES)
    )
    graph, _, _ = _channel()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.toml")
        path.write_text("# chanemu change log\nversion = 1\n" + "".join(entries))
        start_s = time.perf_counter()
        ce.load_timeline(graph, path)
        graph.check(1)
    return Row(f"Load and check {_LOG_CHANGES:,} changes", time.perf_counter() - start_s, "s")


def run() -> Iterator[Row]:
    yield from _delay("block.set", over_http=False)
    yield from _delay("An HTTP request", over_http=True)
    yield from _flood("snr_db")
    yield from _flood("doppler_hz")
    yield _set_us(ce.Awgn(snr_db=20), "snr_db")
    yield _set_us(ce.Tdl("EVA", doppler_hz=70), "doppler_hz")
    yield _long_log()
