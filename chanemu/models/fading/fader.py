"""The complex gains of a channel's paths at any Doppler time."""

import copy
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chanemu.kernels.dsp.mixing import mix, mix_rows
from chanemu.kernels.dsp.noise import noise
from chanemu.kernels.dsp.spline import evaluate_spline
from chanemu.models.fading import generators
from chanemu.models.fading.generators import FadingConfig, Model, make_generator
from chanemu.models.fading.spectra import extent
from chanemu.models.paths import Floats, Gains
from chanemu.models.randomness import derive_key, uniforms

_KEPT_SEGMENTS = 2
# Time zero lies a little way into a segment, so that a stream's start needs only that one.
_ORIGIN_KNOTS = 8


class FadingPath(NamedTuple):
    config: FadingConfig
    scattered_power: float
    direct_power: float = 0.0
    """The power of the line-of-sight ray, which is the same at every antenna pair."""
    direct_frequency: float = 0.0
    """Its shift, in units of the maximum Doppler shift."""


def load_kernels(model: Model, mixed: bool) -> None:
    for kernel in (noise, evaluate_spline, *([mix_rows] if mixed else [])):
        kernel.load()
    generators.load_kernels(model)


class _Scatter:
    """The scattered part of the paths that share a config, for every antenna pair."""

    def __init__(
        self, config: FadingConfig, amplitudes: Floats, links: int, mixer: Gains | None, key: int
    ) -> None:
        self._generator = make_generator(config, links * len(amplitudes), key)
        self._amplitudes = np.tile(amplitudes, links).astype(np.float32)[:, None]
        self._mixer = mixer
        self._segments: dict[int, Gains] = {}

    def detached(self) -> "_Scatter":
        twin: _Scatter = copy.copy(self)
        twin._generator = copy.copy(self._generator)
        return twin

    def _knots(self, index: int) -> Gains:
        if (knots := self._segments.get(index)) is None:
            knots = self._generator.segment(index)
            knots *= self._amplitudes
            if self._mixer is not None:
                by_link = knots.reshape(len(self._mixer), -1)
                knots = np.empty_like(knots)
                mix(self._mixer, by_link, knots.reshape(by_link.shape))
            knots = np.ascontiguousarray(knots.T)  # so that a node reads whole rows
            self._segments = dict([*self._segments.items(), (index, knots)][-_KEPT_SEGMENTS:])
        return knots

    def values(self, origin: Fraction, cycles: Floats) -> Gains:
        per_cycle, length = self._generator.knots_per_cycle, self._generator.segment_knots
        first_segment, into = divmod(origin * Fraction(per_cycle) + _ORIGIN_KNOTS, length)
        positions = float(into) + cycles * per_cycle
        values = np.empty((len(cycles), len(self._amplitudes)), np.complex64)
        start = 0
        while start < len(positions):
            segment = math.floor(positions[start] / length)
            stop = max(int(positions.searchsorted((segment + 1) * length)), start + 1)
            knots, part = self._knots(first_segment + segment), slice(start, stop)
            rows = knots.view(np.float32), values[part].view(np.float32)
            evaluate_spline(rows[0], positions[part], segment * length - 1, rows[1])
            start = stop
        return values


class Fader:
    """Paths that fade independently of one another, each correlated across antenna pairs."""

    def __init__(
        self,
        paths: Sequence[FadingPath],
        antennas: tuple[int, int],
        mixer: Gains | None,
        seed: int | None,
    ) -> None:
        """`antennas` is (rx, tx). `mixer` is a root of the correlation between links r · tx + t."""
        self._shape = (*antennas, len(paths))
        self._groups = []
        for number, config in enumerate(dict.fromkeys(path.config for path in paths)):
            members = [p for p, path in enumerate(paths) if path.config == config]
            amplitudes = np.sqrt([paths[p].scattered_power for p in members])
            key = derive_key(seed, "scatter", number)
            scatter = _Scatter(config, amplitudes, math.prod(antennas), mixer, key)
            self._groups.append((members, scatter))
        phases = uniforms(derive_key(seed, "direct"), 1, len(paths))[0]
        self._rays = [(p, path, phases[p]) for p, path in enumerate(paths) if path.direct_power]

    def __copy__(self) -> "Fader":
        """Give it caches of its own. They are replaced, never altered, so they start as ours."""
        twin: Fader = object.__new__(Fader)
        twin._shape, twin._rays = self._shape, self._rays
        twin._groups = [(paths, scatter.detached()) for paths, scatter in self._groups]
        return twin

    def gains(self, origin: Fraction, cycles: Floats) -> Gains:
        """Return (times, rx, tx, paths) at the rising Doppler times `origin + cycles`."""
        if len(self._groups) == 1:
            gains = self._groups[0][1].values(origin, cycles).reshape(-1, *self._shape)
        else:
            gains = np.empty((len(cycles), *self._shape), np.complex64)
            for members, scatter in self._groups:
                shape = (*gains.shape[:3], len(members))
                gains[..., members] = scatter.values(origin, cycles).reshape(shape)
        for p, path, phase in self._rays:
            turns = float(origin * Fraction(path.direct_frequency) % 1) + phase
            ray = np.exp(2j * np.pi * (turns + path.direct_frequency * cycles))
            gains[..., p] += (math.sqrt(path.direct_power) * ray)[:, None, None]
        return gains


def highest_frequency(paths: Sequence[FadingPath]) -> float:
    """Return the fastest turn of any gain, in units of the maximum Doppler shift."""
    return max(max(extent(path.config.spectrum), abs(path.direct_frequency)) for path in paths)
