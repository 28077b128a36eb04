"""Each block in a process of its own."""

import contextlib
import json
import subprocess
import sys

import numpy as np

import chanemu as ce


def test_a_chain_of_three_processes_finishes_with_every_sample(rig, pair, tmp_path):
    x = rig.signal(500_001)
    x.tofile(tmp_path / "in.cf32")
    a, b = rig.place("tcp"), rig.place("ipc")
    writer, reader = (f"zmq-{kind}://{{}}?tags=true".format for kind in pair)
    stages = [
        ["-i", reader(b), "-o", "out.sigmf-meta", "gain:-4"],
        ["-i", "in.cf32", "-o", writer(a), "--rate", "7.68M", "gain:-2"],
        ["-i", reader(a), "-o", writer(b), "tdl:EVA,doppler_hz=70,seed=1234567"],
    ]
    with contextlib.ExitStack() as stack:
        processes = []
        for arguments in stages:
            command = [sys.executable, "-m", "chanemu", "run", *arguments]
            process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        for process in reversed(processes):
            _, errors = process.communicate(timeout=600)
            assert process.returncode == 0, errors

    channel = ce.Tdl("EVA", doppler_hz=70, seed=1234567)
    channel.prepare(sample_rate_hz=7.68e6)
    y = np.fromfile(tmp_path / "out.sigmf-data", np.complex64)
    np.testing.assert_allclose(y, 10 ** (-6 / 20) * channel.process(x), atol=1e-4)
    metadata = (tmp_path / "out.sigmf-meta").read_text()
    assert json.loads(metadata)["global"]["core:sample_rate"] == 7.68e6
    assert "1234567" in metadata  # the middle process's seed
