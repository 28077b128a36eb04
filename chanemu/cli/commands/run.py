"""`chanemu run`."""

from chanemu.cli import arguments
from chanemu.cli.monitor import run_in_foreground


def run(
    words: arguments.Words = None,
    inputs: arguments.Inputs = None,
    outputs: arguments.Outputs = None,
    rate: arguments.Rate = None,
    seed: arguments.Seed = None,
    force: arguments.Force = False,
    realtime: arguments.Realtime = False,
) -> None:
    """Pass a recording or a live stream through a channel.

    Give an input, an output and blocks in signal order, or else one flowgraph or network file.
    'chanemu blocks' lists the blocks.

    \b
    chanemu run -i in.sigmf-meta -o out.sigmf-meta tdl:EVA,doppler_hz=70 awgn:snr_db=20
    chanemu run -i zmq-pull://127.0.0.1:5555 -o zmq-push://127.0.0.1:5556 --rate 30.72M tdl:EVA70
    chanemu run channel.toml
    """
    graph = arguments.build_flowgraph(words or [], inputs or [], outputs or [], rate, force)
    run_in_foreground(graph, seed, realtime)
