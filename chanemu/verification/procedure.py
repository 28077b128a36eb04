"""The order of a verification."""

import math

from chanemu.verification import distributions
from chanemu.verification.experiment import Experiment
from chanemu.verification.probe import BrokenOutputError, measurable
from chanemu.verification.report import Check
from chanemu.verification.streaming import check_streaming
from chanemu.verification.tone import Tone
from chanemu.verification.wideband import Soundings


def run_checks(experiment: Experiment) -> None:
    try:
        soundings = Soundings(experiment)
        check_streaming(experiment)
        (_check_fading if experiment.spec.doppler_hz else _check_static)(experiment, soundings)
    except BrokenOutputError as error:
        experiment.report.add(Check("output", "Measurable output", math.inf, 0, 0, "", str(error)))


def _check_fading(experiment: Experiment, soundings: Soundings) -> None:
    Tone(experiment).check()
    soundings.check()
    if experiment.spec.rx * experiment.spec.tx > 1:
        distributions.measure_antennas(experiment)


def _check_static(experiment: Experiment, soundings: Soundings) -> None:
    gains = measurable(soundings.check())
    variance = 1 / gains.shape[-1]
    distributions.check_power(experiment, gains, variance)
    if experiment.spec.gain.scattered >= distributions.LEAST_SCATTER:
        distributions.check_amplitude(experiment, gains[0, 0], variance)
    distributions.check_phase(experiment, gains[0, 0], variance)
    if experiment.spec.rx * experiment.spec.tx > 1:
        distributions.check_antennas(experiment, gains, variance)
