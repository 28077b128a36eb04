"""public_names.txt is the promise: nothing in it may go, and nothing public may be missing from it.

To list a new name, run `python -m tests.test_public_names > tests/public_names.txt`, and check that
the difference only adds.
"""

import dis
import enum
import inspect
import textwrap
from pathlib import Path

import pytest
import typer

import chanemu as ce
from chanemu.blocks.registry import BUILT_IN_BLOCKS
from chanemu.cli.dispatch import application
from chanemu.control.control import Control
from chanemu.core.parameters import Configurable, parameters_of
from chanemu.io import address
from chanemu.models.path_loss.model import PathLossOptions
from chanemu.scene.tracing.coverage import CoverageOptions
from chanemu.scene.tracing.options import TraceOptions
from chanemu.verification.report import Check
from chanemu.web.address import Address
from chanemu.web.app import create_app
from chanemu.web.serving import Server

LIST = Path(__file__).with_name("public_names.txt")
HEAD = """\
# The names that every later release keeps. test_public_names.py compares them with the package.
# An entry is `what(arguments by position): those by name`, or `what: its members`.
# A block also has the members of Block, and each parameter as an attribute.
# One that has path_gains also has the members of Channel.
# An endpoint also has the members of Source, Sink or Port.
"""
OPTIONS = {
    "Scene.trace": TraceOptions,
    "Scene.trace_many": TraceOptions,
    "Scene.coverage": CoverageOptions,
    "path_loss_db": PathLossOptions,
}


def call(name, function):
    """Return the entry of a function, or of a class's constructor."""
    arguments = inspect.signature(function).parameters.values()
    arguments = [a for a in arguments if a.name != "self" and not a.name.startswith("_")]
    by_position = [
        "*" * (a.kind is a.VAR_POSITIONAL) + a.name for a in arguments if a.kind < a.KEYWORD_ONLY
    ]
    by_name = [a.name for a in arguments if a.kind is a.KEYWORD_ONLY]
    if name in OPTIONS:
        by_name += parameters_of(OPTIONS[name])
    if inspect.isclass(function) and issubclass(function, Configurable):
        if by_position == ["*first"]:
            by_position = list(parameters_of(function))[:1]
        by_name += [key for key in parameters_of(function) if key not in by_position + by_name]
    return f"{name}({', '.join(by_position)})", by_name


def members(kind):
    names = {name for owner in kind.__mro__ if is_ours(owner) for name in vars(owner)}
    names |= set(inspect.get_annotations(kind))
    if inspect.isfunction(kind.__init__):  # what it assigns
        steps = dis.get_instructions(kind.__init__)
        names |= {step.argval for step in steps if step.opname == "STORE_ATTR"}
    if issubclass(kind, Configurable):
        names -= set(parameters_of(kind))
    for base in (ce.Block, ce.Source, ce.Sink, ce.Port):
        if issubclass(kind, base) and kind is not base:
            names -= set(dir(base))
    if issubclass(kind, ce.Channel) and kind is not ce.Channel:
        names -= {"antenna_counts", "build_model", "history"}
    return sorted(name for name in names if not name.startswith("_"))


def is_ours(kind):
    return kind.__module__.startswith("chanemu.")


def class_entries(name, kind):
    methods = [key for key in members(kind) if inspect.isfunction(unbound(kind, key))]
    if attributes := [key for key in members(kind) if key not in methods]:
        yield name, attributes
    for key in methods:
        yield call(f"{name}.{key}", getattr(kind, key))


def unbound(kind, key):
    member = getattr(kind, key, None)
    return getattr(member, "__func__", member)


def python():
    for name in sorted(ce.__all__):
        value = getattr(ce, name)
        is_only_named = inspect.isclass(value) and issubclass(value, Exception | enum.Enum)
        yield call(name, value) if callable(value) and not is_only_named else (name, [])
        if inspect.isclass(value):
            yield from class_entries(name, value)
    yield from class_entries("Verification.checks[name]", Check)
    yield from class_entries("with serve() as server", Server)


def blocks():
    for name, place in BUILT_IN_BLOCKS.items():
        yield name, [place.partition(":")[2]]


def choices():
    yield "profiles", ce.profile_names()
    yield "path-loss models", ce.path_loss_models()
    kinds = [getattr(ce, place.partition(":")[2]) for place in BUILT_IN_BLOCKS.values()]
    for kind in [*kinds, ce.Modem, ce.Radio]:
        for name, parameter in parameters_of(kind).items():
            if parameter.choices:
                yield f"{kind.__name__}.{name}", list(map(str, parameter.choices))


def endpoints():
    for role, classes in (
        ("source", address.SOURCES),
        ("sink", address.SINKS),
        ("port", address.PORTS),
    ):
        for scheme, place in classes.items():
            name, kind = f"{role} {scheme or 'file'}", address.built_in_class(place)
            yield f"{name}(address)", list(parameters_of(kind))[1:]
            yield from class_entries(name, kind)
    yield call("source iterable", address.built_in_class("callbacks:IterableSource"))
    yield call("sink function", address.built_in_class("callbacks:CallbackSink"))


def commands(name="chanemu", command=None):
    command = command or typer.main.get_command(application())
    places = [p.name.upper() for p in command.params if p.param_type_name == "argument"]
    options = [p for p in command.params if p.param_type_name == "option"]
    yield " ".join([name, *places]), [flag for p in options for flag in p.opts + p.secondary_opts]
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", inner)


def routes():
    control = Control(ce.source("tone:", sample_rate_hz=1e3) >> ce.sink("null:"))
    for route in create_app(control, Address("127.0.0.1", 0), None, True).routes:
        if not route.path.startswith("/_"):
            yield route.path_format, sorted(route.methods - {"HEAD"})


SECTIONS = {
    "Python": python,
    "Blocks by name": blocks,
    "Choices": choices,
    "Endpoints and their options": endpoints,
    "Commands": commands,
    "HTTP": routes,
}


def listing():
    lines = [HEAD.rstrip()]
    for title, entries in SECTIONS.items():
        lines += ["", f"[{title}]"]
        for key, words in entries():
            line = f"{key}: {' '.join(words)}" if words else key
            lines += textwrap.wrap(line, 100, subsequent_indent="    ", break_on_hyphens=False)
    return "\n".join(lines)


def listed(title):
    section = LIST.read_text("utf-8").partition(f"\n[{title}]\n")[2].partition("\n\n")[0]
    for line in section.replace("\n    ", " ").splitlines():
        key, _, words = line.partition(": ")
        yield key, words.split()


def names(entries):
    return {f"{key} {word}".strip() for key, words in entries for word in ["", *words]}


@pytest.mark.parametrize("title", SECTIONS)
def test_the_public_names_are_those_promised(title):
    promised, found = names(listed(title)), names(SECTIONS[title]())
    assert promised
    assert not sorted(promised - found), "promised, and gone"
    assert not sorted(found - promised), "new: list it in public_names.txt, or make it private"


if __name__ == "__main__":
    print(listing())
