"""Quantities, blocks and addresses. An address is parsed, and never checked or opened."""

import math
from pathlib import Path

import pytest

import chanemu as ce
from chanemu.blocks.registry import block_class, block_names
from chanemu.blocks.specs import block_from_spec
from chanemu.core.parameters import parameters_of
from chanemu.core.units import format_quantity, parse_quantity
from chanemu.io.files.names import rate_and_carrier_hz
from tests.fuzz.mutation import NUMBERS, WORDS, cases, damaged_text, parse_or_refuse

QUANTITIES = [
    ("30.72Msps", "Hz"), ("300 ns", "s"), ("120km/h", "m/s"), ("-3.5dB", "dB"), ("1.5e3km", "m"),
    ("90°", "rad"), ("10k", ""),
]  # fmt: skip
BLOCKS = [
    "tdl:EVA70,doppler_hz=70,seed=1",
    "tdl:delays_s=[0,1us],powers_db=[0,-3],tx_antennas=2,correlation=[[1,0.5],[0.5,1]]",
    "tdl:TDLC300-100,spectrum='flat'",
    "pathloss:two-ray,transmitter=[60.17N,24.94E,10],receiver=[5,5,2],carrier_hz=2.4G",
]
SOURCES = [
    "a_1Msps.cs16?antennas=2&format=ci16_le&carrier_hz=1G",
    "zmq-pull://127.0.0.1:5555,127.0.0.1:5556?tags=true&vlen=4",
    "zmq-sub+ipc://a.sock?sample_rate_hz=1M",
    "srsran://127.0.0.1:2000?sample_rate_hz=23.04M",
    "soapy:driver=null?sample_rate_hz=1M&carrier_hz=1G",
    "audio:?sample_rate_hz=48k",
    "tone:?sample_rate_hz=1M&duration_s=1",
    "noise:?power_db=-20",
]
SINKS = ["a.wav?format=cs16&force=true", "zmq-push://127.0.0.1:5556", "srsran://2001", "null:"]


def test_a_quantity_is_finite_or_refused():
    for rng in cases("quantity", 1500):
        text, unit = rng.choice(QUANTITIES)
        value = parse_or_refuse(lambda case: parse_quantity(*case), (damaged_text(rng, text), unit))
        assert value is None or math.isfinite(value)


def test_a_quantity_that_is_written_reads_back():
    for rng in cases("round trip", 500):
        value, unit = rng.uniform(-1, 1) * 10 ** rng.uniform(-15, 15), rng.choice(["Hz", "s", "m"])
        assert parse_quantity(format_quantity(value, unit, 12), unit) == pytest.approx(
            value, rel=1e-11, abs=0
        )


def test_damaged_blocks():
    for text in BLOCKS:
        block_from_spec(text)
        for rng in cases(text, 80):
            parse_or_refuse(block_from_spec, damaged_text(rng, text))


@pytest.mark.filterwarnings("ignore::chanemu.ChanemuWarning")
@pytest.mark.parametrize("name", block_names())
def test_any_text_for_any_parameter(name):
    keys = [*parameters_of(block_class(name)), "self"]
    for rng in cases(name, 40):
        values = [rng.choice(NUMBERS), rng.choice(WORDS), f"[{','.join(rng.sample(NUMBERS, 2))}]"]
        settings = (f"{key}={rng.choice(values)}" for key in rng.sample(keys, rng.choice([1, 2])))
        parse_or_refuse(block_from_spec, f"{name}:{','.join(settings)}")


@pytest.mark.parametrize(
    ("make", "text"), [*((ce.source, t) for t in SOURCES), *((ce.sink, t) for t in SINKS)]
)
def test_damaged_addresses(make, text):
    keys = [*make(text).settings, "self"]
    for rng in cases(text, 100):
        option = f"{'&' if '?' in text else '?'}{rng.choice(keys)}={rng.choice(NUMBERS + WORDS)}"
        parse_or_refuse(make, damaged_text(rng, text) if rng.random() < 0.7 else text + option)
    assert not list(Path().iterdir())


def test_damaged_names_of_recordings():
    names = ["g001_433.92M_250k.cu8", "gqrx_20240131_120000_433920000_1800000_fc.raw", "1GHz_2Msps"]
    for rng in cases("names", 300):
        name = damaged_text(rng, rng.choice(names))[:255]
        assert all(hz is None or hz >= 0 for hz in parse_or_refuse(rate_and_carrier_hz, Path(name)))
