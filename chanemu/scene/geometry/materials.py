"""What walls and the ground are made of."""

import cmath
import dataclasses
import numbers
import re
from collections.abc import Mapping
from typing import Any

from chanemu.core.errors import InputError, suggest, warn
from chanemu.models.settings import check_keys, number

# ITU-R P.2040-3 Table 3. With f in GHz, the relative permittivity is a f^b and the conductivity
# is c f^d S/m. Each row is a, b, c, d and the range of the measurements in GHz.
_FITS = {
    "concrete": (5.24, 0.0, 0.0462, 0.7822, 1.0, 100.0),
    "brick": (3.91, 0.0, 0.0238, 0.16, 1.0, 40.0),
    "plasterboard": (2.73, 0.0, 0.0085, 0.9395, 1.0, 100.0),
    "wood": (1.99, 0.0, 0.0047, 1.0718, 0.001, 100.0),
    "glass": (6.31, 0.0, 0.0036, 1.3394, 0.1, 100.0),
    "ceiling_board": (1.48, 0.0, 0.0011, 1.075, 1.0, 100.0),
    "chipboard": (2.58, 0.0, 0.0217, 0.78, 1.0, 100.0),
    "plywood": (2.71, 0.0, 0.33, 0.0, 1.0, 40.0),
    "marble": (7.074, 0.0, 0.0055, 0.9262, 1.0, 60.0),
    "metal": (1.0, 0.0, 1e7, 0.0, 1.0, 100.0),
    "very_dry_ground": (3.0, 0.0, 0.00015, 2.52, 1.0, 10.0),
    "medium_dry_ground": (15.0, -0.1, 0.035, 1.63, 1.0, 10.0),
    "wet_ground": (30.0, -0.4, 0.15, 1.3, 1.0, 10.0),
}
MATERIAL_NAMES = tuple(_FITS)

_warned: set[str] = set()
"""A tracer asks for the permittivity again at every position."""


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class Material:
    """A name from ITU-R P.2040-3, own electrical constants, or a constant reflection coefficient.

    `Material("brick")`, `Material(relative_permittivity=6, conductivity_s_m=0.1)` or
    `Material(coefficient=-0.5)`. Wherever a material is asked for, a name or a number will do.
    """

    name: str
    relative_permittivity: float | None
    conductivity_s_m: float | None
    coefficient: complex | None
    """The amplitude that a reflection leaves, at every angle and frequency."""

    def __init__(
        self,
        name: str | complex = "",
        *,
        relative_permittivity: float | None = None,
        conductivity_s_m: float | None = None,
        coefficient: complex | None = None,
    ) -> None:
        has_constants = relative_permittivity is not None or conductivity_s_m is not None
        if not isinstance(name, str | numbers.Complex):
            raise InputError(f"a material is a name such as concrete, or a number, not {name!r}")
        if (name != "") + has_constants + (coefficient is not None) != 1:
            raise InputError("a material takes one of a name, relative_permittivity or coefficient")
        if has_constants:
            if relative_permittivity is None:
                raise InputError("conductivity_s_m needs a relative_permittivity as well")
            relative_permittivity = number("relative_permittivity", relative_permittivity, 1, 1e6)
            conductivity_s_m = number("conductivity_s_m", conductivity_s_m or 0, 0, 1e9, "S/m")
        given: Any = name if coefficient is None else coefficient
        if isinstance(name, str) and name.strip()[:1].isalpha():
            name = re.sub(r"[\s-]+", "_", name.strip().lower())
            if name not in _FITS:
                raise InputError(f"there is no material {given!r}; {suggest(name, _FITS)}")
        elif not has_constants:
            name, coefficient = "", read_coefficient(given)
            if abs(coefficient) > 1 + 1e-12:
                raise InputError(
                    f"a reflection coefficient is an amplitude of magnitude at most 1, not {given}"
                    "; for -6 dB write 0.5"
                )
        vars(self).update(
            name=name,
            relative_permittivity=relative_permittivity,
            conductivity_s_m=conductivity_s_m,
            coefficient=coefficient,
        )

    def permittivity(self, carrier_hz: float) -> complex | None:
        """Return the complex relative permittivity ε' - jε'', or None for a coefficient."""
        carrier_ghz = number("carrier_hz", carrier_hz, 1) / 1e9
        if self.name:
            real, conductivity_s_m = _fitted(self.name, carrier_ghz)
        elif self.relative_permittivity is not None:
            real, conductivity_s_m = self.relative_permittivity, self.conductivity_s_m or 0.0
        else:
            return None
        return complex(real, -17.98 * conductivity_s_m / carrier_ghz)  # σ / (ω ε0)

    @classmethod
    def __from_setting__(cls, value: Any) -> "Material":
        """Read a name, a coefficient or a table of arguments."""
        if isinstance(value, Material):
            return value
        if isinstance(value, Mapping):
            return cls(**check_keys("a material", value, cls))
        return cls(value)

    def __to_setting__(self) -> Any:
        if self.coefficient is not None:
            return write_coefficient(self.coefficient)
        return self.name or {
            "relative_permittivity": self.relative_permittivity,
            "conductivity_s_m": self.conductivity_s_m,
        }

    def __repr__(self) -> str:
        shown = (f"{key}={value!r}" for key, value in vars(self).items() if value not in ("", None))
        return f"Material({repr(self.name) if self.name else ', '.join(shown)})"


def _fitted(name: str, carrier_ghz: float) -> tuple[float, float]:
    a, b, c, d, lowest_ghz, highest_ghz = _FITS[name]
    nearest_ghz = min(max(carrier_ghz, lowest_ghz), highest_ghz)
    held = name.endswith("_ground")  # these fits are steep, and must not be extrapolated
    if nearest_ghz != carrier_ghz and name not in _warned:
        _warned.add(name)
        action = f"using its values at {nearest_ghz:g} GHz" if held else "extrapolating"
        warn(
            f"ITU-R P.2040 gives {name} from {lowest_ghz:g} to {highest_ghz:g} GHz, "
            f"not at {carrier_ghz:g} GHz; {action}"
        )
    used_ghz = nearest_ghz if held else carrier_ghz
    return a * used_ghz**b, c * used_ghz**d


def read_coefficient(value: Any) -> complex:
    """Read a number, or text such as "0.3-0.4j"."""
    try:
        result = complex(value.replace(" ", "") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        result = cmath.nan
    if isinstance(value, bool) or not cmath.isfinite(result):
        raise InputError(f"coefficient must be a number such as 0.5 or 0.3-0.4j, not {value!r}")
    return result


def write_coefficient(value: complex) -> float | str:
    """TOML and JSON have no complex numbers."""
    return str(value).strip("()") if value.imag else value.real
