"""The HTTP API and `chanemu control`, on loopback."""

import contextlib
import http.client
import json
import re
import shutil
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import numpy as np
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import chanemu as ce
from chanemu.cli.main import main
from chanemu.cli.steering import with_control_value
from chanemu.control import control
from chanemu.web import page
from tests.peers import require_peer
from tests.radios import until


def ask(url, method, path, body=None, **headers):
    with contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)) as link:
        text = body if body is None or isinstance(body, str) else json.dumps(body)
        link.request(method, path, text, {k.replace("_", "-"): v for k, v in headers.items()})
        answer = link.getresponse()
        content = answer.read().decode()
    is_json = answer.headers["content-type"] == "application/json"
    return answer.status, json.loads(content) if is_json else content


def channel():
    loss = ce.PathLoss(
        "free-space", transmitter=(0, 0, 9), receiver=(50, 0, 2), carrier_hz=1e9, noise_figure_db=5
    )
    blocks = ce.Tdl("EVA70"), loss, ce.Delay(), lambda x: x, ce.Awgn(snr_db=20)
    return ce.Flowgraph().connect(ce.source("tone:", sample_rate_hz=1e5), *blocks, ce.sink("null:"))


@pytest.fixture(scope="module")
def served():
    graph = channel()
    with graph.start(1, realtime=True), ce.serve(graph, 0) as server:
        yield server.url


def values(url):
    nodes = ask(url, "GET", "/api/graph")[1]["nodes"]
    return [node["parameters"] for node in nodes]


def test_a_change_shows_in_the_stream_at_its_sample():
    sink = ce.ArraySink()
    graph = ce.source("tone:?frequency_hz=0", sample_rate_hz=1e5) >> ce.Awgn() >> sink
    with ce.serve(graph, "127.0.0.2:0") as server:
        assert (
            ask(server.url, "PATCH", "/api/nodes/AWGN", {"snr_db": "10dB", "at_s": 0.01})[0] == 200
        )
        with graph.start(1, realtime=True):
            until(lambda: graph.statistics().samples_out > 21_000)
            status, final = ask(server.url, "POST", "/api/stop")
    assert (status, final["running"], final["samples_out"]) == (200, False, len(sink.samples))
    assert (sink.samples[:1001] == 1).all()
    assert np.var(sink.samples[1256:]) == pytest.approx(0.1, rel=0.04)


def test_the_answers_are_as_the_description_says(served):
    document = ask(served, "GET", "/api/openapi.json")[1]
    assert "://" not in json.dumps(document)
    schemas = document["components"]["schemas"]
    graph, node = ask(served, "GET", "/api/graph")[1], ask(served, "GET", "/api/nodes/awgn")[1]
    answers = {"Graph": graph, "Node": node, "Parameter": node["parameters"]["snr_db"]}
    answers["Statistics"] = ask(served, "GET", "/api/stats")[1]
    for name, answer in answers.items():
        assert list(answer) == schemas[name]["required"]
    assert ["Tdl", "PathLoss"] in graph["edges"]
    assert {"unit": "dB", "maximum": 300, "live": True}.items() <= answers["Parameter"].items()


def test_metrics_keep_the_text_format(served):
    until(lambda: ask(served, "GET", "/api/stats")[1]["samples_out"])
    lines = ask(served, "GET", "/metrics")[1].splitlines()
    sample = r'chanemu_\w+(\{\w+="[^"]*"(,\w+="[^"]*")*\})? (-?[\d.e+-]+|-Inf)'
    assert all(
        re.fullmatch(rf"# HELP \w+ .+|# TYPE \w+ (gauge|counter)|{sample}", x) for x in lines
    )
    assert "chanemu_sample_rate_hertz 100000.0" in lines
    assert 'chanemu_parameter{node="Tdl",parameter="doppler_hz"} 70.0' in lines


@pytest.mark.parametrize(
    ("node", "body", "status", "words"),
    [
        ("awgm", {"snr_db": 1}, 404, "did you mean Awgn"),
        ("awgn", {"snr_db": 1, "bandwidth_hz": 1e9}, 400, "exceeds the sample rate"),
        ("awgn", {"snr_db": 1, "seed": 1}, 400, "seed cannot change"),
        ("awgn", {"snr_db": 1, "at_s": [1]}, 400, "must be a number"),
        ("awgn", {"self": 1, "name": 1}, 400, "no parameter"),
        ("awgn", '{"snr_db": NaN}', 400, "finite"),
        ("awgn", "[" * 50_000, 400, "JSON object"),
        ("awgn", {"snr_db": "1" * 300}, 400, "256 characters"),
        ("lambda", {"function": "print"}, 400, "cannot change"),
        ("tone:", {"power_db": 1}, 400, "cannot change"),
        ("tdl", {"delays_s": [0] * 2000}, 400, "1024 items"),
        ("tdl", {"doppler_hz": 1e6, "at_s": 1e5}, 400, "half the sample rate"),
        ("delay", {"delay_s": 500}, 400, "samples of memory"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_change_alters_nothing(served, node, body, status, words):
    before = values(served)
    found, answer = ask(served, "PATCH", f"/api/nodes/{node}", body)
    assert (found, words in answer["error"]) == (status, True), answer
    assert values(served) == before


def test_a_large_request_is_refused_unread(served):
    assert ask(served, "PATCH", "/api/nodes/awgn", "", Content_Length="999999")[0] == 413


def test_no_value_reads_a_file(served, tmp_path):
    texts = {
        "p.csv": "delay_ns,power_db\n0,0\n",
        "s.csv": "frequency,power\n-1,1\n1,1\n",
        "r.csv": "time_s,x_m,y_m,z_m\n0,50,0,2\n9,90,0,2\n",
    }
    profile, spectrum, route = (str(tmp_path / name) for name in texts)
    changes = [
        ("tdl", {"profile": profile}),
        ("tdl", {"profile": {"delays_s": [0], "powers_db": [0], "spectra": [spectrum]}}),
        ("pathloss", {"receiver": route}),
        ("pathloss", {"receiver": {"path": route}, "at_s": 1e5}),
        ("pathloss", {"transmitter": f"{route}?speed_m_s=1"}),
    ]
    absent = [ask(served, "PATCH", f"/api/nodes/{node}", body) for node, body in changes]
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    assert [ask(served, "PATCH", f"/api/nodes/{n}", body) for n, body in changes] == absent
    assert all("reads no files" in answer["error"] for _, answer in absent)
    ce.Tdl("EVA").set(profile=profile)  # a program still may


def test_waiting_changes_are_limited(served, monkeypatch):
    monkeypatch.setattr(control, "MAX_WAITING_CHANGES", 2)
    change = {"delay_s": 0, "at_s": 1e6}
    assert [ask(served, "PATCH", "/api/nodes/delay", change)[0] for _ in "abc"] == [200, 200, 400]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "other.example"},
        {"Host": "127.0.0.1.example", "Origin": "http://127.0.0.1.example"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_another_origin_or_host_cannot_steer(served, headers):
    assert ask(served, "POST", "/api/stop", **headers)[0] == 403
    assert ask(served, "GET", "/api/stats", Origin=served)[1]["running"]


def test_idle_clients_lock_nobody_out_and_stall_nothing(served):
    place = "127.0.0.1", urlsplit(served).port
    with contextlib.ExitStack() as stack:
        idlers = [stack.enter_context(socket.create_connection(place, 30)) for _ in range(80)]
        idlers[-1].sendall(
            b"PATCH /api/nodes/awgn HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{"
        )
        idlers[-2].sendall(b"GET /api/graph HTTP/1.1\r\nHost: localhost\r\n\r\n" * 300)
        first = ask(served, "GET", "/api/stats")[1]["samples_out"]
        until(lambda: ask(served, "GET", "/api/stats")[1]["samples_out"] > first + 5000)
        with contextlib.suppress(ConnectionResetError):
            assert idlers[0].recv(1) == b""


def test_a_token_guards_routes_and_websockets(monkeypatch):
    async def wait(websocket):
        await websocket.accept()
        await websocket.receive()

    monkeypatch.setattr(page, "add_page", lambda app, _: app.router.add_websocket_route("/w", wait))
    with (
        ce.serve(channel(), 0, token="secret", page=True) as server,
        contextlib.ExitStack() as held,
    ):
        for path in ("/api/stats", "/metrics", "/api/stats?token=%C3%A9"):
            assert ask(server.url, "GET", path, Authorization="Bearer wrong")[0] == 401
        assert ask(server.url, "GET", "/api/stats", Authorization="Bearer secret")[0] == 200

        def join(query, **options):
            held.enter_context(connect(f"ws{server.url[4:]}/w{query}", proxy=None, **options))

        for query, origin in (("", None), ("?token=secret", "http://other.example")):
            with pytest.raises(InvalidStatus):
                join(query, origin=origin)
        for _ in range(16):
            join("?token=secret", origin=server.url)
        with pytest.raises(InvalidStatus):
            join("?token=secret")


@pytest.mark.parametrize("address", ["0.0.0.0:0", "[::]:0", "192.0.2.1:0", "lab.example:0"])
@pytest.mark.parametrize("token", [None, "short"])
def test_only_loopback_goes_without_a_token(address, token, monkeypatch):
    monkeypatch.delattr(socket, "create_server")
    with (
        pytest.raises(ce.InputError, match="needs a token"),
        ce.serve(channel(), address, token=token),
    ):
        pass


def test_a_missing_extra_gets_the_pip_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    with (
        pytest.raises(ce.InputError, match=r"pip install 'chanemu\[web\]'"),
        ce.serve(channel(), 0),
    ):
        pass


def test_a_busy_port_opens_no_output(served, tmp_path, capsys):
    words = ["run", "-i", "tone:", "--rate", "1k", "-o", str(tmp_path / "y.cf32")]
    assert main([*words, "--control", served]) == 2
    assert "cannot listen" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_address_after_control_is_optional():
    for word in ("awgn:20", "cell.toml", "--web", "gain"):
        assert with_control_value(["--control", word]) == ["--control=", word]
    for word in ("9000", "127.0.0.2:0", "localhost", "[::1]:9000"):
        assert with_control_value(["--control", word]) == ["--control", word]


def test_the_commands_steer_another_process(capsys):
    words = "run -i tone: --rate 10k -o null: --realtime --control 0 --token t tdl:EVA5 awgn:20"
    command = [sys.executable, "-m", "chanemu", *words.split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = process.stderr.readline().split()[-1]

            def say(text, status=0):
                assert main(["control", *text.split(), "-a", url, "--token", "t"]) == status
                return "".join(capsys.readouterr())

            assert "snr_db=20" in say("list")
            say("set tdl delays_s=[0,1ms] powers_db=[0,-3]")
            assert say("get TDL delays_s") == "[0.0,0.001]\n"
            assert "did you mean snr_db" in say("set awgn snr=3", 2)
            assert "write snr_db=3" in say("set awgn snr_db 3", 2)
            assert "Awgn: snr_db=3 (the stream is at sample" in say("set awgn.snr_db=3")
            assert re.search(r"doppler_hz=.*delays_s=", say("list"))
            assert re.search(r"elapsed_s +\d+(\.\d{1,3})?\n", say("stats"))
            assert "Signal-to-noise" in say("get awgn")
            assert re.search(r"sample_rate_hz +10000", say("stats"))
            if curl := shutil.which("curl"):
                request = ["-X", "PATCH", "-d", '{"snr_db": 4}', f"{url}/api/nodes/awgn?token=t"]
                subprocess.run([curl, "-sf", "--noproxy", "*", *request], check=True, timeout=30)
                assert say("get awgn snr_db") == "4\n"
            assert not json.loads(say("stop --json"))["running"]
            assert process.wait(30) == 0
        finally:
            process.kill()
    require_peer(curl, "curl", in_ci=False)  # last, as all the rest runs without it


def test_a_plain_run_imports_none_of_it():
    code = (
        "import sys; from chanemu.cli.main import main\n"
        "main(['run', '-i', 'tone:?duration_s=0', '--rate', '1k', '-o', 'null:'])\n"
        "print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code], text=True, timeout=300)
    assert not re.search(r"chanemu\.web|uvicorn|runtime\.(control|timeline|journal)", modules)
