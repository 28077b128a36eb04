"""The settings of the transmitter and the receiver."""

from typing import Annotated, Any, Literal

from chanemu.core.errors import InputError
from chanemu.core.parameters import Configurable, Param
from chanemu.core.stream import MAX_SAMPLE_RATE_HZ, MIN_SAMPLE_RATE_HZ
from chanemu.core.units import format_quantity
from chanemu.tools.ber.constellation import Modulation
from chanemu.tools.ber.numerology import Numerology, Prefix

DEFAULT_SYMBOL_RATE_HZ = 100e3
DEFAULT_FRAME_BITS = 4096


class Modem(Configurable):
    """A transmitter with one antenna, and a receiver that combines all of the channel's."""

    modulation: Annotated[Modulation, Param("The Gray-coded constellation.")] = "qpsk"
    code: Annotated[
        Literal["uncoded", "hard", "soft"],
        Param("hard and soft add the convolutional code, and say what its decoder is given."),
    ] = "uncoded"
    frame_bits: Annotated[
        int,
        Param("Information bits that are coded and interleaved together.", minimum=8, maximum=1e5),
    ] = DEFAULT_FRAME_BITS
    symbol_rate_hz: Annotated[
        float | None,
        Param(
            "The rate of a single carrier, at one sample a symbol. By default 100k.",
            minimum=MIN_SAMPLE_RATE_HZ,
            maximum=MAX_SAMPLE_RATE_HZ,
        ),
    ] = None
    ofdm_bandwidth_hz: Annotated[
        float | None, Param("Use OFDM as in an LTE carrier this wide.")
    ] = None
    prefix: Annotated[Prefix, Param("OFDM's cyclic prefix.")] = "normal"
    estimate: Annotated[
        Literal["true", "pilots"], Param("Where OFDM's receiver gets the channel from.")
    ] = "true"

    def __post_init__(self) -> None:
        if self.code == "uncoded" and self.frame_bits != DEFAULT_FRAME_BITS:
            raise InputError("frame_bits needs a code; add --code soft (code='soft')")
        if numerology_of(self) is None:
            if (self.prefix, self.estimate) != ("normal", "true"):
                raise InputError(
                    "prefix and estimate are for OFDM; add --ofdm 10M (ofdm_bandwidth_hz=10e6)"
                )
        elif self.symbol_rate_hz is not None:
            raise InputError("OFDM has LTE's sample rate; leave out --rate (symbol_rate_hz)")

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] == "_":
            object.__setattr__(self, name, value)
        else:  # kernels size their arrays by these, so they are checked as when first given
            vars(self).update(Modem(**self.settings | {name: value}).settings)

    @property
    def sample_rate_hz(self) -> float:
        """The rate at which the channel runs."""
        if numerology := numerology_of(self):
            return numerology.sample_rate_hz
        return self.symbol_rate_hz or DEFAULT_SYMBOL_RATE_HZ


def numerology_of(modem: Modem) -> Numerology | None:
    bandwidth_hz = modem.ofdm_bandwidth_hz
    return None if bandwidth_hz is None else Numerology.of_lte(bandwidth_hz, modem.prefix)


def describe(modem: Modem) -> list[str]:
    words = [modem.modulation.upper().replace("QAM", "-QAM")]
    words.append("uncoded" if modem.code == "uncoded" else f"{modem.code} decoding")
    if modem.frame_bits != DEFAULT_FRAME_BITS:
        words.append(f"{modem.frame_bits}-bit frames")
    if modem.ofdm_bandwidth_hz is None:
        return [*words, format_quantity(modem.sample_rate_hz, "Bd")]
    estimate = "true channel" if modem.estimate == "true" else "pilot estimate"
    carrier = f"{format_quantity(modem.ofdm_bandwidth_hz, 'Hz')} OFDM"
    return [*words, carrier, f"{modem.prefix} prefix", estimate]
