"""Settings, sharing and listing, through the real libSoapySDR and a simulated radio."""

import os
import subprocess
import sys

import numpy as np
import pytest

import chanemu as ce
from chanemu.cli.main import main


def start_and_stop(graph):
    with graph:
        while not graph.statistics().samples_out:
            assert not graph.wait(0.005)


def test_each_channel_is_set_and_read_back(radio):
    options = "?channels=0,1&carrier_hz=900M,2.4G&gain_db=10,20&antenna=tx/rx&bandwidth_hz=1.5M"
    source = ce.source(radio.address(length=5000) + options, sample_rate_hz=2e6)
    sink = ce.sink(radio.address(length=5000), carrier_hz=1e9)
    start_and_stop(source >> sink)
    shared = {"sample_rate_hz": 2e6, "bandwidth_hz": 1.5e6, "antenna": "TX/RX"}
    assert source.actual_settings == [
        {"carrier_hz": 900e6, "gain_db": 10, **shared},
        {"carrier_hz": 2.4e9, "gain_db": 20, **shared},
    ]
    assert [channel["gain_db"] for channel in sink.actual_settings] == [-10, -10]  # the least


def test_rounded_settings_are_reported(radio):
    sink = ce.sink(radio.address(), carrier_hz=433_920_400, gain_db=7.4)
    with pytest.warns(ce.ChanemuWarning) as caught:
        (ce.ArraySource(np.zeros(10), 1e6) >> sink).run()
    assert [str(warning.message).rpartition(": ")[2] for warning in caught] == [
        "carrier_hz is 433.92 MHz, not 433.9204 MHz",
        "gain_db is 7, not 7.4",
    ]


def test_two_names_for_one_radio_share_it_and_it_can_be_opened_again(radio):
    source = ce.source(radio.address(length=5000), sample_rate_hz=1e6, carrier_hz=1e9)
    graph = source >> ce.sink("soapy:serial=1,driver=loopback", carrier_hz=2e9, loop_delay_s=0.2)
    start_and_stop(graph)
    start_and_stop(graph)
    assert [word for word in radio.log if word != "end"] == ["open", "close"] * 2


def test_a_sink_that_changes_the_receivers_rate_is_caught(radio):
    source = ce.source(radio.address(), sample_rate_hz=1e6, carrier_hz=1e9)
    with pytest.raises(ce.InputError, match="runs at 2 Msps, not 1 Msps"):
        (source >> ce.Resampler(2e6) >> ce.sink(radio.address(), carrier_hz=2e9)).run()


@pytest.mark.parametrize(
    ("faults", "receive", "transmit", "message"),
    [
        ({"serial": 9, "driver": "absent"}, {}, {}, "cannot open the SDR.*chanemu devices"),
        ({}, {"sample_rate_hz": 1_000_400}, {}, "runs at 1 Msps, not 1.0004 Msps"),
        ({}, {"sample_rate_hz": 1e8}, {}, "refuses sample_rate_hz .too fast"),
        ({}, {}, {"carrier_hz": 7e9}, "give carrier_hz of 1 MHz to 6 GHz"),
        ({}, {"gain_db": 70}, {}, "give -10 to 60"),
        ({}, {"antenna": "TXRX"}, {}, "did you mean TX/RX"),
        ({}, {"channels": 2}, {}, "no receive channel 2; choose from 0 to 1"),
        ({"tx": 0}, {}, {}, "cannot transmit"),
        ({"duplex": 0}, {}, {}, "cannot receive while it transmits"),
        ({"dated": 0}, {}, {"loop_delay_s": 0.01}, "does not date its samples"),
    ],
)
def test_what_the_radio_cannot_do_is_a_mistake(radio, faults, receive, transmit, message):
    address = radio.address(**faults)
    source = ce.source(address, **{"sample_rate_hz": 1e6, "carrier_hz": 1e9} | receive)
    with pytest.raises(ce.InputError, match=message):
        (source >> ce.sink(address, **{"carrier_hz": 2e9} | transmit)).run()
    assert radio.log in ([], ["open", "close"])


def test_a_loop_delay_needs_the_receiver(radio):
    sink = ce.sink(radio.address(), carrier_hz=1e9, loop_delay_s=0.01)
    with pytest.raises(ce.InputError, match="receiver of the same SDR"):
        (ce.ArraySource(np.zeros(10), 1e6) >> sink).run()


@pytest.mark.parametrize(
    ("source", "sink", "message"),
    [
        ("", "?carrier_hz=1G", "needs a frequency"),
        (",carrier_hz=1G", "?carrier_hz=1G", "options follow a question mark"),
        (",uhd?carrier_hz=1G", "?carrier_hz=1G", "like soapy:driver=uhd"),
        ("?carrier_hz=1G,2G", "?carrier_hz=1G", "2 values for 1 channel"),
        ("?carrier_hz=1G&channels=0,0", "?carrier_hz=1G", "different whole numbers"),
        ("?carrier_hz=1G", "?carrier_hz=1G&channels=0,1", "the stream has 1 antenna"),
        ("?carrier_hz=1G", "?carrier_hz=2G", "No mistakes found"),
    ],
)
def test_check_opens_no_device(radio, capsys, source, sink, message):
    main(["check", "--rate", "1M", "-i", radio.address() + source, "-o", radio.address() + sink])
    assert message in "".join(capsys.readouterr())
    assert not radio.log


def test_devices_prints_addresses(radio, capsys):
    assert main(["devices", "soapy:driver=loopback"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "SDRs",
        "  soapy:driver=loopback,serial=1  Simulated radio 1",
        "  soapy:driver=loopback,serial=2  Simulated radio 2",
    ]
    assert main(["devices", "soapy:driver=loopback,serial=9"]) == 0
    assert "none found" in capsys.readouterr().out


def test_another_version_of_the_library_is_refused(radio, tmp_path):
    code = b'extern "C" const char *SoapySDR_getABIVersion() { return "0.7"; }'
    old = tmp_path / "old.so"
    subprocess.run(["c++", "-shared", "-fPIC", "-xc++", "-", "-o", old], input=code, check=True)
    done = subprocess.run(
        [sys.executable, "-m", "chanemu", "devices", "soapy:driver=loopback"],
        env=os.environ | {"CHANEMU_SOAPY_LIBRARY": str(old)},
        capture_output=True,
    )
    assert done.returncode == 2
    assert b"version 0.7, and 0.8 is needed; run: " in done.stderr
