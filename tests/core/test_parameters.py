from typing import Annotated, ClassVar, Literal

import numpy as np
import pytest

from chanemu.core.errors import InputError, suggest
from chanemu.core.parameters import Configurable, Param, parameters_of


class Radio(Configurable):
    carrier_hz: Annotated[float, Param("Carrier.", minimum=0, maximum=1e10, live=True)]
    antennas: Annotated[int, Param(minimum=1)] = 1
    mode: Literal["half-duplex", "full-duplex"] = "full-duplex"
    muted: bool = False
    delays_s: tuple[float, ...] = ()
    serial: int | None = None
    weights: list[int] | None = None
    family: ClassVar[str] = "radio"
    _state: int = 0

    def __post_init__(self):
        if self.muted and self.antennas > 1:
            raise InputError("mute one antenna at a time")


def test_annotations_are_the_parameters():
    parameters = parameters_of(Radio)
    assert " ".join(parameters) == "carrier_hz antennas mode muted delays_s serial weights"
    assert parameters["carrier_hz"].spec.unit == "Hz"
    assert parameters["delays_s"].spec.unit == "s"
    assert parameters["mode"].choices == ("half-duplex", "full-duplex")


def test_a_subclass_lists_its_own_parameters_first():
    class Handset(Radio):
        height_m: float = 1.5

    assert list(parameters_of(Handset))[:2] == ["height_m", "carrier_hz"]


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("carrier_hz", "2.4G", 2.4e9),
        ("carrier_hz", np.float32(8), 8.0),
        ("antennas", "4", 4),
        ("antennas", 2.0, 2),
        ("mode", "Half_Duplex", "half-duplex"),
        ("muted", "Yes", True),
        ("muted", "0", False),
        ("delays_s", "[0, 1us]", (0.0, 1e-6)),
        ("delays_s", ["0", 1e-6], (0.0, 1e-6)),
        ("delays_s", 2, (2.0,)),
        ("serial", "none", None),
        ("serial", "18446744073709551615", 2**64 - 1),
        ("weights", ["1", 2], [1, 2]),
    ],
)
def test_a_value_takes_the_declared_type(name, given, value):
    converted = getattr(Radio(**{"carrier_hz": 1, name: given}), name)
    assert converted == value
    assert type(converted) is type(value)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"carrier_hz": -1}, "carrier_hz: must be at least 0 Hz"),
        ({"carrier_hz": "11G"}, "carrier_hz: must be at most"),
        ({"carrier_hz": float("nan")}, "must be finite"),
        ({"carrier_hz": 10**400}, "must be finite"),
        ({"carrier_hz": True}, "must be a number"),
        ({"carrier": 1}, "did you mean carrier_hz?"),
        ({"antennas": 1.5}, "whole number"),
        ({"mode": "ful-duplex"}, "did you mean full-duplex?"),
        ({"muted": "maybe"}, "true or false"),
        ({"weights": ["a"]}, "weights: "),
        ({"muted": True, "antennas": 2}, "mute one antenna"),
    ],
)
def test_a_mistake_names_the_class_and_the_cause(settings, message):
    with pytest.raises(InputError, match=r"^Radio: ") as caught:
        Radio(**{"carrier_hz": 1} | settings)
    assert message in str(caught.value)


def test_only_the_first_parameter_goes_by_position():
    assert Radio("1k").carrier_hz == 1000
    with pytest.raises(InputError, match="only the first"):
        Radio(1, 2)
    with pytest.raises(InputError, match="given twice"):
        Radio(1, carrier_hz=2)
    with pytest.raises(InputError, match="needs carrier_hz"):
        Radio()


def test_repr_shows_what_differs_from_the_defaults():
    assert repr(Radio(5, antennas=2, muted=False)) == "Radio(carrier_hz=5.0, antennas=2)"


def test_with_no_near_name_the_choices_are_listed():
    assert suggest("zzz", ["gain", "delay"]) == "choose from gain, delay"
