"""A real scheduler and workers, in processes of their own."""

import os
import socket
import threading
import time

import numpy as np
import pytest

import chanemu as ce
from chanemu.workers import cluster as cluster_module
from chanemu.workers.pool import open_workers
from tests.clusters import Cluster, wait_until


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as running:
        running.workers = running.start(workers=2)
        yield running


def test_a_killed_worker_changes_nothing_in_the_table(cluster, tmp_path):
    graph = ce.source("noise:?duration_s=2ms", sample_rate_hz=1e6) >> ce.Fading() >> ce.Awgn()
    victim, armed, caught = cluster.workers[0], tmp_path / "armed", tmp_path / "caught"
    pid = victim.pid

    def score(run):
        time.sleep(0.02)
        if os.getpid() == pid and armed.exists():  # so that it dies in the middle of a point
            caught.touch()
            time.sleep(100)
        return np.mean(np.abs(run.samples) ** 2)

    def kill_one(now):
        if now.done == 4:
            armed.touch()
            killer.start()

    killer = threading.Thread(target=lambda: wait_until(caught.exists) or victim.kill())

    grid = {"vary": {"snr_db": [0, 10, 20]}, "seeds": 12, "score": score}
    here = ce.sweep(graph, tmp_path / "here", workers=1, **grid)
    there = ce.sweep(
        graph, tmp_path / "there", scheduler=cluster.address, on_progress=kill_one, **grid
    )
    killer.join()
    assert victim.wait(30) == -9
    assert (there.done, there.failed) == (36, 0)
    assert there.table.read_bytes() == here.table.read_bytes()


def test_a_recording_is_split_with_relative_paths(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("chanemu.tools.split.PIECE_VALUES", 1000)
    (x := np.arange(4500).astype(np.complex64)).tofile("in.cf32")
    graph = ce.source("in.cf32", sample_rate_hz=1e6) >> ce.Delay(20e-6) >> ce.sink("out.cf32")
    ce.run_split(graph, scheduler=cluster.address)
    np.testing.assert_array_equal(np.fromfile("out.cf32", np.complex64), np.pad(x, (20, 0))[:-20])


def test_another_version_is_named(cluster, tmp_path):
    (tmp_path / "chanemu-0.0.1.dist-info").mkdir()
    (tmp_path / "chanemu-0.0.1.dist-info/METADATA").write_text("Name: chanemu\nVersion: 0.0.1\n")
    cluster.add(1, prelude=f"import sys; sys.path.insert(0, {str(tmp_path)!r})")
    with pytest.raises(ce.InputError, match=r"worker at tcp://127.* has chanemu 0\.0\.1"):
        open_workers(cluster.address).__enter__()


def test_a_lost_scheduler_is_named(tmp_path):
    with Cluster(tmp_path) as own:
        own.start(workers=1)
        with open_workers(own.address) as pool:
            assert list(pool.map(abs, [-1])) == [1]
            results = pool.map(time.sleep, [100])
            threading.Timer(0.2, own.scheduler.kill).start()
            with pytest.raises(ce.StreamError, match=f"{own.address} was lost"):
                next(results)


def test_an_absent_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ce.InputError, match=f"no Dask scheduler answers at {address}"):
            open_workers(address).__enter__()
