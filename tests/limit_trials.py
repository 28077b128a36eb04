"""For each row of docs/limits.md, a use of the product at any given size."""

import itertools
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import zmq

import chanemu as ce

RATE_HZ, CARRIER_HZ = 1e6, 1e9
ENDS = {"transmitter": (0, 0, 9), "receiver": (50, 0, 2), "carrier_hz": CARRIER_HZ}
TRIANGLE = ce.Building([(0, 10), (9, 10), (0, 19)], 5)


class Trial(NamedTuple):
    use: Callable
    cause: str
    slack: float
    """The share by which to stay off a limit that cannot be met exactly. Negative for a least."""
    far: bool
    """Try a million times the limit too."""
    shrunk: tuple[str, int] | None
    """The constant in the code, and what divides it."""
    gradual: bool
    """The limit is only met after the work up to it."""


TRIALS = {}


def limit(name, cause, slack=0, far=False, shrunk=None, gradual=False):
    return lambda use: TRIALS.update({name: Trial(use, cause, slack, far, shrunk, gradual)})


def through(block, antennas=1, rate_hz=RATE_HZ):
    y = block.prepare(rate_hz).process(np.ones((antennas, 64), np.complex64))
    assert np.isfinite(y).all()
    return y


def paths(count, **settings):
    return ce.Tdl(delays_s=np.arange(count) * 1e-8, powers_db=np.zeros(count), **settings)


def traced(scene, rx_m=(-30, 0, 2), **options):
    found = scene.trace((-9, 0, 9), rx_m, CARRIER_HZ, **options)
    assert found.interactions[0] == ()
    return found


@limit("Lowest sample rate", "at least 0.001", slack=-1e-9)
def _(rate_hz):
    through(ce.Tdl("EVA"), rate_hz=rate_hz)


@limit("Highest sample rate", r"at most 1e\+11", slack=1e-9, far=True)
def _(rate_hz):
    through(ce.Tdl("EVA70"), rate_hz=rate_hz)


@limit("Sample index", r"0 to 2\*\*62", far=True)
def _(index):
    (channel := ce.Tdl("EVA70").prepare(RATE_HZ)).seek(index)
    assert np.isfinite(channel.process(np.ones(64))).all()


@limit("Antennas in a stream", "64 antennas", far=True)
def _(count):
    x = np.broadcast_to(np.complex64(1), (count, 64))
    assert len(ce.Delay(3e-7).prepare(RATE_HZ).process(x)) == count


@limit(
    "Changes that wait for one block",
    "changes are waiting",
    shrunk=("blocks.timeline.schedule.MAX_WAITING_CHANGES", 1000),
    gradual=True,
)
def _(count):
    gain = ce.Gain()
    for index in range(count):
        gain.set(gain_db=-1, at_sample=index)
    through(gain)


@limit(
    "Numbers in a list", "list holds", far=True, shrunk=("core.parameters.MAX_LIST_NUMBERS", 1000)
)
def _(count):
    class Listed(ce.Block):
        values: tuple[float, ...] = ()

    assert len(Listed(values=itertools.repeat(1.0, count)).values) == count


@limit("Resampling ratio, up or down", "ratio beyond", far=True)
def _(ratio):
    assert through(ce.Resampler(ratio), rate_hz=1).size == 64 * ratio
    assert through(ce.Resampler(1), rate_hz=ratio).size == 1


@limit(
    "One resampled buffer, beyond twice its input",
    "shorter pieces",
    shrunk=("blocks.impairments.resampling.MAX_GROWTH_SAMPLES", 1024),
)
def _(count):
    ce.Resampler(514).prepare(1).process(np.ones(math.ceil(count / 512)))


@limit("Points in a phase-noise mask", "mask has")
def _(count):
    through(ce.PhaseNoise(offsets_hz=range(1, count + 1), levels_dbc_per_hz=[-90] * count))


@limit("Antennas at each end of a fading channel", "at most 8", far=True)
def _(count):
    assert len(through(ce.Tdl("EVA70", tx_antennas=count, rx_antennas=count), count)) == count


@limit("Paths", "4096 paths")
def _(count):
    through(paths(count, model="clarke", sinusoids=1))


@limit(
    "Fading paths times antenna pairs",
    "fading processes",
    shrunk=("blocks.channels.fading_channel._MAX_STREAMS", 16),
)
def _(count):
    antennas = 3 if count % 2 else 2
    through(paths(count // antennas, rx_antennas=antennas, doppler_hz=70))


@limit(
    "Sinusoids in one channel",
    "sinusoids",
    shrunk=("blocks.channels.fading_channel._MAX_SINUSOIDS", 128),
)
def _(count):
    through(paths(1024, model="xiao", sinusoids=math.ceil(count / 1024), doppler_hz=70))


@limit("Longest delay times transmit antennas", "samples of memory", slack=1e-6, far=True)
def _(samples):
    through(ce.Tdl(delays_s=[0, samples / 2 / RATE_HZ], powers_db=[0, 0], tx_antennas=2), 2)


@limit("Doppler shift", "half the sample rate", slack=1e-9, far=True)
def _(share):
    through(ce.Fading(share * RATE_HZ))


@limit("Slide of a delay", "slides by at most", slack=1e-6, far=True)
def _(slide):
    (delay := ce.Delay()).set(delay_s=slide * 1e-3, ramp_s=1e-3)
    through(delay)


@limit("Knife edges", "screens")
def _(count):
    through(ce.KnifeEdge(range(1, count + 1), heights_m=[9] * count, **ENDS))


@limit("Points in a Doppler spectrum", "as many powers")
def _(count):
    through(ce.Fading(70, spectrum=ce.DopplerSpectrum(np.linspace(-1, 1, count), np.ones(count))))


@limit(
    "One call of `path_gains`",
    "ask for fewer",
    far=True,
    shrunk=("blocks.channels.channel._MAX_TRUTH_BYTES", 1024),
)
def _(size_bytes):
    gains = ce.Fading(70).prepare(RATE_HZ).path_gains(0, math.ceil(size_bytes / 8))
    assert gains.nbytes == size_bytes


def look_back(channel, count, name):
    channel.prepare(RATE_HZ)
    for change in range(1, count + 1):
        channel.set(**{name: change * 1e-6}, at_sample=1000 * change)
    channel.seek(1000 * count + 500)
    channel.path_gains(1000, 1)


@limit("Past changes of Doppler that `path_gains` knows", "changes of Doppler")
def _(count):
    look_back(ce.Fading(70), count, "doppler_hz")


@limit("Past changes of profile, delay or place that it knows", "changes of the paths")
def _(count):
    look_back(ce.Delay(), count, "delay_s")


@limit("Slide of a delay in a trace", "moves by", slack=1e-6, far=True)
def _(slide):
    through(ce.Replay(ce.Trace([0, 1e-3], [[1, 1]], [[0, slide * 1e-3]])))


@limit(
    "A trace to read",
    "limit for a trace",
    slack=0.01,
    shrunk=("models.traces.storage.MAX_TRACE_BYTES", 1024),
    gradual=True,
)
def _(size_bytes):
    gains = np.broadcast_to(np.complex64(1), (255, int(size_bytes / 8 / 256)))
    np.savez("trace.npz", times_s=range(gains.shape[1]), gains=gains, delays_s=np.zeros(255))
    assert ce.Trace.load("trace.npz").gains.size == gains.size


@limit(
    "A trace to record, with its delays",
    "record less",
    slack=0.01,
    shrunk=("blocks.channels.replay.MAX_TRACE_BYTES", 1024),
)
def _(size_bytes):
    point_bytes, points_a_second = 9 * (8 + 8), 32 * 70
    trace = ce.record_trace(ce.Tdl("EVA70"), size_bytes / point_bytes / points_a_second)
    assert len(trace.times_s) * point_bytes == pytest.approx(size_bytes, rel=0.01)


@limit(
    "Sets of paths in a recorded trace",
    "changes its paths",
    shrunk=("blocks.channels.replay._MAX_SEGMENTS", 1000),
    gradual=True,
)
def _(count):
    ce.record_trace(ce.BirthDeath(dwell_s=1), count)


def flowgraph_file(blocks, size_bytes=0):
    text = 'version = 1\ninput = "noise:?sample_rate_hz=1M"\noutput = "null:"\n'
    Path("graph.toml").write_text(f"{text}blocks = {['gain'] * blocks}\n#".ljust(size_bytes))
    return ce.load_flowgraph("graph.toml")


@limit("A text file", "limit for a text file", shrunk=("core.text.MAX_TEXT_BYTES", 64))
def _(size_bytes):
    flowgraph_file(1, size_bytes)


@limit("Nodes in a flowgraph file", "a file holds at most")
def _(count):
    assert len(flowgraph_file(count - 2).nodes) == count


def receive(message, count, **settings):
    with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
        socket.linger, socket.sndtimeo = 0, 60_000
        address = f"zmq-pull://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}"
        graph = ce.source(address, sample_rate_hz=RATE_HZ, **settings) >> ce.sink("null:")
        with graph:
            socket.send(message, copy=False)
            while graph.statistics().samples_out < count and not graph.wait(0.01):
                pass
        assert graph.statistics().samples_out == count


def receive_tag(value):
    """GNU Radio's header, with one tag whose key and source are false."""
    opening = b"\xf0\x5f\x01" + bytes(8) + (1).to_bytes(8, "little") + bytes(8)
    receive(opening + b"\1" + value + b"\1" + bytes(8), 1, tags=True)


@limit("A ZeroMQ message", "max_message_bytes")
def _(size_bytes):
    receive(bytes(size_bytes), size_bytes // 8)


@limit("Nesting of a tag", "nests over")
def _(depth):
    receive_tag(b"\x08\0\0\0\1" * depth + b"\1")


@limit(
    "Values in the tags of one message",
    "holds over",
    shrunk=("io.zeromq.pmt.MAX_VALUES", 64),
)
def _(count):
    receive_tag(b"\x08" + (count - 3).to_bytes(4, "big") + b"\1" * (count - 3))


@limit("Ports of a network", "ports, and the limit")
def _(count):
    network, sender = ce.Network(RATE_HZ), ce.Radio("sender", tx_port=2000)
    for n in range(1, count):
        network.link(sender, ce.Radio(f"receiver{n}", rx_port=2000 + n))
    network.check()


@limit("Links of a network", "links", shrunk=("graph.network.MAX_LINKS", 16))
def _(count):
    network = ce.Network(RATE_HZ)
    radios = [ce.Radio(f"r{n}", tx_port=2000 + n, rx_port=3000 + n) for n in range(65)]
    for ends in itertools.islice(itertools.permutations(radios, 2), count):
        network.link(*ends)
    network.check()


@limit("Buildings", "buildings", shrunk=("scene.scene.MAX_BUILDINGS", 1000), gradual=True)
def _(count):
    places_m = (20 * np.array(divmod(n, 450)) for n in range(count))
    traced(ce.Scene(ce.Building(place_m + TRIANGLE.footprint_m, 5) for place_m in places_m))


@limit(
    "Corners of buildings",
    "corners",
    shrunk=("scene.scene.MAX_FOOTPRINT_POINTS", 1000),
    gradual=True,
)
def _(count):
    ring_m = 1e4 * np.exp(2j * np.pi * np.arange(count) / count) + 1e4
    traced(ce.Scene([ce.Building(np.c_[ring_m.real, ring_m.imag], 5)]))


@limit("Point scatterers", "scatterers", far=True, shrunk=("scene.scene.MAX_SCATTERERS", 100))
def _(count):
    scatterers = itertools.repeat(ce.Scatterer((0, 9, 3)), count)
    assert len(traced(ce.Scene(ground=None, scatterers=scatterers))) == count + 1


@limit("From a map's centre to its edge", "smaller area", slack=1e-3)
def _(radius_km):
    rings = [[(x, 0), (x + 9, 0), (x, 9), (x, 0)] for x in (-1e3 * radius_km, 1e3 * radius_km)]
    shape = {"type": "MultiPolygon", "coordinates": [[ring] for ring in rings]}
    Path("map.geojson").write_text(json.dumps({"type": "Feature", "geometry": shape}))
    traced(ce.Scene.load("map.geojson"))


@limit("Between the ends of a ray", "apart", slack=1e-6)
def _(distance_km):
    traced(ce.Scene(), (-9, 1e3 * distance_km, 9))


@limit("Reflections of a ray", "max_reflections", far=True)
def _(count):
    walls = [ce.Building([(-90, y), (90, y), (90, 2 * y), (-90, 2 * y)], 30, 1) for y in (-2, 2)]
    assert max(map(len, traced(ce.Scene(walls), max_reflections=count).interactions)) == count


@limit("Walls that a ray passes over", "walls are left out")
def _(count):
    outlines = ([(x, -9), (x + 1, -9), (x + 1, 9), (x, 9)] for x in range(0, count, 2))
    scene = ce.Scene([ce.Building(outline, 1) for outline in outlines])
    traced(scene, (count - 0.5, 0, 9), max_reflections=0)


@limit("Elements of an antenna", "at most 1024", far=True)
def _(count):
    assert len(traced(ce.Scene(), rx_antenna=ce.Antenna(columns=count)).gains) == count


@limit("Antenna pairs of `RayTraced`", "pairs")
def _(count):
    inputs = 25 if count % 2 else 32
    sizes = {"tx_antenna": {"columns": inputs}, "rx_antenna": {"columns": count // inputs}}
    through(ce.RayTraced(ce.Scene(), **ENDS, **sizes), inputs)


@limit("Traced paths times antenna pairs", "gains", shrunk=("scene.tracing.rays.MAX_GAINS", 1024))
def _(count):
    scatterers = [ce.Scatterer((0, 9, 3))] * (math.ceil(count / 2**12) - 1)
    arrays = dict.fromkeys(["tx_antenna", "rx_antenna"], ce.Antenna(columns=64))
    assert traced(ce.Scene([], None, scatterers), **arrays).gains.size == count


def covered(transmitters, cells):
    rows = math.ceil(cells / 500)
    sites_m = [(n, 0, 9) for n in range(transmitters)]
    coverage = ce.Scene().coverage(sites_m, CARRIER_HZ, bounds_m=(0, 0, 500, rows))
    assert coverage.path_gains_db.size == transmitters * cells


@limit("Cells of a coverage map", "cells", shrunk=("scene.tracing.coverage.MAX_CELLS", 1000))
def _(count):
    covered(1, count)


@limit("Cells times transmitters", "values", shrunk=("scene.tracing.coverage.MAX_VALUES", 10_000))
def _(count):
    covered(10, math.ceil(count / 10))
