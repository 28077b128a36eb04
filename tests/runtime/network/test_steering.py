"""Timed and logged changes of links and radios."""

import tomllib

import numpy as np
import pytest

import chanemu as ce
from tests.radios import BLOCK, RATE_HZ, until


def test_links_and_levels_change_on_their_sample_and_are_logged(radio, stand_ins, tmp_path):
    base, terminal, network = radio("base"), radio("terminal"), ce.Network(RATE_HZ)
    link = network.link(base, terminal, reciprocal=True)
    with ce.log_changes(network, tmp_path / "log.toml"), network.start(seed=1, realtime=True):
        ends = [stand_ins.start(base), stand_ins.start(terminal)]
        until(lambda: all(r.present for r in network.radio_statistics().values()))
        start = network.statistics().samples_out + 700 * BLOCK + 17
        link.set(enabled=False, at_sample=start, ramp_s=4000 / RATE_HZ)
        link.set(enabled=True, at_sample=start + 6000)
        base.set(tx_reference_db=20, at_sample=start + 8000)
        terminal.set(rx_reference_db=40, at_sample=start + 10_000)
        terminal.set(noise_power_db=0, at_sample=start + 12_000)
        with pytest.raises(ce.InputError, match=r"^base: sample 1 .* has passed"):
            base.set(noise_power_db=0, rx_reference_db=3, at_sample=1)
        firsts = [r.first_sample for r in network.radio_statistics().values()]
        until(lambda: all(e.count + f > start + 40_000 for e, f in zip(ends, firsts, strict=True)))
    assert (link.enabled, base.noise_power_db, terminal.noise_power_db) == (True, None, 0)

    n = np.arange(40_000)

    def risen(at):
        return np.sin(np.pi / 2 * np.clip((n - at) / 256, 0, 1)) ** 2

    switch = np.clip(1 - n / 4000, 0, 1) + risen(6000)
    sent = [e.sent(start + len(n), f)[0, start:] for e, f in zip(ends, firsts, strict=True)]
    heard = [e.heard()[0, start - f :][: len(n)] for e, f in zip(ends, firsts, strict=True)]
    np.testing.assert_allclose(heard[0], sent[1] * switch, atol=1e-3)
    noise = heard[1] / (1 + 99 * risen(10_000)) - sent[0] * switch * (1 - 0.9 * risen(8000))
    assert np.abs(noise[:12_001]).max() < 1e-3
    assert np.mean(np.abs(noise[12_256:]) ** 2) == pytest.approx(1, rel=0.03)
    log = tomllib.loads((tmp_path / "log.toml").read_text())["timeline"]
    assert sorted((entry["at_sample"] - start, entry["node"]) for entry in log) == [
        (0, "base-terminal"),
        (6000, "base-terminal"),
        (8000, "base"),
        (10_000, "terminal"),
        (12_000, "terminal"),
    ]


def test_a_timeline_silences_a_link_and_its_own_noise(radio, stand_ins, tmp_path):
    base, terminal, network = radio("base"), radio("terminal"), ce.Network(RATE_HZ)
    network.link(base, terminal, ce.Awgn(noise_power_db=0))
    (tmp_path / "t.toml").write_text(
        'version = 1\n[[timeline]]\nnode = "BASE-terminal"\nat_sample = 20000\nenabled = false\n'
    )
    ce.load_timeline(network, tmp_path / "t.toml")
    with network.start(seed=1):
        stand_ins.start(base)
        listener = stand_ins.start(terminal)
        listener.hear(30)
        first = network.radio_statistics()["terminal"].first_sample
    y = listener.heard()[0]
    assert y[: max(20_256 - first - 1, 0)].all()
    assert not y[max(20_256 - first, 0) :].any()
