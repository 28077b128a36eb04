"""The levels that each stack sends and wants.

A *subcarrier level* is the power that a signal would have if it filled every subcarrier of the
sample band. Against white noise, it gives the SNR of each occupied subcarrier.
"""

import math
from typing import Literal, NamedTuple

from chanemu.core.errors import InputError
from chanemu.core.units import format_quantity

StackName = Literal["srsenb", "srsue", "srsran-gnb", "oai-gnb", "oai-ue"]


class Preset(NamedTuple):
    spacings_hz: tuple[float, ...]
    """Of its subcarriers."""
    stock_level_db: float
    """Its subcarrier level on the wire, with stock settings."""
    measuring: Literal["once", "each burst", "never"]
    rx_level_db: float
    """Where 0 dBFS should be on the wire."""
    takes_integers: bool
    """Its receiver has a narrow range, so `rx_level_db` is for all that arrives."""
    leads: bool
    """It always transmits well ahead of what it has received."""
    repeats_on_antennas: bool = False
    """Each antenna has the whole level, where TS 36.101 shares one between them."""


_LTE_HZ, _NR_HZ = (15e3,), (15e3, 30e3, 60e3, 120e3)
# OpenAirInterface's amplitudes are 367 and 362 of 32768. Its receivers work from 6 dB below that
# to 26 dB above, and 12 dB above leaves room for fades and for peaks.
_OAI_RX_DB = -27.0
# srsRAN 4G takes any level. At this one, srsUE reports an RSRP of about -55 dBm with no loss.
_SRSUE_RX_DB = -48.0
PRESETS: dict[str, Preset] = {
    "srsenb": Preset(_LTE_HZ, 65.8, "once", 0.0, False, True, repeats_on_antennas=True),
    # It sends about the same power on any number of subcarriers, and has no power control.
    "srsue": Preset(_LTE_HZ, 66.0, "each burst", _SRSUE_RX_DB, False, False),
    "srsran-gnb": Preset(_NR_HZ, -12.0, "once", -24.0, True, True),
    "oai-gnb": Preset(_NR_HZ, -39.0, "once", _OAI_RX_DB, True, True),
    "oai-ue": Preset(_NR_HZ, -39.1, "never", _OAI_RX_DB, True, True),
}

_MIN_FFT_SIZE = 128


def fft_sizes(preset: Preset, sample_rate_hz: float) -> list[int]:
    """Return those that the stack may have at this rate, the longest first."""
    sizes = [sample_rate_hz / spacing_hz for spacing_hz in preset.spacings_hz]
    whole = [round(size) for size in sizes if math.isclose(size, round(size))]
    if not (usable := [size for size in whole if size >= _MIN_FFT_SIZE]):
        rate = format_quantity(sample_rate_hz, "sps", 10)
        raise InputError(f"its stack cannot run at {rate}; use a multiple of 1.92 Msps")
    return usable
