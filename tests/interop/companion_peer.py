"""Runs the installed blocks in the system's GNU Radio, and prints what came out as JSON.

The arguments are the installed folder, then the scenes to run.
"""

import json
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr

sys.path.append(sys.argv[1])
from chanemu_gnuradio import Block, InputError

RATE_HZ = 30.72e6
COUNT = 20_000


def tone(cycles_per_sample=0.01):
    return np.exp(2j * np.pi * cycles_per_sample * np.arange(COUNT))


def tag(offset, key):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.from_long(7), pmt.intern("gr")))


def build(block, inputs, outputs=1, tags=((), ())):
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(outputs)]
    sources = [
        blocks.vector_source_c(x.tolist(), False, 1, [*tags[n]]) for n, x in enumerate(inputs)
    ]
    for port, source in enumerate(sources):
        graph.connect(source, (block, port))
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    return graph, sources, sinks


def collect(sinks):
    return {
        "samples": [np.array(sink.data()).view(float).tolist() for sink in sinks],
        "tags": [
            sorted([t.offset, *map(pmt.to_python, (t.key, t.value, t.srcid))] for t in sink.tags())
            for sink in sinks
        ],
    }


def through(block, *arguments, most=10**7):
    graph, _, sinks = build(block, *arguments)
    graph.run(most)
    return collect(sinks) | {"latency_samples": block.latency_samples}


def refusal(action, *arguments, **settings):
    try:
        action(*arguments, **settings)
    except InputError as error:
        return str(error)
    return None


def workers():
    """The processes that this one has started."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            if int(path.read_text().rpartition(")")[2].split()[1]) == os.getpid():
                found.append(int(path.parent.name))
        except OSError:
            continue
    return found


def mimo():
    correlation = np.array([[1, 0.5j], [-0.5j, 1]]), np.eye(3)
    settings = {"tx_antennas": 2, "rx_antennas": 3, "correlation": correlation}
    block = Block("tdl", RATE_HZ, profile="EVA", doppler_hz=np.float32(300), seed=1, **settings)
    tags = [[tag(100, "first")], [tag(4990, "second")]]
    return through(block, [tone(0.01), tone(-0.07)], 3, tags, most=999) | {"workers": workers()}


def merged():
    block = Block("fading", 1e6, tx_antennas=2, seed=1)
    tags = [[tag(5, "both"), tag(5, "both")], [tag(5, "both"), tag(5, "second")]]
    return through(block, [tone()[:10]] * 2, 1, tags)


def resampled():
    block = Block("resample", 48e3, output_rate_hz=48e3 * 7 / 3)
    return through(block, [tone()], 1, [[tag(0, "start"), tag(9000, "mark")]], most=500)


def live():
    """One block through several runs, with a change before each."""
    block = Block("gain", 1e4, input_antennas=1)
    graph, (source,), sinks = build(block, [np.ones(COUNT)], 1, [[tag(5, "mark")]])
    message = pmt.to_pmt({"gain_db": -20.0, "phase_rad": np.pi})
    post = block._post  # noqa: SLF001 (GNU Radio's own)
    steps = [
        lambda: None,
        lambda: block.set_gain_db(20),
        lambda: (block.set_gain_db(1e6), block.set_sample_rate_hz(2e6)),
        lambda: post(pmt.intern("set"), message),
        lambda: post(pmt.intern("set"), pmt.from_long(3)),
        lambda: post(pmt.intern("set"), pmt.cons(pmt.intern("phase_rad"), pmt.to_pmt(0))),
    ]
    results = []
    for step in steps:
        step()
        source.rewind()
        sinks[0].reset()
        graph.run()
        results.append(collect(sinks))
    block.set(gain_db=0, at_sample=(len(steps) + 0.5) * COUNT)
    source.rewind()
    sinks[0].reset()
    graph.run()
    return {"runs": results, "timed": collect(sinks), "refusal": refusal(block.set, gain=3)}


def killed_worker():
    others = set(workers())
    block = Block("gain", 1e6)
    graph = gr.top_block()
    graph.connect(blocks.null_source(8), block, blocks.null_sink(8))
    graph.start()
    os.kill(*(set(workers()) - others), signal.SIGKILL)
    graph.wait()
    return str(block.error)


def unnoticed_fault():
    """As in a program from Companion, which never asks for a block's error."""
    block = Block("gain", 1e6)
    graph = gr.top_block()
    source, head = blocks.null_source(8), blocks.head(8, 100)
    graph.connect(source, block, blocks.null_sink(8))
    graph.connect(source, head, blocks.file_sink(8, "beside.cf32"))
    os.kill(*workers(), signal.SIGKILL)
    graph.run()
    globals()["graph"] = graph  # so that the file is still unwritten as the exit begins


def mistake():
    return [refusal(Block, "awgn", 1e6, snr=3), workers()]


def wait_to_be_killed():
    block = Block("gain", 1e6)
    print(*workers(), flush=True)
    time.sleep(60)
    block.close()


print(json.dumps({scene: globals()[scene]() for scene in sys.argv[2:]}))
