"""Checks that the output depends only on the seed, the sample index and the input."""

import numpy as np

from chanemu.core.stream import Samples
from chanemu.verification.experiment import Experiment
from chanemu.verification.probe import measurable
from chanemu.verification.report import Check

_LIMIT = 1e-4
_SAMPLES = 2**16
_CUTS = 1, 2, 100, 1123, 4096, 30_011
_LATER_SAMPLES = 10**6 + 3, 10**9 + 7, 10**12 + 39


def check_streaming(experiment: Experiment) -> None:
    rate_hz = experiment.report.sample_rate_hz
    probe = experiment.probe(rate_hz)
    shape = experiment.spec.tx, 2 * (_SAMPLES + probe.memory)
    x = np.random.default_rng(2).standard_normal(shape, np.float32).view(np.complex64)
    whole = measurable(probe.process(x))

    def compare(name: str, title: str, outputs: list[Samples], skip: int) -> None:
        errors = [np.linalg.norm(y[:, skip:] - whole[:, skip - y.shape[1] :]) for y in outputs]
        error = np.max(errors) / np.linalg.norm(whole[:, skip - outputs[0].shape[1] :])
        experiment.report.add(Check(name, title, float(error), _LIMIT, 0))

    def after_seek(index: int, samples: Samples) -> Samples:
        probe.seek(index)
        return probe.process(np.ascontiguousarray(samples))

    probe = experiment.probe(rate_hz)
    pieces = [probe.process(np.ascontiguousarray(piece)) for piece in np.split(x, _CUTS, axis=1)]
    compare("buffers", "Same output however it is cut", [np.concatenate(pieces, axis=1)], 0)
    sought = after_seek(_CUTS[-1], x[:, _CUTS[-1] :])
    compare("seek", "Same output after a seek", [sought], probe.memory)
    if not experiment.spec.doppler_hz:
        later = [after_seek(index, x) for index in _LATER_SAMPLES]
        compare("static", "Same output at later times", later, probe.memory)
