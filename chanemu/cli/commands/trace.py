"""`chanemu trace`."""

from pathlib import Path
from typing import Annotated

import typer

from chanemu.cli import advice, arguments
from chanemu.cli.own_blocks import block_from_word
from chanemu.cli.signals import deferred_signals
from chanemu.cli.terminal import say
from chanemu.core.errors import InputError
from chanemu.core.node import note, notes_of
from chanemu.core.saving import check_can_save

_STILL_S = 1.0


def trace(
    block: Annotated[str, typer.Argument(metavar="BLOCK", help="A channel, like tdl:EVA70.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The trace, like eva.trace."),
    ] = None,
    duration: Annotated[
        str | None,
        typer.Option("--duration", metavar="TIME", help="Like 10s. By default, the whole route."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE.png", help="Draw a raytraced channel: its rays and its route."),
    ] = None,
    seed: arguments.Seed = None,
    force: arguments.Force = False,
    scheduler: arguments.Scheduler = None,
    workers: arguments.Workers = None,
) -> None:
    """Record a channel's paths, for the replay block or as ground truth.

    With the same --seed, they are the paths that `chanemu run` gives this block at any rate.
    """
    from chanemu.blocks.channels.geometric_channel import GeometricChannel
    from chanemu.blocks.channels.replay import record_trace
    from chanemu.graph.seeds import assign_seeds
    from chanemu.graph.wiring import wire

    if output is None and plot is None:
        raise InputError("there is no output; give -o FILE for the trace, or --plot FILE.png")
    if output and plot and output.resolve() == plot.resolve():
        raise InputError(f"-o and --plot both name {plot}; give each its own file")
    channel = block_from_word(block)
    for path in filter(None, (output, plot)):
        arguments.check_is_no_input(path, notes_of(channel).files_read)
        check_can_save(path, force)
    for line in advice.assumptions(channel):
        say(f"map: {line}")
    route_s = None
    if isinstance(channel, GeometricChannel):
        note(channel, expects_noise=True)  # a trace never holds the noise
        ends = filter(None, (channel.transmitter, channel.receiver))
        route_s = max((end.duration_s for end in ends), default=0) or _STILL_S
    seed = assign_seeds(wire([channel]), seed)
    if plot:
        from chanemu.tools.coverage.route_plot import plot_route

        plot_route(channel, plot, duration_s=duration, force=force)
        say(f"Saved {plot}")
    if output:
        if not (length := duration or route_s):
            raise InputError("this channel has no route to set its length; give --duration 10s")
        recorded = record_trace(channel, length, scheduler=scheduler, workers=workers)
        with deferred_signals():
            recorded.save(output, force=force)
        say(f"Saved {output}: {repr(recorded).strip('<>').removeprefix('Trace of ')}, seed {seed}")
