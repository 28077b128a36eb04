"""What a path-loss model is made of, and what it may be told."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import numpy as np

from chanemu.core.parameters import Configurable, Param
from chanemu.models.paths import Floats

Range = tuple[float, float]
HEIGHTS = "base_height_m", "terminal_height_m"


class PathLossOptions(Configurable):
    """The options of all models. Each model names those it takes, and their defaults."""

    base_height_m: Annotated[
        float | None,
        Param("The height of the base station's antenna. By default the model's.", minimum=0),
    ] = None
    terminal_height_m: Annotated[
        float | None,
        Param("The height of the terminal's antenna. By default the model's.", minimum=0),
    ] = None
    exponent: Annotated[
        float | None,
        Param("The path-loss exponent of log-distance; 3 by default.", minimum=0, maximum=20),
    ] = None
    reference_m: Annotated[
        float | None, Param("Where log-distance starts; 1 m by default.", minimum=1e-3)
    ] = None
    reference_loss_db: Annotated[
        float | None, Param("The loss at reference_m. By default that of free space.", minimum=0)
    ] = None
    reflection: Annotated[
        float | None,
        Param(
            "The ground's reflection coefficient in two-ray; -1 by default.", minimum=-1, maximum=1
        ),
    ] = None
    walls: Annotated[
        int | None, Param("How many walls lie between the ends, in WINNER II A1.", minimum=1)
    ] = None
    wall_kind: Annotated[
        Literal["light", "heavy"] | None,
        Param("Whether those walls are light or heavy, in WINNER II A1."),
    ] = None
    floors: Annotated[
        int | None, Param("How many floors lie between the ends, in WINNER II A1.", minimum=0)
    ] = None
    indoor_m: Annotated[
        float | None, Param("The part of the distance indoors, in A2, B4 and C4.", minimum=0)
    ] = None
    incidence_rad: Annotated[
        float | None,
        Param(
            "The wave's angle to the outer wall's normal, in A2 and B4.",
            minimum=0,
            maximum=np.pi / 2,
        ),
    ] = None
    wall_in_sight: Annotated[bool | None, Param("The base station sees the outer wall, in C4.")] = (
        None
    )
    side_street_m: Annotated[
        float | None, Param("From the crossing to the terminal, in B1 and B2.", minimum=0)
    ] = None
    street_width_m: Annotated[
        float | None, Param("The streets' width, in B1, B2 and RMa; 20 m by default.", minimum=1)
    ] = None
    building_height_m: Annotated[
        float | None, Param("The mean height of buildings, in RMa; 5 m by default.", minimum=1)
    ] = None
    environment_height_m: Annotated[
        float | None,
        Param("The effective height of clutter (hE), in UMa; 1 m by default.", minimum=0),
    ] = None


@dataclass(frozen=True)
class Link:
    """Arrays that broadcast together. `distance_m` is along the ground."""

    distance_m: Floats
    carrier_hz: Floats
    base_height_m: Floats
    terminal_height_m: Floats
    options: Mapping[str, Any]
    transition_m: float = 1e-9
    """The distance over which a step in the formula is spread, so that a stream does not click."""

    @property
    def direct_m(self) -> Floats:
        return np.hypot(self.distance_m, self.base_height_m - self.terminal_height_m)

    @property
    def carrier_ghz(self) -> Floats:
        return self.carrier_hz / 1e9


@dataclass(frozen=True)
class Model:
    loss_db: Callable[[Link], Floats]
    heights_m: tuple[float, float]
    """The default base station and terminal."""
    ranges: Mapping[str, Range]
    """Where it is valid, by the name of an attribute or an option of the link."""
    sigma_db: float | Callable[[Link], Floats] = 0.0
    decorrelation_m: float | None = None
    options: Mapping[str, Any] = field(default_factory=dict)


def lg(value: Any) -> Floats:
    """log10, kept finite where an antenna is on the ground."""
    return np.asarray(np.log10(np.maximum(value, 1e-3)))


def sigma_by_slope(near_db: float, far_db: float, link: Link, break_m: Floats) -> Floats:
    """Change within 5% of the break point, as a step would click."""
    far_share = np.clip(10 * (link.distance_m / np.maximum(break_m, 1e-3) - 0.95), 0, 1)
    return np.asarray(near_db + (far_db - near_db) * far_share)
