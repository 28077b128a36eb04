"""Another transmitter."""

from typing import Annotated, Any, Literal

import numpy as np

from chanemu.blocks.base import Block
from chanemu.blocks.timeline.change import check_sample_index
from chanemu.core.errors import InputError
from chanemu.core.node import Seed
from chanemu.core.parameters import Param
from chanemu.core.stream import Samples
from chanemu.core.units import amplitude_from_db, format_quantity
from chanemu.kernels.dsp.modulation import gate, sweep, turn
from chanemu.kernels.dsp.noise import add_noise
from chanemu.kernels.dsp.polyphase import filter_at
from chanemu.kernels.dsp.rotation import rotate
from chanemu.models.interference import Carrier, Chirp, NoiseBand, Pulses
from chanemu.models.oscillator import Oscillator
from chanemu.models.randomness import derive_key
from chanemu.models.resampling import RUN_SAMPLES

# Beyond this many cycles in a sweep, float64 no longer holds the phase to 1e-5 rad.
MAX_SWEEP_CYCLES = 1e10

_NEEDS = {"tone": (), "noise": ("bandwidth_hz",), "chirp": ("bandwidth_hz", "sweep_s")}
_KERNELS = {"tone": (), "noise": (add_noise, filter_at), "chirp": (sweep, turn)}


def _level(help_text: str) -> Param:
    return Param(help_text, minimum=-300, maximum=300, live=True)


def _time(help_text: str, *, live: bool) -> Param:
    return Param(help_text, minimum=1e-12, maximum=1e6, live=live)


class Interferer(Block):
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
    _mutable_state = ("_oscillator", "_source")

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

    def _load_kernels(self) -> None:
        for needed in (rotate, gate, *_KERNELS[self.waveform]):
            needed.load()

    def reset(self) -> None:
        self._require_prepared()
        rate_hz = self.sample_rate_hz
        self._oscillator = Oscillator(0, rate_hz)
        self.retune()
        self._position = 0
        self._source: Carrier | Chirp | NoiseBand = Carrier()
        if self.bandwidth_hz and self.sweep_s:
            self._source = Chirp(self.bandwidth_hz, self.sweep_s, rate_hz)
        elif self.bandwidth_hz:
            key = derive_key(self.seed, "interferer")
            self._source = NoiseBand(key, self.bandwidth_hz, rate_hz)

    def seek(self, sample_index: int) -> None:
        position = check_sample_index(sample_index)
        self.reset()
        self._position = position
        self._oscillator.skip(position)

    def _skip(self, position: int, sample_index: int) -> None:
        self._position = sample_index
        self._oscillator.skip(sample_index - position)

    def _remembered_steps(self, name: str) -> int:
        return 1

    def retune(self) -> None:
        self._check_against_rate()
        self._oscillator.tune(self.offset_hz)
        level_db = self.power_db if self.cir_db is None else self.signal_power_db - self.cir_db
        self._rms = 0.0 if level_db is None else amplitude_from_db(level_db)
        self._pulses: Pulses | None = None
        if self.pulse_width_s and self.pulse_period_s:
            self._pulses = Pulses(self.pulse_width_s, self.pulse_period_s, self.sample_rate_hz)

    def _check_against_rate(self) -> None:
        rate_hz, half_hz = self.sample_rate_hz, (self.bandwidth_hz or 0) / 2
        low_hz, high_hz = 0 if self.real_signal else -rate_hz / 2, rate_hz / 2
        for edge_hz in (self.offset_hz - half_hz, self.offset_hz + half_hz):
            if not low_hz <= edge_hz <= high_hz:
                edge, low, high = (format_quantity(f, "Hz") for f in (edge_hz, low_hz, high_hz))
                raise InputError(
                    f"the interferer reaches {edge}, but the stream holds {low} to {high}; "
                    "change offset_hz or bandwidth_hz"
                )
        for name in ("sweep_s", "pulse_width_s"):
            time_s = getattr(self, name)
            if time_s is not None and time_s * rate_hz < 1 - 1e-12:
                least = format_quantity(1 / rate_hz, "s")
                raise InputError(f"{name} is shorter than one sample; give at least {least}")

    def process(self, x: Samples) -> Samples:
        rows = self._rows(x)
        start = self._position
        self._position += rows.shape[1]
        if not self._rms:
            self._oscillator.skip(rows.shape[1])
            return self._shaped_like(x, rows.copy())
        y = np.empty_like(rows)
        for n in range(0, rows.shape[1], RUN_SAMPLES):
            count = min(RUN_SAMPLES, rows.shape[1] - n)
            wave = self._source.samples(start + n, count, self._rms)
            if self._pulses:
                self._pulses.apply(wave, start + n)
            shifted = self._oscillator.modulate(wave[None])
            with np.errstate(all="ignore"):  # a sample that is not finite stays so, and alone
                np.add(rows[:, n : n + count], shifted, out=y[:, n : n + count])
        return self._shaped_like(x, y)
