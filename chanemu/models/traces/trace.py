"""A channel's paths at a series of times."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from chanemu.core.arrays import finite_array
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param, Parameter
from chanemu.core.reading import user_path
from chanemu.core.stream import MAX_ANTENNAS
from chanemu.models.paths import MAX_DELAY_RATE, MAX_PATHS, Floats, Gains
from chanemu.models.traces import storage

_CARRIER = Parameter(
    "carrier_hz", (float,), True, None, Param(unit="Hz", minimum=0, maximum=1e18), True
)
_SMOOTH = Parameter.from_annotation("smooth", bool)
# An interpolating cubic can be steeper than its points.
_MAX_SLIDE_BETWEEN_POINTS = MAX_DELAY_RATE / 2


class Trace:
    """The gain and delay of each path at a series of times, to replay at any sample rate.

    times_s     (times,), never falling. A time given twice marks a jump.
    gains       (paths, times) or (rx, tx, paths, times): complex baseband amplitudes
    delays_s    (paths,) or (paths, times). Where a path's gains are zero it may be NaN or negative.
    carrier_hz  The gains hold the phase exp(-j 2π carrier_hz delay), and replay is to follow it
                between the times. Ray tracers need this, as their times are many turns apart.
    smooth      Interpolate each path between the times. If False, each set of paths stands still
                until the next, and they need not be in the same order.
    """

    def __init__(
        self,
        times_s: Any,
        gains: Any,
        delays_s: Any,
        *,
        carrier_hz: float | None = None,
        smooth: bool = True,
    ) -> None:
        self.times_s: Floats = np.atleast_1d(finite_array("times_s", times_s)).copy()
        if self.times_s.ndim != 1 or not len(self.times_s) or (np.diff(self.times_s) < 0).any():
            raise InputError("times_s must be one list of times that never falls")
        self.gains: Gains = _checked_gains(gains, len(self.times_s))
        self.delays_s: Floats = _checked_delays(delays_s, self.gains)
        self.carrier_hz: float | None = _CARRIER.convert(carrier_hz) or None
        self.smooth: bool = _SMOOTH.convert(smooth)
        self._path: Path | None = None
        if self.smooth and self.delays_s.shape[1] > 1:
            self._check_slides()
        self._freeze()

    def _freeze(self) -> None:
        """The engine trusts what the constructor has checked."""
        for array in (self.times_s, self.gains, self.delays_s):
            array.flags.writeable = False
        self._frozen = True

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] != "_" and vars(self).get("_frozen"):
            raise InputError(f"a trace cannot change; make a new Trace with the new {name}")
        object.__setattr__(self, name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._freeze()

    def __deepcopy__(self, memo: object) -> "Trace":
        return self

    def _check_slides(self) -> None:
        present = np.asarray(self.gains.any(axis=(0, 1)))
        steps_s = np.diff(self.times_s)
        moves_s = np.abs(np.diff(self.delays_s)) * (present[:, 1:] & present[:, :-1])
        too_fast = (moves_s > _MAX_SLIDE_BETWEEN_POINTS * steps_s) & (steps_s > 0)
        for path, step in np.argwhere(too_fast)[:1]:
            raise InputError(
                f"the delay of path {path} moves by {moves_s[path, step]:.3g} s in "
                f"{steps_s[step]:.3g} s at {self.times_s[step]:g} s; give delays in seconds, "
                "keep each path in its row, or set smooth=False"
            )

    @property
    def duration_s(self) -> float:
        """The time from the first set of paths to the last."""
        return float(self.times_s[-1] - self.times_s[0])

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the trace. An existing file is replaced only with `force`."""
        arrays = {"times_s": self.times_s, "gains": self.gains, "delays_s": self.delays_s}
        options = {"carrier_hz": self.carrier_hz or 0.0, "smooth": self.smooth}
        storage.write(user_path(path), arrays | options, force)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Trace":
        """Read a trace file, or a `numpy.savez` file of the constructor's arguments."""
        arguments = storage.read(user_path(path))
        try:
            trace = cls(**arguments)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        trace._path = Path(path)
        return trace

    @classmethod
    def __from_setting__(cls, value: Any) -> "Trace":
        if not isinstance(value, str | os.PathLike):
            raise InputError(f"give a Trace or the path of one, not {type(value).__name__}")
        return cls.load(value)

    def __to_setting__(self) -> str:
        return str(self._path or self)

    def __repr__(self) -> str:
        rx, tx, paths, times = self.gains.shape
        return f"<Trace of {paths} paths, {tx}×{rx} antennas, {times} times, {self.duration_s:g} s>"


def _checked_gains(given: Any, times: int) -> Gains:
    gains = finite_array("gains", given, np.complex64)
    if gains.ndim not in (2, 4) or gains.shape[-1] != times:
        raise InputError(
            f"gains must be shaped (paths, times) or (rx, tx, paths, times) with {times} times, "
            f"not {gains.shape}"
        )
    gains = np.array(gains, ndmin=4, order="C")
    rx, tx, paths, _ = gains.shape
    if not (1 <= paths <= MAX_PATHS and 1 <= min(rx, tx) <= max(rx, tx) <= MAX_ANTENNAS):
        raise InputError(
            f"a trace has 1 to {MAX_PATHS} paths and 1 to {MAX_ANTENNAS} antennas at each end, "
            f"not {paths}, {tx} and {rx}"
        )
    return gains


def _checked_delays(given: Any, gains: Gains) -> Floats:
    """Return (paths, times), or (paths, 1) if they never change. Unknown delays are NaN."""
    try:
        delays_s = np.array(np.asarray(given).astype(np.float64, casting="same_kind"), ndmin=1)
    except (TypeError, ValueError):
        raise InputError("delays_s must be real numbers, in rows of equal length") from None
    paths, times = gains.shape[2:]
    if delays_s.shape not in ((paths,), (paths, 1), (paths, times)):
        raise InputError(
            f"delays_s must be shaped ({paths},) or ({paths}, {times}) to match the gains, "
            f"not {delays_s.shape}"
        )
    delays_s = delays_s.reshape(paths, -1)
    unknown = ~(np.isfinite(delays_s) & (delays_s >= 0))
    for path, _ in np.argwhere(unknown & gains.any(axis=(0, 1)))[:1]:
        raise InputError(f"path {path} has a gain where its delay is negative or not finite")
    delays_s[unknown] = np.nan
    return delays_s[:, :1].copy() if (delays_s == delays_s[:, :1]).all() else delays_s
