"""The order of a verification."""

import math

from chanemu.verification import distributions
from chanemu.verification.bench import Bench
from chanemu.verification.probe import BrokenOutputError, measurable
from chanemu.verification.results import Check
from chanemu.verification.streaming import check_streaming
from chanemu.verification.tone import Tone
from chanemu.verification.wideband import Soundings


def run_checks(bench: Bench) -> None:
    try:
        soundings = Soundings(bench)
        check_streaming(bench)
        (_check_fading if bench.spec.doppler_hz else _check_static)(bench, soundings)
    except BrokenOutputError as error:
        bench.result._add(Check("output", "Measurable output", math.inf, 0, 0, "", str(error)))


def _check_fading(bench: Bench, soundings: Soundings) -> None:
    Tone(bench).check()
    soundings.check()
    if bench.spec.rx * bench.spec.tx > 1:
        distributions.measure_antennas(bench)


def _check_static(bench: Bench, soundings: Soundings) -> None:
    gains = measurable(soundings.check())
    variance = 1 / gains.shape[-1]
    distributions.check_power(bench, gains, variance)
    if bench.spec.gain.scattered >= distributions.LEAST_SCATTER:
        distributions.check_amplitude(bench, gains[0, 0], variance)
    distributions.check_phase(bench, gains[0, 0], variance)
    if bench.spec.rx * bench.spec.tx > 1:
        distributions.check_antennas(bench, gains, variance)
