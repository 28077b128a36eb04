"""The fixtures, in a user's own pytest run."""

import re
import subprocess
import sys

USERS_TEST = """
import sys
loaded = "numpy" in sys.modules

def test_modem(chanemu_channel):
    import numpy as np

    first, second = (chanemu_channel("awgn:10", sample_rate_hz=1e6) for _ in "ab")
    y, other = (c.process(np.zeros(100_000, np.complex64)) for c in (first, second))
    assert abs(np.var(y) - 0.1) < 0.003 and abs(np.mean(y * other.conj())) < 0.003 and not loaded
    raise RuntimeError(f"heard <{y[0]}>")
"""


def test_a_failure_tells_the_seed_that_repeats_it(tmp_path):
    (tmp_path / "test_modem.py").write_text(USERS_TEST)

    def run(option):
        command = [
            sys.executable,
            "-m",
            "pytest",
            "--tb=short",
            "-p",
            "no:hypothesispytest",
            option,
        ]
        text = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, timeout=400
        ).stdout
        return re.search(r"Error: heard <(.*)>", text)[1], re.search(r"--chanemu-seed=\d+", text)[0]

    heard, option = run("--chanemu-seed=random")
    assert run(option) == (heard, option)
