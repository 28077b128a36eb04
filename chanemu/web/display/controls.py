"""The controls that a node's declared parameters give."""

import math
from typing import Any

from chanemu.control.description import steerable
from chanemu.core.node import Node
from chanemu.core.parameters import Parameter, parameters_of
from chanemu.graph.radio import Radio
from chanemu.models.mobility.trajectory import Trajectory
from chanemu.models.profiles.profile import DelayProfile
from chanemu.models.profiles.standard import profile_names

# What people sweep, where the declared limits only keep out nonsense. Typing reaches the rest.
_RANGES = {
    "snr_db": (-10, 50),
    "cir_db": (-20, 50),
    "gain_db": (-60, 20),
    "k_factor_db": (-10, 30),
    "noise_power_db": (-100, 0),
    "power_db": (-80, 10),
    "noise_figure_db": (0, 20),
    "tx_power_dbm": (-20, 50),
    "reference_dbm": (-120, 0),
    "smoothness": (0.5, 10),
    "amplitude_db": (-3, 3),
    "speed_m_s": (0, 140),
    "distance_m": (1, 5000),
    "delay_spread_s": (0, 1e-6),
}
_RANGES_BY_UNIT = {"dB": (-30, 30), "dBm": (-100, 50), "rad": (-math.pi, math.pi), "ppm": (-50, 50)}
# Each is set once to match the signal, so it is folded away.
_SELDOM = frozenset(
    {"signal_power_db", "bandwidth_hz", "carrier_hz", "delays_s", "powers_db", "reference_dbm"}
    | {"tx_gain_db", "rx_gain_db", "tx_reference_db", "rx_reference_db"}
)
_MAX_LISTED = 64


def controls_of(node: Node, sample_rate_hz: float) -> list[dict[str, Any]]:
    idle = []
    if isinstance(node, Radio) and not node.port:
        idle += ["tx_reference_db"] * (not node.tx_port and node.tx is None)
        idle += ["noise_power_db", "rx_reference_db"] * (not (node.rx_port or node.rx))
    live = [parameters_of(type(node))[name] for name in steerable(node) if name not in idle]
    values = {parameter.name: getattr(node, parameter.name, None) for parameter in live}
    all_unset = all(value is None or name in _SELDOM for name, value in values.items())
    return [
        {
            "name": parameter.name,
            "help": parameter.spec.help,
            "unit": parameter.spec.unit,
            "optional": parameter.optional,
            "seldom": parameter.name in _SELDOM
            or (values[parameter.name] is None and not all_unset),
            **_form(parameter, values[parameter.name], sample_rate_hz),
        }
        for parameter in live
    ]


def _form(parameter: Parameter, value: Any, sample_rate_hz: float) -> dict[str, Any]:
    kind = parameter.kinds[0]
    if kind is bool:
        return {"form": "switch"}
    if parameter.choices or kind is DelayProfile:
        return {"form": "menu", "choices": [*map(str, parameter.choices or profile_names())]}
    if kind not in (float, int):
        return {"form": "place" if kind is Trajectory else "text"}
    span = _slider_range(parameter, value, sample_rate_hz)
    return {"form": "number", "range": span, "whole": kind is int}


def _slider_range(parameter: Parameter, value: Any, rate_hz: float) -> tuple[float, float] | None:
    name, spec = parameter.name, parameter.spec
    if name == "carrier_hz":
        return None
    size = abs(value) if isinstance(value, int | float) else 0
    by_rate = {
        "doppler_hz": (0, _round_up(max(min(1000, rate_hz / 2000), 2 * size))),
        "offset_hz": (-(reach := _round_up(max(rate_hz / 2000, 2 * size))), reach),
        "bandwidth_hz": (rate_hz / 100, rate_hz),
        "delay_s": (0, _round_up(max(200 / rate_hz, 2 * size))),
    }
    usual = _RANGES.get(name) or by_rate.get(name) or _RANGES_BY_UNIT.get(spec.unit)
    if usual is None and spec.maximum - spec.minimum <= 1000:
        usual = spec.minimum, spec.maximum
    low, high = usual or (-(reach := _round_up(4 * size or 100)), reach)
    if isinstance(value, int | float):
        low, high = min(low, value), max(high, value)
    return max(low, spec.minimum), min(high, spec.maximum)


def _round_up(value: float) -> float:
    """Return the next of 1, 2 or 5 times a power of ten."""
    if not 1e-30 < value < 1e30:
        return value
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= value * (1 - 1e-9))


def shown(value: Any) -> Any:
    """Return a parameter's value as the page shows it, briefly and as JSON."""
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, DelayProfile):
        return value.name or "custom"
    if isinstance(value, Trajectory):
        if not value.max_speed_m_s:
            return [shown(part) for part in value.positions_at([0])[0].round(2).tolist()]
        return f"route, {value.max_speed_m_s * 3.6:.3g} km/h"
    if isinstance(value, tuple):
        short = len(value) <= _MAX_LISTED
        return [shown(item) for item in value] if short else f"{len(value)} values"
    return f"a {type(value).__name__}"
