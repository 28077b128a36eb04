"""Sets one channel of an SDR, and reads back what the driver made of it."""

import math
from typing import Any, NamedTuple

from chanemu.core.errors import InputError, suggest
from chanemu.core.units import format_quantity
from chanemu.io.soapy import library
from chanemu.io.soapy.device import Device

# Smaller than the error of the crystal itself.
_RATE_TOLERANCE = 1e-6
_CARRIER_TOLERANCE = 1e-7
_GAIN_TOLERANCE_DB = 0.1
_BANDWIDTH_TOLERANCE = 0.05


class Tuning(NamedTuple):
    """The settings of one channel. In a request, None leaves a setting as it is."""

    sample_rate_hz: float
    carrier_hz: float
    gain_db: float | None
    bandwidth_hz: float | None
    antenna: str | None


class Tuner:
    """One channel in one direction."""

    def __init__(self, device: Device, direction: int, channel: int) -> None:
        count = device.call("getNumChannels", direction)
        if channel >= count:
            verb = "receive" if direction == library.RECEIVE else "transmit"
            if not count:
                raise InputError(f"this SDR cannot {verb}; choose another from 'chanemu devices'")
            raise InputError(f"there is no {verb} channel {channel}; choose from 0 to {count - 1}")
        self._place = device.handle, direction, channel
        self._transmits = direction == library.TRANSMIT

    @property
    def full_duplex(self) -> bool:
        return bool(library.call("getFullDuplex", *self._place))

    def apply(self, asked: Tuning) -> None:
        # The port and the rate first, as the other ranges may depend on them.
        if asked.antenna is not None:
            self._set_antenna(asked.antenna)
        self._set("sample_rate_hz", "setSampleRate", asked.sample_rate_hz)
        if asked.bandwidth_hz is not None:
            self._set("bandwidth_hz", "setBandwidth", asked.bandwidth_hz)
        self._set_carrier(asked.carrier_hz)
        self._set_gain(asked.gain_db)

    def read(self) -> Tuning:
        names = ("getSampleRate", "getFrequency", "getGain", "getBandwidth")
        rate_hz, carrier_hz, gain_db, width_hz = (library.call(n, *self._place) for n in names)
        antenna = library.call_for_text("getAntenna", *self._place)
        return Tuning(rate_hz, carrier_hz, gain_db, width_hz, antenna)

    def _set_antenna(self, antenna: str) -> None:
        ports = library.call_for_texts("listAntennas", *self._place)
        spelled = {port.lower(): port for port in ports}
        if antenna.lower() not in spelled:
            raise InputError(f"there is no antenna {antenna!r}; {suggest(antenna, ports)}")
        self._set("antenna", "setAntenna", spelled[antenna.lower()].encode())

    def _set_carrier(self, carrier_hz: float) -> None:
        bands = library.call_for_ranges("getFrequencyRange", *self._place)
        # A driver would move to the nearest edge, and transmit where nobody asked it to.
        if bands and not any(low <= carrier_hz <= high for low, high in bands):
            choices = " or ".join(f"{_hertz(low)} to {_hertz(high)}" for low, high in bands)
            raise InputError(f"cannot tune to {_hertz(carrier_hz)}; give carrier_hz of {choices}")
        self._set("carrier_hz", "setFrequency", carrier_hz, None)

    def _set_gain(self, gain_db: float | None) -> None:
        span = library.call("getGainRange", *self._place)
        if gain_db is None:
            if self._transmits:
                self._set("gain_db", "setGain", span.minimum)
            return
        if span.minimum < span.maximum and not span.minimum <= gain_db <= span.maximum:
            raise InputError(
                f"gain_db is {gain_db:g}; give {span.minimum:g} to {span.maximum:g} for this SDR"
            )
        if library.call("hasGainMode", *self._place):
            self._set("gain_db", "setGainMode", False)
        self._set("gain_db", "setGain", gain_db)

    def _set(self, option: str, function: str, *values: Any) -> None:
        try:
            library.call(function, *self._place, *values)
        except library.DriverError as error:
            raise InputError(f"the SDR refuses {option} ({error}); give another value") from None


def differences(asked: Tuning, actual: Tuning) -> list[str]:
    """Describe what the driver rounded. Another rate is an error, as the blocks are set for it."""
    if not math.isclose(asked.sample_rate_hz, actual.sample_rate_hz, rel_tol=_RATE_TOLERANCE):
        wanted, got = (format_quantity(t.sample_rate_hz, "sps", 9) for t in (asked, actual))
        raise InputError(f"the SDR runs at {got}, not {wanted}; give the stream that rate")
    found = []
    if not math.isclose(asked.carrier_hz, actual.carrier_hz, rel_tol=_CARRIER_TOLERANCE):
        found.append(f"carrier_hz is {_hertz(actual.carrier_hz)}, not {_hertz(asked.carrier_hz)}")
    gain_db, width_hz = actual.gain_db or 0, actual.bandwidth_hz or 0
    if asked.gain_db is not None and abs(asked.gain_db - gain_db) > _GAIN_TOLERANCE_DB:
        found.append(f"gain_db is {gain_db:g}, not {asked.gain_db:g}")
    if asked.bandwidth_hz and abs(width_hz / asked.bandwidth_hz - 1) > _BANDWIDTH_TOLERANCE:
        found.append(f"bandwidth_hz is {_hertz(width_hz)}, not {_hertz(asked.bandwidth_hz)}")
    if asked.antenna and asked.antenna.lower() != (actual.antenna or "").lower():
        found.append(f"antenna is {actual.antenna}, not {asked.antenna}")
    return found


def _hertz(value_hz: float) -> str:
    return format_quantity(value_hz, "Hz", 10)
