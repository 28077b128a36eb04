"""The array and null endpoints."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import chanemu as ce


@pytest.mark.parametrize(
    "samples", [[1, 2, 3], [[1, 2, 3]], np.array([1.0, 0, 2, 0, 3])[::2]], ids=str
)
def test_any_numbers_become_one_antenna_of_complex64(samples):
    out = ce.ArraySink()
    (ce.ArraySource(samples, "30.72M") >> out).run()
    assert_array_equal(out.samples, np.array([1, 2, 3], np.complex64), strict=True)
    assert out.format == ce.StreamFormat(30.72e6)


def test_the_sink_keeps_its_own_copy():
    x, out = np.ones(5, np.complex64), ce.ArraySink()
    (ce.ArraySource(x, 1e3) >> out).run()
    x[:] = 0
    assert_array_equal(out.samples, np.ones(5))


def test_tags_come_out_in_order():
    tags, out = [ce.Tag(4, "b", 0), ce.Tag(0, "a", 0)], ce.ArraySink()
    (ce.ArraySource(np.ones(5), 1e3, tags=tags, buffer_samples=2) >> out).run()
    assert out.tags == tags[::-1]


MISTAKES = {
    "needs sample_rate_hz": lambda: ce.ArraySource([1]),
    "sample_rate_hz: must be at least": lambda: ce.ArraySource([1], 0),
    "buffer_samples": lambda: ce.ArraySource([1], 1, buffer_samples=0),
    r"\(antennas, n\)": lambda: ce.ArraySource(np.ones((1000, 2)), 1),
    "outside the 1 samples": lambda: ce.ArraySource([1], 1, tags=[ce.Tag(1, "k", 0)]),
    r"Tag\(index, key, value\)": lambda: ce.ArraySource([1], 1, tags=["k"]),
    "nothing after the colon": lambda: ce.sink("null:out.cf32"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(ce.InputError, match=message):
        MISTAKES[message]()
