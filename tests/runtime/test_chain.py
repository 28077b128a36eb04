"""A flowgraph of blocks alone, used as a block."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import chanemu as ce
from tests.runtime.parts import (
    RATE_HZ,
    AddIndex,
    Decimate,
    Dither,
    Drain,
    Lag,
    Scale,
    delayed,
    play,
    signal,
)


def test_cuts_and_reset():
    x = signal(1000)
    chain = (Lag(2) >> [Lag(3), Scale(2)] >> AddIndex()).prepare(RATE_HZ)
    expected = delayed(x, 5) + 2 * delayed(x, 2) + np.arange(1000)
    assert_allclose(chain.process(x), expected, rtol=1e-6)
    chain.reset()
    pieces = [chain.process(piece) for piece in np.split(x, [0, 1, 1, 700])]
    assert_allclose(np.concatenate(pieces), expected, rtol=1e-6)
    assert chain.latency_samples == chain.memory_samples == 5


def test_seek_follows_a_change_of_rate():
    chain = (Decimate(4) >> AddIndex()).prepare(RATE_HZ)
    chain.seek(400)
    assert_array_equal(chain.process(np.zeros(12)), [100, 101, 102])


def test_open_branches_are_summed():
    x = signal((2, 10))
    chain = (Scale(2) >> [np.conj, Scale(1)]).prepare(RATE_HZ)
    assert_array_equal(chain.process(x), 4 * x.real)


@pytest.mark.parametrize("shape", [10, (1, 10)])
def test_the_output_belongs_to_the_caller(shape):
    x = signal(shape)
    y = ce.Flowgraph().connect(lambda x: x).prepare(RATE_HZ).process(x)
    assert_array_equal(y, x, strict=True)
    assert y.flags.writeable
    assert not np.shares_memory(x, y)


def test_a_seed_gives_the_same_channel_as_in_a_run():
    x, chain, out = signal(3000), Dither() >> Dither(), ce.ArraySink()
    (play(x) >> chain >> out).run(seed=4)
    assert_array_equal(chain.prepare(RATE_HZ, seed=4).process(x), out.samples)


def test_mistakes():
    with pytest.raises(ce.InputError, match="prepare"):
        (Scale() >> Scale()).process(signal(3))
    with pytest.raises(ce.InputError, match="blocks alone"):
        (Scale() >> Drain()).prepare(RATE_HZ)
    with pytest.raises(ce.InputError, match="sample_rate_hz"):
        (Scale() >> Scale()).prepare(0)
    with pytest.raises(ce.InputError, match="one sample rate"):
        (Scale() >> [Scale(), Decimate()]).prepare(RATE_HZ)
    with pytest.raises(ce.StreamError, match="lambda: returned the shape"):
        (Scale() >> (lambda x: x[1:])).prepare(RATE_HZ).process(signal(3))
