"""Programs written against the first release, with public names only.

`outputs.npz` holds what that release gave for each, and is never rewritten. A file for a later
release is made in its checkout: `python -m tests.released.cases FILE.npz`.
"""

import copy
import dataclasses
import pickle
import sys
from typing import Annotated

import numpy as np

import chanemu as ce

COUNT, KEPT = 40_000, 384
CUTS = [1, 700, 1724, 9000, 9100, 20_000, 33_333]
RATE_HZ = 7.68e6
DRIVE = ce.Trajectory(times_s=[0, 1], positions_m=[(90, 5, 1.5), (120, 5, 1.5)])
RADIO = {"carrier_hz": 2.4e9, "noise_figure_db": 7, "reference_dbm": -50}


class Hum(ce.Block):
    """It keeps its state under the names that a base class would be tempted to take."""

    depth: Annotated[float, ce.Param("Modulation depth.", minimum=0, maximum=1, live=True)] = 0.1
    seed: int | None = None
    latency_samples = 3

    def reset(self):
        self._position = self._index = self.position = 0
        self._state = self._lock = self._driver = self._history = self._stage = self._plan = None
        self.history = self.schedule = self.lock = self.model = self.steps = self.driver = None
        self._phase = np.random.default_rng(self.seed).random()
        self.retune()

    def retune(self):
        self._step = np.float32(self.depth)

    def seek(self, sample_index):
        self.reset()
        self._position = sample_index

    def process(self, x):
        n = self._position + np.arange(x.shape[-1])
        self._position += x.shape[-1]
        return x * (1 + self._step * np.sin(self._phase + n / 900)).astype(np.float32)


class Doubles:
    def process(self, x):
        return x * self.factor


class FromMixin(Doubles, ce.Block):
    factor: float = 2.0


@dataclasses.dataclass(eq=False)
class Spread(ce.Block):
    second: float = 0.5

    def output_format(self, incoming):
        return dataclasses.replace(incoming, antennas=2)

    def process(self, x):
        return np.stack([x, self.second * x])


class Tilted(ce.Tdl):
    """Hands its parent the buffer in two parts."""

    tilt: Annotated[float, ce.Param("A further gain.", live=True)] = 1.0

    def process(self, x):
        half = x.shape[-1] // 2
        parts = [super().process(x[..., :half]), super().process(x[..., half:])]
        return np.concatenate(parts, axis=-1) * np.float32(self.tilt)


class Inverted(ce.Gain):
    def process(self, x):
        return -super().process(x)


def timed(block, *changes):
    for at_sample, settings in changes:
        block.set(at_sample=at_sample, **settings)
    return block


def street():
    return ce.RayTraced(
        ce.Scene([ce.Building([(0, 0), (30, 0), (30, 30), (0, 30)], 12)]),
        transmitter=ce.Trajectory(times_s=[0, 0.1], positions_m=[(-9, -5, 2), (-3, -5, 2)]),
        receiver=(-10, 20, 8),
        step_m=0.05,
        **RADIO,
    )


def path_loss(model, **settings):
    return ce.PathLoss(model, transmitter=(0, 0, 10), receiver=DRIVE, **RADIO, **settings)


def chain():
    return ce.Tdl("EVA70") >> ce.FrequencyOffset(1e3) >> ce.Gain(-3) >> ce.Awgn(10)


# Name -> (antennas at the input, the blocks).
STREAMS = {
    "chain": (1, chain),
    "branches": (1, lambda: ce.Gain(-1) >> [ce.Tdl("EPA5"), ce.Delay(2e-6) >> Hum()] >> ce.Awgn(5)),
    "two channels": (
        1,
        lambda: ce.Gain(2) >> ce.Fading(300) >> ce.Tdl("ETU300") >> ce.DcOffset(-9),
    ),
    "mimo": (2, lambda: ce.Tdl("ETU70", tx_antennas=2, rx_antennas=3, correlation="high")),
    "rice": (1, lambda: ce.Fading(700, k_factor_db=3, los_doppler_ratio=0.5, model="xiao")),
    "pointwise": (1, lambda: ce.Fading(400e3)),
    "split paths": (1, lambda: ce.Tdl("EVA70", interpolation="split")),
    "stepped": (1, lambda: ce.Tdl("HT12", doppler_hz=0.2)),
    "birth-death": (2, lambda: ce.BirthDeath(dwell_s=0.7e-3)),
    "moving": (1, lambda: ce.MovingPropagation(omega_rad_s=200, rx_antennas=2)),
    "umts": (1, lambda: ce.MovingPropagation("umts")),
    "train": (2, ce.HighSpeedTrain),
    "replay": (1, lambda: ce.Replay(ce.record_trace(ce.Tdl("ETU300", seed=1), 3e-3))),
    "shadowing": (2, lambda: path_loss("tr38901-umi-los", shadowing=True)),
    "two-ray": (1, lambda: path_loss("two-ray")),
    "knife-edge": (
        1,
        lambda: ce.KnifeEdge(40, heights_m=9, transmitter=(0, 0, 10), receiver=DRIVE, **RADIO),
    ),
    "rays": (1, street),
    "correlate": (4, lambda: ce.CorrelationMixer("high", tx_antennas=2) >> ce.Awgn(20)),
    "front end": (
        2,
        lambda: ce.Amplifier(3, am_pm_rad=0.3) >> ce.IqImbalance(1) >> ce.Quantizer(14),
    ),
    "phase noise": (1, lambda: timed(ce.PhaseNoise(30), (8000, {"linewidth_hz": 900}))),
    "resample": (1, lambda: ce.Resampler(RATE_HZ * 5 / 4) >> ce.Awgn(9) >> ce.ClockOffset(-730)),
    "interferer": (
        1,
        lambda: timed(
            ce.Interferer("noise", cir_db=3, offset_hz=2e5, bandwidth_hz=123e3),
            (8900, {"cir_db": -3}),
            (9000, {"offset_hz": -1e5, "ramp_s": 1e-3}),
        ),
    ),
    "gain changes": (
        1,
        lambda: timed(
            ce.Gain(),
            (5000, {"gain_db": -20, "ramp_s": 1e-3}),
            (8950, {"phase_rad": 1}),
            (9050, {"mute": True}),
            (20_000, {"mute": False, "ramp_s": 1e-3}),
        ),
    ),
    "offset changes": (
        2,
        lambda: timed(
            ce.FrequencyOffset(1e4),
            (8900, {"phase_rad": 2}),
            (9000, {"offset_hz": -3e4}),
            (20_000, {"offset_hz": 5e4, "ramp_s": 2e-3}),
        ),
    ),
    "noise changes": (1, lambda: timed(ce.Awgn(0), (8900, {"snr_db": 9, "ramp_s": 2e-3}))),
    "profile changes": (
        1,
        lambda: timed(
            ce.Tdl("EVA", doppler_hz=70),
            (8900, {"profile": "ETU300"}),
            (9000, {"doppler_hz": 3000}),
            (9050, {"k_factor_db": 6}),
            (20_000, {"doppler_hz": 100, "ramp_s": 2e-3}),
        ),
    ),
    "delay changes": (
        1,
        lambda: timed(
            ce.Delay(10 / RATE_HZ),
            (8900, {"delay_s": 0.3e-6}),
            (20_000, {"delay_s": 4e-6, "ramp_s": 1e-3}),
        ),
    ),
    "place changes": (
        1,
        lambda: timed(
            ce.PathLoss(distance_m=100, **RADIO),
            (8900, {"noise_figure_db": 40}),
            (9000, {"tx_power_dbm": 33}),
            (20_000, {"distance_m": 100.1, "ramp_s": 2e-3}),
        ),
    ),
    "own block": (2, lambda: timed(Hum(), (8900, {"depth": 0.9, "ramp_s": 1e-3})) >> np.conj),
    "own mixin": (1, lambda: timed(FromMixin(), (8950, {"factor": -1})) >> Spread()),
    "own channel": (
        1,
        lambda: timed(Tilted(profile="EVA70"), (8950, {"tilt": 2, "doppler_hz": 900})),
    ),
    "own gain": (1, lambda: timed(Inverted(), (8900, {"gain_db": 6}))),
}


def signal(antennas=1):
    x = np.random.default_rng(0).standard_normal((antennas, 2 * COUNT), np.float32)
    return x.view(np.complex64)[0] if antennas == 1 else x.view(np.complex64)


def streamed(name):
    antennas, make = STREAMS[name]
    blocks = make().prepare(RATE_HZ, antennas=antennas, seed=5)
    return np.concatenate([blocks.process(x) for x in np.split(signal(antennas), CUTS, -1)], -1)


def sought():
    blocks = (STREAMS["profile changes"][1]() >> Hum() >> STREAMS["offset changes"][1]()).prepare(
        RATE_HZ, seed=5
    )
    blocks.seek(10**9)
    return blocks.process(signal())


def copied():
    block = ce.Tdl("EVA70").prepare(RATE_HZ, seed=5)
    block.process(signal())
    block.set(profile="ETU300")
    return pickle.loads(pickle.dumps(copy.deepcopy(block))).process(signal())


def steered():
    blocks = chain().prepare(RATE_HZ, seed=5)
    first = blocks.process(signal()[:8900])
    tdl, offset, gain, noise = blocks.nodes
    tdl.set(doppler_hz=900)
    offset.offset_hz = -5e3
    gain.set(gain_db=0, ramp_s=1e-3)
    noise.set(snr_db=0)
    return np.concatenate([first, blocks.process(signal()[8900:])])


def flowgraph():
    kept = ce.ArraySink()
    sources = [ce.ArraySource(signal(), RATE_HZ), ce.source("noise:", sample_rate_hz=RATE_HZ)]
    (sources >> chain() >> Hum() >> kept).run(seed=5)
    return kept.samples


def truth(name):
    block = STREAMS[name][1]().prepare(RATE_HZ, seed=5)
    gains, delays_s = block.path_gains(0, COUNT)[0, 0], block.path_delays_s(0, COUNT)
    return (gains * np.exp(-2j * np.pi * 1e6 * delays_s)).sum(axis=0)


CASES = {name: lambda name=name: streamed(name) for name in STREAMS}
CASES |= {case.__name__: case for case in (sought, copied, steered, flowgraph)}
CASES |= {f"truth of {n}": lambda n=n: truth(n) for n in ("profile changes", "delay changes")}


def excerpt(name):
    """Samples from all of the last antenna's stream, and more closely from among the changes."""
    y = np.atleast_2d(CASES[name]())[-1]
    places = [np.linspace(0, len(y) - 1, KEPT), np.linspace(8880, 9400, KEPT // 4)]
    return y[np.concatenate(places).astype(int)].astype(np.complex64)


if __name__ == "__main__":
    np.savez(sys.argv[1], **{name: excerpt(name) for name in CASES})
