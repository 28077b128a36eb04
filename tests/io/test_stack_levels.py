"""A stack's subcarrier level, on OFDM signals that have the real stacks' amplitudes."""

import numpy as np
import pytest

import chanemu as ce
from tests.networks import heard

RNG = np.random.default_rng(1)


def qpsk(*shape):
    return np.exp(0.5j * np.pi * (RNG.integers(4, size=shape) + 0.5))


def slots(grid, size, offset=0.0):
    """Return the OFDM signal of (symbols, subcarriers), whose FFT is unitary."""
    pieces, bins = [], np.arange(grid.shape[1]) - grid.shape[1] // 2 + offset
    for number, row in enumerate(grid):
        n = np.arange(-size * (144 if number % 7 else 160) // 2048, size)
        pieces.append(np.exp(2j * np.pi * np.outer(n, bins) / size) @ row / np.sqrt(size))
    return np.concatenate(pieces).astype(np.complex64)


def through(x, rate_hz, block, **settings):
    source = ce.ArraySource(x, rate_hz, buffer_samples=block)
    network = ce.Network(rate_hz)
    network.link(ce.Radio("stack", tx=source, **settings), ce.Radio("r", rx=ce.ArraySink()))
    return heard(network)["r"], network


def downlink(is_loaded):
    """An idle LTE cell sends a pilot on every sixth subcarrier of 4 symbols in 14."""
    grid = qpsk(14, 300)
    if is_loaded:
        grid[2:] *= RNG.choice([0.447, 1, 1, 1.342], (12, 300))
    else:
        grid *= np.isin(np.arange(14), [0, 4, 7, 11])[:, None] * (np.arange(300) % 6 == 1)
    return slots(grid, 384)


@pytest.mark.parametrize("level_db", [65.8, 20])
@pytest.mark.parametrize("is_loaded", [False, True])
def test_a_base_station_is_measured_once_whatever_its_load(is_loaded, level_db):
    x = np.concatenate([np.zeros(4 * 5760), downlink(is_loaded), 2 * downlink(True)])
    y, network = through(x * 10 ** (level_db / 20), 5.76e6, 5760, stack="srsenb")
    np.testing.assert_allclose(y, x, atol=2e-3)
    figures = network.radio_statistics()["stack"]
    assert figures.stack_level_db == pytest.approx(level_db, abs=0.01)
    assert figures.stack_level_origin == "measured"


@pytest.mark.parametrize(("rate_hz", "size"), [(7.68e6, 512), (15.36e6, 512), (61.44e6, 2048)])
def test_the_subcarrier_spacing_is_found_in_16_bit_samples(rate_hz, size):
    grid = qpsk(14, 240) * np.isin(np.arange(14), [2, 3, 4, 5])[:, None]
    x = np.rint(367 * slots(grid, size)) / 32768
    _, network = through(x, rate_hz, len(x), stack="oai-gnb")
    figures = network.radio_statistics()["stack"]
    assert figures.stack_level_origin == "measured"
    assert figures.stack_level_db == pytest.approx(20 * np.log10(367 / 32768), abs=0.05)


def test_a_wire_that_repeats_each_sample_is_measured_within_its_droop():
    _, network = through(np.repeat(downlink(False), 4), 23.04e6, 23_040, stack="srsenb")
    assert -1.5 < network.radio_statistics()["stack"].stack_level_db - 10 * np.log10(4) < 0


def test_each_burst_of_an_srsue_gets_one_level_for_each_subcarrier():
    """It divides its power by the resource blocks that it is granted."""
    bursts = []
    for blocks in 1, 3, 23:
        grid = np.fft.fft(qpsk(14, 12 * blocks), norm="ortho")  # SC-FDMA
        grid[[3, 10]] = qpsk(2, 12 * blocks)
        bursts.append(slots(grid, 384, offset=0.5))
    sent = np.concatenate([5000 / np.sqrt(n) * x for n, x in zip((1, 3, 23), bursts, strict=True)])
    y, _ = through(sent, 5.76e6, 5760, stack="srsue")
    np.testing.assert_allclose(y, np.concatenate(bursts), atol=2e-3)


def test_a_given_level_is_not_measured_and_a_reference_counts_from_it():
    x = downlink(True)
    y, network = through(x, 5.76e6, 5760, stack="srsenb", stack_level_db=-20, tx_reference_db=14)
    np.testing.assert_allclose(y, x * 10 ** (6 / 20), atol=1e-4)
    assert network.radio_statistics()["stack"].stack_level_origin == "given"


def test_without_a_preset_the_level_is_that_while_it_transmits():
    x = np.tile(np.repeat([0.1, 0, 0, 0], 500), 9)
    figures = through(x, 1e6, 1000)[1].radio_statistics()["stack"]
    assert (figures.tx_level_dbfs, figures.duty_cycle) == pytest.approx((-20, 0.25))


@pytest.mark.parametrize("loss_db", [0, 70])
def test_a_receiver_of_integers_gets_its_level_at_any_loss(loss_db):
    ue = ce.Radio("ue", stack="oai-ue", rx=ce.ArraySink(), noise_power_db=-40 - loss_db)
    network = ce.Network(7.68e6)
    network.link(ce.Radio("gnb", tx="tone:?duration_s=1ms"), ue, ce.Gain(-loss_db))
    assert np.abs(heard(network)["ue"]).mean() * 32768 == pytest.approx(4 * 367, rel=0.01)
    assert network.link_statistics()["gnb-ue"].snr_db == pytest.approx(40)


def test_a_block_that_states_no_gain_is_named_and_the_known_loss_is_still_made_up():
    ue, network = ce.Radio("ue", stack="oai-ue", rx=ce.ArraySink()), ce.Network(7.68e6)
    network.link(ce.Radio("gnb", tx="tone:?duration_s=1ms"), ue, ce.Gain(-80) >> np.conj)
    with pytest.warns(ce.ChanemuWarning, match="does not state its gain"):
        assert np.abs(heard(network)["ue"]).mean() * 32768 == pytest.approx(4 * 367, rel=0.01)


def test_command_lines():
    network = ce.Network(30.72e6)
    enb = ce.Radio("enb", stack="srsenb", tx_port=[2000, 2002], rx_port=[2001, 2003])
    ue = ce.Radio("ue", stack="oai-ue", port="rfsim-server://4044")
    network.link(enb, ue)
    assert network.command_line(enb).startswith(
        "srsenb enb.conf --enb.n_prb=100 --enb.nof_ports=2 --enb.tm=4 "
        "--expert.lte_sample_rates=true --rf.device_name=zmq --rf.device_args=tx_port0="
    )
    assert network.command_line(ue) == (
        "nr-uesoftmodem --rfsim --rfsimulator.serveraddr 127.0.0.1 --rfsimulator.serverport 4044"
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"stack": "srsenb"}, "cannot run at 1 Msps"),
        ({"stack": "srs-enb"}, "did you mean srsenb"),
        ({"stack_level_db": 3}, "needs a stack"),
        ({"joins_with": "stack"}, "no other radio"),
    ],
)
def test_mistakes(settings, cause):
    with pytest.raises(ce.InputError, match=cause):
        through(np.ones(9), 1e6, 9, **settings)
