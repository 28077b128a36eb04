"""The options and the life cycle that an SDR's source and sink have in common."""

import contextlib
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

from chanemu.core.errors import InputError, StreamError, warn
from chanemu.core.parameters import Param
from chanemu.io.base import Endpoint
from chanemu.io.converters import channel_numbers
from chanemu.io.soapy import library
from chanemu.io.soapy.device import Device
from chanemu.io.soapy.stream import Stream
from chanemu.io.soapy.tuning import Tuner, Tuning, differences


class SoapyEndpoint(Endpoint):
    address: str
    carrier_hz: Annotated[
        tuple[float, ...] | None, Param("Centre frequency, for all channels or each.", minimum=0)
    ] = None
    gain_db: Annotated[
        tuple[float, ...] | None, Param("Overall gain, for all channels or each.")
    ] = None
    antenna: Annotated[str | None, Param("The connector, such as RX2 or TX/RX.")] = None
    bandwidth_hz: Annotated[float | None, Param("The analogue filter's width.", minimum=1)] = None
    channels: Annotated[
        tuple[float, ...] | None, Param("The device's channel for each antenna.", minimum=0)
    ] = None

    live = True
    _DIRECTION: ClassVar[int]

    def __post_init__(self) -> None:
        self._arguments = self.address.partition(":")[2].removeprefix("//")
        for item in filter(None, self._arguments.split(",")):
            key, equals, _ = item.partition("=")
            if not equals:
                raise InputError(f"name the device as key=value, like soapy:driver={item}")
            if key.strip() in self.settings:
                raise InputError(f"options follow a question mark, as in soapy:driver=uhd?{item}")
        if not self.carrier_hz:
            raise InputError("needs a frequency; add one like ?carrier_hz=2.45G")
        self._listed = None if self.channels is None else channel_numbers(self.channels)
        self._device: Device | None = None
        self._stream: Stream | None = None
        self._tuners: list[tuple[Tuner, Tuning]] = []
        self._actual: list[Tuning] = []

    @property
    def actual_settings(self) -> list[dict[str, Any]]:
        """What the driver reported for each channel when it was last opened."""
        return [tuning._asdict() for tuning in self._actual]

    def close(self) -> None:
        stream, self._stream = self._stream, None
        device, self._device = self._device, None
        if stream:
            stream.close()
        if device:
            with driver_faults():
                device.release(self._DIRECTION)

    def _requests(self, sample_rate_hz: float, antennas: int) -> dict[int, Tuning]:
        """Return the settings for each channel, having checked all that needs no device."""
        channels = self._listed or range(antennas)
        if len(channels) != antennas:
            raise InputError(
                f"it lists {len(channels)} channel(s) and the stream has {antennas} antenna(s); "
                "list one for each"
            )
        carriers_hz = _for_each("carrier_hz", self.carrier_hz, antennas)
        gains_db = _for_each("gain_db", self.gain_db, antennas)
        return {
            channel: Tuning(sample_rate_hz, carrier_hz, gain_db, self.bandwidth_hz, self.antenna)
            for channel, carrier_hz, gain_db in zip(channels, carriers_hz, gains_db, strict=True)
        }

    def _open(self, sample_rate_hz: float, antennas: int) -> tuple[Device, Stream]:
        requests = self._requests(sample_rate_hz, antennas)
        self._device = device = Device.acquire(self._arguments, self._DIRECTION)
        with driver_faults():
            self._tuners = [(Tuner(device, self._DIRECTION, n), t) for n, t in requests.items()]
            both_ways = device.users[library.RECEIVE] and device.users[library.TRANSMIT]
            for tuner, asked in self._tuners:
                if both_ways and not tuner.full_duplex:
                    raise InputError("this SDR cannot receive while it transmits; use two devices")
                tuner.apply(asked)
            self._actual = []
            self._read_back()
            self._stream = Stream(device, self._DIRECTION, tuple(requests))
        return device, self._stream

    def _read_back(self) -> None:
        """Ask after all are set, as channels and directions may share a clock or an oscillator."""
        before, self._actual = self._actual, [tuner.read() for tuner, _ in self._tuners]
        if self._actual != before:
            pairs = zip(self._tuners, self._actual, strict=True)
            found = (text for (_, asked), actual in pairs for text in differences(asked, actual))
            for text in dict.fromkeys(found):
                warn(f"{self.label}: {text}")


@contextlib.contextmanager
def driver_faults() -> Iterator[None]:
    try:
        yield
    except library.DriverError as error:
        raise StreamError(f"the SDR's driver failed: {error}") from None


def _for_each(name: str, values: tuple[float, ...] | None, count: int) -> tuple[Any, ...]:
    if values is not None and len(values) not in (1, count):
        raise InputError(
            f"{name} has {len(values)} values for {count} channel(s); give one, or one for each"
        )
    return values if values and len(values) == count else (values or (None,)) * count
