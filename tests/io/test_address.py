from pathlib import Path

import pytest

import chanemu as ce
from chanemu.io.address import split_options


@pytest.mark.parametrize(
    ("address", "place", "options"),
    [
        ("in.cf32", "in.cf32", {}),
        ("in.raw?format=cs16&antennas=2", "in.raw", {"format": "cs16", "antennas": "2"}),
        ("what?.cf32", "what?.cf32", {}),
        ("what?.raw?format=cu8&", "what?.raw", {"format": "cu8"}),
        ("zmq-sub://127.0.0.1:5555?key=a%26b", "zmq-sub://127.0.0.1:5555", {"key": "a&b"}),
    ],
)
def test_options_follow_the_last_question_mark(address, place, options):
    assert split_options(address) == (place, options)


@pytest.mark.parametrize("address", ["a.raw?format=cs16&format=cu8", "a.raw?format=cs16&repeat"])
def test_each_option_comes_once_with_a_value(address):
    with pytest.raises(ce.InputError, match="once"):
        split_options(address)


@pytest.mark.parametrize(
    ("make", "address", "kind"),
    [
        (ce.source, "in.cf32", "FileSource"),
        (ce.source, "-", "FileSource"),
        (ce.source, r"C:\iq\in.cf32", "FileSource"),
        (ce.source, "take-12:30.cf32", "FileSource"),
        (ce.source, "ZMQ-PULL://127.0.0.1:5555", "ZmqSource"),
        (ce.source, "zmq-sub+inproc://name", "ZmqSource"),
        (ce.source, "tone:?sample_rate_hz=1M", "ToneSource"),
        (ce.source, "noise:?sample_rate_hz=1M", "NoiseSource"),
        (ce.sink, "out.sigmf-meta", "FileSink"),
        (ce.sink, "zmq-rep://127.0.0.1:5556", "ZmqSink"),
        (ce.sink, "null:", "NullSink"),
    ],
)
def test_the_scheme_selects_the_endpoint(make, address, kind):
    assert type(make(address)).__name__ == kind


def test_a_path_object_is_only_a_path():
    assert ce.source(Path("tone:?format=cs16")).address == "tone:?format=cs16"


def test_keywords_join_and_override_the_options():
    source = ce.source("in.raw?format=cs16&sample_rate_hz=1M", sample_rate_hz="2M")
    assert (source.format, source.sample_rate_hz) == ("cs16", 2e6)


@pytest.mark.parametrize(
    ("make", "address", "message"),
    [
        (ce.source, "zmq-push://127.0.0.1:5555", "use zmq-pull://"),
        (ce.sink, "zmq-sub://127.0.0.1:5555", "use zmq-pub://"),
        (ce.source, "zmq-pul://127.0.0.1:5555", "did you mean zmq-pull?"),
        (ce.sink, "tone:", "cannot be an output"),
        (ce.source, " ", "needs a path or an address"),
        (ce.sink, None, "needs a path or an address"),
        (ce.source, "in.cf32?sample_rate=1M", "did you mean sample_rate_hz?"),
    ],
)
def test_a_wrong_address_names_the_fix(make, address, message):
    with pytest.raises(ce.InputError) as caught:
        make(address)
    assert message in str(caught.value)
