"""The local pool."""

import itertools
import os
import subprocess
import sys
import threading
import time

import pytest

import chanemu as ce
from chanemu.core.errors import warn
from chanemu.workers.pool import open_workers
from chanemu.workers.tasks import WorkerLostError
from tests.clusters import is_running


@pytest.fixture(scope="module")
def pool():
    with open_workers(workers=2) as opened:
        yield opened


def test_results_keep_their_order_and_few_arguments_are_read_ahead(pool):
    numbers = itertools.count()
    results = pool.map(lambda n: time.sleep(0.05 * (n == 0)) or n * n, numbers)
    assert list(itertools.islice(results, 5)) == [0, 1, 4, 9, 16]
    assert next(numbers) <= 5 + 2 * pool.size


def test_workers_use_one_thread_and_may_print(pool):
    def look(_):
        print("not a reply")
        return os.environ["CHANEMU_THREADS"], sys.stdin.read()

    assert list(pool.map(look, [0])) == [("1", "")]


def test_errors_and_warnings_reach_the_caller(pool):
    with pytest.raises(ce.InputError, match="gain_db"):
        list(pool.map(lambda text: ce.Gain(text), ["loud"]))
    with pytest.raises(ZeroDivisionError):
        list(pool.map(lambda n: 1 / n, [1, 0]))
    with pytest.warns(ce.ChanemuWarning, match="mind"):
        list(pool.map(warn, ["mind the gap"]))
    with pytest.raises(ce.InputError, match="cannot be sent"):
        list(pool.map(str, [threading.Lock()]))


def test_a_dead_workers_task_is_run_again_but_not_for_ever(pool, tmp_path):
    def crash(n):
        if n == 2 or (n == 1 and not (tmp_path / "once").exists()):
            (tmp_path / f"{'once' if n == 1 else 'always'}").touch()
            os._exit(9)
        return -n

    results = dict(pool.as_finished(crash, range(4)))
    assert isinstance(lost := results.pop(2), WorkerLostError) and "status 9" in str(lost)
    assert results == {0: 0, 1: -1, 3: -3}


def test_leaving_ends_busy_workers():
    with open_workers(workers=1) as own:
        pid = next(own.map(lambda n: time.sleep(n) or os.getpid(), [0, 200]))
    assert not is_running(pid)


def test_a_script_needs_no_guard_and_no_dask(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import sys\n"
        "sys.modules['distributed'] = None\n"
        "from chanemu.workers.pool import open_workers\n"
        "def double(n): return 2 * n\n"
        "with open_workers() as pool: print(list(pool.map(double, range(3))))\n"
        "open_workers('tcp://127.0.0.1:8786').__enter__()\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=600)
    assert done.stdout == "[0, 2, 4]\n"
    assert "pip install 'chanemu[dask]'" in done.stderr


@pytest.mark.parametrize(
    "given",
    [
        {"workers": 0},
        {"workers": 2.5},
        {"workers": 10**6},
        {"scheduler": " "},
        {"scheduler": "tcp://127.0.0.1:8786", "workers": 2},
    ],
)
def test_mistakes(given):
    with pytest.raises(ce.InputError), open_workers(**given):
        pass
