"""The arguments that describe a flowgraph, shared by every command that takes one."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from chanemu.cli.own_blocks import block_from_word
from chanemu.config.loading import load_graph
from chanemu.config.node_maker import forced
from chanemu.core.errors import InputError
from chanemu.core.parameters import Parameter, SampleRateHz
from chanemu.io import address
from chanemu.io.base import Source
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.runtime.runnable import Runnable

Words = Annotated[list[str] | None, typer.Argument(metavar="BLOCK | FILE.toml", hidden=True)]
Inputs = Annotated[
    list[str] | None,
    typer.Option(
        "--input",
        "-i",
        metavar="ADDRESS",
        help="A recording, - for standard input, a ZeroMQ socket, srsran://, tone: or noise:.",
    ),
]
Outputs = Annotated[
    list[str] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="ADDRESS",
        help="A recording, - for standard output, a ZeroMQ socket, srsran:// or null:. "
        "It may be repeated.",
    ),
]
Rate = Annotated[
    str | None,
    typer.Option("--rate", metavar="RATE", help="The input's sample rate, like 30.72M."),
]
Seed = Annotated[
    int | None,
    typer.Option("--seed", metavar="N", help="Repeat a channel. One is drawn if it is left out."),
]
Force = Annotated[bool, typer.Option("--force", help="Replace output files that exist.")]
Realtime = Annotated[
    bool, typer.Option("--realtime", help="Pace the input at its sample rate, as a radio would.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Use a Dask cluster, like tcp://10.0.0.1:8786."
    ),
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="How many processes share the work here."),
]

RATE = dataclasses.replace(Parameter.from_annotation("rate_hz", SampleRateHz), name="--rate")


def build_flowgraph(
    words: list[str], inputs: list[str], outputs: list[str], rate: str | None, force: bool
) -> Runnable:
    """Return what a file holds, or the chain from the input through blocks to the outputs."""
    if files := [word for word in words if is_flowgraph_file(word)]:
        if len(words) > 1 or inputs or outputs or rate is not None:
            raise InputError(
                f"{files[0]} is a whole flowgraph; give it without -i, -o, --rate or blocks"
            )
        return load_graph(files[0], force=force)
    if not inputs:
        if words and words[0].endswith(".py"):
            raise InputError(f"{words[0]} is a program; run it with python")
        raise InputError("there is no input; give -i and -o, or a flowgraph file ending in .toml")
    if len(inputs) > 1:
        raise InputError("-i is given twice; to add streams, write a flowgraph file")
    if not outputs:
        raise InputError("there is no output; give -o, or -o null: to discard the samples")
    source = _source(inputs[0], rate)
    blocks = [block_from_word(word) for word in words]
    sinks = [forced(sink) if force else sink for sink in map(address.sink, outputs)]
    return Flowgraph().connect(source, *blocks, sinks)


def is_flowgraph_file(word: str) -> bool:
    is_block = re.match(r"[\w-]{2,}:|.*\.py:", word)  # whose last value may be a file too
    return Path(word).suffix.lower() == ".toml" and not is_block


def _source(text: str, rate: str | None) -> Source:
    if rate is None:
        return address.source(text)
    if "sample_rate_hz" in address.split_options(text)[1]:
        raise InputError(f"{text} has its own sample rate; leave out --rate")
    return address.source(text, sample_rate_hz=RATE.convert(rate))


def check_is_no_input(output: Path, inputs: Sequence[Path]) -> None:
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"the output {output} is also an input; write to another file")
