"""A parameter as a field of Companion's dialog."""

import dataclasses
import math
from pathlib import Path
from typing import Any

from chanemu.core.parameters import REQUIRED, Parameter

# Kinds that are given as a name or a file. Other classes take any Python expression.
_TEXT_TYPES = {"str": "string", "DelayProfile": "string", "DopplerSpectrum": "string"}
_TEXT_TYPES |= dict.fromkeys(["Path", "Scene", "Trace"], "file_open")
_NUMBER_TYPES: dict[Any, str] = {float: "real", int: "int", bool: "bool"}


@dataclasses.dataclass(frozen=True)
class Field:
    parameter: Parameter
    first: bool = False
    """The block's main parameter, which the canvas shows even at its default."""

    @property
    def name(self) -> str:
        return self.parameter.name

    @property
    def dtype(self) -> str:
        parameter = self.parameter
        kind = parameter.kinds[0]
        if parameter.choices:  # an enum cannot hold a variable, or be blank
            return "string" if parameter.spec.live or parameter.optional else "enum"
        if kind in _NUMBER_TYPES and not parameter.optional:
            return _NUMBER_TYPES[kind]
        return _TEXT_TYPES.get(getattr(kind, "__name__", ""), "raw")

    @property
    def default(self) -> str:
        """What the field holds at first. Blank leaves the parameter out."""
        value = self.parameter.default
        value = value.__to_setting__() if hasattr(value, "__to_setting__") else value
        if value is None or value is REQUIRED:
            return ""
        if self.dtype in ("enum", "string", "file_open"):
            return str(value)
        if isinstance(value, float):
            return _number(value)
        if isinstance(value, Path):
            return repr(str(value))
        return repr(list(value) if isinstance(value, tuple) else value)

    def entry(self) -> dict[str, Any]:
        """Return the field's item in the list of parameters."""
        entry: dict[str, Any] = {"id": self.name, "label": self.name, "dtype": self.dtype}
        entry["default"] = self.default
        if choices := [str(choice) for choice in self.parameter.choices]:
            entry["options"] = ["", *choices] if self.parameter.optional else choices
        elif self.dtype == "bool":
            entry["options"] = ["True", "False"]
        if not (self.first and self.default) and self.parameter.default is not REQUIRED:
            # The canvas shows what the user has changed, and the dialog everything.
            usual = self.default.strip("'") if self.dtype == "raw" else self.default
            unchanged = f"str({self.name}) in {tuple(dict.fromkeys(['', 'None', usual]))}"
            entry["hide"] = f"${{ 'part' if {unchanged} else 'none' }}"
        return entry

    def argument(self) -> list[str]:
        """Return the template lines that pass the field to the constructor, unless it is blank."""
        if self.dtype == "enum":
            return [f"    {self.name}='${{{self.name}}}',"]
        condition = f"""% if str({self.name}).strip() not in ("", "''"):"""
        return [condition, f"    {self.name}=${{{self.name}}},", "% endif"]

    def callback(self) -> str:
        # Not a keyword argument: Companion would take its name for a variable of that name.
        return f"set_{self.name}(${{str({self.name}) or None}})"

    def checks(self) -> list[str]:
        """Return what Companion asserts, so that a mistake shows before the flowgraph runs."""
        name, spec, checks = self.name, self.parameter.spec, []
        if self.parameter.default is REQUIRED:
            checks.append(f"str({name}) not in ('', 'None')")
        low = f"{_number(spec.minimum)} <= " if math.isfinite(spec.minimum) else ""
        high = f" <= {_number(spec.maximum)}" if math.isfinite(spec.maximum) else ""
        if (low or high) and self.parameter.kinds[0] in (int, float):
            other = f" if isinstance({name}, (int, float)) else True" if self.dtype == "raw" else ""
            checks.append(f"{low}{name}{high}{other}")
        return [f"${{ {check} }}" for check in checks]


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")
