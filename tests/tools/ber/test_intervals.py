"""The intervals cover the truth as often as they say, whatever the bursts."""

import numpy as np
import pytest
from scipy import stats

from chanemu.tools.ber.intervals import Tally

BITS, RUNS = 100_000, 600
LEAST_COVERAGE = 0.95 - 3 * np.sqrt(0.95 * 0.05 / RUNS)


def bursts(random, rate, mean_size, trials):
    """Events at a Poisson rate, each with a geometric number of errors."""
    events = random.poisson(rate, trials)
    return events + random.negative_binomial(np.maximum(events, 1), 1 / mean_size) * (events > 0)


@pytest.mark.parametrize("mean_size", [1, 30])
@pytest.mark.parametrize("events", [0.3, 3, 10, 1000])
def test_coverage_from_no_errors_to_many(events, mean_size):
    random, covered = np.random.default_rng(1), 0
    for _ in range(RUNS):
        tally = Tally(BITS, mean_size)
        tally.add(bursts(random, events / 32, mean_size, 32).tolist())
        low, high = tally.interval(0.95)
        covered += low <= events / 32 * mean_size / BITS <= high
    assert covered / RUNS >= LEAST_COVERAGE


def test_coverage_when_stopping_on_precision_with_bursts_that_were_not_foreseen():
    random, covered = np.random.default_rng(2), 0
    for _ in range(RUNS):
        tally = Tally(BITS, 1)
        while not tally.is_precise(0.2, 0.95):
            tally.add(bursts(random, 0.5, 30, 32).tolist())
        low, high = tally.interval(0.95)
        covered += low <= 15 / BITS <= high
    assert LEAST_COVERAGE <= covered / RUNS < 0.995


@pytest.mark.parametrize("errors", [0, 1, 20])
def test_single_errors_give_the_poisson_interval(errors):
    tally = Tally(BITS, 1)
    tally.add([1] * errors + [0] * (10_000 - errors))
    low = stats.chi2.ppf(0.025, 2 * errors) / 2 if errors else 0
    exact = np.array([low, stats.chi2.ppf(0.975, 2 * errors + 2) / 2]) / tally.bits
    assert tally.interval(0.95) == pytest.approx(exact, rel=0.01, abs=0)
