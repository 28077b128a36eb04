"""What receivers hear through channels, against the channels' ground truth and theory."""

import numpy as np
import pytest

import chanemu as ce
from tests.radios import BLOCK, RATE_HZ, until

DELAYS = [0, 3, 11]


def tdl(**settings):
    delays_s = np.array(DELAYS) / RATE_HZ
    return ce.Tdl(delays_s=delays_s, powers_db=[0, -3, -6], doppler_hz=80, **settings)


def exchange(network, stand_ins, radios, meanwhile=lambda: None):
    """Return what each radio sent and heard, on the network's clock, once all were there."""
    with network.start(seed=1):
        started = [stand_ins.start(radio, bursts=n > 0) for n, radio in enumerate(radios)]
        for stand_in in started:
            stand_in.hear(10)
        meanwhile()
        for stand_in in started:
            stand_in.hear(40)
    stand_ins.close()
    firsts = [network.radio_statistics()[radio.name].first_sample for radio in radios]
    heard = [np.pad(s.heard(), [(0, 0), (n, 0)]) for s, n in zip(started, firsts, strict=True)]
    stop = min(rows.shape[1] for rows in heard)
    sent = [s.sent(stop, first) for s, first in zip(started, firsts, strict=True)]
    return sent, [rows[:, :stop] for rows in heard], slice(max(firsts) + 64, stop)


def through(gains, x):
    echoes = np.stack([np.roll(x, delay, axis=1) for delay in DELAYS], axis=1)
    return np.einsum("rtpn,tpn->rn", gains, echoes)


def error_db(y, truth):
    return 10 * np.log10(np.sum(np.abs(y - truth) ** 2) / np.sum(np.abs(truth) ** 2))


def test_a_reciprocal_link_stays_transposed_through_bursts_and_live_changes(radio, stand_ins):
    base, terminal, network = radio("base", 3), radio("terminal", 2), ce.Network(RATE_HZ)
    fading = tdl(tx_antennas=3, rx_antennas=2)
    fading.set(at_s=0.005, doppler_hz=200)
    network.link(base, terminal, fading >> ce.Gain(-20), reciprocal=True)
    sent, heard, span = exchange(
        network, stand_ins, [base, terminal], lambda: fading.set(doppler_hz=30)
    )
    assert fading.doppler_hz == 30
    gains = 0.1 * fading.path_gains(0, span.stop)
    assert error_db(heard[1][:, span], through(gains, sent[0])[:, span]) < -55
    assert error_db(heard[0][:, span], through(gains.swapaxes(0, 1), sent[1])[:, span]) < -55


def test_a_receiver_hears_the_sum_of_its_links_and_its_own_noise(radio, stand_ins):
    base = radio("base", noise_power_db=-30, rx_reference_db=20)
    near, far = (radio(name, tx_reference_db=40, noise_power_db=-30) for name in ("near", "far"))
    network, fading = ce.Network(RATE_HZ), tdl()
    network.link(near, base, fading)
    network.link(far, base, ce.FrequencyOffset(1000) >> np.conj)
    sent, heard, span = exchange(network, stand_ins, [base, near, far])
    turning = np.exp(2j * np.pi * 1000 / RATE_HZ * np.arange(span.stop))
    truth = through(fading.path_gains(0, span.stop), sent[1]) + np.conj(sent[2] * turning)
    noises = np.concatenate([heard[0] / 10 - truth / 100, heard[1], heard[2]])[:, span]
    covariance = noises @ noises.conj().T / noises.shape[1]
    np.testing.assert_allclose(covariance, 1e-3 * np.eye(3), atol=3e-5)


def test_a_ray_traced_link_has_the_free_space_loss_both_ways(radio, stand_ins):
    base, terminal = radio("base"), radio("terminal", noise_power_db=-200)
    rays = ce.RayTraced(
        ce.Scene([ce.Building(footprint_m=[(0, 90), (9, 90), (9, 99)], height_m=5)]),
        transmitter=(0, 0, 10),
        receiver=(299_792_458 / RATE_HZ, 0, 10),  # one sample away
        carrier_hz=1e9,
        max_reflections=0,
    )
    network = ce.Network(RATE_HZ)
    network.link(base, terminal, rays, reciprocal=True)
    sent, heard, span = exchange(network, stand_ins, [base, terminal])
    cycles = 1e9 / RATE_HZ
    for x, y in zip(sent, heard[::-1], strict=True):
        truth = np.roll(x, 1, axis=1) / (4 * np.pi * cycles)
        assert error_db(np.abs(y[:, span]), np.abs(truth[:, span])) < -40


def test_a_link_is_switched_live_and_keeps_its_time(radio, stand_ins):
    base, terminal, network, fading = radio("base"), radio("terminal"), ce.Network(RATE_HZ), tdl()
    link = network.link(base, terminal, fading)

    def outage():
        link.set(enabled=False)
        end = network.statistics().samples_out + 60 * BLOCK
        until(lambda: network.statistics().samples_out > end)
        link.enabled = True

    sent, heard, span = exchange(network, stand_ins, [base, terminal], outage)
    y, truth = heard[1][0, span], through(fading.path_gains(0, span.stop), sent[0])[0, span]
    silent = np.flatnonzero((y == 0) & (truth != 0))
    assert 5 * BLOCK < len(silent) == np.ptp(silent) + 1
    after = slice(silent[-1] + 1 + 256 + max(DELAYS), None)
    assert len(y[after]) > BLOCK
    assert error_db(y[after], truth[after]) < -55


def test_clipping_is_limited_and_counted(radio, stand_ins):
    base, terminal = radio("base"), radio("terminal", rx_clip_amplitude=90)
    network = ce.Network(RATE_HZ)
    network.link(base, terminal)
    sent, heard, span = exchange(network, stand_ins, [base, terminal])
    parts = sent[0][0, span].view(np.float32)
    np.testing.assert_array_equal(heard[1][0, span].view(np.float32), np.minimum(parts, 90))
    least = np.count_nonzero((parts > 90).reshape(-1, 2).any(axis=1))
    counted = network.statistics().counters["terminal"]["clipped_samples"]
    fed = network.statistics().samples_out - span.start + 64
    assert least <= counted <= 1.02 * fed * (1 - (90 / 99) ** 2)


def test_a_failing_block_stops_the_network_and_is_named(radio, stand_ins):
    def broken(x):
        raise ZeroDivisionError

    base, network = radio("base"), ce.Network(RATE_HZ)
    network.link(radio("terminal"), base, broken)
    with pytest.raises(ce.StreamError, match="terminal-base: broken: ZeroDivision"), network:
        stand_ins.start(base)
        network.wait(60)
