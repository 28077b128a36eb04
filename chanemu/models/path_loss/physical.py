"""Free space, log-distance and two rays."""

import math

import numpy as np

from chanemu.core.units import SPEED_OF_LIGHT_M_S
from chanemu.models.path_loss.model import Link, Model
from chanemu.models.paths import Floats


def free_space_amplitude(length_m: Floats, carrier_hz: Floats | float) -> Floats:
    """Friis: λ / 4πd, and never a gain."""
    return np.asarray(1 / np.maximum(4 * np.pi * length_m * carrier_hz / SPEED_OF_LIGHT_M_S, 1))


def two_rays(link: Link) -> tuple[Floats, Floats]:
    """Return the amplitudes and lengths of the direct ray and the ground's, on the last axis."""
    bounced_m = np.hypot(link.distance_m, link.base_height_m + link.terminal_height_m)
    direct = free_space_amplitude(link.direct_m, link.carrier_hz)
    bounced = link.options["reflection"] * free_space_amplitude(bounced_m, link.carrier_hz)
    return np.stack(np.broadcast_arrays(direct, bounced), -1), np.stack(
        [link.direct_m, bounced_m], -1
    )


def _free_space_db(link: Link) -> Floats:
    return -20 * np.log10(free_space_amplitude(link.direct_m, link.carrier_hz))


def _log_distance_db(link: Link) -> Floats:
    start_m, start_db = link.options["reference_m"], link.options["reference_loss_db"]
    if start_db is None:
        start_db = -20 * np.log10(free_space_amplitude(start_m, link.carrier_hz))
    decades = np.log10(np.maximum(link.direct_m / start_m, 1))
    return np.asarray(start_db + 10 * link.options["exponent"] * decades)


def _two_ray_db(link: Link) -> Floats:
    amplitudes, lengths_m = two_rays(link)
    cycles = (lengths_m[..., 1] - lengths_m[..., 0]) * link.carrier_hz / SPEED_OF_LIGHT_M_S
    total = amplitudes[..., 0] + amplitudes[..., 1] * np.exp(-2j * np.pi * cycles)
    return np.asarray(-20 * np.log10(np.maximum(np.abs(total), 1e-20)))


_FAR_FIELD = {"wavelengths": (1, math.inf)}
_LOG_DISTANCE = {"exponent": 3.0, "reference_m": 1.0, "reference_loss_db": None}

MODELS = {
    "free-space": Model(_free_space_db, (1.5, 1.5), _FAR_FIELD),
    "log-distance": Model(
        _log_distance_db, (1.5, 1.5), {"reference_distances": (1, math.inf)}, options=_LOG_DISTANCE
    ),
    "two-ray": Model(_two_ray_db, (10, 1.5), _FAR_FIELD, options={"reflection": -1.0}),
}
