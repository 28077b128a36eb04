"""Another transmitter."""

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np

from chanemu.blocks.compiled import MemorylessBlock
from chanemu.blocks.timeline.change import Transition
from chanemu.core.errors import InputError
from chanemu.core.level_effect import LevelEffect
from chanemu.core.node import Seed
from chanemu.core.parameters import Param
from chanemu.core.stream import Samples
from chanemu.core.units import amplitude_from_db, format_quantity
from chanemu.engine.processors import Operation
from chanemu.engine.step import Step
from chanemu.kernels.dsp.modulation import gate, sweep, turn
from chanemu.kernels.dsp.noise import noise
from chanemu.kernels.dsp.polyphase import filter_at
from chanemu.kernels.dsp.rotation import rotate
from chanemu.models.interference import Carrier, Chirp, NoiseBand, Pulses
from chanemu.models.oscillator import Oscillator
from chanemu.models.randomness import derive_key
from chanemu.models.resampling import RUN_SAMPLES

# Beyond this many cycles in a sweep, float64 no longer holds the phase to 1e-5 rad.
MAX_SWEEP_CYCLES = 1e10

_NEEDS = {"tone": (), "noise": ("bandwidth_hz",), "chirp": ("bandwidth_hz", "sweep_s")}
_KERNELS = {"tone": (), "noise": (noise, filter_at), "chirp": (sweep, turn)}


def _level(help_text: str) -> Param:
    return Param(help_text, minimum=-300, maximum=300, live=True)


def _time(help_text: str, *, live: bool) -> Param:
    return Param(help_text, minimum=1e-12, maximum=1e6, live=live)


class Interferer(MemorylessBlock):
    """Adds a tone, a band of noise or a chirp, the same on every antenna.

    Its power is `power_db`, or `signal_power_db - cir_db`; if it is pulsed, that is the power
    while it is on. It never follows the signal's own level. 0 dB is amplitude one.
    """

    waveform: Annotated[Literal["tone", "noise", "chirp"], Param("What the interferer sends.")] = (
        "tone"
    )
    cir_db: Annotated[float | None, _level("Carrier-to-interference ratio.")] = None
    signal_power_db: Annotated[
        float, _level("The input's mean power in dBFS, which cir_db refers to.")
    ] = 0.0
    power_db: Annotated[float | None, _level("An absolute power, in place of cir_db.")] = None
    offset_hz: Annotated[float, Param("Its centre frequency, from the carrier.", live=True)] = 0.0
    bandwidth_hz: Annotated[
        float | None, Param("The width of the noise, or of the chirp's sweep.", minimum=1e-6)
    ] = None
    sweep_s: Annotated[float | None, _time("The time of one upward sweep.", live=False)] = None
    pulse_width_s: Annotated[float | None, _time("How long each pulse lasts.", live=True)] = None
    pulse_period_s: Annotated[
        float | None, _time("From one pulse to the next. The first is at time zero.", live=True)
    ] = None
    seed: Seed = None

    _cross_faded = frozenset({"cir_db", "signal_power_db", "power_db"})
    _needs_rate = True

    def __post_init__(self) -> None:
        if self.cir_db is not None and self.power_db is not None:
            raise InputError("give cir_db or power_db, not both")
        for name in _NEEDS["chirp"]:
            needed = name in _NEEDS[self.waveform]
            if needed and getattr(self, name) is None:
                raise InputError(f"waveform={self.waveform} needs {name}")
            if not needed and getattr(self, name) is not None:
                raise InputError(f"waveform={self.waveform} has no {name}; leave it out")
        if (self.bandwidth_hz or 0) * (self.sweep_s or 0) > MAX_SWEEP_CYCLES:
            raise InputError(f"bandwidth_hz × sweep_s is over {MAX_SWEEP_CYCLES:g}; sweep faster")
        if (self.pulse_width_s is None) != (self.pulse_period_s is None):
            raise InputError("give both pulse_width_s and pulse_period_s, or neither")
        if (self.pulse_width_s or 0) > (self.pulse_period_s or 0):
            raise InputError("pulse_width_s is longer than pulse_period_s; shorten it")

    def _implied_changes(self, changes: dict[str, Any]) -> dict[str, Any]:
        levels = "cir_db", "power_db"
        return dict.fromkeys(levels) if any(changes.get(k) is not None for k in levels) else {}

    def level_effect(self) -> LevelEffect:
        if self.cir_db is None:
            return LevelEffect(gain_db=0.0)
        ratio = "C/I", self.cir_db
        return LevelEffect(gain_db=0.0, signal_power_db=self.signal_power_db, ratio=ratio)

    def _idle_reason(self, written: Mapping[str, Any], command: str) -> str | None:
        is_idle = self.cir_db is None and self.power_db is None
        return "it adds nothing; give cir_db or power_db" if is_idle else None

    def _load_kernels(self) -> None:
        super()._load_kernels()
        for needed in (rotate, gate, *_KERNELS[self.waveform]):
            needed.load()

    def _operation(self, previous: Any, names: frozenset[str], transition: Transition) -> Operation:
        self._check_against_rate()
        rate_hz, pulses = self.sample_rate_hz, None
        before = previous.oscillator if previous else Oscillator()
        level_db = self.power_db if self.cir_db is None else self.signal_power_db - self.cir_db
        if self.pulse_width_s and self.pulse_period_s:
            pulses = Pulses(self.pulse_width_s, self.pulse_period_s, rate_hz)
        return _Interference(
            previous.waveform if previous else self._waveform(),
            0.0 if level_db is None else amplitude_from_db(level_db),
            before.tuned(self.offset_hz, rate_hz, position=transition.sample),
            pulses,
        )

    def _waveform(self) -> Carrier | Chirp | NoiseBand:
        rate_hz = self.sample_rate_hz
        if self.bandwidth_hz and self.sweep_s:
            return Chirp(self.bandwidth_hz, self.sweep_s, rate_hz)
        if self.bandwidth_hz:
            return NoiseBand(derive_key(self.seed, "interferer"), self.bandwidth_hz, rate_hz)
        return Carrier()

    def _check_against_rate(self) -> None:
        rate_hz, half_hz = self.sample_rate_hz, (self.bandwidth_hz or 0) / 2
        low_hz, high_hz = 0 if self.real_signal else -rate_hz / 2, rate_hz / 2
        for edge_hz in (self.offset_hz - half_hz, self.offset_hz + half_hz):
            if not low_hz <= edge_hz <= high_hz:
                edge, low, high = (format_quantity(f, "Hz") for f in (edge_hz, low_hz, high_hz))
                raise InputError(
                    f"the interferer reaches {edge}, but the stream's band is {low} to {high}; "
                    "change offset_hz or bandwidth_hz"
                )
        for name in ("sweep_s", "pulse_width_s"):
            time_s = getattr(self, name)
            if time_s is not None and time_s * rate_hz < 1 - 1e-12:
                least = format_quantity(1 / rate_hz, "s")
                raise InputError(f"{name} is shorter than one sample; give at least {least}")


@dataclasses.dataclass(frozen=True)
class _Interference(Operation):
    waveform: Carrier | Chirp | NoiseBand
    rms: float
    oscillator: Oscillator
    pulses: Pulses | None

    def steps(self, position: int, antennas: int) -> Sequence[Step] | None:
        return None if self.rms else []

    def apply(self, x: Samples, position: int, counters: Counter[str]) -> Samples:
        if not self.rms:
            return x.copy()
        y = np.empty_like(x)
        for n in range(0, x.shape[-1], RUN_SAMPLES):
            count = min(RUN_SAMPLES, x.shape[-1] - n)
            wave = self.waveform.samples(position + n, count, self.rms)
            if self.pulses:
                self.pulses.apply(wave, position + n)
            shifted = self.oscillator.modulate(wave[None], position + n)[0]
            with np.errstate(all="ignore"):  # a sample that is not finite stays so, and alone
                np.add(x[..., n : n + count], shifted, out=y[..., n : n + count])
        return y
