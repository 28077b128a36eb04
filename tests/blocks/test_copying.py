"""Every block survives the journey to a worker, even after it has been used."""

import pickle

import numpy as np
import pytest

from chanemu.blocks.base import unprepared_copy
from chanemu.workers.tasks import pack
from tests.blocks.test_contract import EXAMPLES, RATE_HZ


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_copy_gives_the_same_stream(name):
    antennas, make = EXAMPLES[name]
    x = np.random.default_rng(0).standard_normal((antennas, 1000), np.float32).view(np.complex64)
    block = make().prepare(RATE_HZ)
    expected = block.process(x)
    twin = pickle.loads(pack(unprepared_copy(block)))
    np.testing.assert_array_equal(twin.prepare(RATE_HZ).process(x), expected)
