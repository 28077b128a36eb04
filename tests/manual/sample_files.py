"""Small stand-ins for the files that a page expects its reader to have."""

import shutil
from pathlib import Path

import numpy as np
import soundfile

import chanemu as ce

ROOT = Path(__file__).parents[2]


def recording(name, level_db=-20, antennas=1):
    noise = ce.source(
        "noise:", sample_rate_hz=1.92e6, duration_s=0.02, power_db=level_db, antennas=antennas
    )
    (noise >> ce.sink(name)).run(seed=1)


def audio(name):
    soundfile.write(name, 10 ** (-12 / 20) * np.sin(np.arange(8000)), 8000)


def street_map(name):
    """Blocks on both sides of the street in Helsinki that the manual drives along."""
    nodes, ways = [], []
    for south in (60.1676, 60.1688, 60.1702):
        for west in (24.9442, 24.9462):
            north, east = south + 0.0007, west + 0.0006
            first = len(nodes) + 1
            for lat, lon in (south, west), (south, east), (north, east), (north, west):
                nodes.append(f'<node id="{len(nodes) + 1}" lat="{lat:.4f}" lon="{lon:.4f}"/>')
            ring = "".join(f'<nd ref="{first + k}"/>' for k in (0, 1, 2, 3, 0))
            ways.append(f'<way id="{first}">{ring}<tag k="building" v="yes"/></way>')
    Path(name).write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')


def receiver_program(name):
    Path(name).write_text('#!/bin/sh\nwc -c < "$1"\n')
    Path(name).chmod(0o755)


def shipped_examples(name):
    shutil.copytree(ROOT / name, name, ignore=shutil.ignore_patterns("*.sigmf-*", "*-sweep"))


BELONGINGS = {
    "flowgraphs": shipped_examples,
    "in.cf32": recording,
    "in.sigmf-meta": recording,
    "capture.cs16": recording,
    "long.sigmf-meta": lambda name: recording(name, antennas=4),
    "modem.wav": audio,
    "map.osm": street_map,
    "rx": receiver_program,
}
