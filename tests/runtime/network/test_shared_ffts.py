"""Links that share transforms give what their blocks give alone, through changes and pauses."""

import numpy as np
import pytest

import chanemu as ce
from chanemu.engine.job import Job
from chanemu.kernels.dsp.sharing import run_group
from tests.networks import heard, radio
from tests.reference import band_limited_noise, error_db

RATE_HZ = 23.04e6
TURN, TURNS, TERMINALS = 6000, 24, 6


def channel(number, backwards=False):
    fading = ce.Tdl("EVA" if number < 5 else "ETU", doppler_hz=3 * 2**number, seed=number)
    gain = ce.Gain(-3.0 * number)
    if number == 0:  # far more changes in one turn than a channel remembers
        for n in range(40):
            fading.set(at_sample=9 * TURN + 300 * n, k_factor_db=n / 4)
    if number == 1:
        fading.set(at_sample=3 * TURN + 17, doppler_hz=90)
    if number == 2:
        gain.set(at_sample=4 * TURN - 100, gain_db=3)
    if number == 3:
        gain.set(at_sample=5 * TURN - 9, mute=True)
        gain.set(at_sample=7 * TURN, mute=False)
    return gain >> fading if backwards else fading >> gain


def alone(number, x, backwards=False):
    chain = channel(number, backwards).prepare(sample_rate_hz=RATE_HZ)
    return chain.process(np.pad(x, (0, chain.latency_samples)))[chain.latency_samples :]


@pytest.fixture
def groups(monkeypatch):
    """Whether each group that ran had a shared output."""
    found, add = set(), Job.add

    def watched(job, kernel, arguments, *rest):
        if kernel is run_group:
            found.add(bool(arguments[1]))
        return add(job, kernel, arguments, *rest)

    monkeypatch.setattr(Job, "add", watched)
    monkeypatch.setattr("chanemu.runtime.lock_step.scheduler._MAX_TURN_SAMPLES", TURN)
    return found


@pytest.mark.parametrize("reciprocal", [True, False])
def test_a_cell_equals_its_links_run_one_by_one(reciprocal, groups):
    x = band_limited_noise(TURN * TURNS, TERMINALS + 1).astype(np.complex64)
    x[4, 2 * TURN : 4 * TURN] = x[-1, 8 * TURN : 9 * TURN] = 0
    *terminals, base = (radio(f"r{n}", row, RATE_HZ) for n, row in enumerate(x))
    network = ce.Network(RATE_HZ)
    for number, terminal in enumerate(terminals):
        network.link(base, terminal, channel(number), reciprocal=reciprocal)
        if not reciprocal:
            network.link(terminal, base, channel(number))
    y = heard(network)
    for number in range(TERMINALS):
        assert error_db(y[f"r{number}"], alone(number, x[-1])) < -110
    assert error_db(y[base.name], sum(alone(n, x[n], reciprocal) for n in range(TERMINALS))) < -110
    assert groups == {True, False}
