"""The manual's page on the public names, from their signatures and docstrings."""

import enum
import inspect
from collections.abc import Iterator
from typing import Any

import chanemu as ce
from chanemu.blocks.channels.geometric_channel import GeometricChannel
from chanemu.blocks.registry import BUILT_IN_BLOCKS, block_class
from chanemu.cli.reference import row
from chanemu.core.parameters import REQUIRED, Configurable, parameters_of
from chanemu.models.path_loss.model import PathLossOptions
from chanemu.scene.tracing.coverage import CoverageOptions
from chanemu.scene.tracing.options import TraceOptions

_INTRODUCTION = """\
# Python reference

These and `__version__` are the public names of `import chanemu as ce`. `help(ce.NAME)` has the
types and the full text. A result, such as `Statistics`, has its constructor's arguments as
attributes. Sources, sinks, radios and links have `settings` and `counters`, as a block does.

This page is generated: `make generate`.
"""
# Each section's packages, and the pages that explain it.
_SECTIONS = {
    "Flowgraphs and networks": (
        ("graph", "runtime", "io", "config", "control", "web"),
        "[flowgraphs](flowgraphs.md), [networks](networks.md), [plug-ins](plug-ins.md) and "
        "[control](control.md)",
    ),
    "Blocks": (("blocks", "engine"), "[blocks](blocks.md) and [traces](traces.md)"),
    "Models": (("models",), "[models](models.md) and [propagation](propagation.md)"),
    "Scenes": (
        ("scene",),
        "[scenes](scenes.md), [ray tracing](ray-tracing.md) and [coverage](coverage.md)",
    ),
    "Measurements and pictures": (
        ("verification", "tools"),
        "[verification](verification.md), [error rates](error-rates.md) and [sweeps](sweeps.md)",
    ),
    "Parameters, streams and errors": (
        ("core",),
        "[your own block](flowgraphs.md#your-own-block) and [faults](faults.md)",
    ),
}
# The classes that declare what a function's ** takes.
_OPTIONS = {
    "Scene.trace": TraceOptions,
    "Scene.trace_many": TraceOptions,
    "Scene.coverage": CoverageOptions,
    "path_loss_db": PathLossOptions,
}
# Private classes whose methods several blocks share.
_FAMILIES = {"placed": GeometricChannel}
_STARS: dict[int, str] = {
    inspect.Parameter.VAR_POSITIONAL: "*",
    inspect.Parameter.VAR_KEYWORD: "**",
}
# A subclass does not repeat what these have.
_BASES = ce.Block, ce.Source, ce.Sink


def markdown() -> str:
    built_in = {block_class(name): name for name in sorted(BUILT_IN_BLOCKS)}
    public = {name: getattr(ce, name) for name in sorted(ce.__all__) if name != "__version__"}
    lines = [_INTRODUCTION.rstrip()]
    for title, (packages, pages) in _SECTIONS.items():
        lines += ["", f"## {title}", "", f"See {pages}.", ""]
        if title == "Blocks":
            lines += _built_in_blocks(built_in)
        lines += ["| Name | What it is or does |", "|---|---|"]
        for name, value in public.items():
            if value.__module__.split(".")[1] in packages:
                lines += _entries(name, value, is_built_in=value in built_in)
        if title == "Blocks":
            for family, kind in _FAMILIES.items():
                lines += _members(family, kind, _own_names(kind) - _own_names(kind.__mro__[1]))
    return "\n".join(lines) + "\n"


def _built_in_blocks(built_in: dict[type[ce.Block], str]) -> list[str]:
    def listed(base: type) -> str:
        return ", ".join(f"`{kind.__name__}`" for kind in built_in if issubclass(kind, base))

    links = ", ".join(f"[`{kind.__name__}`](blocks.md#{name})" for kind, name in built_in.items())
    return [
        f"The built-in blocks are {links}.",
        "Each has its parameters as attributes, `sample_rate_hz`, `latency_samples`, "
        "`memory_samples` and `real_signal`, and the members of `Block`.",
        "",
        f"These are also a `Channel`: {listed(ce.Channel)}.",
        f"Below, `placed` is one with a transmitter and a receiver: {listed(GeometricChannel)}.",
        "",
    ]


def _entries(name: str, value: Any, is_built_in: bool) -> Iterator[str]:
    if not inspect.isclass(value):
        yield row(f"`{name}({_arguments(name, value)})`", _summary(value.__doc__))
    elif issubclass(value, Exception):
        yield row(f"`{name}`", _summary(value.__doc__))
    elif issubclass(value, enum.Enum):
        yield row(f"`{name}`", f"{_summary(value.__doc__)} One of {', '.join(value.__members__)}.")
    elif is_built_in:
        shared = {key for kind in (ce.Channel, *_FAMILIES.values()) for key in dir(kind)}
        yield from _members(name, value, _own_names(value) - shared)
    else:
        # A dataclass with no docstring is given its signature as one.
        text = "" if (value.__doc__ or "").startswith(f"{name}(") else value.__doc__
        yield row(f"**`{name}({_arguments(name, value)})`**", _summary(text))
        names = _own_names(value)
        if value is not ce.Block:
            names -= {"settings", "counters"}
        for base in (base for base in _BASES if issubclass(value, base) and value is not base):
            names -= set(dir(base))
        yield from _members(name, value, names)


def _own_names(kind: type) -> set[str]:
    """The public methods and properties, without those that Python's own classes bring."""
    ours = (owner for owner in kind.__mro__ if owner.__module__.startswith("chanemu."))
    return {
        name
        for owner in ours
        for name, member in vars(owner).items()
        if not name.startswith("_") and hasattr(member, "__get__")
    } - {*inspect.get_annotations(kind), *_parameters(kind)}


def _parameters(kind: Any) -> dict[str, Any]:
    return parameters_of(kind) if inspect.isclass(kind) and issubclass(kind, Configurable) else {}


def _members(owner: str, kind: type, names: set[str]) -> Iterator[str]:
    attributes = []
    for name in sorted(names):
        member, label = getattr(kind, name), f"{owner}.{name}"
        if callable(member):
            yield row(f"`{label}({_arguments(label, member)})`", _summary(inspect.getdoc(member)))
        elif member.__doc__:
            yield row(f"`{label}`", _summary(member.__doc__))
        else:
            attributes.append(f"`{label}`")
    if attributes:
        yield row(", ".join(attributes), "")


def _arguments(name: str, function: Any) -> str:
    """Return the signature without types, and with what its * and ** stand for."""
    every = inspect.signature(function).parameters.values()
    given = [a for a in every if a.name != "self" and not a.name.startswith("_")]
    declared = _parameters(_OPTIONS.get(name, function))
    if name in _OPTIONS or (inspect.isclass(function) and issubclass(function, Configurable)):
        given = [a for a in given if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)]
    words: list[str] = []
    for argument in given:
        stars = _STARS.get(argument.kind, "")
        if argument.kind is argument.KEYWORD_ONLY and not any(w.startswith("*") for w in words):
            words.append("*")
        words.append(stars + argument.name + _default(argument.default))
    named = {argument.name for argument in given}
    for key, parameter in declared.items():
        if key not in named:
            words += ["*"] * bool(words and "*" not in words)
            words.append(key + _default(parameter.default))
    return ", ".join(words)


def _default(value: Any) -> str:
    if value is REQUIRED or value is inspect.Parameter.empty:
        return ""
    if isinstance(value, float):
        return f"={value:g}"
    return f"={value!r}" if isinstance(value, str | int | tuple | None) else "=…"


def _summary(docstring: str | None) -> str:
    return " ".join(inspect.cleandoc(docstring or "").partition("\n\n")[0].split())
