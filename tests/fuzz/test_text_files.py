import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import chanemu as ce
from chanemu.config.timeline import LOG_MARK, load_timeline
from tests.fuzz.mutation import (
    as_toml,
    cases,
    damaged_bytes,
    damaged_text,
    damaged_tree,
    parse_or_refuse,
)
from tests.user_files import KINDS, pattern, sites

GRAPH = """version = 1
seed = 1
sample_rate_hz = 1e6
sources.a = {address = "noise:", power_db = -20, duration_s = 1}
sinks.out = {address = "zmq-push://127.0.0.1:5556", tags = true, from = ["fade", "loss"]}
blocks.fade = {block = "tdl", from = "a", profile = {delays_s = [0, 1e-6], powers_db = [0, -3]}}
timeline = [{node = "blocks.fade", at_s = 1, ramp_s = 0.5, doppler_hz = 5}]
[blocks.loss]
block = "pathloss"
from = "a"
transmitter = [0, 0, 10]
receiver = {times_s = [0, 10], positions_m = [[5, 5], [90, 5]], at_end = "loop"}
"""
LOG = (
    f'{LOG_MARK}\nversion = 1\nseed = 7\n\n[[timeline]]\nnode = "gain"\ngain_db = -6.5\n'
    'at_sample = 10\n\n[[timeline]]\nnode = "gain"\ngain_db = 3\nramp_s = 0.5\nat_sample = 20\n'
)
RELATION = """<osm><way id="1"><nd lat="60" lon="24"/><nd lat="60" lon="24.001"/>
<nd lat="60.001" lon="24.001"/></way><relation id="2"><member type="way" ref="1" role="outer"/>
<member type="way" ref="3" role="outer"><nd lat="60.001" lon="24.001"/><nd lat="60.001" lon="24"/>
<nd lat="60" lon="24"/></member><member type="way" ref="4" role="inner"><nd lat="60.0004"
lon="24.0004"/><nd lat="60.0004" lon="24.0006"/><nd lat="60.0006" lon="24.0006"/></member>
<tag k="type" v="multipolygon"/><tag k="building:part" v="yes"/><tag k="building:levels" v="4"/>
<tag k="min_height" v="2 m"/></relation></osm>"""
TEXTS = {name: kind.text for name, kind in KINDS.items()} | {
    "flowgraph-of-tables.toml": GRAPH,
    "timeline-log.toml": LOG,
    "map-of-relations.osm": RELATION,
    "walk-by-speed.csv": "x;y;speed (km/h);wait\n0;0;5;0\n1.200,5;30;7,5;20\n9;9;5;0\n",
    "spectrum-in-db.csv": "frequency,power_db\n-1,-20\n0,0\n1,-20\n",
}
KEYS = [
    "seed", "realtime", "timeline", "input", "blocks", "sources", "radios", "links", "from", "node",
    "at_sample", "ramp_s", "enabled", "name", "self", "path", "address", "k_factors_db", "delays_s",
    "doppler_hz", "crs", "features", "geometries", "tags", "id", "core:num_channels", "core:offset",
    "core:header_bytes", "core:trailing_bytes", "core:extensions", "core:dataset", "chanemu:tag",
    "chanemu:provenance",
]  # fmt: skip


def timeline(path):
    load_timeline(ce.Flowgraph().connect(ce.source("tone:?sample_rate_hz=1k"), ce.Gain()), path)
    return []


def recording(path):
    path.with_suffix(".sigmf-data").write_bytes(bytes(400))
    source = ce.source(path)
    stream = source.check()
    assert 0 <= source.total_samples <= 400
    return [stream.sample_rate_hz, stream.carrier_hz or 0]


def route(path):
    found = ce.Trajectory.load(path)
    return [found.duration_s, *found.positions_at([0, 1, found.duration_s]).ravel()]


def profile(path):
    found = ce.DelayProfile.__from_setting__(path)
    return [*found.delays_s, *found.powers]


# Each returns the numbers that the rest of chanemu would go on to use. None opens an endpoint.
READERS = {
    "flowgraph": lambda path: [len(ce.load_flowgraph(path).nodes)],
    "network": lambda path: [ce.load_network(path).sample_rate_hz],
    "timeline": timeline,
    "profile": profile,
    "spectrum": KINDS["spectrum.csv"].read,
    "walk": route,
    "drive": route,
    "pattern": pattern,
    "map": lambda path: list(ce.Scene.load(path).bounds_m),
    "sites": sites,
    "capture": recording,
}


def damaged(rng, name, text):
    action = rng.randrange(5)
    if action < 2 and name.endswith(".toml"):
        return as_toml(damaged_tree(rng, tomllib.loads(text), KEYS)).encode()
    if action < 2 and name.endswith((".geojson", ".sigmf-meta")):
        return json.dumps(damaged_tree(rng, json.loads(text), KEYS)).encode()
    if action < 4:
        return damaged_text(rng, text).encode()
    return damaged_bytes(rng, text.encode(rng.choice(["utf-8", "utf-8", "utf-16"])))


@pytest.mark.filterwarnings("ignore:.*ends in the middle of a change")
@pytest.mark.parametrize("name", TEXTS)
def test_a_damaged_file_gives_finite_values_or_a_short_refusal(name):
    path = Path(name)

    def read(content):
        path.write_bytes(content)
        numbers = READERS[path.stem.partition("-")[0]](path)
        assert np.isfinite(numbers).all()
        return numbers

    read(TEXTS[name].encode())
    for rng in cases(name, 30 if path.suffix == ".msi" else 120):  # that one fills a large grid
        parse_or_refuse(read, damaged(rng, name, TEXTS[name]))
    assert {file.stem for file in Path().iterdir()} == {path.stem}


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


@pytest.mark.parametrize("name", ["drive.gpx", "map.osm"])
@pytest.mark.parametrize(
    "declarations",
    [
        f'<!ENTITY e0 "ha">{LAUGHS}',
        '<!ENTITY e9 SYSTEM "other.txt">',
        '<!ATTLIST nd lat CDATA "60">',
    ],
    ids=["laughs", "external", "defaults"],
)
def test_xml_declarations_are_refused_before_they_are_expanded(name, declarations):
    text = KINDS[name].text.replace("?>", f"?><!DOCTYPE a [{declarations}]>")
    Path(name).write_text(text.replace("Töölö", "&e9;"))
    with pytest.raises(ce.InputError, match="declares an XML entity or attribute"):
        KINDS[name].read(Path(name))
