"""The palette and its adapter, in real GNU Radio, after the one command that installs them."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import numpy as np
import pytest

import chanemu as ce
from chanemu.blocks.registry import BUILT_IN_BLOCKS, block_class
from chanemu.core.parameters import REQUIRED, parameters_of
from tests.peers import require_peer

ROOT = Path(__file__).parents[2]
PEER = Path(__file__).with_name("companion_peer.py")
SYSTEM_PYTHON = "/usr/bin/python3"
COUNT = 20_000
# Stands in for conda: GNU Radio's Python, keeping its own numpy, can import chanemu.
ONE_ENVIRONMENT = [
    SYSTEM_PYTHON,
    "-B",
    "-c",
    "import runpy, sys, numpy; from gnuradio import blocks, gr; "
    f"sys.path[:0] = {[str(ROOT), sysconfig.get_path('purelib')]}; "
    "del sys.argv[0]; runpy.run_path(sys.argv[0], run_name='__main__')",
]


class User:
    """Someone with an empty home folder, who has run `chanemu grc install`."""

    def __init__(self, home, *chanemu):
        self.home, self.folder = home, home / ".grc_gnuradio" / "chanemu"
        kept = {k: v for k, v in os.environ.items() if not k.startswith(("GRC_", "XDG_"))}
        self.environment = kept | {"HOME": str(home), "QT_QPA_PLATFORM": "offscreen"}
        self.run(*chanemu, "grc", "install")

    def run(self, *command):
        done = subprocess.run(
            command,
            env=self.environment,
            cwd=self.home,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    def play(self, python, *scenes):
        done = self.run(*python, PEER, self.folder, *scenes)
        return json.loads(done.stdout.splitlines()[-1]) | {"said": done.stderr}


@pytest.fixture(scope="module")
def user(tmp_path_factory):
    require_peer(shutil.which("grcc", path="/usr/bin"), "GNU Radio")
    return User(tmp_path_factory.mktemp("home"), sys.executable, "-m", "chanemu")


@pytest.fixture(scope="module")
def in_worker(user):
    return user.play([SYSTEM_PYTHON], "mistake", "mimo", "resampled", "live", "killed_worker")


@pytest.fixture(scope="module")
def in_process(user, tmp_path_factory):
    tag = user.run(SYSTEM_PYTHON, "-c", "import sys; print(sys.implementation.cache_tag)").stdout
    is_same = tag.strip() == sys.implementation.cache_tag
    require_peer(is_same, "GNU Radio for this version of Python", in_ci=False)
    chanemu = [*ONE_ENVIRONMENT, ROOT / "chanemu" / "__main__.py"]
    other = User(tmp_path_factory.mktemp("home"), *chanemu)
    return other.play(ONE_ENVIRONMENT, "mistake", "mimo", "merged", "resampled", "live")


@pytest.fixture(params=["in_worker", "in_process"])
def played(request):
    return request.getfixturevalue(request.param)


def samples(result):
    return np.array(result["samples"]).view(complex)


def faded_tones(channel, cycles_per_sample, count):
    """The ground truth of a prepared channel, with a tone on each input."""
    lags = channel.latency_samples + channel.path_delays_s(0, 1) * channel.sample_rate_hz
    x = np.exp(2j * np.pi * np.multiply.outer(cycles_per_sample, np.arange(count) - lags))
    return np.einsum("rtpn,tpn->rn", channel.path_gains(0, count), x)


def error_db(y, truth):
    return 10 * np.log10(np.mean(np.abs(y - truth)[..., 300:] ** 2))


def test_ports_carry_the_antennas_and_tags_move_by_the_latency(played):
    correlation = {"tx": [[1, 0.5j], [-0.5j, 1]], "rx": np.eye(3)}
    channel = ce.Tdl("EVA300", tx_antennas=2, rx_antennas=3, correlation=correlation, seed=1)
    truth = faded_tones(channel.prepare(30.72e6), [0.01, -0.07], COUNT)
    assert error_db(samples(played["mimo"]), truth) < -50
    latency = channel.latency_samples
    assert played["mimo"]["latency_samples"] == latency > 0
    first, second = [100 + latency, "first", 7, "gr"], [4990 + latency, "second", 7, "gr"]
    assert played["mimo"]["tags"] == [[first], [second], [first]]


def test_a_tag_on_several_inputs_comes_out_once(in_process):
    (tags,) = in_process["merged"]["tags"]
    assert [tag[1] for tag in tags] == ["both", "both", "second"]  # one input had two


def test_a_change_lands_on_its_sample(played):
    (y,) = np.abs(samples(played["live"]["timed"]))
    np.testing.assert_allclose(y[: COUNT // 2], 0.1, rtol=1e-5)
    assert y[COUNT // 2 + 2] > 0.1001
    assert y[-1] == pytest.approx(1)


def test_a_worker_is_used_only_between_two_environments(in_worker, in_process):
    assert len(in_worker["mimo"]["workers"]) == 1
    assert in_process["mimo"]["workers"] == []


def test_a_resampler_gives_every_sample_through_small_buffers(played):
    result = played["resampled"]
    (y,), latency = samples(result), result["latency_samples"]
    assert len(y) == np.ceil(COUNT * 7 / 3)
    assert error_db(y, np.exp(2j * np.pi * 0.01 * 3 / 7 * (np.arange(len(y)) - latency))) < -55
    assert [tag[:2] for tag in result["tags"][0]] == [
        [latency, "start"],
        [21_000 + latency, "mark"],
    ]


def test_setters_and_messages_change_a_block_and_bad_ones_do_not(played):
    runs = played["live"]["runs"]
    for run, gain in zip(runs, [1, 10, 10, -0.1, -0.1, 0.1], strict=True):
        np.testing.assert_allclose(samples(run)[0, COUNT // 2 :], [gain] * (COUNT // 2), rtol=1e-5)
        assert run["tags"] == [[[5, "mark", 7, "gr"]]]
    assert "did you mean gain_db?" in played["live"]["refusal"]
    for words in ["must be at most 400 dB", "sample_rate_hz cannot change", "or a dictionary"]:
        assert words in played["said"]
    assert "Traceback" not in played["said"]


def test_a_mistake_is_named_and_leaves_no_process(played):
    assert played["mistake"] == ["Awgn: no parameter 'snr'; did you mean snr_db?", []]


def test_a_dead_worker_ends_the_flowgraph(in_worker):
    assert "ended with status -9" in in_worker["killed_worker"]
    assert "gain stopped after" in in_worker["said"]


def test_a_fault_that_the_program_never_asks_for_sets_its_status(user):
    command = [SYSTEM_PYTHON, PEER, user.folder, "unnoticed_fault"]
    done = subprocess.run(command, env=user.environment, cwd=user.home, capture_output=True)
    assert (done.returncode, done.stdout) == (1, b'{"unnoticed_fault": null}\n'), done.stderr
    assert b"gain stopped after 0 samples" in done.stderr
    assert (user.home / "beside.cf32").stat().st_size == 800


def test_the_worker_ends_with_its_parent(user):
    def is_running(status):
        try:
            return status.read_text().rpartition(")")[2].split()[0] != "Z"
        except OSError:
            return False

    command = [SYSTEM_PYTHON, PEER, user.folder, "wait_to_be_killed"]
    with subprocess.Popen(command, env=user.environment, stdout=subprocess.PIPE) as parent:
        try:
            status = Path(f"/proc/{int(parent.stdout.readline())}/stat")
            assert is_running(status)
        finally:
            parent.kill()
    deadline_s = time.monotonic() + 120
    while is_running(status):
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


def every_block():
    """A flowgraph of each block as it comes from the palette, but for what it must be given."""
    blocks = [{"name": "samp_rate", "id": "variable", "parameters": {"value": "1e6"}}]
    blocks.append({"name": "zeros", "id": "blocks_null_source", "parameters": {}})
    blocks.append({"name": "drain", "id": "blocks_null_sink", "parameters": {}})
    names = [name.replace("-", "_") for name in BUILT_IN_BLOCKS]
    for name, key in zip(names, BUILT_IN_BLOCKS, strict=True):
        parameters = parameters_of(block_class(key)).values()
        given = {p.name: "1" for p in parameters if p.default is REQUIRED}
        blocks.append({"name": f"the_{name}", "id": f"chanemu_{name}", "parameters": given})
    chain = ["zeros", *(f"the_{name}" for name in names), "drain"]
    states = {"states": {"state": "enabled"}}
    return {
        "options": {"parameters": {"id": "every_block", "generate_options": "no_gui"}} | states,
        "blocks": [block | states for block in blocks],
        "connections": [[chain[n], "0", chain[n + 1], "0"] for n in range(len(chain) - 1)],
        "metadata": {"file_format": 1},
    }


@pytest.fixture(scope="module")
def compiled(user):
    (user.home / "every_block.grc").write_text(json.dumps(every_block(), indent=1))
    user.run("/usr/bin/grcc", "-o", ".", "every_block.grc", *ROOT.glob("flowgraphs/*.grc"))
    return user


def test_each_block_compiles_to_a_call_with_its_own_defaults(compiled):
    record = (
        "import json, every_block, chanemu_gnuradio; from gnuradio import blocks; calls = {}\n"
        "def note(name, **settings): calls[name] = settings; return blocks.copy(8)\n"
        "chanemu_gnuradio.Block = note; every_block.every_block(); print(json.dumps(calls))"
    )
    calls = json.loads(compiled.run(SYSTEM_PYTHON, "-c", record).stdout.splitlines()[-1])
    assert set(calls) == set(BUILT_IN_BLOCKS)
    for name, settings in calls.items():
        for key, parameter in parameters_of(block_class(name)).items():
            if parameter.default is None:
                assert key not in settings
            elif parameter.default is not REQUIRED:
                given, default = map(parameter.convert, (settings[key], parameter.default))
                assert repr(given) == repr(default), (name, key)


def recorded(user, name):
    y = np.fromfile(user.home / name, np.complex64)
    assert len(y) == 480_000
    return y[:COUNT]


def companion_fading(user):
    user.run(SYSTEM_PYTHON, "companion_fading.py")
    truth = faded_tones(ce.Tdl("EVA70", seed=1).prepare(1.92e6), [1 / 16], COUNT)
    assert error_db(recorded(user, "faded.cf32"), truth) == pytest.approx(-20, abs=0.2)


def companion_mimo(user):
    user.run(SYSTEM_PYTHON, "companion_mimo.py")
    channel = ce.Tdl("EPA5", tx_antennas=2, rx_antennas=2, correlation="medium", seed=1)
    truth = faded_tones(channel.prepare(1.92e6), [1 / 16, -1 / 8], COUNT)
    truth *= np.exp(2j * np.pi * 500 / 1.92e6 * np.arange(COUNT))
    assert error_db(np.stack([recorded(user, f"rx{n}.cf32") for n in (0, 1)]), truth) < -45


SLIDE = """
import time, numpy as np, companion_sliders
from gnuradio import blocks
from PyQt5 import Qt

application, graph = Qt.QApplication([]), companion_sliders.companion_sliders()
sink = blocks.vector_sink_c()
graph.connect(graph.noise, sink)
graph.signal_source.set_amplitude(0)
graph.start()
for snr_db in 40, 0:
    graph.set_snr_db(snr_db)
    graph.set_doppler_hz(100 + snr_db)
    end = graph.noise.nitems_written(0) + 40_000
    while sink.nitems_read(0) < end:
        time.sleep(0.01)
    print(10 * np.log10(np.var(sink.data()[-10_000:])))
graph.stop()
graph.wait()
"""


def companion_sliders(user):
    done = user.run(SYSTEM_PYTHON, "-c", SLIDE)
    assert [float(word) for word in done.stdout.split()[-2:]] == pytest.approx([-40, 0], abs=0.3)
    assert "chanemu:" not in done.stderr


EXAMPLES = {
    check.__name__: check for check in [companion_fading, companion_mimo, companion_sliders]
}


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("flowgraphs/*.grc")))
def test_example(name, compiled):
    EXAMPLES[name](compiled)  # a new example fails here until it has a check
