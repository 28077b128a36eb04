"""A seed gives what it gave in the first release, and users' blocks from then run unchanged."""

from pathlib import Path

import numpy as np
import pytest

from tests.reference import error_db
from tests.released.cases import CASES, excerpt


@pytest.mark.parametrize("name", CASES)
def test_a_seed_gives_the_released_output(name):
    with np.load(Path(__file__).with_name("outputs.npz")) as released:
        expected = released[name]
    assert np.abs(expected).mean() > 1e-3
    assert error_db(excerpt(name), expected) < -55
