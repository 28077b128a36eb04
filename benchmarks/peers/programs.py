"""Runs srsRAN's and GNU Radio's own channel models, and reads their speed."""

import re
import shutil
import subprocess
import sys
from pathlib import Path


def srsran_msps(model: str, rate_hz: float) -> float | None:
    """srsRAN 4G's test times only its filter, over one second of 1 ms buffers."""
    if not (program := shutil.which("fading_channel_test")):
        return None
    command = [program, "-m", model.lower(), "-t", "1000", "-s", str(round(rate_hz))]
    output = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    return float(re.findall(r"([\d.]+) MSps", output)[-1])


def gnuradio_python() -> str | None:
    for python in filter(shutil.which, [sys.executable, "/usr/bin/python3"]):
        if not subprocess.run([python, "-c", "import gnuradio"], capture_output=True).returncode:
            return python
    return None


def gnuradio_msps(model: str) -> float | None:
    if not (python := gnuradio_python()):
        return None
    command = [python, str(Path(__file__).with_name("gnuradio_fading.py")), model]
    output = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    return float(output.split()[-1])
