"""What channels between two places share: the ends, the carrier and the link budget."""

import dataclasses
import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from chanemu.blocks.channels.channel import Channel, lookahead
from chanemu.blocks.compiled import faded
from chanemu.blocks.impairments.awgn import white_noise
from chanemu.blocks.timeline.change import Transition
from chanemu.core.arrays import finite_array
from chanemu.core.errors import InputError, warn
from chanemu.core.level_effect import LevelEffect
from chanemu.core.node import Seed, note, notes_of
from chanemu.core.parameters import Param
from chanemu.core.stream import MAX_SAMPLE_INDEX, StreamFormat
from chanemu.core.units import SPEED_OF_LIGHT_M_S, THERMAL_DBM_PER_HZ, amplitude_from_db
from chanemu.engine.blending import FADE_SAMPLES
from chanemu.engine.history import History
from chanemu.engine.processors import Operation
from chanemu.kernels.dsp.noise import noise
from chanemu.models.mobility.trajectory import Trajectory
from chanemu.models.paths import ChannelModel, Floats
from chanemu.models.randomness import derive_key

_TIMES_AT_ONCE = 4096
_FARTHEST_NOISE_DB = 300
_END = "A point [east,north,up] in metres, a CSV or GPX route, or a Trajectory."


def _level(help_text: str, unit: str, limit: float = 100) -> Param:
    return Param(help_text, unit=unit, minimum=-limit, maximum=limit, live=True)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class PlacedModel(ChannelModel):
    """Physical paths between two ends."""

    ends: tuple[Trajectory, Trajectory]
    origin_deg: tuple[float, float] | None
    carrier_hz: float
    sample_rate_hz: float
    scale: float
    """Turns the gain of a path between isotropic antennas into output over input."""
    latency_samples: int = 0
    max_delay_samples: float = 0.0

    def doppler_hz_at(self, sample_index: int) -> float:
        """Return the largest shift that a path could have there."""
        now, moving = (
            [sample_index / self.sample_rate_hz],
            [e for e in self.ends if e.max_speed_m_s],
        )
        speed_m_s = sum(math.hypot(*end.velocities_at(now)[0]) for end in moving)
        return speed_m_s * self.carrier_hz / SPEED_OF_LIGHT_M_S


class GeometricChannel(Channel):
    """A subclass builds a `PlacedModel`."""

    transmitter: Annotated[Trajectory | None, Param(_END, live=True)] = None
    receiver: Annotated[Trajectory | None, Param(_END, live=True)] = None
    carrier_hz: Annotated[
        float | None, Param("The carrier. By default the input's own.", minimum=1e3, maximum=1e13)
    ] = None
    tx_power_dbm: Annotated[
        float, _level("The power sent while the input is at signal_power_db.", "dBm")
    ] = 30.0
    signal_power_db: Annotated[float, _level("The input's mean power, in dBFS.", "dB", 200)] = 0.0
    tx_gain_db: Annotated[float, _level("Transmit antenna gain, less cable loss.", "dB")] = 0.0
    rx_gain_db: Annotated[float, _level("Receive antenna gain, less cable loss.", "dB")] = 0.0
    noise_figure_db: Annotated[
        float | None,
        Param("Adds the receiver's thermal noise, kTF.", minimum=0, maximum=100, live=True),
    ] = None
    reference_dbm: Annotated[
        float | None,
        _level(
            "The received power that comes out as 0 dBFS. By default the output is the input "
            "times the gain of the paths and antennas.",
            "dBm",
            200,
        ),
    ] = None
    seed: Seed = None

    _kept_origin_deg: tuple[float, float] | None = None
    _ramps_itself = frozenset({"transmitter", "receiver", "distance_m"})

    @property
    def _carrier_hz(self) -> float:
        carrier_hz = self.carrier_hz or notes_of(self).stream_carrier_hz
        if not carrier_hz:
            raise self._named(
                InputError("the input names no carrier; give one, as carrier_hz=2.4G")
            )
        return carrier_hz

    @property
    def _full_scale_dbm(self) -> float:
        sent_dbm = self.tx_power_dbm - self.signal_power_db
        return sent_dbm if self.reference_dbm is None else self.reference_dbm

    def _placement(self, ends: tuple[Trajectory, Trajectory]) -> dict[str, Any]:
        """Return what every `PlacedModel` takes."""
        sent_dbm = self.tx_power_dbm - self.signal_power_db + self.tx_gain_db + self.rx_gain_db
        return {
            "ends": ends,
            "origin_deg": self._origin_deg(),
            "carrier_hz": self._carrier_hz,
            "sample_rate_hz": self.sample_rate_hz,
            "scale": amplitude_from_db(sent_dbm - self._full_scale_dbm),
        }

    def _ends(self, origin_deg: tuple[float, float] | None = None) -> tuple[Trajectory, Trajectory]:
        """Return both in metres from `origin_deg`, or else from the first one's own origin."""
        if self.transmitter is None or self.receiver is None:
            raise InputError("needs a transmitter and a receiver, such as receiver=[100,0,1.5]")
        origin_deg = origin_deg or self._origin_deg()
        ends = []
        for name, end in ("transmitter", self.transmitter), ("receiver", self.receiver):
            try:
                ends.append(end.relative_to(origin_deg))
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        return ends[0], ends[1]

    def output_format(self, incoming: StreamFormat) -> StreamFormat:
        note(self, stream_carrier_hz=incoming.carrier_hz or None)
        _ = self._carrier_hz  # refuses before anything opens
        return super().output_format(incoming)

    def level_effect(self) -> LevelEffect:
        has_noise = self.noise_figure_db is not None
        uses_level = has_noise or self.reference_dbm is not None
        return LevelEffect(
            is_linear=not has_noise,
            noise_power_db=self._noise_db(),
            signal_power_db=self.signal_power_db if uses_level else None,
        )

    def _load_kernels(self) -> None:
        super()._load_kernels()
        noise.load()

    def _warn_of_doubts(self) -> None:
        if self.noise_figure_db is None and not notes_of(self).expects_noise:
            note(self, expects_noise=True)
            warn(
                f"{type(self).__name__} weakens the signal but adds no noise, so the SNR does not "
                "fall; set noise_figure_db, or put an awgn block after it"
            )

    def _thermal_noise(self) -> Operation:
        return white_noise(self._noise_db(), derive_key(self.seed, "thermal"))

    def _begin_history(self) -> None:
        super()._begin_history()
        self._own_noise, self._own_noise_db = History.of(self._thermal_noise()), self._noise_db()

    def _change_model(self, names: frozenset[str], transition: Transition) -> None:
        noise_db = self._noise_db()  # refuses before the paths change
        self._kept_origin_deg = self._latest_model().origin_deg  # it must not move with an end
        for name in names & {"transmitter", "receiver"} if transition.ramp_samples else ():
            self._restore_settings({name: self._glide(name, transition)})
        if names - {"noise_figure_db"}:
            self._derive_settings()
            glides = bool(transition.ramp_samples) and names <= self._ramps_itself
            self._append_model(self.build_model(), transition, continues=glides)
        if noise_db != self._own_noise_db:
            briefly = transition._replace(fade_samples=FADE_SAMPLES, straight=False)
            self._own_noise = faded(self._own_noise, self._thermal_noise(), briefly, True)
            self._own_noise_db = noise_db

    def _glide(self, name: str, transition: Transition) -> Trajectory:
        """Return the straight way from where an end is now to its new place."""
        which, ramp_samples = name == "receiver", transition.ramp_samples
        old, new = self._latest_model().ends[which], self._ends(self._origin_deg())[which]
        if new.max_speed_m_s:
            raise InputError(f"{name} can ramp to a point, but not to a route")
        now_s = transition.sample / self.sample_rate_hz
        here_m, there_m = (end.positions_at([now_s])[0] for end in (old, new))
        times_s = [0, now_s, now_s + ramp_samples / self.sample_rate_hz][not now_s :]
        return Trajectory(times_s=times_s, positions_m=[here_m, here_m, there_m][not now_s :])

    def _origin_deg(self) -> tuple[float, float] | None:
        """The place that positions in metres count from, if anything says."""
        return self._kept_origin_deg or next(
            (end.origin_deg for end in (self.transmitter, self.receiver) if end and end.origin_deg),
            None,
        )

    def _noise_db(self) -> float | None:
        """The noise at the output, over the stream's whole band, or in 1 Hz until that is known."""
        if self.noise_figure_db is None:
            return None
        band_db = 10 * math.log10(self.sample_rate_hz / (2 if self.real_signal else 1) or 1)
        noise_db = THERMAL_DBM_PER_HZ + band_db + self.noise_figure_db - self._full_scale_dbm
        if self.sample_rate_hz and abs(noise_db) > _FARTHEST_NOISE_DB:
            raise InputError(
                f"the noise would be at {noise_db:.0f} dBFS, beyond ±{_FARTHEST_NOISE_DB}; "
                "check tx_power_dbm, signal_power_db and reference_dbm"
            )
        return noise_db

    def received_power_dbm(self, times_s: ArrayLike, *, coherent: bool = True) -> Floats:
        """Return the power at these stream times, as a mean over the antenna pairs.

        It is that of a tone at the carrier or, unless `coherent`, the sum of the paths' powers,
        which a wide band receives. The stream does not advance.
        """
        self._require_prepared()
        times = finite_array("times_s", times_s)
        if (
            times.size
            and not 0 <= times.min() <= times.max() < MAX_SAMPLE_INDEX / self.sample_rate_hz
        ):
            raise InputError("times_s must lie within the stream, which starts at 0")
        indices, places = np.unique(times.ravel() * self.sample_rate_hz, return_inverse=True)
        powers, done, segment_at = np.empty(len(indices)), 0, lookahead(self)
        while done < len(indices):
            segment = segment_at(int(indices[done]))
            stop = int(np.searchsorted(indices, float(segment.stop_sample)))
            stop = min(max(stop, done + 1), done + _TIMES_AT_ONCE)
            gains = segment.gains(indices[done:stop]).astype(np.complex128)
            each = np.abs(gains.sum(-1)) ** 2 if coherent else (np.abs(gains) ** 2).sum(-1)
            powers[done:stop], done = each.mean(axis=(1, 2)), stop
        with np.errstate(divide="ignore"):
            levels_db = 10 * np.log10(powers[places]).reshape(times.shape)
        return np.asarray(levels_db + self.signal_power_db + self._full_scale_dbm)

    def snr_db(self, times_s: ArrayLike, *, coherent: bool = True) -> Floats:
        """Return `received_power_dbm` over the noise in the whole band of the stream."""
        received_dbm = self.received_power_dbm(times_s, coherent=coherent)
        if (noise_db := self._noise_db()) is None:
            raise self._named(InputError("there is no SNR without noise; set noise_figure_db"))
        return received_dbm - self._full_scale_dbm - noise_db
