"""`Scene.trace` and `Scene.trace_many`."""

import functools
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

import numpy as np

from chanemu.core import threads
from chanemu.core.arrays import finite_array
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param, Parameter
from chanemu.models.paths import Floats
from chanemu.scene.geometry.environment import Environment
from chanemu.scene.tracing.options import TraceOptions
from chanemu.scene.tracing.rays import RayPaths, with_antennas
from chanemu.scene.tracing.tracer import Tracer

CARRIER = Parameter.from_annotation(
    "carrier_hz", Annotated[float, Param(minimum=1e3, maximum=1e13)]
)

Options = TypeVar("Options", bound=TraceOptions)

_FARTHEST_M = 1e7


class LatestTracer:
    """Keeps a scene's tracer, so that a loop over one end launches the other's rays once."""

    def __init__(self, scene: Environment) -> None:
        self.scene = scene
        self._kept: tuple[object, Tracer] | None = None

    def get(self, carrier_hz: float, options: TraceOptions) -> Tracer:
        key = carrier_hz, [v for name, v in options.settings.items() if "antenna" not in name]
        if (kept := self._kept) is None or kept[0] != key:
            kept = self._kept = key, Tracer(self.scene, carrier_hz, options)
        return kept[1]


def checked_options(given: Mapping[str, Any], kind: type[Options]) -> Options:
    try:
        return kind(**given)
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{kind.__name__}: ")) from None


def checked_points(name: str, given: Any, scene: Environment) -> Floats:
    """Return (n, 3) from one place or many."""
    is_text = isinstance(given, str) or (
        isinstance(given, list | tuple) and any(isinstance(part, str) for part in given)
    )
    points_m = None if is_text else finite_array(name, given)
    if points_m is None or points_m.shape in ((2,), (3,)):
        is_many = is_text and all(isinstance(part, str) and "," in part for part in given)
        try:
            points_m = np.array([scene.locate(place) for place in (given if is_many else [given])])
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if points_m.ndim not in (1, 2) or points_m.shape[-1] != 3:
        raise InputError(f"{name} must be (east, north, up) in metres, not shaped {points_m.shape}")
    if (np.abs(points_m) > _FARTHEST_M).any():
        raise InputError(f"{name} must lie within {_FARTHEST_M:g} m of the origin")
    return np.array(points_m.reshape(-1, 3), order="C")


def trace_many(
    latest: LatestTracer, tx_m: Any, rx_m: Any, carrier_hz: float, given: Mapping[str, Any]
) -> list[RayPaths]:
    options, carrier_hz = checked_options(given, TraceOptions), CARRIER.convert(carrier_hz)
    ends = [checked_points("tx_m", tx_m, latest.scene), checked_points("rx_m", rx_m, latest.scene)]
    if len({len(end) for end in ends} - {1}) > 1:
        raise InputError(
            f"tx_m has {len(ends[0])} points and rx_m {len(ends[1])}; give one, or as many"
        )
    tracer = latest.get(carrier_hz, options)
    for name, points_m in zip(("transmitter", "receiver"), ends, strict=True):
        tracer.check_places(name, points_m)
    if not min(map(len, ends)):
        return []
    # Shoot from the end that stands still, or else from the higher, which most likely will.
    # Which faint diffracted paths are found depends on that choice, so a tie goes by place.
    axes = [2, 0, 1] if options.diffraction else [2]
    tx_rank, rx_rank = ((-len(end), *end[0, axes]) for end in ends)
    backwards = rx_rank > tx_rank
    first, second = ends[::-1] if backwards else ends
    beams = tracer.shoot_from(first[0], second) if len(first) == 1 else None

    def trace(rows: range) -> list[RayPaths]:
        each = (
            tracer.find_paths(first[n % len(first)], second[n], beams, keep_points=True)
            for n in rows
        )
        antennas = options.tx_antenna, options.rx_antenna
        return [with_antennas(r.reversed() if backwards else r, carrier_hz, antennas) for r in each]

    rows = range(len(second))
    if len(rows) < 4:
        return trace(rows)
    shares = min(threads.count(), len(rows) // 2)
    parts = threads.run_all([functools.partial(trace, rows[n::shares]) for n in range(shares)])
    return [parts[n % shares][n // shares] for n in rows]
