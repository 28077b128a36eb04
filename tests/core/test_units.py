import math

import pytest

from chanemu.core.errors import InputError
from chanemu.core.units import amplitude_from_db, format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("30.72M", "Hz", 30_720_000),
        ("30.72 Msps", "Hz", 30_720_000),
        ("1.92mhz", "Hz", 1_920_000),
        ("2.4GHz", "Hz", 2_400_000_000),
        ("48K", "Hz", 48_000),
        ("5mHz", "Hz", 0.005),
        ("-1e3", "Hz", -1000),
        ("300ns", "s", 300e-9),
        ("1.3µs", "s", 1.3e-6),
        ("2MS", "s", 0.002),
        ("1.5min", "s", 90),
        ("−3 dB", "dB", -3),
        ("-20dBFS", "dB", -20),
        ("2km", "m", 2000),
        ("5m", "m", 5),
        (" .5 ", "", 0.5),
        ("10k", "", 10_000),
    ],
)
def test_a_quantity_is_exactly_its_decimal_value(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [("120km/h", "m/s", 120_000 / 3600), ("60mph", "m/s", 26.8224), ("90deg", "rad", math.pi / 2)],
)
def test_other_units_are_converted(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "unit"),
    [("", "Hz"), ("fast", "Hz"), ("1,5", "Hz"), ("3ns", "Hz"), ("3k", "dB"), ("nan", "s")],
)
def test_what_is_no_quantity_is_refused_with_an_example(text, unit):
    with pytest.raises(InputError, match="write it like"):
        parse_quantity(text, unit)


@pytest.mark.parametrize(("text", "unit"), [("30.72m", "Hz"), ("5m", "s")])
def test_a_lone_m_is_not_guessed(text, unit):
    with pytest.raises(InputError, match="ambiguous"):
        parse_quantity(text, unit)


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (30.72e6, "sps", "30.72 Msps"),
        (300e-9, "s", "300 ns"),
        (7200, "s", "7200 s"),
        (999_999.9, "Hz", "1 MHz"),
        (-1500, "Hz", "-1.5 kHz"),
        (0, "Hz", "0 Hz"),
        (12, "", "12"),
    ],
)
def test_a_quantity_is_written_with_a_prefix(value, unit, text):
    assert format_quantity(value, unit) == text


def test_twenty_decibels_is_ten_times_the_amplitude():
    assert amplitude_from_db(20) == pytest.approx(10)
    assert amplitude_from_db(0) == 1
