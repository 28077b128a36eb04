"""Companion's description of a block, made from its class."""

import inspect
import json
import re
from typing import Annotated, Any

from chanemu.blocks.base import Block
from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.impairments.resampling import ResamplingBlock
from chanemu.blocks.registry import BUILT_IN_BLOCKS, block_class
from chanemu.core.errors import InputError
from chanemu.core.node import is_built_in
from chanemu.core.parameters import Param, Parameter, parameters_of
from chanemu.core.stream import MAX_ANTENNAS
from chanemu.gnuradio.fields import Field

ADAPTER_NAME = "chanemu_gnuradio"
USUAL_FOLDER = "~/.grc_gnuradio/chanemu"
FILE_PATTERN = "chanemu_*.block.yml"

_HEADING = "# Generated from chanemu's block classes. 'chanemu grc install' installs it."
# The names of the adapter, of Companion and of its template language.
_RESERVED = {"sample_rate_hz", "input_antennas", "output_antennas", "id", "alias", "affinity"}
_RESERVED |= {"minoutbuf", "maxoutbuf", "comment", "context", "loop", "self", "str"}


def built_in_files() -> dict[str, str]:
    """Return the name and the text of each file in the repository's `blocks` folder."""
    return {file_name(name): describe(name, block_class(name)) for name in sorted(BUILT_IN_BLOCKS)}


def file_name(name: str) -> str:
    return f"{_block_id(name)}.block.yml"


def describe(name: str, kind: type[Block], folder: str = USUAL_FOLDER) -> str:
    """Return the `.block.yml` of a block, whose adapter is in `folder`."""
    parameters = parameters_of(kind)
    if taken := sorted(_RESERVED & set(parameters)):
        raise InputError(f"Companion keeps the name {taken[0]} for itself; rename that parameter")
    ports, inputs, outputs = _ports(kind)
    own = [Field(parameter, first=n == 0) for n, parameter in enumerate(parameters.values())]
    fields = [*own, *ports]
    rate = {"id": "sample_rate_hz", "label": "sample_rate_hz", "dtype": "real"}
    make = [f"{ADAPTER_NAME}.Block(", f"    {name!r},", "    sample_rate_hz=${sample_rate_hz},"]
    make += [line for field in fields for line in field.argument()]
    imports = ["import os", "from site import addsitedir"]
    imports += [f"addsitedir(os.path.expanduser({folder!r}))", f"import {ADAPTER_NAME}"]
    callbacks = [field.callback() for field in own if field.parameter.spec.live]
    document = {
        "id": _block_id(name),
        "label": f"chanemu {kind.__name__}",
        "category": f"[chanemu]/{_category(kind)}",
        "flags": ["python"],
        "parameters": [rate | {"default": "samp_rate"}, *(field.entry() for field in fields)],
        "inputs": [_stream(inputs), {"domain": "message", "id": "set", "optional": True}],
        "outputs": [_stream(outputs)],
        "asserts": [check for field in fields for check in field.checks()],
        "templates": {
            "imports": "\n".join(imports),
            "make": "\n".join([*make, ")"]),
            "callbacks": ["set_sample_rate_hz(${sample_rate_hz})", *callbacks],
        },
        "documentation": _documentation(kind, fields),
        "file_format": 1,
    }
    return "\n".join([_HEADING, *_yaml(document)]) + "\n"


def _block_id(name: str) -> str:
    return "chanemu_" + re.sub(r"\W", "_", name)


def _category(kind: type[Block]) -> str:
    if not is_built_in(kind):
        return "Other packages"
    return "Channels" if issubclass(kind, Channel) else "Impairments"


def _ports(kind: type[Block]) -> tuple[list[Field], str, str]:
    """Return the fields that the ports add, and the counts of inputs and outputs."""
    counts = {name for name, parameter in parameters_of(kind).items() if not parameter.optional}
    if {"tx_antennas", "rx_antennas"} <= counts:
        return [], "tx_antennas", "rx_antennas"
    inputs = _port_field("input_antennas", "Input ports.")
    if "rx_antennas" in counts:  # it spreads one input, or else treats every antenna alike
        return [inputs], inputs.name, f"{inputs.name} * rx_antennas"
    if _may_change_antennas(kind):
        outputs = _port_field("output_antennas", "Output ports. It must match the channel.")
        return [inputs, outputs], inputs.name, outputs.name
    return [inputs], inputs.name, inputs.name


def _may_change_antennas(kind: type[Block]) -> bool:
    if issubclass(kind, Channel):
        return kind.antenna_counts is not Channel.antenna_counts
    known = is_built_in(kind) or issubclass(kind, ResamplingBlock)
    return not known and kind.output_format is not Block.output_format


def _port_field(name: str, text: str) -> Field:
    annotation = Annotated[int, Param(text, minimum=1, maximum=MAX_ANTENNAS)]
    return Field(Parameter.from_annotation(name, annotation, 1))


def _stream(count: str) -> dict[str, str]:
    return {"domain": "stream", "dtype": "complex", "multiplicity": f"${{ {count} }}"}


def _documentation(kind: type[Block], fields: list[Field]) -> str:
    paragraphs = [" ".join(p.split()) for p in inspect.cleandoc(kind.__doc__ or "").split("\n\n")]
    lines = [
        f"{field.name}{' (live)' * field.parameter.spec.live}: {field.parameter.spec.help}".strip()
        for field in fields
    ]
    closing = "A blank field takes its default. A live one follows its variable while running."
    return "\n\n".join(filter(None, [*paragraphs, "\n".join(lines), closing]))


def _yaml(table: dict[str, Any]) -> list[str]:
    """Write the little of YAML that is needed. Its one-line values are JSON."""
    lines = []
    for key, value in table.items():
        if isinstance(value, dict):
            lines += [f"{key}:", *(f"  {line}" for line in _yaml(value))]
        elif isinstance(value, str) and "\n" in value:
            lines += [f"{key}: |-", *(f"  {line}".rstrip() for line in value.split("\n"))]
        elif isinstance(value, list) and value and key not in ("options", "flags"):
            lines.append(f"{key}:")
            for item in value:
                first, *rest = _yaml(item) if isinstance(item, dict) else [_scalar(item)]
                lines += [f"- {first}", *(f"  {line}" for line in rest)]
        else:
            lines.append(f"{key}: {_scalar(value)}")
    return lines


def _scalar(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
