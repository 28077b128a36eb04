"""Seeds, provenance and statistics."""

import json
import math
import time
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import chanemu as ce
from tests.runtime.parts import RATE_HZ, Dither, Drain, Scale, Tap, play, until


def dithered(*blocks, seed):
    sinks = [ce.ArraySink() for _ in blocks]
    branches = [block >> sink for block, sink in zip(blocks, sinks, strict=True)]
    statistics = (play(np.zeros(10_000)) >> branches).run(seed)
    return statistics.seed, [sink.samples.real for sink in sinks]


def test_blocks_and_neighbouring_seeds_are_independent():
    streams = [y for seed in (0, 1, 2) for y in dithered(Dither(), Dither(), seed=seed)[1]]
    assert np.abs(np.corrcoef(streams) - np.eye(6)).max() < 5 / math.sqrt(10_000)


def test_a_drawn_seed_is_reported_and_replays():
    block = Dither()
    seed, first = dithered(block, seed=None)
    assert not np.array_equal(dithered(block, seed=None)[1], first)
    assert_array_equal(dithered(block, seed=seed)[1], first)


def test_a_seed_of_the_blocks_own_is_kept():
    _, (y,) = dithered(Dither(seed=7), seed=1)
    assert_array_equal(y, np.random.default_rng(7).standard_normal(10_000).astype(np.float32))


def test_a_block_of_another_kind_does_not_alter_a_seed():
    assert_array_equal(dithered(Dither(), seed=3)[1], dithered(Scale() >> Dither(), seed=3)[1])


class Profile:
    def __to_setting__(self):
        return {"delays_s": np.array([0, 0.5])}


class Odd(Scale):
    extra: Any = None


class Recorded(Tap):
    def history(self):
        return [{"version": "0.0.1"}]


def test_provenance_is_strict_json_and_tells_what_shaped_each_sink():
    tap, dither, shaped, plain = Recorded(), Dither(), Drain("a"), Drain("b")
    tap.put(None)
    odd = Odd(extra=(Profile(), math.inf, 1j, np.int8(3), object()), factor=2)
    (tap >> [dither >> odd >> np.conj >> shaped, plain]).run(seed=5)
    old, new = json.loads(json.dumps(shaped.provenance, allow_nan=False))
    assert old == {"version": "0.0.1"}
    assert (new["version"], new["seed"]) == (ce.__version__, 5)
    assert [(block["type"], block["settings"]) for block in new["blocks"]] == [
        ("Dither", {"seed": dither.seed}),
        ("Odd", {"extra": [{"delays_s": [0, 0.5]}, "inf", "1j", 3, "object"], "factor": 2}),
        ("conjugate", {"function": "conjugate"}),
    ]
    assert plain.provenance[-1]["blocks"] == []


def test_final_statistics():
    def slow(x):
        time.sleep(0.01)
        return x / 10

    graph = play(np.repeat([1j, 0], 2000)) >> slow >> ce.sink("null:")
    assert graph.statistics() == ce.Statistics()
    final = graph.run(seed=9)
    assert (final.samples_in, final.samples_out, final.total_samples) == (4000, 4000, 4000)
    assert (final.sample_rate_hz, final.seed, final.live) == (RATE_HZ, 9, False)
    assert final.input_level_dbfs == pytest.approx(-3.0103, abs=1e-3)
    assert final.output_level_dbfs == pytest.approx(-23.0103, abs=1e-3)
    assert 0.04 <= final.busy_s <= final.elapsed_s
    assert final.realtime_margin == pytest.approx(0.004 / final.busy_s)
    assert (final.queue_s, final.waiting_for, final.counters) == (0, None, {})
    assert graph.statistics() == final


def test_a_running_level_follows_the_signal_and_waiting_is_not_busy():
    tap = Tap(stream=ce.StreamFormat(1000))
    with tap >> Drain() as graph:
        for amplitude in [1] * 20 + [0.1] * 20:
            tap.put(np.full(100, amplitude, np.complex64))
        until(lambda: graph.statistics().samples_out == 4000)
        running = graph.statistics()
    assert running.input_level_dbfs == pytest.approx(-20, abs=1e-3)
    assert (running.busy_s, running.live) == (0, True)
    assert graph.statistics().input_level_dbfs == pytest.approx(10 * math.log10(0.505), abs=1e-3)
