"""3GPP TR 38.901, Tables 7.4.1-1 (loss), 7.4.2-1 (line of sight) and 7.5-6 (shadowing)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from chanemu.models.path_loss.model import Link, Model, Range, lg, sigma_by_slope
from chanemu.models.path_loss.winner2 import urban_los_probability
from chanemu.models.paths import Floats

_LIGHT_M_S = 3e8  # as the report rounds it


def _direct_m(link: Link) -> Floats:
    return np.maximum(link.direct_m, 1)


def _slope_db(link: Link, intercept_db: float, distance: float, carrier: float = 20) -> Floats:
    return intercept_db + distance * lg(_direct_m(link)) + carrier * lg(link.carrier_ghz)


def _rural_break_m(link: Link) -> Floats:
    heights = link.base_height_m * link.terminal_height_m
    return np.maximum(2 * np.pi * heights * link.carrier_hz / _LIGHT_M_S, 1)


def _rural_los_db(link: Link) -> Floats:
    h, break_m = link.options["building_height_m"], _rural_break_m(link)
    near_m = np.where(link.distance_m <= break_m, _direct_m(link), break_m)
    return np.asarray(
        20 * lg(40 * np.pi * near_m * link.carrier_ghz / 3)
        + np.minimum(0.03 * h**1.72, 10) * lg(near_m)
        - np.minimum(0.044 * h**1.72, 14.77)
        + 0.002 * lg(h) * near_m
        + 40 * lg(_direct_m(link) / near_m)
    )


def _rural_nlos_db(link: Link) -> Floats:
    h, base_m = link.options["building_height_m"], np.maximum(link.base_height_m, 1)
    return np.asarray(
        161.04
        - 7.1 * lg(link.options["street_width_m"])
        + 7.5 * lg(h)
        - (24.37 - 3.7 * (h / base_m) ** 2) * lg(base_m)
        + (43.42 - 3.1 * lg(base_m)) * (lg(_direct_m(link)) - 3)
        + 20 * lg(link.carrier_ghz)
        - (3.2 * lg(11.75 * link.terminal_height_m) ** 2 - 4.97)
    )


def _urban_los(intercept_db: float, slope: float) -> Callable[[Link], Floats]:
    def loss_db(link: Link) -> Floats:
        base_m, terminal_m = link.base_height_m, link.terminal_height_m
        clutter_m = link.options.get("environment_height_m", 1)
        heights = np.maximum(base_m - clutter_m, 0.1) * np.maximum(terminal_m - clutter_m, 0.1)
        break_m = 4 * heights * link.carrier_hz / _LIGHT_M_S
        # The table's 9 and 9.5 are (40 - slope) / 2, which joins the two slopes.
        joint_db = (40 - slope) / 2 * lg(break_m**2 + (base_m - terminal_m) ** 2)
        far_db = _slope_db(link, intercept_db, 40) - joint_db
        return np.where(link.distance_m <= break_m, _slope_db(link, intercept_db, slope), far_db)

    return loss_db


def _nlos(
    los: Model, loss_db: Callable[[Link], Floats], sigma_db: float, decorrelation_m: float
) -> Model:
    return replace(
        los,
        loss_db=lambda link: np.maximum(los.loss_db(link), loss_db(link)),
        sigma_db=sigma_db,
        decorrelation_m=decorrelation_m,
    )


_RURAL: dict[str, Range] = {
    "carrier_hz": (0.5e9, 30e9),
    "distance_m": (10, 10_000),
    "base_height_m": (10, 150),
    "terminal_height_m": (1, 10),
    "building_height_m": (5, 50),
    "street_width_m": (5, 50),
}
_BAND: dict[str, Range] = {"carrier_hz": (0.5e9, 100e9)}
_URBAN = _BAND | {"distance_m": (10, 5000), "terminal_height_m": (1.5, 22.5)}
_RMA = Model(
    _rural_los_db,
    (35, 1.5),
    _RURAL,
    lambda link: sigma_by_slope(4, 6, link, _rural_break_m(link)),
    37,
    {"building_height_m": 5.0, "street_width_m": 20.0},
)
_UMA = Model(_urban_los(28, 22), (25, 1.5), _URBAN, 4, 37, {"environment_height_m": 1.0})
_UMI = Model(_urban_los(32.4, 21), (10, 1.5), _URBAN, 4, 10)
_INH = Model(
    lambda link: _slope_db(link, 32.4, 17.3), (3, 1), _BAND | {"direct_m": (1, 150)}, 3, 10
)


def _macro_nlos_db(link: Link) -> Floats:
    return _slope_db(link, 13.54, 39.08) - 0.6 * (link.terminal_height_m - 1.5)


def _micro_nlos_db(link: Link) -> Floats:
    return _slope_db(link, 22.4, 35.3, 21.3) - 0.3 * (link.terminal_height_m - 1.5)


MODELS = {
    "tr38901-rma-los": _RMA,
    "tr38901-rma-nlos": replace(
        _nlos(_RMA, _rural_nlos_db, 8, 120), ranges=_RURAL | {"distance_m": (10, 5000)}
    ),
    "tr38901-uma-los": _UMA,
    "tr38901-uma-nlos": _nlos(_UMA, _macro_nlos_db, 6, 50),
    "tr38901-umi-los": _UMI,
    "tr38901-umi-nlos": _nlos(_UMI, _micro_nlos_db, 7.82, 13),
    "tr38901-inh-los": _INH,
    "tr38901-inh-nlos": _nlos(_INH, lambda link: _slope_db(link, 17.3, 38.3, 24.9), 8.03, 6),
}


def _macro_los_probability(d: Floats, height_m: Floats) -> Floats:
    raised = (np.maximum(height_m - 13, 0) / 10) ** 1.5 * 1.25 * (d / 100) ** 3 * np.exp(-d / 150)
    return np.asarray(urban_los_probability(d, 63) * (1 + raised))


# Functions of the distance and the terminal's height. The caller limits them to 1.
LOS_PROBABILITIES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "tr38901-rma": lambda d, _: np.exp(-(d - 10) / 1000),
    "tr38901-uma": _macro_los_probability,
    "tr38901-umi": lambda d, _: urban_los_probability(d, 36),
    "tr38901-inh-mixed": lambda d, _: np.where(
        d < 6.5, np.exp(-(d - 1.2) / 4.7), 0.32 * np.exp(-(d - 6.5) / 32.6)
    ),
    "tr38901-inh-open": lambda d, _: np.where(
        d <= 49, np.exp(-(d - 5) / 70.8), 0.54 * np.exp(-(d - 49) / 211.7)
    ),
}
