"""What the ray tracer is asked to find. Blocks, scenes and commands all declare it here."""

from typing import Annotated

from chanemu.core.parameters import Configurable, Param
from chanemu.models.antennas.antenna import Antenna

MAX_REFLECTIONS = 20

_ANTENNA = "A pattern (isotropic, dipole, sector), a file, or an Antenna. By default isotropic."


class TraceOptions(Configurable):
    max_reflections: Annotated[
        int,
        Param(
            "The most reflections in one path, off walls, ground and roofs.",
            minimum=0,
            maximum=MAX_REFLECTIONS,
        ),
    ] = 9
    diffraction: Annotated[bool, Param("Add paths round one corner, and over roofs.")] = False
    scattering_walls: Annotated[
        bool, Param("Walls radiate anew as point scatterers, in place of mirroring.")
    ] = False
    ray_spacing_deg: Annotated[
        float, Param("The angle between launched rays.", unit="deg", minimum=0.01, maximum=10)
    ] = 1.0
    tx_antenna: Annotated[Antenna | None, Param(_ANTENNA)] = None
    rx_antenna: Annotated[Antenna | None, Param(_ANTENNA)] = None
