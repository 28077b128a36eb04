"""The path-loss models by name, with their arguments checked."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from chanemu.core.errors import InputError, suggest, warn
from chanemu.core.parameters import parameters_of
from chanemu.core.units import SPEED_OF_LIGHT_M_S, format_quantity
from chanemu.models.path_loss import physical, tr38901, winner2
from chanemu.models.path_loss.formula import Formula, model_of, name_of
from chanemu.models.path_loss.model import HEIGHTS, Link, Model, PathLossOptions
from chanemu.models.paths import Floats
from chanemu.models.quantities import broadcast_shape, quantity_array

MODELS = physical.MODELS | winner2.MODELS | tr38901.MODELS

_LOS_PROBABILITIES = winner2.LOS_PROBABILITIES | tr38901.LOS_PROBABILITIES
_Entry = TypeVar("_Entry")


def path_loss_models() -> list[str]:
    """Return the names that `path_loss_db` and `PathLoss` know."""
    return list(MODELS)


def path_loss_db(
    model: str | Formula, *, distance_m: ArrayLike, carrier_hz: ArrayLike, **options: Any
) -> Floats:
    """Return the median loss between isotropic antennas. Numbers may be arrays that broadcast.

    `distance_m` is along the ground. Every model takes `base_height_m` and `terminal_height_m`;
    docs/propagation.md lists the other options. Outside the model's range there is one warning.
    `model` is a name, or your own function of `distance_m` and `carrier_hz` that returns dB.
    """
    chosen = find_model(model)
    given = {name: _option(name, value) for name, value in options.items() if value is not None}
    distances = quantity_array("distance_m", distance_m, minimum=0)
    carriers = quantity_array("carrier_hz", carrier_hz, minimum=1e3)
    shape = broadcast_shape(distance_m=distances, carrier_hz=carriers, **given)
    base_m, terminal_m = (np.asarray(height) for height in heights_m(model, given))
    link = Link(
        np.broadcast_to(distances, shape), carriers, base_m, terminal_m, model_options(model, given)
    )
    if link.options.get("side_street_m", 0) is None:
        raise InputError(f"{model} needs side_street_m; distance_m runs to the crossing")
    check_link(model, link)
    return np.asarray(chosen.loss_db(link))[()]


def los_probability(
    scenario: str, *, distance_m: ArrayLike, terminal_height_m: ArrayLike = 1.5
) -> Floats:
    """Return the chance of a line of sight in a scenario such as "tr38901-uma"."""
    formula = _find(_fold(scenario).removesuffix("-los").removesuffix("-nlos"), _LOS_PROBABILITIES)
    distances = quantity_array("distance_m", distance_m, minimum=0)
    heights = quantity_array("terminal_height_m", terminal_height_m, minimum=0)
    shape = broadcast_shape(distance_m=distances, terminal_height_m=heights)
    return np.clip(formula(np.broadcast_to(distances, shape), heights), 0, 1)


def find_model(model: str | Formula) -> Model:
    return model_of(model) if callable(model) else _find(_fold(model), MODELS)


def heights_m(model: str | Formula, given: Mapping[str, Any]) -> tuple[Any, Any]:
    base_m, terminal_m = find_model(model).heights_m
    return given.get("base_height_m", base_m), given.get("terminal_height_m", terminal_m)


def model_options(model: str | Formula, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the model's options with these values, and refuse those it would ignore."""
    defaults = find_model(model).options
    for option in given:
        if option not in defaults and option not in HEIGHTS:
            taken = ", ".join([*HEIGHTS, *defaults])
            raise InputError(f"{option} does not apply to {name_of(model)}, which takes {taken}")
    return {option: given.get(option, default) for option, default in defaults.items()}


def check_link(model: str | Formula, link: Link) -> None:
    """Give one warning for all that lies outside the model's range."""
    if np.any(link.options.get("indoor_m", 0) > link.distance_m):
        raise InputError("indoor_m is a part of the distance, so it cannot be longer")
    faults = []
    for quantity, (low, high) in find_model(model).ranges.items():
        values = _ranged_values(link, quantity)
        outside = values[(values < low * (1 - 1e-9)) | (values > high * (1 + 1e-9))]
        if outside.size:
            worst = outside.max() if outside.max() > high else outside.min()
            start, end, found = (
                format_quantity(value, "Hz") if quantity == "carrier_hz" else f"{value:.5g}"
                for value in (low, high, worst)
            )
            span = f"{start} up" if high == math.inf else f"{start} to {end}"
            faults.append(
                f"{quantity.replace('_distances', ' distances')} from {span}, not {found}"
            )
    if faults:
        warn(f"{model} holds for {', and for '.join(faults)}; the loss there is only a guess")


def _ranged_values(link: Link, quantity: str) -> Floats:
    if quantity == "wavelengths":
        return np.ravel(link.direct_m * link.carrier_hz / SPEED_OF_LIGHT_M_S)
    if quantity == "reference_distances":
        return np.ravel(link.direct_m / link.options["reference_m"])
    return np.ravel(link.options[quantity] if quantity in link.options else getattr(link, quantity))


def _option(name: str, value: Any) -> Any:
    parameters = parameters_of(PathLossOptions)
    if name not in parameters:
        raise InputError(f"no option {name!r}; {suggest(name, parameters)}")
    parameter = parameters[name]
    if parameter.kinds[0] in (int, float) and isinstance(value, list | tuple | np.ndarray):
        return quantity_array(name, value, parameter.spec.minimum, parameter.spec.maximum)
    if isinstance(converted := parameter.convert(value), int | float):
        quantity_array(name, converted)
    return converted


def _fold(name: object) -> str:
    return str(name).strip().lower().replace("_", "-")


def _find(name: str, known: Mapping[str, _Entry]) -> _Entry:
    if name in known:
        return known[name]
    longer = [other for other in known if other.startswith(f"{name}-")]
    hint = f"choose from {', '.join(longer)}" if longer else suggest(name, known)
    raise InputError(f"no model {name!r}; {hint}")
