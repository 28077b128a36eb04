"""The demo's channel, and what its receiver can tell about it from the samples alone."""

from dataclasses import dataclass

import numpy as np

from chanemu.core.stream import Samples
from chanemu.tools.demo import ofdm, sounding
from chanemu.tools.demo.sounding import Reals

DOPPLER_HZ = 70.0
SNR_DB = 30.0
# EVA from 3GPP TS 36.101 Table B.2.1-3, kept apart from the emulator's table that it checks.
EVA_DELAYS_S = np.array([0, 30, 150, 310, 370, 710, 1090, 1730, 2510]) * 1e-9
_EVA_POWERS = 10 ** (np.array([0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]) / 10)
EVA_POWERS = _EVA_POWERS / _EVA_POWERS.sum()

_SPECTRUM_SAMPLES = 512
_DOPPLER_SLOTS = 1000
_MAX_DELAY_S = 3e-6


@dataclass(frozen=True)
class Measurement:
    """Everything in the demo's picture. Powers are linear, and densities are per hertz."""

    received_samples: int
    spectrum_frequencies_hz: Reals
    sent_density: Reals
    received_density: Reals
    response: Samples
    """The first slots, shaped (slots, subcarriers)."""
    delays_s: Reals
    delay_profile: Reals
    path_powers: Reals
    doppler_frequencies_hz: Reals
    doppler_density: Reals
    sent_symbols: Samples
    received_symbols: Samples
    equalised_symbols: Samples

    @property
    def delay_spread_s(self) -> float:
        return sounding.rms_spread(EVA_DELAYS_S, self.path_powers)

    @property
    def doppler_spread_hz(self) -> float:
        near = np.abs(self.doppler_frequencies_hz) < 2 * DOPPLER_HZ  # beyond is only noise
        return sounding.rms_spread(self.doppler_frequencies_hz[near], self.doppler_density[near])

    @property
    def symbol_error_rate(self) -> float:
        """The share of equalised symbols that lie nearest to a wrong point."""
        parts = self.equalised_symbols.view(np.float32) * np.sqrt(10)
        decided = np.clip(2 * np.floor(parts / 2) + 1, -3, 3) / np.sqrt(10)
        return float(np.mean(np.abs(decided.view(complex) - self.sent_symbols) > 0.1))


def measure(receiver: ofdm.OfdmReceiver) -> Measurement:
    """Measure the channel that the receiver's samples came through."""
    response = receiver.response
    smooth = sounding.smooth_response(
        response[: ofdm.DATA_SLOTS + 1], ofdm.FREQUENCIES_HZ, _MAX_DELAY_S
    )
    sent, received = receiver.data()
    frequencies_hz, received_density = sounding.power_spectrum(
        receiver.first_slots, ofdm.SAMPLE_RATE_HZ, _SPECTRUM_SAMPLES
    )
    _, sent_density = sounding.power_spectrum(
        ofdm.frame_samples()[: len(receiver.first_slots)], ofdm.SAMPLE_RATE_HZ, _SPECTRUM_SAMPLES
    )
    delays_s = np.linspace(-0.25e-6, 2.85e-6, 311)
    doppler_frequencies_hz, doppler_density = sounding.power_spectrum(
        response[:, ::10], 1 / ofdm.SLOT_S, _DOPPLER_SLOTS
    )
    return Measurement(
        received_samples=receiver.received_samples,
        spectrum_frequencies_hz=frequencies_hz,
        sent_density=sent_density,
        received_density=received_density,
        response=smooth[:-1],
        delays_s=delays_s,
        delay_profile=sounding.delay_profile(response, ofdm.FREQUENCIES_HZ, delays_s),
        path_powers=sounding.path_powers(response, ofdm.FREQUENCIES_HZ, EVA_DELAYS_S.tolist()),
        doppler_frequencies_hz=doppler_frequencies_hz,
        doppler_density=doppler_density,
        sent_symbols=sent,
        received_symbols=received,
        equalised_symbols=np.ascontiguousarray(2 * received / (smooth[:-1] + smooth[1:])),
    )
