"""What comes out of chains, splits and sums."""

import dataclasses
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import chanemu as ce
from tests.runtime.parts import (
    PATIENCE_S,
    RATE_HZ,
    AddIndex,
    Decimate,
    Drain,
    Endless,
    Lag,
    Scale,
    Tap,
    delayed,
    play,
    signal,
    until,
)


@pytest.mark.parametrize("buffer_samples", [1, 777, 10_000, 10**6])
def test_a_chain_applies_its_blocks_in_order(buffer_samples):
    x, out = signal(min(300 * buffer_samples, 200_000)), ce.ArraySink()
    (play(x, buffer_samples) >> Lag(5) >> np.conj >> AddIndex() >> out).run()
    assert_array_equal(out.samples, delayed(x, 5).conj() + np.arange(len(x), dtype=np.float32))


@pytest.mark.parametrize("shape", [0, 2500, (3, 2500), (2, 0)])
def test_a_bare_connection_is_bit_exact(shape):
    x, out = signal(shape), ce.ArraySink()
    (play(x) >> out).run()
    assert_array_equal(out.samples, x, strict=True)


def test_a_split_gives_each_branch_the_whole_stream():
    x, doubled, plain = signal(5000), ce.ArraySink(), ce.ArraySink()
    (play(x) >> [Scale(2) >> doubled, plain]).run()
    assert_array_equal(doubled.samples, 2 * x)
    assert_array_equal(plain.samples, x)


@pytest.mark.parametrize("shape", [60_000, (2, 60_000)])
def test_a_sum_aligns_buffers_of_any_size(shape):
    a, b, c, out = signal(shape, 1), signal(shape, 2), signal(shape, 3), ce.ArraySink()
    ([play(a, 313), play(b, 9000), play(c, 20_001)] >> out).run()
    assert_allclose(out.samples, a + b + c, atol=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_any_acyclic_graph_matches_the_same_sums_on_whole_arrays(seed):
    rng = np.random.default_rng(seed)
    graph, expected = ce.Flowgraph(), {}
    for index in range(rng.integers(1, 4)):
        x = signal(250_000, index)
        expected[play(x, rng.choice([900, 8192, 30_001]))] = x
    for _ in range(7):
        block, earlier = Lag(rng.integers(9)), list(expected)
        feeders = {earlier[index] for index in rng.integers(len(earlier), size=rng.integers(1, 4))}
        graph.connect(list(feeders), block)
        expected[block] = delayed(sum(expected[node] for node in feeders), block.count)
    sinks = {node: ce.ArraySink() for node in expected}
    for node, sink in sinks.items():
        graph.connect(node, sink)
    graph.run()
    for node, sink in sinks.items():
        assert_allclose(sink.samples, expected[node], atol=1e-3)


def test_a_sum_ends_with_its_shortest_input_and_counts_the_rest():
    a, b, out, whole = signal(900_000, 1), signal(1234, 2), ce.ArraySink(), ce.ArraySink()
    long = play(a, 50_000)
    graph = ([long, play(b)] >> out).connect(long, whole)
    assert graph.run().counters == {graph.name_of(out): {"unsummed_samples": len(a) - len(b)}}
    assert_array_equal(out.samples, a[: len(b)] + b)
    assert_array_equal(whole.samples, a)


def test_an_endless_source_stops_when_its_sum_ends():
    x, out = signal(4321), ce.ArraySink()
    assert ([play(x), Endless()] >> out).run().counters == {}
    assert_array_equal(out.samples, x + 1)


def test_a_branch_flows_while_the_sum_beside_it_waits():
    # As in a closed loop, where the second radio sends only after it has heard the first.
    first, second, heard, total = Tap("a"), Tap("b"), Drain(), ce.ArraySink()
    with ([first, second] >> total).connect(first, heard):
        for turn in range(1, 4):
            first.put(np.full(100, 1, np.complex64))
            until(lambda turn=turn: heard.received == 100 * turn)
            second.put(np.full(100, 2, np.complex64))
    assert set(total.samples) == {3}


def test_a_stalled_direction_does_not_hold_up_the_other():
    out = ce.ArraySink()
    with ce.Flowgraph().connect(Tap(late=True), Drain()).connect(play(signal(5000)), out):
        until(lambda: len(out.samples) == 5000)


def test_a_small_buffer_stays_on_one_thread():
    threads = set()

    def note(x):
        threads.add(threading.get_ident())
        return x

    (play(signal(100_000), 1024) >> note >> [note, note] >> note >> ce.sink("null:")).run()
    assert len(threads) == 1


def test_two_large_buffers_are_worked_on_at_once_and_stay_in_order():
    both = threading.Barrier(2, timeout=PATIENCE_S)

    def meet_at(value):
        def meet(x):
            if x[0] == value:
                both.wait()
            return x

        return meet

    x, out = np.repeat(np.arange(5), 20_000), ce.ArraySink()
    (play(x, 20_000) >> meet_at(3) >> meet_at(2) >> out).run()
    assert_array_equal(out.samples, x)


def test_tags_move_with_latency_across_buffers():
    x = np.zeros(3000)
    x[[0, 995, 2995]] = 1
    tags, out = [ce.Tag(index, "pulse", index) for index in (0, 995, 2995)], ce.ArraySink()
    statistics = (play(x, tags=tags) >> Lag(3) >> Lag(7) >> out).run()
    assert [tag.index for tag in out.tags] == list(np.flatnonzero(out.samples)) == [10, 1005]
    assert [tag.value for tag in out.tags] == [0, 995]
    assert statistics.counters == {"Lag#2": {"dropped_tags": 1}}


def test_a_sum_merges_tags_and_keeps_one_copy_from_a_split():
    a = play(signal(3000), tags=[ce.Tag(1500, "a", 1)])
    b = play(signal(3000), 70, tags=[ce.Tag(10, "b", 1), ce.Tag(2999, "b", 2)])
    out = ce.ArraySink()
    ([a >> [Scale(1), Scale(2)], b] >> out).run()
    assert [(tag.index, tag.key) for tag in out.tags] == [(10, "b"), (1500, "a"), (2999, "b")]


def test_a_resampler_changes_the_rate_the_count_and_the_tag_indices():
    x, after, out = signal(10_000), Lag(2), ce.ArraySink()
    statistics = (play(x, 333, tags=[ce.Tag(4000, "k", 1)]) >> Decimate(4) >> after >> out).run()
    assert after.sample_rate_hz == out.format.sample_rate_hz == RATE_HZ / 4
    assert_array_equal(out.samples, delayed(x[::4], 2))
    assert [tag.index for tag in out.tags] == [1002]
    assert (statistics.samples_in, statistics.samples_out) == (10_000, 2500)


def test_a_block_can_change_the_number_of_antennas():
    class Combine(ce.Block):
        def output_format(self, incoming):
            return dataclasses.replace(incoming, antennas=1)

        def process(self, x):
            return x.sum(axis=0, keepdims=True)

    x, out = signal((2, 3000)), ce.ArraySink()
    (play(x) >> Combine() >> out).run()
    assert_array_equal(out.samples, x[0] + x[1], strict=True)


def test_non_finite_input_is_zeroed_and_counted():
    x, out = signal(5000), ce.ArraySink()
    clean = x.copy()
    x[[3, 1000, 4999]] = np.nan, np.inf, complex(1, -np.inf)
    clean[[3, 1000, 4999]] = 0
    x[2000] = clean[2000] = 1e30  # finite, though its power is not in float32
    statistics = (play(x) >> Lag(1) >> out).run()
    assert_array_equal(out.samples, delayed(clean, 1))
    assert statistics.counters == {"ArraySource": {"non_finite_samples": 3}}
    assert statistics.input_level_dbfs == pytest.approx(10 * np.log10(1e60 / 5000))
    assert np.isnan(x[3])


def test_non_finite_output_of_a_block_reaches_no_sink():
    out = ce.ArraySink()
    statistics = (play(np.arange(10)) >> (lambda x: np.where(x == 4, np.nan, x)) >> out).run()
    assert_array_equal(out.samples, [0, 1, 2, 3, 0, 5, 6, 7, 8, 9])
    assert statistics.counters == {"ArraySink": {"non_finite_samples": 1}}


def test_set_from_another_thread_falls_between_buffers():
    class Twice(Scale):
        def process(self, x):
            before = self.factor
            time.sleep(1e-4)
            return x * (before - self.factor + 1j * before)

    block, out = Twice(0), ce.ArraySink()
    with Endless(8192) >> block >> out as graph:
        for factor in range(1, 100):
            block.set(factor=factor)
            time.sleep(1e-4)
        with pytest.raises(ce.InputError, match="factor"):
            block.set(factor="loud")
        seen = graph.statistics().samples_in
        until(lambda: graph.statistics().samples_out > seen)
    y = out.samples
    assert not y.real.any()
    assert np.all(np.diff(y.imag) >= 0)
    assert y.imag[-1] == 99


def test_a_block_may_call_its_own_set():
    class Ramp(Scale):
        def process(self, x):
            self.set(factor=self.factor + 1)
            return super().process(x)

    out = ce.ArraySink()
    (play(np.ones(3), 1) >> Ramp(0) >> out).run()
    assert_array_equal(out.samples, [1, 2, 3])


def test_pacing_releases_no_sample_early_and_alters_none():
    x, out, arrivals = signal((2, 3000)), ce.ArraySink(), []

    def note(x):
        arrivals.append((time.monotonic(), x.shape[-1]))
        return x

    tags = [ce.Tag(index, "k", 0) for index in (99, 100, 2999)]
    began_s = time.monotonic()
    (ce.ArraySource(x, 10e3, tags=tags) >> note >> out).run(realtime=True)
    times_s, counts = np.transpose(arrivals)
    assert np.all(times_s - began_s >= np.cumsum(counts) / 10e3 - 0.02)
    assert max(counts) == 100
    assert_array_equal(out.samples, x)
    assert out.tags == tags
