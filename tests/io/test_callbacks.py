import itertools

import numpy as np
import pytest

import chanemu as ce
from tests.radios import until

X = np.random.default_rng(0).standard_normal((2, 80_000), np.float32).view(np.complex64)


@pytest.mark.parametrize("x", [X[0], X], ids=["one antenna", "two"])
def test_a_generator_that_refills_one_array_reaches_a_callback(x):
    def buffers():
        reused = np.empty_like(x[..., :10_000])
        yield reused[..., :0]
        for piece in np.split(x, 4, axis=-1):
            reused[:] = piece
            yield reused

    heard = []
    source = ce.source(buffers(), sample_rate_hz="1M", antennas=x.ndim)
    graph = source >> "gain:-20" >> ce.sink(heard.append)
    assert graph.run().samples_out == 40_000
    np.testing.assert_allclose(np.concatenate(heard, axis=-1), x / 10, atol=1e-6)
    with pytest.raises(ce.InputError, match="only once"):
        graph.run()


def test_a_callback_owns_its_samples_and_a_list_or_an_array_plays_again():
    for given in ([X[0]], X[0]):
        out = ce.ArraySink()
        graph = ce.source(given, sample_rate_hz=1e6) >> [ce.sink(lambda y: y.fill(0)), out]
        graph.run()
        graph.run()
        assert out.samples.all()
        np.testing.assert_array_equal(out.samples, X[0])


def test_an_endless_generator_stops():
    source = ce.source(itertools.repeat([1, 2j]), sample_rate_hz=1e6)
    with source >> ce.sink("null:") as graph:
        until(lambda: graph.statistics().samples_out > 10)
    assert graph.wait(0)


def test_mistakes_and_faults_name_their_cause():
    with pytest.raises(ce.InputError, match="needs sample_rate_hz"):
        ce.source([X[0]])
    with pytest.raises(ce.InputError, match="did you mean sample_rate_hz"):
        ce.source("in.cf32", rate=1e6)
    with pytest.raises(ce.InputError, match=r"2 row.*antennas is 1"):
        (ce.source([X], sample_rate_hz=1e6) >> ce.sink("null:")).run()
    with pytest.raises(ce.StreamError, match="CallbackSink: ZeroDivisionError"):
        (ce.source([X[0]], sample_rate_hz=1e6) >> ce.sink(lambda y: 1 / 0)).run()
