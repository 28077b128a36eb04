"""A small clean file of every kind that users write, its reader, and the values that it means."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import chanemu as ce
from chanemu.blocks.base import timeline_of
from chanemu.config.timeline import load_timeline
from chanemu.io.files.source import recording_of
from chanemu.models.antennas.patterns import read_pattern
from chanemu.scene.maps.sites import read_sites

ORIGIN_DEG = (60.17, 24.94)
# On WGS 84 at that latitude, a thousandth of a degree is this far.
EAST_M, NORTH_M = 55.513, 111.415


class Kind(NamedTuple):
    text: str
    read: Callable[[Path], list[Any]]
    meaning: list[Any]


def flowgraph(path):
    graph = ce.load_flowgraph(path)
    source, gain, fading, sink = graph.nodes
    place = Path(sink.address).relative_to(path.parent).as_posix().lower()
    return [source.sample_rate_hz, gain.gain_db, fading.doppler_hz, place]


def network(path):
    found = ce.load_network(path)
    gains_db = [link.blocks[0].gain_db for link in found.links.values()]
    return [*found.radios, found.radios["ue"].noise_power_db, *gains_db]


def timeline(path):
    gain = ce.Gain()
    seed = load_timeline(ce.Flowgraph().connect(ce.source("tone:?sample_rate_hz=1k"), gain), path)
    (change,) = timeline_of(gain)
    return [seed, change.sample_at(1000), change.settings["gain_db"]]


def profile(path):
    found = ce.DelayProfile.__from_setting__(path)
    delays_ns = [delay_s * 1e9 for delay_s in found.delays_s]
    return [*delays_ns, *found.powers_db, *(s.name if s else "" for s in found.spectra)]


def spectrum(path):
    found = ce.DopplerSpectrum.__from_setting__(path)
    return [*found.frequencies, *found.powers]


def route(path):
    found = ce.Trajectory.load(path)
    return [found.duration_s, *found.positions_at([found.duration_s])[0]]


def pattern(path):
    return read_pattern(path).at(np.array([0.0, 90, 180]), np.zeros(3)).tolist()


def buildings(path):
    (building,) = ce.Scene.load(path).buildings
    return [building.height_m, building.material.name, *np.ptp(building.footprint_m, axis=0)]


def sites(path):
    found = read_sites(str(path), ce.Scene([], origin_deg=ORIGIN_DEG), 10, 30, None)
    return [value for site in found for value in (*site.position_m, site.power_dbm)]


def recording(path):
    path.with_suffix(".SIGMF-DATA" if path.suffix.isupper() else ".sigmf-data").write_bytes(
        bytes(400)
    )
    source = ce.source(path)
    stream = source.check()
    (tag,) = recording_of(source).tags
    return [stream.sample_rate_hz, stream.carrier_hz, source.total_samples, tag.index]


_CORNERS = [[24.94, 60.17], [24.941, 60.17], [24.941, 60.171], [24.94, 60.171], [24.94, 60.17]]
_MAP = {
    "type": "FeatureCollection",
    "features": [
        {
            "type": "Feature",
            "properties": {"name": "Töölö", "height": 12.5, "building:material": "brick"},
            "geometry": {"type": "Polygon", "coordinates": [_CORNERS]},
        }
    ],
}
_METADATA = {
    "global": {"core:datatype": "ci16_le", "core:sample_rate": 2.4e6, "core:author": "Zoë"},
    "captures": [{"core:sample_start": 0, "core:frequency": 433.92e6}],
    "annotations": [{"core:sample_start": 20, "core:sample_count": 30, "core:label": "café"}],
}
_DRIVE = [12.5, EAST_M, NORTH_M, 1.5]
_BUILDING = [12.5, "brick", EAST_M, NORTH_M]

KINDS = {
    "flowgraph.toml": Kind(
        """version = 1
sample_rate_hz = "30.72M"
input = "tone:"
output = "new/café.cf32"

[[blocks]]
block = "gain"
gain_db = -3.5

[[blocks]]
block = "fading:doppler_hz=70"
""",
        flowgraph,
        [30.72e6, -3.5, 70, "new/café.cf32"],
    ),
    "network.toml": Kind(
        """version = 1
sample_rate_hz = "23.04M"

[radios.gnb]
tx_port = 2000
rx_port = 2001

[radios.ue]
tx_port = 2101
rx_port = 2100
noise_power_db = -40.5

[[links]]
from = "gnb"
to = "ue"
channel = ["gain:-10"]
reciprocal = true
""",
        network,
        ["gnb", "ue", -40.5, -10],
    ),
    "timeline.toml": Kind(
        """version = 1
seed = 7

[[timeline]]
node = "gain"
at_s = 1.5
gain_db = -6.5
""",
        timeline,
        [7, 1500, -6.5],
    ),
    "profile.toml": Kind(
        """version = 1
delays_ns = [0, 1500]
powers_db = [0, -3.5]
spectra = ["jakes", "flat"]
""",
        profile,
        [0, 1500, 0, -3.5, "jakes", "flat"],
    ),
    "profile.csv": Kind(
        "delay_µs,power_db,spectrum\n0,0,jakes\n1.5,-3.5,flat\n",
        profile,
        [0, 1500, 0, -3.5, "jakes", "flat"],
    ),
    "spectrum.csv": Kind(
        "frequency,power\n-1,0.25\n0.5,2\n1,0.5\n", spectrum, [-1, 0.5, 1, 0.25, 2, 0.5]
    ),
    "walk.csv": Kind(
        "time_s,x_m,y_m,height_m\n0,0,0,1.5\n62.5,1200.5,-30,2.5\n", route, [62.5, 1200.5, -30, 2.5]
    ),
    "drive.csv": Kind(
        "time,latitude,longitude\n"
        "2024-05-31T14:30:05Z,60.170,24.940\n2024-05-31T14:30:17.5Z,60.171,24.941\n",
        route,
        _DRIVE,
    ),
    "drive.gpx": Kind(
        """<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">
<trk><name>Töölö</name><trkseg>
<trkpt lat="60.170" lon="24.940"><time>2024-05-31T14:30:05Z</time></trkpt>
<trkpt lat="60.171" lon="24.941"><time>2024-05-31T14:30:17.5Z</time></trkpt>
</trkseg></trk>
</gpx>
""",
        route,
        _DRIVE,
    ),
    "pattern.csv": Kind(
        "azimuth_deg,elevation_deg,gain_dbi\n0,0,10.5\n90,0,2.5\n180,0,-12.5\n270,0,-1.5\n",
        pattern,
        [10.5, 2.5, -12.5],
    ),
    "pattern.msi": Kind(
        "NAME Süd\nGAIN 10.5 dBi\nHORIZONTAL 4\n0 0\n90 8.0\n180 23.0\n270 12.0\n"
        "VERTICAL 4\n0 0\n90 20.5\n180 23.0\n270 20.5\n",
        pattern,
        [10.5, 2.5, -12.5],
    ),
    "map.geojson": Kind(json.dumps(_MAP, indent=1, ensure_ascii=False), buildings, _BUILDING),
    "map.osm": Kind(
        """<?xml version="1.0" encoding="UTF-8"?>
<osm version="0.6">
<node id="1" lat="60.170" lon="24.940"/>
<node id="2" lat="60.170" lon="24.941"/>
<node id="3" lat="60.171" lon="24.941"/>
<node id="4" lat="60.171" lon="24.940"/>
<way id="5"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="4"/><nd ref="1"/>
<tag k="building" v="yes"/><tag k="height" v="12.5"/><tag k="name" v="Töölö"/>
<tag k="building:material" v="brick"/></way>
</osm>
""",
        buildings,
        _BUILDING,
    ),
    "sites.csv": Kind(
        "name,latitude,longitude,height_m,power_dbm\n"
        "Töölö,60.170,24.940,25.5,43\nKamppi,60.171,24.941,,30.5\n",
        sites,
        [0, 0, 25.5, 43, EAST_M, NORTH_M, 10, 30.5],
    ),
    "capture.sigmf-meta": Kind(
        json.dumps(_METADATA, indent=1, ensure_ascii=False), recording, [2.4e6, 433.92e6, 100, 20]
    ),
}
