"""`chanemu trace`."""

from pathlib import Path
from typing import Annotated

import typer

from chanemu.cli import arguments
from chanemu.cli.terminal import say
from chanemu.core.errors import InputError
from chanemu.core.saving import check_can_save
from chanemu.runtime.specs import block_from_spec


def trace(
    block: Annotated[str, typer.Argument(metavar="BLOCK", help="A channel, like tdl:EVA70.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The trace, like eva.trace.")
    ],
    duration: Annotated[
        str, typer.Option("--duration", metavar="TIME", help="How much to record, like 10s.")
    ],
    seed: arguments.Seed = None,
    force: arguments.Force = False,
) -> None:
    """Record a channel's paths, for the replay block or as ground truth.

    With the same --seed, they are the paths that `chanemu run` gives this block at any rate.
    """
    from chanemu.blocks.replay import record_trace
    from chanemu.runtime.seeds import assign_seeds
    from chanemu.runtime.wiring import wire

    channel = block_from_spec(block)
    check_can_save(output, force)
    if output.exists() and any(output.samefile(path) for path in arguments.files_named_in(block)):
        raise InputError(f"the output {output} is also an input; write to another file")
    seed = assign_seeds(wire([channel]), seed)
    recorded = record_trace(channel, duration)
    recorded.save(output, force=force)
    say(f"Saved {output}: {repr(recorded).strip('<>').removeprefix('Trace of ')}, seed {seed}")
