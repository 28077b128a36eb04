"""Parameters, declared once as annotated class attributes.

    class Gain(Block):
        gain_db: Annotated[float, Param("Power gain.", unit="dB", live=True)] = 0.0

The constructor, the command line, flowgraph files and the reference page all read these.
"""

import dataclasses
import functools
import inspect
import itertools
import math
import numbers
import types
import typing
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from chanemu.core.errors import InputError, suggest
from chanemu.core.stream import MAX_SAMPLE_RATE_HZ, MIN_SAMPLE_RATE_HZ
from chanemu.core.units import parse_quantity

REQUIRED: Any = inspect.Parameter.empty
MAX_LIST_NUMBERS = 5_000_000

_UNIT_BY_SUFFIX = {"_m_s": "m/s", "_hz": "Hz", "_s": "s", "_db": "dB", "_m": "m", "_rad": "rad"}
_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


@dataclasses.dataclass(frozen=True)
class Param:
    """What an annotation says about a parameter. The unit defaults to the name's suffix."""

    help: str = ""
    _: dataclasses.KW_ONLY
    unit: str = ""
    minimum: float = -math.inf
    maximum: float = math.inf
    live: bool = False


SampleRateHz = Annotated[
    float | None, Param("Sample rate.", minimum=MIN_SAMPLE_RATE_HZ, maximum=MAX_SAMPLE_RATE_HZ)
]


@dataclasses.dataclass(frozen=True)
class Parameter:
    """One parameter of a class, with everything known about it."""

    name: str
    kinds: tuple[Any, ...]
    """The types it accepts, without None. Text is read as the first."""
    optional: bool
    default: Any
    spec: Param
    declared: bool
    """It has a `Param`, and is not a bare annotation."""

    @classmethod
    def from_annotation(cls, name: str, annotation: Any, default: Any = REQUIRED) -> "Parameter":
        spec = None
        if typing.get_origin(annotation) is Annotated:
            annotation, *extras = typing.get_args(annotation)
            spec = next((extra for extra in reversed(extras) if isinstance(extra, Param)), None)
        is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
        kinds = typing.get_args(annotation) if is_union else (annotation,)
        full = spec or Param(live=True)
        unit = next((unit for end, unit in _UNIT_BY_SUFFIX.items() if name.endswith(end)), "")
        return cls(
            name,
            tuple(kind for kind in kinds if kind is not types.NoneType),
            types.NoneType in kinds,
            default,
            dataclasses.replace(full, unit=full.unit or unit),
            spec is not None,
        )

    @property
    def choices(self) -> tuple[Any, ...]:
        kind = self.kinds[0]
        return typing.get_args(kind) if typing.get_origin(kind) is Literal else ()

    def convert(self, value: Any) -> Any:
        """Return `value`, which may be text, as this parameter's type and within its range."""
        is_none = value is None or (isinstance(value, str) and value.strip().lower() == "none")
        if is_none and self.optional:
            return None
        if any(inspect.isclass(kind) and isinstance(value, kind) for kind in self.kinds[1:]):
            return value
        try:
            return self._convert(self.kinds[0], value)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _convert(self, kind: Any, value: Any) -> Any:
        if kind in (float, int):
            return self._number(kind, value)
        if kind is bool:
            if str(value).strip().lower() not in _TRUTH:
                raise InputError(f"must be true or false, not {value!r}")
            return _TRUTH[str(value).strip().lower()]
        if self.choices:
            spelled = {_fold(choice): choice for choice in self.choices}
            if _fold(value) not in spelled:
                hint = suggest(str(value), map(str, self.choices))
                raise InputError(f"{value!r} is not known; {hint}")
            return spelled[_fold(value)]
        if kind == tuple[float, ...]:
            return tuple(self._number(float, item) for item in _items(value))
        if kind is Any or (type(kind) is type and isinstance(value, kind)):
            return value
        if hasattr(kind, "__from_setting__"):
            return kind.__from_setting__(value)
        return _validate_with_pydantic(kind, value)

    def _number(self, kind: type, value: Any) -> Any:
        number = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
        if isinstance(value, str):
            exact = kind is int and value.strip().isdecimal() and len(value) < 100
            number = int(value) if exact else parse_quantity(value, self.spec.unit)
        if isinstance(number, bool) or not isinstance(number, numbers.Real):
            raise InputError(f"must be a number, not {value!r}")
        if not -1e300 < number < 1e300 if isinstance(number, int) else not math.isfinite(number):
            raise InputError(f"must be finite, not {value}")
        if kind is int and number != math.floor(number):
            raise InputError(f"must be a whole number, not {value}")
        number = kind(number)
        unit = f" {self.spec.unit}".rstrip()
        if number < self.spec.minimum:
            raise InputError(f"must be at least {self.spec.minimum:g}{unit}, not {value}")
        if number > self.spec.maximum:
            raise InputError(f"must be at most {self.spec.maximum:g}{unit}, not {value}")
        return number


def _fold(choice: object) -> str:
    return str(choice).strip().lower().replace("_", "-")


def _items(value: Any) -> list[Any]:
    """A list may be any sequence, one number, or text such as "[0, 1us]" or "0;1us"."""
    if isinstance(value, str):
        items = value.strip().strip("[]()").replace(";", ",").split(",")
        return [item for item in items if item.strip()]
    try:
        items = list(itertools.islice(value, MAX_LIST_NUMBERS + 1))
    except TypeError:
        return [value]
    if len(items) > MAX_LIST_NUMBERS:
        raise InputError(f"a list holds at most {MAX_LIST_NUMBERS} numbers")
    return items


def _validate_with_pydantic(kind: Any, value: Any) -> Any:
    import pydantic  # a tenth of a second to import, so the common types above do without it

    try:
        adapter = pydantic.TypeAdapter(tuple[kind], config={"arbitrary_types_allowed": True})
        return adapter.validate_python((value,))[0]
    except pydantic.ValidationError as error:
        raise InputError(f"{error.errors()[0]['msg'].lower()}, not {value!r}") from None


def parameters_of(kind: type) -> dict[str, Parameter]:
    """Return the parameters of a class, its own before those it inherits."""
    return _read_annotations(kind)


@functools.cache
def _read_annotations(kind: type) -> dict[str, Parameter]:
    hints = typing.get_type_hints(kind, include_extras=True)
    defaults = {
        field.name: field.default_factory()
        for field in getattr(kind, "__dataclass_fields__", {}).values()
        if callable(field.default_factory)
    }
    owners = [owner for owner in kind.__mro__ if not vars(owner).get("_declares_no_parameters")]
    names = dict.fromkeys(name for owner in owners for name in inspect.get_annotations(owner))
    return {
        name: Parameter.from_annotation(
            name, hints[name], getattr(kind, name, defaults.get(name, REQUIRED))
        )
        for name in names
        if not name.startswith("_") and typing.get_origin(hints[name]) is not ClassVar
    }


def convert_settings(kind: type, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return `settings` converted and checked against the parameters of `kind`."""
    parameters = parameters_of(kind)
    for name in settings:
        if name == "sample_rate_hz" and name not in parameters and hasattr(kind, "prepare"):
            raise InputError(
                "the sample rate comes with the stream; in Python, give it to prepare()"
            )
        if name not in parameters:
            raise InputError(f"no parameter {name!r}; {suggest(name, parameters)}")
    return {name: parameters[name].convert(value) for name, value in settings.items()}


class Configurable:
    """Gives a class a checking constructor from its annotations.

    The first parameter may be given by position. `__post_init__` checks them together.
    """

    _settled = False
    """The constructor has checked the parameters."""

    def __init_subclass__(cls, *, parameters: bool = True) -> None:
        # The annotations of a base class such as Block describe state, not settings.
        cls._declares_no_parameters = not parameters  # type: ignore[attr-defined]

    def __init__(self, *first: Any, **settings: Any) -> None:
        parameters = parameters_of(type(self))
        try:
            if len(first) > min(len(parameters), 1):
                raise InputError("give parameters by name; only the first may go without")
            for name, value in zip(parameters, first, strict=False):
                if name in settings:
                    raise InputError(f"{name} is given twice")
                settings[name] = value
            values = {name: parameter.default for name, parameter in parameters.items()}
            values |= convert_settings(type(self), settings)
            if missing := [name for name, value in values.items() if value is REQUIRED]:
                raise InputError(f"needs {' and '.join(missing)}")
            vars(self).update(values)
            self.__post_init__()
            self._settled = True
        except InputError as error:
            raise InputError(f"{self._error_prefix(settings)}: {error}") from None

    def __post_init__(self) -> None:
        """Raise InputError if the parameters do not fit together."""

    def _error_prefix(self, settings: Mapping[str, Any]) -> str:
        return type(self).__name__

    @property
    def settings(self) -> dict[str, Any]:
        """The current value of every parameter."""
        return {name: getattr(self, name, None) for name in parameters_of(type(self))}

    def _shown_settings(self) -> dict[str, Any]:
        """The settings that say something: those that differ from their defaults."""
        parameters = parameters_of(type(self))
        settings = self.settings.items()
        return {k: value for k, value in settings if repr(value) != repr(parameters[k].default)}

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in self._shown_settings().items())
        return f"{type(self).__name__}({', '.join(shown)})"


def shown_settings(configured: Configurable) -> dict[str, Any]:
    return configured._shown_settings()
