import socket
from pathlib import Path

import pytest

import chanemu as ce
from chanemu.io.zeromq.location import parse_address


@pytest.mark.parametrize(
    ("address", "places"),
    [
        ("zmq-pull://127.0.0.1:5555", ["tcp://127.0.0.1:5555"]),
        ("zmq-pull://5555", ["tcp://127.0.0.1:5555"]),
        ("ZMQ-PULL://tcp://localhost:5555/", ["tcp://127.0.0.1:5555"]),
        ("zmq-pull://*:5555", ["tcp://0.0.0.0:5555"]),
        ("zmq-pull://[::1]:5555", ["tcp://[::1]:5555"]),
        ("zmq-pull://127.0.0.2:1,2", ["tcp://127.0.0.2:1", "tcp://127.0.0.2:2"]),
        ("zmq-pull+ipc:///run/a,/run/b", ["ipc:///run/a", "ipc:///run/b"]),
        ("zmq-pull://ipc:///run/a", ["ipc:///run/a"]),
        ("zmq-pull+inproc://a", ["inproc://a"]),
    ],
)
def test_address_forms(address, places):
    kind, locations = parse_address(address)
    assert (kind, list(map(str, locations))) == ("pull", places)


@pytest.mark.parametrize(
    ("make", "address", "advice"),
    [
        (ce.source, "zmq-pull://127.0.0.1", "like 127.0.0.1:5555"),
        (ce.source, "zmq-pull:///run/a", "like ipc:///run/a"),
        (ce.source, "zmq-pull://70000", "1 to 65535"),
        (ce.source, "zmq-pull+inprog://a", "did you mean inproc"),
        (ce.source, "zmq-pull+ipc://tcp://5555", "both ipc and tcp"),
        (ce.source, "zmq-pull+ipc://", "needs a path"),
        (ce.source, "zmq-pull+ipc:///" + "a" * 200, "shorter"),
        (ce.source, "zmq-pull://5555,5555", "twice"),
        (ce.source, "zmq-pull://" + ",".join(map(str, range(1, 66))), "over 64 sockets"),
        (ce.source, "zmq-pull://5555,5556?antennas=3", "2 sockets for antennas=3"),
        (ce.source, "zmq-pull://5555?tags", "tags=true"),
        (ce.source, "zmq-pull://5555?tag=true", "did you mean tags"),
        (ce.source, "zmq-pull://5555?key=a", "only zmq-pub and zmq-sub"),
        (ce.source, "zmq-sub://5555?key=" + "a" * 256, "255 bytes"),
        (ce.source, "zmq-pull://*:5555", "bind=true"),
        (ce.source, "zmq-push://5555", "use zmq-pull"),
        (ce.sink, "zmq-push://5555?drop=true", "only zmq-pub"),
        (ce.sink, "zmq-push://5555?vlen=0", "at least 1"),
    ],
    ids=lambda item: item[:40] if isinstance(item, str) else "",
)
def test_mistakes_name_the_fix(make, address, advice):
    with pytest.raises(ce.InputError, match=advice):
        make(address)


def test_the_format_is_stated_or_awaited():
    assert ce.source("zmq-pull://1,2", sample_rate_hz="1M").check() == ce.StreamFormat(1e6, 2)
    assert ce.source("zmq-pull://1?tags=true").check() is None
    with pytest.raises(ce.InputError, match="--rate"):
        ce.source("zmq-pull://1").check()


@pytest.mark.parametrize("address", ["zmq-push://1,2", "zmq-push://1?antennas=2"])
def test_a_sink_must_fit_the_antennas(address):
    with pytest.raises(ce.InputError, match="3 antenna"):
        ce.sink(address).check(ce.StreamFormat(1e6, 3))


def test_sinks_bind_and_sources_connect():
    assert ce.sink("zmq-push://5555").listening_addresses() == ("tcp://127.0.0.1:5555",)
    assert ce.sink("zmq-push://5555?bind=false").listening_addresses() == ()
    assert ce.source("zmq-pull://5555").listening_addresses() == ()
    assert ce.source("zmq-pull://1,2?bind=true").listening_addresses() == (
        "tcp://127.0.0.1:1",
        "tcp://127.0.0.1:2",
    )


@pytest.mark.parametrize("transport", ["tcp", "ipc", "inproc"])
def test_an_address_is_in_use_until_it_is_closed(rig, transport):
    place = rig.place(transport)
    first = rig.sink("push", place)
    with pytest.raises(ce.InputError, match="already in use"):
        rig.sink("push", place)
    first.close()
    first.close()
    rig.sink("push", place)


def test_a_failed_open_frees_the_other_antennas_sockets(rig):
    free, taken = rig.place(), rig.place()
    rig.sink("push", taken)
    with pytest.raises(ce.InputError, match="already in use"):
        rig.sink("push", f"{free},{taken}", ce.StreamFormat(1e6, 2))
    rig.sink("push", free)


def test_binding_never_replaces_a_file(rig):
    place = rig.place("ipc")
    path = Path(place.removeprefix("ipc://"))
    path.write_text("a recording")
    with pytest.raises(ce.InputError, match="not a socket"):
        rig.sink("push", place)
    assert path.read_text() == "a recording"


def test_a_dead_programs_socket_file_is_reused_and_then_removed(rig):
    place = rig.place("ipc")
    path = Path(place.removeprefix("ipc://"))
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(path))
    rig.sink("push", place).close()
    assert not path.exists()


def test_an_unknown_host_is_named(rig, monkeypatch):
    def fail(name):
        raise socket.gaierror

    monkeypatch.setattr(socket, "gethostbyname", fail)
    with pytest.raises(ce.InputError, match="cannot find the host"):
        rig.source("pull", rig.place(), tags=True)
