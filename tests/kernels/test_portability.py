"""The kernels again, with other vector widths, with bounds checks, and with a spoiled cache."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from chanemu.kernels.jit.vectors import WIDTH
from tests.peers import require_peer

# Only a hang should reach this: with a cold cache, a run takes about a minute.
LIMIT_S = 1800
pytestmark = pytest.mark.timeout(LIMIT_S + 60)

ROOT = Path(__file__).parents[2]
KERNEL_TESTS = [
    "tests/kernels/test_noise.py",
    "tests/kernels/test_vector_kernels.py",
    "tests/engine",
    "tests/tools/ber/test_modem_kernels.py",
    "tests/blocks/test_contract.py",
]
MEASURE = (
    "import numpy; from chanemu.kernels.dsp.levels import mean_power;"
    "print(mean_power(numpy.full(40, 3j, 'c8')))"
)


def python(*arguments, **variables):
    return subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | variables,
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=LIMIT_S,
    )


def pass_with_bounds_checks(*arguments, **variables):
    # One test may compile every kernel, so only the whole run has a limit.
    options = "-q", "-p", "no:cacheprovider", "--timeout=0"
    result = python("-m", "pytest", *options, *arguments, NUMBA_BOUNDSCHECK="1", **variables)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-1000:]


@pytest.mark.parametrize(
    ("width", "variables"),
    [
        (4, {"NUMBA_CPU_NAME": "generic"}),
        (8, {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "+avx"}),
        (16, {"CHANEMU_TEST_WIDTH": "16"}),
    ],
    ids=["generic", "avx", "widest"],
)
def test_kernels_are_right_and_within_bounds(width, variables):
    require_peer(width != 8 or WIDTH >= 8, "A processor with AVX", in_ci=False)
    show_width = "from chanemu.kernels.jit.vectors import WIDTH; print(WIDTH)"
    assert python("-c", show_width, **variables).stdout.strip() == str(width)
    # The ray kernels are slow to compile and have no width; the next test checks their bounds.
    pass_with_bounds_checks("-k", "not raytraced", *KERNEL_TESTS, **variables)


def test_no_public_call_takes_a_kernel_out_of_bounds():
    """These reach the ray kernels too, which use no explicit vectors, so one width is enough."""
    pass_with_bounds_checks("tests/bounds")


def test_the_bounds_check_catches_a_plain_index():
    code = (
        "import numpy as np; from chanemu.kernels.modem.symbols import map_labels;"
        "map_labels(np.ones(1, 'u1'), np.ones(1, 'c8'), np.ones(1, 'c8'))"
    )
    assert "out of bounds" in python("-c", code, NUMBA_BOUNDSCHECK="1").stderr


def test_the_bounds_check_catches_a_short_array():
    code = (
        "import numpy as np; from chanemu.kernels.dsp.mixing import mix;"
        "mix(np.ones((1, 3), 'c8'), np.ones((2, 50), 'c8'), np.ones((1, 50), 'c8'))"
    )
    assert "out of bounds" in python("-c", code, NUMBA_BOUNDSCHECK="1").stderr


def test_a_damaged_cache_is_rebuilt(tmp_path):
    assert python("-c", MEASURE, NUMBA_CACHE_DIR=str(tmp_path)).stdout == "9.0\n"
    entries = list(tmp_path.rglob("*.nb?"))
    assert entries
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:100])
    assert python("-c", MEASURE, NUMBA_CACHE_DIR=str(tmp_path)).stdout == "9.0\n"
    assert all(entry.stat().st_size > 100 for entry in entries)
