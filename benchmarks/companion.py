"""Blocks inside a GNU Radio flowgraph at 30.72 Msps, on two cores."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row
from benchmarks.peers.programs import gnuradio_python
from chanemu.gnuradio.installation import install


def run() -> Iterator[Row]:
    if not (python := gnuradio_python()):
        print("GNU Radio: not found")
        return
    with tempfile.TemporaryDirectory() as parent:
        folder, _ = install(Path(parent))
        command = [python, Path(__file__).parent / "peers" / "gnuradio_blocks.py", folder]
        output = subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=600).stdout
    for work, (ours, peer_name, peer) in json.loads(output.splitlines()[-1]).items():
        yield Row(work, ours, "Msps", peer_name, peer)
