"""`chanemu run`."""

from chanemu.cli import advice, arguments, steering
from chanemu.cli.batch import run_split_in_foreground, splittable
from chanemu.cli.monitor import run_in_foreground
from chanemu.runtime.runnable import inside_of


def run(
    words: arguments.Words = None,
    inputs: arguments.Inputs = None,
    outputs: arguments.Outputs = None,
    rate: arguments.Rate = None,
    seed: arguments.Seed = None,
    force: arguments.Force = False,
    realtime: arguments.Realtime = False,
    scheduler: arguments.Scheduler = None,
    workers: arguments.Workers = None,
    control: steering.Control = None,
    web: steering.Web = False,
    token: steering.Token = None,
    timeline: steering.Timeline = None,
    log_changes: steering.LogChanges = None,
    stats: steering.Stats = None,
) -> None:
    """Pass a recording or a live stream through a channel.

    Give an input, an output and blocks in signal order, or else one flowgraph or network file.
    'chanemu blocks' lists the blocks. --workers or --scheduler splits one long recording.
    An SNR refers to a signal of 0 dBFS, unless signal_power_db gives the input's own level.

    \b
    chanemu run -i in.cf32 --rate 1.92M -o out.cf32 tdl:EVA70 awgn:snr_db=20,signal_power_db=-20
    chanemu run -i zmq-pull://127.0.0.1:5555 -o zmq-push://127.0.0.1:5556 --rate 30.72M tdl:EVA70
    chanemu run channel.toml
    """
    graph = arguments.build_flowgraph(words or [], inputs or [], outputs or [], rate, force)
    seed = steering.apply_timeline(graph, timeline, seed)
    steered = web or control is not None
    if scheduler is not None or workers is not None:
        graph = splittable(graph, realtime, web, control is not None, log_changes, stats)
        advice.introduce(graph, rate, steered=steered)
        run_split_in_foreground(graph, seed, scheduler, workers)
        return
    inside_of(graph).on_start.append(lambda seed: advice.introduce(graph, rate, steered=steered))
    with (
        steering.served(graph, control, token, web),
        steering.logged(graph, log_changes, stats, words or [], force),
    ):
        run_in_foreground(graph, seed, realtime)
